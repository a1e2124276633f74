"""Orders the nodes of a directed graph. A graph maps each node to those that it needs."""

import heapq
from collections import Counter, defaultdict
from collections.abc import Collection, Mapping
from typing import TypeVar

from windfmu.system.system import Signal

_N = TypeVar("_N", str, Signal)


def strong_components(needs: Mapping[_N, Collection[_N]]) -> list[list[_N]]:
    """The sets of nodes that need each other in a circle. Each comes after those that it needs.

    A node in no circle is a set of its own. This is Tarjan's algorithm, without recursion.
    """
    number: dict[_N, int] = {}  # in the order of their first visit
    low: dict[_N, int] = {}  # for a node on the stack, the lowest number there that it reaches
    stack: list[_N] = []
    found: list[list[_N]] = []
    for root in sorted(needs):
        if root in number:
            continue
        path = [(root, iter(sorted(needs[root])))]  # each node with the needs still to follow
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
    """The order in which components step: each after its drivers, as far as cycles allow.

    In a cycle, the next is the one that waits for the fewest drivers that act on it at once. Ties
    go to the one that waits for the fewest drivers of any kind, and then by name.

    Args:
        needs: Each component's drivers.
        at_once: Those of them whose values pass at once to one of its outputs.
    """
    order: list[str] = []
    for cycle in strong_components(needs):
        inside, users = set(cycle), defaultdict(list)
        waiting = {name: (needs[name] & inside) - {name} for name in cycle}
        for name in cycle:
            for driver in waiting[name]:
                users[driver].append(name)
        queue = sorted((len(waiting[n] & at_once[n]), len(waiting[n]), n) for n in cycle)
        while queue:
            _, _, name = heapq.heappop(queue)
            if name in inside:  # or else this is an old entry, with a worse rank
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
    """Opens an algebraic loop, by choosing a few of its signals to be guessed.

    From each cycle that is left, it takes the signal with the most paths through it. A continuous
    one is preferred, since Newton's method can find its value.

    Args:
        loop: The loop's signals.
        needs: The signals that each depends on at once.
        smooth: Those that are continuous.

    Returns:
        The signals to guess, and the rest in the order in which they follow from those.
    """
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
