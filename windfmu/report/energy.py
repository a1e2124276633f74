"""Where a run's energy went: as flows that never run in a circle, and as a table."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise
from typing import Any, NamedTuple, TypeAlias

from windfmu.plots.figures import labelled
from windfmu.results.wording import energy_unit, number

from .blocks import blocks_of
from .page import TextTable

_SMALL_LOSS = 0.01  # of what entered: a block's smaller losses are drawn as one


class SankeyNode(NamedTuple):
    """A block, or else a source or a sink that belongs to one."""

    block: str
    role: str = "block"
    name: str = ""


Flows: TypeAlias = dict[tuple[SankeyNode, SankeyNode], float]


def _outflows(summary: Mapping[str, Any]) -> Iterator[tuple[SankeyNode, SankeyNode, float]]:
    """From a block, to another node. The energy may be negative."""
    energy = summary["energy"]
    blocks = {name: SankeyNode(block.name) for name, block in blocks_of(summary).items()}
    for name, component in energy["components"].items():
        own = blocks[name]
        for role, sign in (("supplied", -1), ("delivered", 1), ("lost", 1)):
            for flow, joules in component[role].items():
                yield own, SankeyNode(own.block, role, flow.replace("_", " ")), sign * joules
        yield own, SankeyNode(own.block, "stored", "store"), component["stored"]
    for each in energy["couplings"]:
        yield blocks[each["from"]], blocks[each["to"]], each["energy"]
    for each in energy["borders"]:
        own, beyond = blocks[each["component"]], blocks.get(each["outside"], SankeyNode("outside"))
        yield own, SankeyNode(own.block, "border", beyond.block), -each["inflow"]


def _balanced(summary: Mapping[str, Any]) -> Flows:
    net: Flows = defaultdict(float)
    for own, other, joules in _outflows(summary):
        net[own, other] += joules
        net[own, SankeyNode(own.block, "residual", "residual")] -= joules
        if other.role == "block":
            net[other, SankeyNode(other.block, "residual", "residual")] += joules
    least = _SMALL_LOSS * summary["energy"]["entered"]
    small = [ends for ends, joules in net.items() if ends[1].role == "lost" and 0 < joules < least]
    for own, loss in small:
        if sum(each == own for each, _ in small) > 1:
            net[own, loss._replace(name="small losses")] += net.pop((own, loss))
    flows: Flows = defaultdict(float)
    for (own, other), joules in net.items():
        if joules and other != own:
            flows[(own, other) if joules > 0 else (other, own)] += abs(joules)
    return flows


def _circle(flows: Flows) -> list[tuple[SankeyNode, SankeyNode]]:
    sorter: TopologicalSorter[SankeyNode] = TopologicalSorter()
    for source, target in flows:
        sorter.add(target, source)
    try:
        sorter.prepare()
    except CycleError as error:
        return list(pairwise(error.args[1]))
    return []


def _open(flows: Flows, circle: list[tuple[SankeyNode, SankeyNode]]) -> None:
    """A flow that ends whole in one sink goes straight there. Failing that, the least is cut."""
    for giver, taker in circle:
        for source, sink in flows:
            same = math.isclose(flows[source, sink], flows[giver, taker], rel_tol=1e-9)
            if same and source == taker and sink.role != "block":
                named = sink._replace(name=f"{taker.block}: {sink.name}")
                flows[giver, named] = flows.pop((giver, taker))
                del flows[taker, sink]
                return
    giver, taker = min(circle, key=flows.__getitem__)
    joules = flows.pop((giver, taker))
    flows[giver, SankeyNode(giver.block, "cut", f"back to {taker.block}")] = joules
    flows[SankeyNode(taker.block, "cut", f"back from {giver.block}"), taker] = joules


def flows_of(summary: Mapping[str, Any]) -> Flows:
    """Positive energies in J. Every block balances, since its residual is a flow too."""
    flows = dict(_balanced(summary))
    while circle := _circle(flows):
        _open(flows, circle)
    return flows


def energy_table(summary: Mapping[str, Any]) -> TextTable:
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
    return TextTable(
        ("Where", "What", labelled("Energy", unit), "Of what entered (%)"),
        [
            (where, what, number(joules / size), number(100 * joules / energy["entered"]))
            for where, what, joules in rows
            if joules
        ],
        labels=2,
    )
