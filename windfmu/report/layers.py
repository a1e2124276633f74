"""Places a graph's nodes in columns, so that its edges run rightwards and seldom cross.

This is Sugiyama's method: break the cycles, rank the nodes, order each column, then straighten.
An edge that passes a column gets a node of its own there, a lane, so that it keeps clear of others.
"""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from graphlib import TopologicalSorter
from itertools import combinations, pairwise
from statistics import fmean
from typing import Any, NamedTuple, TypeAlias

Edge: TypeAlias = tuple[Hashable, Hashable]
_Neighbours: TypeAlias = dict[Hashable, list[tuple[Hashable, float]]]  # each with its edge's weight
_Columns: TypeAlias = list[list[Hashable]]

LEFT_END, RIGHT_END = 0, -1  # the indices of a route's ends
_SWEEPS = 12  # passes over the columns, both to order them and to straighten the edges
_STUB = 5  # pixels that a curve runs level before it bends


class Spot(NamedTuple):
    """Where a node lies: its column, and the height of its middle from the top."""

    column: int
    height: float


class Waypoint(NamedTuple):
    """A level stretch of a curve, in pixels: where the curve enters it and leaves it, and its y."""

    entry: float
    exit: float
    y: float


def _ranks(nodes: Sequence[Hashable], edges: Mapping[Edge, float]) -> dict[Hashable, int]:
    """A rank for each node, such that every edge leads to a higher one.

    An edge that would close a cycle is turned round, so the first edges keep their way.
    """
    predecessors: dict[Hashable, list[Hashable]] = {node: [] for node in nodes}
    upstream = {node: {node} for node in nodes}  # all that leads to a node, and itself
    for source, target in edges:
        if target in upstream[source]:
            source, target = target, source
        predecessors[target].append(source)
        for ancestors in upstream.values():
            if target in ancestors:
                ancestors |= upstream[source]
    ranks: dict[Hashable, int] = {}
    order = list(TopologicalSorter(predecessors).static_order())
    for node in order:
        ranks[node] = max((ranks[each] + 1 for each in predecessors[node]), default=0)
    for node in reversed(order):  # a source moves up beside what it feeds
        fed_ranks = [ranks[each] for each in nodes if node in predecessors[each]]
        if fed_ranks and len(fed_ranks) >= len(predecessors[node]):
            ranks[node] = min(fed_ranks) - 1
    return ranks


def _crossings(columns: _Columns, right: _Neighbours) -> float:
    """The sum, over all pairs of edges that cross, of the product of their weights."""
    row = {node: index for column in columns for index, node in enumerate(column)}
    total = 0.0
    for column in columns:
        edges = [(row[node], row[to], weight) for node in column for to, weight in right[node]]
        total += sum(
            weight_a * weight_b
            for (start_a, end_a, weight_a), (start_b, end_b, weight_b) in combinations(edges, 2)
            if start_a < start_b and end_a > end_b
        )
    return total


def _pull(
    node: Hashable, neighbours: list[tuple[Hashable, float]], heights: Mapping[Hashable, float]
) -> float:
    """The mean height of a node's neighbours. Squared weights let the heavy edges run straight."""
    if not neighbours:
        return heights[node]
    weights = [weight**2 for _, weight in neighbours]
    return fmean([heights[neighbour] for neighbour, _ in neighbours], weights)


def _spread(column: list[Hashable]) -> dict[Hashable, float]:
    """Even heights from 0 to 1 for a column's nodes, in their order."""
    return {node: (row + 0.5) / len(column) for row, node in enumerate(column)}


def _ordered(columns: _Columns, left: _Neighbours, right: _Neighbours) -> _Columns:
    """The order with the fewest crossings, of those that sweeps to and fro arrive at.

    A sweep sorts each column by where its nodes' neighbours lie in the column just sorted.
    """
    heights: dict[Hashable, float] = {}
    for column in columns:
        heights |= _spread(column)
    tried = []
    for sweep in range(_SWEEPS):
        if sweep % 2 == 0:
            in_turn, behind, ahead = columns, left, right
        else:
            in_turn, behind, ahead = columns[::-1], right, left
        for column in in_turn:
            pulls = {node: _pull(node, behind[node] or ahead[node], heights) for node in column}
            column.sort(key=pulls.__getitem__)
            heights |= _spread(column)
        tried.append([list(column) for column in columns])
    return min(tried, key=lambda order: _crossings(order, right))


def _spaced(wishes: list[float], masses: list[float], sizes: list[float]) -> list[float]:
    """The heights nearest to those wished for that do not overlap. Light nodes give way.

    This is isotonic regression, by pooling adjacent violators: nodes that would overlap form a
    pool, which moves as one.
    """
    offsets = [0.0]  # from the first node, if all were packed tight
    for upper, lower in pairwise(sizes):
        offsets.append(offsets[-1] + (upper + lower) / 2)

    def level(pool: list[int]) -> float:
        return fmean([wishes[i] - offsets[i] for i in pool], [masses[i] for i in pool])

    pools: list[list[int]] = []
    for index in range(len(wishes)):
        pools.append([index])
        while len(pools) > 1 and level(pools[-2]) > level(pools[-1]):
            last = pools.pop()
            pools[-1] += last
    return [level(pool) + offsets[index] for pool in pools for index in pool]


def _straightened(
    columns: _Columns, neighbours: _Neighbours, sizes: Mapping[Hashable, float]
) -> dict[Hashable, float]:
    """A height for each node, as near to its neighbours as the others in its column allow."""
    heights = dict.fromkeys(sizes, 0.0)
    for _ in range(_SWEEPS):
        for column in (*columns, *reversed(columns)):
            wishes = [_pull(node, neighbours[node], heights) for node in column]
            masses = [1 + sum(weight**2 for _, weight in neighbours[node]) for node in column]
            spaced = _spaced(wishes, masses, [sizes[node] for node in column])
            heights.update(zip(column, spaced, strict=True))
    return heights


def arrange(
    rooms: Mapping[Any, float], edges: Mapping[Any, float], lane: Callable[[float], float]
) -> tuple[dict[Hashable, Spot], dict[Edge, list[Spot]]]:
    """Lays out a graph.

    Args:
        rooms: The height that each node takes.
        edges: The weight of each pair of nodes that is joined, heaviest first.
        lane: Gives the height that an edge of some weight takes where it passes a column.

    Returns:
        The spot of each node, and the route of each edge: its spots from left to right.
    """
    ranks = _ranks(list(rooms), edges)
    sizes = dict(rooms)
    chains: dict[Edge, list[Hashable]] = {}
    left: _Neighbours = defaultdict(list)
    right: _Neighbours = defaultdict(list)
    for edge, weight in edges.items():
        first, last = sorted(edge, key=ranks.__getitem__)
        lanes = []
        for rank in range(ranks[first] + 1, ranks[last]):
            lane_node = edge, rank
            ranks[lane_node] = rank
            sizes[lane_node] = lane(weight)
            lanes.append(lane_node)
        chains[edge] = [first, *lanes, last]
        for one, other in pairwise(chains[edge]):
            right[one].append((other, weight))
            left[other].append((one, weight))

    used_ranks = sorted(set(ranks.values()))
    columns = [[node for node in ranks if ranks[node] == rank] for rank in used_ranks]
    columns = _ordered(columns, left, right)
    heights = _straightened(columns, {node: left[node] + right[node] for node in ranks}, sizes)

    top = min(heights[node] - sizes[node] / 2 for node in ranks)
    spots = {node: Spot(used_ranks.index(ranks[node]), heights[node] - top) for node in ranks}
    routes = {edge: [spots[node] for node in chain] for edge, chain in chains.items()}
    return {node: spots[node] for node in rooms}, routes


def sides(routes: Mapping[Edge, list[Spot]]) -> Iterator[tuple[Spot, int, list[Edge]]]:
    """Each side of a node at which edges end.

    Yields:
        The node's spot; `LEFT_END` or `RIGHT_END`, for the end of the edges that lies there; and
        those edges from the top down, in the order in which they do not cross.
    """
    next_heights: dict[tuple[Spot, int], dict[Edge, float]] = defaultdict(dict)
    for edge, route in routes.items():
        next_heights[route[LEFT_END], LEFT_END][edge] = route[1].height
        next_heights[route[RIGHT_END], RIGHT_END][edge] = route[-2].height
    for (spot, end), heights in next_heights.items():
        yield spot, end, sorted(heights, key=heights.__getitem__)


def curve(waypoints: Sequence[Waypoint]) -> str:
    """An SVG path from the first waypoint's exit to the last one's entry, without its first M.

    It is level across each waypoint, and bends between them.
    """
    first = waypoints[0]
    path = f"{first.exit:.1f} {first.y:.1f}"
    for count, (here, there) in enumerate(pairwise(waypoints), start=2):
        stub = _STUB if there.entry > here.exit else -_STUB
        middle = (here.exit + there.entry) / 2
        controls = f"{middle:.1f} {here.y:.1f} {middle:.1f} {there.y:.1f}"
        level_end = there.entry if count == len(waypoints) else there.exit
        path += f"h{stub}C{controls} {there.entry - stub:.1f} {there.y:.1f}H{level_end:.1f}"
    return path
