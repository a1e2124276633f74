"""The block diagram of a system, as shapes for the SVG template."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from .blocks import Block, blocks_of, shortened
from .layers import Edge, Place, arrange, curve

_HEIGHT, _ROW, _LANE, _GAP, _MARGIN = 44, 64, 18, 52, 6
_LETTER = 6.6  # the width of one, near enough
_MOST_WIRES = 12


@dataclass
class _Link:
    """All that joins two blocks."""

    ends: tuple[Block, Block]
    carries_power: bool
    heads: set[Block] = field(default_factory=set)
    wires: list[str] = field(default_factory=list)


def _links(summary: Mapping[str, Any], blocks: Mapping[str, Block]) -> list[_Link]:
    """Those that carry power come first, and point the way that the energy went."""
    links: dict[frozenset[Block], _Link] = {}
    couplings = (summary["energy"] or {}).get("couplings", [])
    for coupling in sorted(couplings, key=lambda each: -each["energy"]):
        ends = blocks[coupling["from"]], blocks[coupling["to"]]
        links.setdefault(frozenset(ends), _Link(ends, True)).heads.add(ends[1])
    for connection in summary["connections"]:
        source, target = connection["source"], connection["target"]
        ends = blocks[source[0]], blocks[target[0]]
        link = links.setdefault(frozenset(ends), _Link(ends, False))
        link.wires.append(f"{'.'.join(source)} → {'.'.join(target)}")
        if not link.carries_power:
            link.heads.add(ends[1])
    return [link for ends, link in links.items() if len(ends) == 2]


def _fanned(routes: Mapping[Edge, list[Place]]) -> dict[tuple[Edge, int], float]:
    """How far from the middle of a block's side each end of an edge meets it."""
    sides = defaultdict(list)
    for edge, route in routes.items():
        for end, towards in ((0, 1), (-1, -2)):
            sides[route[end], end].append((route[towards][1], edge))
    shifts = {}
    for (_, end), arrivals in sides.items():
        pitch = min(12, (_HEIGHT - 4) / len(arrivals))
        for index, (_, edge) in enumerate(sorted(arrivals, key=lambda each: each[0])):
            shifts[edge, end] = pitch * (index - (len(arrivals) - 1) / 2)
    return shifts


def diagram(summary: Mapping[str, Any]) -> dict[str, Any]:
    blocks = blocks_of(summary)
    nodes, links = list(dict.fromkeys(blocks.values())), _links(summary, blocks)
    weights = {link.ends: 4 if link.carries_power else 1 for link in links}
    places, routes = arrange(dict.fromkeys(nodes, _ROW), weights, lambda _: _LANE)
    widths = [0.0] * (1 + max(column for column, _ in places.values()))
    for node in nodes:
        letters = max(1.2 * len(shortened(node.name)), len(shortened(node.model)), 8)
        widths[places[node][0]] = max(widths[places[node][0]], 16 + _LETTER * letters)

    def stop(place: Place, shift: float = 0.0) -> tuple[float, float, float]:
        column, height = place
        left = _MARGIN + sum(widths[:column]) + _GAP * column
        return left, left + widths[column], height + shift

    shifts, lines = _fanned(routes), []
    for link in reversed(links):
        first, *between, last = routes[link.ends]
        ends = sorted(link.ends, key=places.__getitem__)
        stops = [stop(first, shifts[link.ends, 0]), *map(stop, between)]
        more = [f"and {len(link.wires) - _MOST_WIRES:,} more"] * (len(link.wires) > _MOST_WIRES)
        lines.append(
            {
                "path": curve([*stops, stop(last, shifts[link.ends, -1])]),
                "kind": "power" if link.carries_power else "signal",
                "heads": [end in link.heads for end in ends],
                "ends": [nodes.index(end) for end in ends],
                "wires": "\n".join(link.wires[:_MOST_WIRES] + more),
            }
        )
    audited = {blocks[name] for name in (summary["energy"] or {}).get("components", ())}
    boxes = [
        dict(zip(("left", "right", "middle"), stop(places[node]), strict=True))
        | {"block": node, "name": shortened(node.name), "model": shortened(node.model)}
        | {"kind": "power" if node in audited else "signal"}
        for node in nodes
    ]
    lowest = max(height for route in (places.values(), *routes.values()) for _, height in route)
    return {
        "width": round(2 * _MARGIN + sum(widths) + _GAP * (len(widths) - 1)),
        "height": round(lowest + _ROW / 2),
        "box_height": _HEIGHT,
        "boxes": boxes,
        "lines": lines,
        "merged": len(nodes) < len(blocks),
    }
