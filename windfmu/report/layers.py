"""Places a graph's nodes in columns, so that its edges run rightwards and seldom cross.

This is Sugiyama's method: break the cycles, rank the nodes, order each column, then straighten.
"""

from collections import defaultdict
from collections.abc import Callable, Hashable, Mapping, Sequence
from graphlib import TopologicalSorter
from itertools import combinations, pairwise
from statistics import fmean
from typing import Any, TypeAlias

Edge: TypeAlias = tuple[Hashable, Hashable]
Place: TypeAlias = tuple[int, float]
_Neighbours: TypeAlias = dict[Hashable, list[tuple[Hashable, float]]]
_SWEEPS = 12


def _ranks(nodes: Sequence[Hashable], edges: Mapping[Edge, float]) -> dict[Hashable, int]:
    """An edge that would close a cycle is turned round, so the first ones keep their way."""
    before: dict[Hashable, list[Hashable]] = {node: [] for node in nodes}
    above = {node: {node} for node in nodes}
    for source, target in edges:
        first, second = (target, source) if target in above[source] else (source, target)
        before[second].append(first)
        for ancestors in above.values():
            if second in ancestors:
                ancestors |= above[first]
    ranks: dict[Hashable, int] = {}
    order = list(TopologicalSorter(before).static_order())
    for node in order:
        ranks[node] = max((ranks[each] + 1 for each in before[node]), default=0)
    for node in reversed(order):  # a source moves up beside what it feeds
        after = [ranks[each] for each in nodes if node in before[each]]
        if after and len(after) >= len(before[node]):
            ranks[node] = min(after) - 1
    return ranks


def _crossings(columns: list[list[Hashable]], right: _Neighbours) -> float:
    place = {node: index for column in columns for index, node in enumerate(column)}
    total = 0.0
    for column in columns:
        lines = [(place[a], place[b], weight) for a in column for b, weight in right[a]]
        total += sum(v * w for (a, b, v), (c, d, w) in combinations(lines, 2) if a < c and b > d)
    return total


def _pull(
    node: Hashable, neighbours: list[tuple[Hashable, float]], places: Mapping[Hashable, float]
) -> float:
    """Where the neighbours are. Squared weights let the heavy edges run straight."""
    if not neighbours:
        return places[node]
    return fmean([places[each] for each, _ in neighbours], [weight**2 for _, weight in neighbours])


def _ordered(
    columns: list[list[Hashable]], left: _Neighbours, right: _Neighbours
) -> list[list[Hashable]]:
    tried = []
    places = {node: (i + 0.5) / len(column) for column in columns for i, node in enumerate(column)}
    for sweep in range(_SWEEPS):
        for column in columns[::-1] if sweep % 2 else columns:
            near, far = (right, left) if sweep % 2 else (left, right)
            pulls = {node: _pull(node, near[node] or far[node], places) for node in column}
            column.sort(key=pulls.__getitem__)
            places |= {node: (i + 0.5) / len(column) for i, node in enumerate(column)}
        tried.append([list(column) for column in columns])
    return min(tried, key=lambda each: _crossings(each, right))


def _spaced(wishes: list[float], masses: list[float], sizes: list[float]) -> list[float]:
    """The heights nearest to those wished for that do not overlap. Light nodes give way."""
    offsets = [0.0]
    for upper, lower in pairwise(sizes):
        offsets.append(offsets[-1] + (upper + lower) / 2)

    def level(pool: list[int]) -> float:
        return fmean([wishes[i] - offsets[i] for i in pool], [masses[i] for i in pool])

    pools: list[list[int]] = []
    for index in range(len(wishes)):
        pools.append([index])
        while len(pools) > 1 and level(pools[-2]) > level(pools[-1]):
            pools[-2:] = [pools[-2] + pools[-1]]
    return [level(pool) + offsets[index] for pool in pools for index in pool]


def arrange(
    rooms: Mapping[Any, float], edges: Mapping[Any, float], lane: Callable[[float], float]
) -> tuple[dict[Hashable, Place], dict[Edge, list[Place]]]:
    """Each node's column and height, and the places that each edge passes from left to right.

    `rooms` holds the height that each node takes. Edges come with weights, heaviest first, and
    `lane` gives the height that one of that weight takes where it passes a column.
    """
    ranks, routes, sizes = _ranks(list(rooms), edges), {}, dict(rooms)
    left: _Neighbours = defaultdict(list)
    right: _Neighbours = defaultdict(list)
    for edge, weight in edges.items():
        first, last = sorted(edge, key=ranks.__getitem__)
        lanes = {(edge, rank): rank for rank in range(ranks[first] + 1, ranks[last])}
        ranks.update(lanes.items())
        sizes |= dict.fromkeys(lanes, lane(weight))
        routes[edge] = [first, *lanes, last]
        for one, other in pairwise(routes[edge]):
            right[one].append((other, weight))
            left[other].append((one, weight))
    used = sorted(set(ranks.values()))
    columns = _ordered([[n for n in ranks if ranks[n] == rank] for rank in used], left, right)
    heights = dict.fromkeys(ranks, 0.0)
    for _ in range(_SWEEPS):
        for column in (*columns, *reversed(columns)):
            wishes = [_pull(node, left[node] + right[node], heights) for node in column]
            masses = [1 + sum(w**2 for _, w in left[node] + right[node]) for node in column]
            spaced = _spaced(wishes, masses, [sizes[node] for node in column])
            heights.update(zip(column, spaced, strict=True))
    top = min(heights[node] - sizes[node] / 2 for node in ranks)
    places = {node: (used.index(rank), heights[node] - top) for node, rank in ranks.items()}
    return {node: places[node] for node in rooms}, {
        edge: [places[node] for node in route] for edge, route in routes.items()
    }


def curve(stops: Sequence[tuple[float, float, float]]) -> str:
    """An SVG path through each stop's left, right and height: level, and curved between stops."""
    path = f"{stops[0][1]:.1f} {stops[0][2]:.1f}"
    for index, ((_, start, y), (end, beyond, next_y)) in enumerate(pairwise(stops), start=2):
        middle, lead = (start + end) / 2, 5 if end > start else -5
        path += (
            f"h{lead}C{middle:.1f} {y:.1f} {middle:.1f} {next_y:.1f} {end - lead:.1f} {next_y:.1f}"
        )
        path += f"H{beyond if index < len(stops) else end:.1f}"
    return path
