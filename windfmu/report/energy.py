"""Where a run's energy went: the Sankey diagram, and the same by component as a table."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple, TypeAlias

from windfmu.results.figures import colour, labelled, layout, plain
from windfmu.results.wording import energy_unit, number

from .blocks import blocks_of
from .page import Chart, Grid

_SMALL_LOSS = 0.02  # of what entered: smaller losses share a node
_INVISIBLE = 1e-3
_COLOURS = {"supplied": 0, "block": 0, "border": 5, "delivered": 2, "lost": 1, "stored": 4}
_COLOURS |= {"residual": 3}


class Node(NamedTuple):
    role: str
    name: str
    feeds: bool = False
    """Sources are kept apart from sinks of the same name, or flows would run in circles."""


Flows: TypeAlias = dict[tuple[Node, Node], float]


def _outflows(summary: Mapping[str, Any]) -> Iterator[tuple[Node, Node, float]]:
    """From a block, to another node. The energy may be negative."""
    energy = summary["energy"]
    blocks = {name: Node("block", block.name) for name, block in blocks_of(summary).items()}
    for name, component in energy["components"].items():
        block = blocks[name]
        for role, sign in (("supplied", -1), ("delivered", 1), ("lost", 1)):
            for flow, joules in component[role].items():
                yield block, Node(role, f"{block.name}: {flow.replace('_', ' ')}"), sign * joules
        yield block, Node("stored", "Stores"), component["stored"]
    for each in energy["couplings"]:
        yield blocks[each["from"]], blocks[each["to"]], each["energy"]
    for each in energy["borders"]:
        block, beyond = blocks[each["component"]], blocks.get(each["outside"])
        name = beyond.name if beyond else f"Outside {block.name}"
        yield block, Node("border", name), -each["inflow"]


def flows_of(summary: Mapping[str, Any]) -> Flows:
    """Positive energies in J. Every block balances, since its residual is a flow too."""
    net: Flows = defaultdict(float)
    for block, other, joules in _outflows(summary):
        net[block, other] += joules
        net[block, Node("residual", "Residual")] -= joules
        if other.role == "block":
            net[other, Node("residual", "Residual")] += joules
    flows: Flows = defaultdict(float)
    for (block, other), joules in net.items():
        if other.role == "lost" and abs(joules) < _SMALL_LOSS * summary["energy"]["entered"]:
            other = Node("lost", "Small losses")
        if joules > 0 and other != block:
            flows[block, other] += joules
        elif joules < 0 and other != block:
            flows[other._replace(feeds=other.role != "block"), block] -= joules
    return flows


def _visible(flows: Flows, energy: Mapping[str, Any]) -> Flows:
    """The residual's largest part is always drawn, if only as a hair."""
    own = Node("residual", "Residual", feeds=energy["residual"] < 0)
    hair = max((ends for ends in flows if own in ends), key=flows.__getitem__, default=None)
    least = _INVISIBLE * max(flows.values(), default=0)
    return {ends: joules for ends, joules in flows.items() if joules >= least or ends == hair}


def sankey(summary: Mapping[str, Any]) -> Chart | None:
    energy = summary["energy"]
    if not energy or not energy["entered"] > 0 or not (flows := flows_of(summary)):
        return None
    (unit, size), drawn = energy_unit(energy["entered"]), _visible(flows, energy)
    nodes = list(dict.fromkeys(node for ends in drawn for node in ends))

    def label(node: Node) -> str:
        if node.role == "block":
            return plain(node.name)
        joules = sum(joules for ends, joules in flows.items() if node in ends)
        name = node.name
        if node.role == "stored":
            name = "From stores" if node.feeds else "Into stores"
        elif node.role == "residual" and node._replace(feeds=not node.feeds) not in nodes:
            joules = abs(energy["residual"])
        return f"{plain(name)} <b>{number(joules / size)} {unit}</b>"

    def tint(source: Node, target: Node) -> str:
        return colour(_COLOURS[(target if source.role == "block" else source).role], 0.3)

    trace = {
        "type": "sankey",
        "valueformat": ",.4~r",
        "valuesuffix": f" {unit}",
        "textfont": {"size": 12, "color": "#1c2733"},
        "node": {"pad": 20, "thickness": 10, "line": {"width": 0}, "align": "justify"}
        | {"label": list(map(label, nodes)), "color": [colour(_COLOURS[n.role]) for n in nodes]},
        "link": {
            "source": [nodes.index(source) for source, _ in drawn],
            "target": [nodes.index(target) for _, target in drawn],
            "value": [joules / size for joules in drawn.values()],
            "color": [tint(*ends) for ends in drawn],
        },
    }
    settings = layout(margin={"l": 4, "r": 4, "t": 16, "b": 24}, hovermode="closest")
    caption = (
        "Net flows over the whole run; the thinnest are not drawn. The residual is energy that "
        "no model accounts for, most often because FMUs exchange values only once a step."
    )
    return Chart("", {"data": [trace], "layout": settings}, caption)


def energy_table(summary: Mapping[str, Any]) -> Grid:
    energy = summary["energy"]
    unit, size = energy_unit(energy["entered"])
    rows = []
    for name, component in energy["components"].items():
        for role in ("supplied", "delivered", "lost"):
            flows = component[role].items()
            rows += [(name, f"{role}: {flow.replace('_', ' ')}", joules) for flow, joules in flows]
        rows.append((name, "added to its store", component["stored"]))
    for each in energy["couplings"]:
        rows.append((f"{each['from']} → {each['to']}", "carried", each["energy"]))
        rows.append((f"{each['from']} → {each['to']}", "residual", each["residual"]))
    return Grid(
        ("Where", "What", labelled("Energy", unit), "Of what entered (%)"),
        [
            (where, what, number(joules / size), number(100 * joules / energy["entered"]))
            for where, what, joules in rows
            if joules
        ],
        labels=2,
    )
