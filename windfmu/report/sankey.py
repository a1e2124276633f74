"""The Sankey diagram of a run's energy, as shapes for the SVG template.

Plotly's own gathers every sink in the last column, where the labels run into each other.
"""

import math
from collections import defaultdict
from collections.abc import Mapping
from typing import Any

from windfmu.results.summary_types import RunSummary
from windfmu.results.wording import energy_unit, number

from .blocks import shortened
from .energy import Flows, SankeyNode, flows_of
from .layers import LEFT_END, RIGHT_END, Edge, Spot, Waypoint, arrange, curve, sides

# A node is drawn as a bar, and a flow as a band. Lengths are in pixels.
_TALLEST_BAR = 130
_BAR_WIDTH = 8
_COLUMN_PITCH = 180
_LABEL_WIDTH = 120  # kept free at the left and at the right
_PADDING = 26  # between bars, for their names
_LEAST_ROOM = 40  # for a bar with its label of two lines
_THINNEST_BAND = 1.0

# As shares of the largest flow:
_INVISIBLE = 2e-3  # a smaller flow is drawn only where a node would otherwise be missing
_NOISE = 1e-9  # a smaller flow is rounding


def _visible(flows: Flows) -> Flows:
    """The flows to draw, largest first.

    However thin they are, these are drawn: the largest flow into each block, the largest out of
    it, and the largest of all the residuals.
    """
    largest = max(flows.values())
    drawn = {}
    served: set[object] = set()  # those of the above that have their flow
    for (source, target), joules in sorted(flows.items(), key=lambda each: -each[1]):
        serves: set[object] = set()
        if "residual" in (source.term, target.term):
            serves.add("residual")
        elif joules > _NOISE * largest:
            if source.term == "block":
                serves.add(("out of", source))
            if target.term == "block":
                serves.add(("into", target))
        if joules >= _INVISIBLE * largest or serves - served:
            drawn[source, target] = joules
            served |= serves
    return drawn


def _stacked(
    routes: Mapping[Edge, list[Spot]], widths: Mapping[Any, float]
) -> dict[tuple[Edge, int], float]:
    """The height of the middle of each end of a band, where it meets its node."""
    middles = {}
    for spot, end, edges in sides(routes):
        top = spot.height - sum(widths[edge] for edge in edges) / 2
        for edge in edges:
            middles[edge, end] = top + widths[edge] / 2
            top += widths[edge]
    return middles


def _name(node: SankeyNode, feeds: bool) -> str:
    """A node's label. A store or a border says "from" where it feeds a flow, and else "to"."""
    if node.term in ("stored", "border"):
        return f"{'from' if feeds else 'to'} {node.name}"
    return node.name or node.block


def _left(column: int) -> float:
    """The left edge of the bars in a column."""
    return _LABEL_WIDTH + _COLUMN_PITCH * column


def _outline(centre_line: list[Spot], width: float) -> str:
    """The SVG path of a band: rightwards along its upper edge, and back along its lower."""
    upper = [
        Waypoint(_left(column), _left(column) + _BAR_WIDTH, height - width / 2)
        for column, height in centre_line
    ]
    lower = [Waypoint(point.exit, point.entry, point.y + width) for point in reversed(upper)]
    return f"M{curve(upper)}L{curve(lower)}z"


def sankey(summary: RunSummary) -> dict[str, Any] | None:
    """The bars and the bands of a run's Sankey diagram, as sankey.svg.j2 takes them.

    Returns:
        None if no energy entered, or if the run diverged.
    """
    energy = summary["energy"]
    if not energy or not energy["entered"] > 0:
        return None
    flows = flows_of(summary)
    if not flows or not all(math.isfinite(joules) for joules in flows.values()):
        return None
    flows = _visible(flows)
    unit, size = energy_unit(energy["entered"])

    given: dict[SankeyNode, float] = defaultdict(float)
    taken: dict[SankeyNode, float] = defaultdict(float)
    for (source, target), joules in flows.items():
        given[source] += joules
        taken[target] += joules
    through = {node: max(given[node], taken[node]) for ends in flows for node in ends}
    scale = _TALLEST_BAR / max(through.values())  # pixels for each J
    widths = {ends: max(scale * joules, _THINNEST_BAND) for ends, joules in flows.items()}
    rooms = {node: max(scale * joules + _PADDING, _LEAST_ROOM) for node, joules in through.items()}
    spots, routes = arrange(rooms, widths, lambda width: width + _PADDING / 2)
    middles = _stacked(routes, widths)
    bottom = max(spots[node].height + room / 2 for node, room in rooms.items())

    bands = []
    for ends, joules in flows.items():
        source, target = ends
        first, *lanes, last = routes[ends]
        centre_line = [
            Spot(first.column, middles[ends, LEFT_END]),
            *lanes,
            Spot(last.column, middles[ends, RIGHT_END]),
        ]
        between = f"{_name(source, feeds=True)} → {_name(target, feeds=False)}"
        bands.append(
            {
                "path": _outline(centre_line, widths[ends]),
                "term": target.term if source.term == "block" else source.term,
                "title": f"{between}: {number(joules / size)} {unit}",
            }
        )
        for lane in lanes:
            bottom = max(bottom, lane.height + widths[ends])

    bars = [
        {
            "term": node.term,
            "left": _left(spots[node].column),
            "middle": round(spots[node].height, 1),
            "height": round(max(scale * joules, 2 * _THINNEST_BAND), 1),
            "feeds": not taken[node],
            "name": shortened(_name(node, feeds=not taken[node])),
            "energy": f"{number(joules / size)} {unit}",
        }
        for node, joules in through.items()
    ]
    last_column = max(spot.column for spot in spots.values())
    return {
        "width": _left(last_column) + _BAR_WIDTH + _LABEL_WIDTH,
        "height": round(bottom),
        "bar": _BAR_WIDTH,
        "bands": bands,
        "bars": bars,
    }
