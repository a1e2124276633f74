"""The Sankey diagram of a run's energy, as shapes for the SVG template.

Plotly's own gathers every sink in the last column, where the labels run into each other.
"""

import math
from collections import defaultdict
from collections.abc import Mapping
from typing import Any

from windfmu.results.wording import energy_unit, number

from .blocks import shortened
from .energy import Flows, SankeyNode, flows_of
from .layers import Edge, Place, arrange, curve

_THICKEST, _BAR, _PITCH, _LABEL, _PADDING = 130, 8, 180, 120, 26
_HAIR, _LEAST_ROOM = 1.0, 40
_INVISIBLE, _NOISE = 2e-3, 1e-9  # of the largest flow


def _visible(flows: Flows) -> Flows:
    """Largest first. Drawn if only as a hair are each block's largest, and the residual's."""
    most, drawn = max(flows.values()), {}
    seen: set[object] = set()
    for (source, target), joules in sorted(flows.items(), key=lambda each: -each[1]):
        sides: set[object] = {end.role for end in (source, target) if end.role == "residual"}
        if not sides and joules > _NOISE * most:
            sides = {side for side in enumerate((source, target)) if side[1].role == "block"}
        if joules >= _INVISIBLE * most or sides - seen:
            drawn[source, target] = joules
            seen |= sides
    return drawn


def _stacked(
    routes: Mapping[Edge, list[Place]], widths: Mapping[Any, float]
) -> dict[tuple[Edge, int], float]:
    """The height of the middle of each end of a band, where it meets its node."""
    sides = defaultdict(list)
    for edge, route in routes.items():
        for end, towards in ((0, 1), (-1, -2)):
            sides[route[end], end].append((route[towards][1], edge))
    middles = {}
    for ((_, height), end), arrivals in sides.items():
        top = height - sum(widths[edge] for _, edge in arrivals) / 2
        for _, edge in sorted(arrivals, key=lambda each: each[0]):
            middles[edge, end] = top + widths[edge] / 2
            top += widths[edge]
    return middles


def _name(node: SankeyNode, feeds: bool) -> str:
    if node.role in ("stored", "border"):
        return f"{'from' if feeds else 'to'} {node.name}"
    return node.name or node.block


def sankey(summary: Mapping[str, Any]) -> dict[str, Any] | None:
    energy = summary["energy"]
    flows = flows_of(summary) if energy and energy["entered"] > 0 else {}
    if not flows or not all(map(math.isfinite, flows.values())):
        return None
    flows, (unit, size) = _visible(flows), energy_unit(energy["entered"])
    given: dict[SankeyNode, float] = defaultdict(float)
    taken: dict[SankeyNode, float] = defaultdict(float)
    for (source, target), joules in flows.items():
        given[source] += joules
        taken[target] += joules
    through = {node: max(given[node], taken[node]) for ends in flows for node in ends}
    scale = _THICKEST / max(through.values())
    widths = {ends: max(scale * joules, _HAIR) for ends, joules in flows.items()}
    rooms = {node: max(scale * joules + _PADDING, _LEAST_ROOM) for node, joules in through.items()}
    places, routes = arrange(rooms, widths, lambda width: width + _PADDING / 2)
    middles = _stacked(routes, widths)

    def left(column: int) -> float:
        return _LABEL + _PITCH * column

    def outline(ends: tuple[SankeyNode, SankeyNode]) -> str:
        (first, _), *between, (last, _) = routes[ends]
        stops = [(first, middles[ends, 0]), *between, (last, middles[ends, -1])]
        upper = [(left(c), left(c) + _BAR, y - widths[ends] / 2) for c, y in stops]
        lower = [(right, start, y + widths[ends]) for start, right, y in reversed(upper)]
        return f"M{curve(upper)}L{curve(lower)}z"

    bands = [
        {
            "path": outline((source, target)),
            "role": (target if source.role == "block" else source).role,
            "title": f"{_name(source, True)} → {_name(target, False)}: "
            f"{number(joules / size)} {unit}",
        }
        for (source, target), joules in flows.items()
    ]
    bars = [
        {
            "role": node.role,
            "left": left(places[node][0]),
            "middle": round(places[node][1], 1),
            "height": round(max(scale * joules, 2 * _HAIR), 1),
            "feeds": not taken[node],
            "name": shortened(_name(node, not taken[node])),
            "energy": f"{number(joules / size)} {unit}",
        }
        for node, joules in through.items()
    ]
    bottom = max(y + widths[ends] for ends in flows for _, y in [(0, 0.0), *routes[ends][1:-1]])
    return {
        "width": left(max(column for column, _ in places.values())) + _BAR + _LABEL,
        "height": round(max(bottom, *(places[node][1] + rooms[node] / 2 for node in rooms))),
        "bar": _BAR,
        "bands": bands,
        "bars": bars,
    }
