"""Orders the nodes of a directed graph. A graph maps each node to those that it needs."""

import heapq
from collections import Counter, defaultdict
from collections.abc import Collection, Mapping
from typing import TypeVar

from windfmu.system.system import Signal

_N = TypeVar("_N", str, Signal)


def strong_components(needs: Mapping[_N, Collection[_N]]) -> list[list[_N]]:
    """Tarjan's algorithm, without recursion. Each component comes after those it needs."""
    number: dict[_N, int] = {}
    low: dict[_N, int] = {}  # only of the nodes on the stack
    stack: list[_N] = []
    found: list[list[_N]] = []
    for root in sorted(needs):
        path = [] if root in number else [(root, iter(sorted(needs[root])))]
        while path:
            node, rest = path[-1]
            if node not in number:
                number[node] = low[node] = len(number)
                stack.append(node)
            for other in rest:
                if other in needs and other not in number:
                    path.append((other, iter(sorted(needs[other]))))
                    break
                low[node] = min(low[node], low.get(other, low[node]))
            else:
                path.pop()
                if path:
                    low[path[-1][0]] = min(low[path[-1][0]], low[node])
                if low[node] == number[node]:
                    found.append([])
                    while node in low:
                        found[-1].append(stack.pop())
                        del low[found[-1][-1]]
    return [sorted(component) for component in found]


def stepping_order(needs: Mapping[str, set[str]], at_once: Mapping[str, set[str]]) -> list[str]:
    """Drivers first. A cycle is entered where the fewest inputs pass `at_once` to an output."""
    order: list[str] = []
    for cycle in strong_components(needs):
        inside, users = set(cycle), defaultdict(list)
        waiting = {name: (needs[name] & inside) - {name} for name in cycle}
        for name in cycle:
            for driver in waiting[name]:
                users[driver].append(name)
        queue = sorted((len(waiting[n] & at_once[n]), len(waiting[n]), n) for n in cycle)
        while queue:
            if (name := heapq.heappop(queue)[2]) in inside:
                inside.remove(name)
                order.append(name)
                for user in users[name]:
                    waiting[user].remove(name)
                    rank = len(waiting[user] & at_once[user]), len(waiting[user]), user
                    heapq.heappush(queue, rank)
    return order


def tear(
    loop: list[Signal], needs: Mapping[Signal, Collection[Signal]], smooth: Collection[Signal]
) -> tuple[list[Signal], list[Signal]]:
    """A few signals whose guessed values open a loop, and the rest in the order to find them."""
    torn: list[Signal] = []
    while True:
        rest = {signal: needs[signal] for signal in loop if signal not in torn}
        parts = strong_components(rest)
        cycles = [part for part in parts if len(part) > 1 or part[0] in rest[part[0]]]
        if not cycles:
            return torn, [part[0] for part in parts]
        for cycle in map(set, cycles):
            uses = Counter(need for signal in cycle for need in needs[signal])
            paths = {s: uses[s] * len(cycle.intersection(needs[s])) for s in sorted(cycle)}
            torn.append(max(paths, key=lambda signal: (signal in smooth, paths[signal])))
