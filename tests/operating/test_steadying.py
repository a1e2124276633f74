"""The scenario that starts at a point, where wires have to be cut."""

from pytest import approx

import windfmu
from support.operating import simple
from support.systems import scenario


def test_of_an_array_only_the_element_that_changes_with_time_is_cut():
    wire = {"source": "r.y", "target": "b.u", "factor": 2}
    point = windfmu.trim(scenario({"r": simple("HalfRamp"), "b": simple("Block")}, wire))
    assert point["b.y"] == approx([2, 6])
    rows = windfmu.run(point.scenario.with_values({"r.u": 4}).with_simulation(stop=20)).table
    assert rows["b.y[1]"].to_numpy() == approx(2)
    assert rows["b.y[2]"].iloc[-1] == approx(8)
