from collections import Counter
from graphlib import TopologicalSorter
from itertools import combinations, pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from windfmu.report.diagram import diagram
from windfmu.report.energy import flows_of
from windfmu.report.layers import arrange
from windfmu.report.sankey import sankey

PAIRS = st.lists(
    st.tuples(st.integers(0, 9), st.integers(0, 9)).filter(lambda pair: pair[0] != pair[1]),
    max_size=25,
)


def inflows(flows):
    """Net, by node. It fails if the flows run in a circle."""
    net, sorter = Counter(), TopologicalSorter()
    for (source, target), joules in flows.items():
        assert joules > 0
        net.update({source: -joules, target: joules})
        sorter.add(target, source)
    sorter.prepare()
    return net


@given(PAIRS)
def test_in_any_graph_edges_run_rightwards_and_nothing_overlaps(pairs):
    places, routes = arrange(dict.fromkeys(range(10), 1.0), dict.fromkeys(pairs, 1), lambda _: 1.0)
    for ends, route in routes.items():
        assert {route[0], route[-1]} == {places[end] for end in ends}
        assert all(right[0] == left[0] + 1 for left, right in pairwise(route))
    taken = [*places.values(), *(place for route in routes.values() for place in route[1:-1])]
    for (column, height), (other_column, other_height) in combinations(taken, 2):
        assert column != other_column or abs(height - other_height) > 1 - 1e-9


def test_the_flows_of_the_village_add_up_to_its_audit(village):
    energy, by_term = village.summary["energy"], Counter()
    flows = flows_of(village.summary)
    for node, joules in inflows(flows).items():
        by_term[node.term] += joules
        assert node.term != "block" or abs(joules) < 1e-12 * energy["entered"]
    for term in ("delivered", "lost", "stored", "residual"):
        assert by_term[term] == pytest.approx(energy[term])
    assert by_term["supplied"] == pytest.approx(-energy["supplied"])
    # The manager both feeds the bus and dumps from it. The dump is not the genset's energy.
    assert [a.block for a, b in flows if b.name == "manager: dump"] == ["bus"]


@given(PAIRS, st.integers(10, 60), st.randoms(use_true_random=False))
def test_any_system_can_be_drawn_and_its_flows_balance(pairs, count, random):
    own = {"supplied": {"a": 5.0}, "delivered": {}, "lost": {"heat": 1.0}, "stored": -2.0}
    couplings = [
        {"from": f"c{a}", "to": f"c{b}", "energy": random.uniform(-9, 9)} for a, b in pairs
    ]
    components = {f"c{i}": {"model": f"M{i // 2}"} for i in range(count)}
    summary = {
        "scenario": {"components": components},
        "components": components,
        "connections": [{"source": [f"c{a}", "y"], "target": [f"c{b}", "u"]} for a, b in pairs],
        "energy": {"entered": 70.0, "couplings": couplings, "borders": []}
        | {"components": {f"c{i}": own for i in range(10)}},
    }
    net = inflows(flows_of(summary))
    assert all(abs(joules) < 1e-7 for node, joules in net.items() if node.term == "block")
    assert sum(j for node, j in net.items() if node.term == "residual") == pytest.approx(60)
    boxes = diagram(summary)["boxes"]
    assert len(boxes) <= 24 and sum(box["block"].members for box in boxes) == count
    drawn = sankey(summary)
    assert all(0 < bar["middle"] < drawn["height"] for bar in drawn["bars"])
