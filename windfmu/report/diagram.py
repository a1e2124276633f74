"""The block diagram of a system, as shapes for the SVG template."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from itertools import chain
from typing import Any

from windfmu.errors import first_few
from windfmu.results.summary_types import RunSummary

from .blocks import Block, blocks_of, shortened
from .layers import LEFT_END, RIGHT_END, Edge, Spot, Waypoint, arrange, curve, sides

# Lengths are in pixels.
_BOX_HEIGHT = 44
_ROW_HEIGHT = 64  # a box with the space around it
_LANE_HEIGHT = 18  # what a line takes where it passes a column
_COLUMN_GAP = 52
_MARGIN = 6
_BOX_PADDING = 16  # left and right of the text together
_LETTER_WIDTH = 6.6  # in a model's name, near enough
_NAME_SCALE = 1.2  # a block's own name is set larger
_LEAST_LETTERS = 8
_FAN_HEIGHT = _BOX_HEIGHT - 4  # the part of a box's side where lines may end
_WIDEST_PITCH = 12  # between lines that end at one side

_POWER_WEIGHT, _SIGNAL_WEIGHT = 4, 1  # the layout keeps heavier lines straighter
_MOST_WIRES = 12  # in a line's tooltip


@dataclass
class _Line:
    """All that joins two blocks, which is drawn as one line.

    Attributes:
        ends: The two blocks.
        carries_power: Whether their ports exchange energy.
        heads: Those of the two at which the line has an arrow.
        wires: The text of each connection between them.
    """

    ends: tuple[Block, Block]
    carries_power: bool
    heads: set[Block] = field(default_factory=set)
    wires: list[str] = field(default_factory=list)


def _links(summary: RunSummary, blocks: Mapping[str, Block]) -> list[_Line]:
    """The links between blocks. Those with power come first, and point the way the energy went."""
    links: dict[frozenset[Block], _Line] = {}
    couplings = (summary["energy"] or {}).get("couplings", [])
    for coupling in sorted(couplings, key=lambda each: -each["energy"]):
        giver, taker = blocks[coupling["from"]], blocks[coupling["to"]]
        link = links.setdefault(frozenset((giver, taker)), _Line((giver, taker), True))
        link.heads.add(taker)
    for connection in summary["connections"]:
        source, target = connection["source"], connection["target"]
        giver, taker = blocks[source[0]], blocks[target[0]]
        link = links.setdefault(frozenset((giver, taker)), _Line((giver, taker), False))
        link.wires.append(f"{'.'.join(source)} → {'.'.join(target)}")
        if not link.carries_power:
            link.heads.add(taker)
    return [link for ends, link in links.items() if len(ends) == 2]  # not a block with itself


def _fanned(routes: Mapping[Edge, list[Spot]]) -> dict[tuple[Edge, int], float]:
    """How far below the middle of a block's side each end of an edge meets it."""
    shifts = {}
    for _, end, edges in sides(routes):
        pitch = min(_WIDEST_PITCH, _FAN_HEIGHT / len(edges))
        middle = (len(edges) - 1) / 2
        for index, edge in enumerate(edges):
            shifts[edge, end] = pitch * (index - middle)
    return shifts


def _column_widths(nodes: list[Block], spots: Mapping[Hashable, Spot]) -> list[float]:
    """The width of each column, which is that of its widest label."""
    widths = [0.0] * (1 + max(spot.column for spot in spots.values()))
    for node in nodes:
        name, model = shortened(node.name), shortened(node.model)
        letters = max(_NAME_SCALE * len(name), len(model), _LEAST_LETTERS)
        column = spots[node].column
        widths[column] = max(widths[column], _BOX_PADDING + _LETTER_WIDTH * letters)
    return widths


def _tooltip(wires: list[str]) -> str:
    return "\n".join(first_few(wires, _MOST_WIRES))


def diagram(summary: RunSummary) -> dict[str, Any]:
    """The boxes and the lines of a run's block diagram, as diagram.svg.j2 takes them."""
    blocks = blocks_of(summary)
    nodes = list(dict.fromkeys(blocks.values()))
    links = _links(summary, blocks)
    weights = {link.ends: _POWER_WEIGHT if link.carries_power else _SIGNAL_WEIGHT for link in links}
    spots, routes = arrange(dict.fromkeys(nodes, _ROW_HEIGHT), weights, lambda _: _LANE_HEIGHT)
    widths = _column_widths(nodes, spots)
    shifts = _fanned(routes)

    def across(spot: Spot, shift: float = 0.0) -> Waypoint:
        """The stretch from the left of a spot's column to its right."""
        left = _MARGIN + sum(widths[: spot.column]) + _COLUMN_GAP * spot.column
        return Waypoint(left, left + widths[spot.column], spot.height + shift)

    lines = []
    for link in reversed(links):  # so that power is drawn over signals
        first, *between, last = routes[link.ends]
        waypoints = [
            across(first, shifts[link.ends, LEFT_END]),
            *(across(spot) for spot in between),
            across(last, shifts[link.ends, RIGHT_END]),
        ]
        left_to_right = sorted(link.ends, key=spots.__getitem__)
        lines.append(
            {
                "path": curve(waypoints),
                "kind": "power" if link.carries_power else "signal",
                "heads": [end in link.heads for end in left_to_right],
                "ends": [nodes.index(end) for end in left_to_right],
                "wires": _tooltip(link.wires),
            }
        )

    audited = {blocks[name] for name in (summary["energy"] or {}).get("components", ())}
    boxes = []
    for node in nodes:
        left, right, middle = across(spots[node])
        boxes.append(
            {
                "left": left,
                "right": right,
                "middle": middle,
                "block": node,
                "name": shortened(node.name),
                "model": shortened(node.model),
                "kind": "power" if node in audited else "signal",
            }
        )

    lowest = max(spot.height for spot in chain(spots.values(), *routes.values()))
    return {
        "width": round(2 * _MARGIN + sum(widths) + _COLUMN_GAP * (len(widths) - 1)),
        "height": round(lowest + _ROW_HEIGHT / 2),
        "box_height": _BOX_HEIGHT,
        "boxes": boxes,
        "lines": lines,
        "merged": len(nodes) < len(blocks),
    }
