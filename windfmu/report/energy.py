"""Where a run's energy went: as flows that never run in a circle, and as a table."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise
from typing import NamedTuple, TypeAlias

from windfmu.plots.figures import labelled
from windfmu.results.summary_types import EnergyAudit, RunSummary
from windfmu.results.wording import energy_unit, number

from .blocks import Block, blocks_of
from .page import TextTable

_SMALL_LOSS = 0.01  # of what entered: a block's smaller losses are drawn as one


class SankeyNode(NamedTuple):
    """A block, or else a source or a sink that belongs to one.

    Attributes:
        block: The name of the block.
        term: "block" for the block itself. Otherwise it is "supplied", "delivered", "lost",
            "stored", "border", "residual", or "cut" for an end of a flow that was cut.
        name: The label of a source or a sink.
    """

    block: str
    term: str = "block"
    name: str = ""


Flows: TypeAlias = dict[tuple[SankeyNode, SankeyNode], float]  # in J, by source and target


def _outflows(
    energy: EnergyAudit, blocks: Mapping[str, Block]
) -> Iterator[tuple[SankeyNode, SankeyNode, float]]:
    """Each item of the audit as a block, another node, and the energy to it, which may be < 0."""
    nodes = {name: SankeyNode(block.name) for name, block in blocks.items()}
    for name, component in energy["components"].items():
        own = nodes[name]
        for term, sign in (("supplied", -1), ("delivered", 1), ("lost", 1)):
            for flow, joules in component[term].items():
                yield own, SankeyNode(own.block, term, flow.replace("_", " ")), sign * joules
        yield own, SankeyNode(own.block, "stored", "store"), component["stored"]
    for coupling in energy["couplings"]:
        yield nodes[coupling["from"]], nodes[coupling["to"]], coupling["energy"]
    for border in energy["borders"]:
        own = nodes[border["component"]]
        beyond = nodes.get(border["outside"], SankeyNode("outside"))
        yield own, SankeyNode(own.block, "border", beyond.block), -border["inflow"]


def _residual(node: SankeyNode) -> SankeyNode:
    """The sink that takes whatever else fails to balance at a block."""
    return SankeyNode(node.block, "residual", "residual")


def _merge_small_losses(net: Flows, least: float) -> None:
    """Where a block has several losses under `least` J, makes one flow of them."""
    small = [
        (own, sink)
        for (own, sink), joules in net.items()
        if sink.term == "lost" and 0 < joules < least
    ]
    counts = Counter(own for own, _ in small)
    for own, loss in small:
        if counts[own] > 1:
            net[own, loss._replace(name="small losses")] += net.pop((own, loss))


def _balanced(energy: EnergyAudit, blocks: Mapping[str, Block]) -> Flows:
    """The net flows, each turned so that it is positive, with a residual for each block."""
    net: Flows = defaultdict(float)
    for own, other, joules in _outflows(energy, blocks):
        net[own, other] += joules
        net[own, _residual(own)] -= joules
        if other.term == "block":
            net[other, _residual(other)] += joules
    _merge_small_losses(net, _SMALL_LOSS * energy["entered"])
    flows: Flows = defaultdict(float)
    for (own, other), joules in net.items():
        if joules and other != own:
            ends = (own, other) if joules > 0 else (other, own)
            flows[ends] += abs(joules)
    return dict(flows)


def _circle(flows: Flows) -> list[tuple[SankeyNode, SankeyNode]]:
    """The flows along one circle. There are none if no energy runs in a circle."""
    sorter: TopologicalSorter[SankeyNode] = TopologicalSorter()
    for source, target in flows:
        sorter.add(target, source)
    try:
        sorter.prepare()
    except CycleError as error:
        nodes = error.args[1]  # in their order, with the first again at the end
        return list(pairwise(nodes))
    return []


def _open(flows: Flows, circle: list[tuple[SankeyNode, SankeyNode]]) -> None:
    """Opens a circle of flows, in place.

    If a block passes all of one flow on to one sink, that flow is led straight to the sink.
    Failing that, the least flow is cut into two loose ends.
    """
    for giver, taker in circle:
        for source, sink in flows:
            same = math.isclose(flows[source, sink], flows[giver, taker], rel_tol=1e-9)
            if same and source == taker and sink.term != "block":
                named = sink._replace(name=f"{taker.block}: {sink.name}")
                flows[giver, named] = flows.pop((giver, taker))
                del flows[taker, sink]
                return
    giver, taker = min(circle, key=flows.__getitem__)
    joules = flows.pop((giver, taker))
    flows[giver, SankeyNode(giver.block, "cut", f"back to {taker.block}")] = joules
    flows[SankeyNode(taker.block, "cut", f"back from {giver.block}"), taker] = joules


def flows_of(summary: RunSummary) -> Flows:
    """The flows of a run's audit, all positive. Each block balances: its residual is a flow too."""
    if not summary["energy"]:
        return {}
    flows = _balanced(summary["energy"], blocks_of(summary))
    while circle := _circle(flows):
        _open(flows, circle)
    return flows


def energy_table(energy: EnergyAudit) -> TextTable:
    """The table of every flow that is not zero. Some energy must have entered."""
    items = []
    for name, component in energy["components"].items():
        for term in ("supplied", "delivered", "lost"):
            for flow, joules in component[term].items():
                items.append((name, f"{term}: {flow.replace('_', ' ')}", joules))
        items.append((name, "added to its store", component["stored"]))
    for coupling in energy["couplings"]:
        between = f"{coupling['from']} → {coupling['to']}"
        items.append((between, "carried", coupling["energy"]))
        items.append((between, "residual", coupling["residual"]))
    unit, size = energy_unit(energy["entered"])
    rows = [
        (where, what, number(joules / size), number(100 * joules / energy["entered"]))
        for where, what, joules in items
        if joules
    ]
    headings = "Where", "What", labelled("Energy", unit), "Of what entered (%)"
    return TextTable(headings, rows, labels=2)
