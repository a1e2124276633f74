"""Where two names reach one variable, the more specific one wins."""

from itertools import permutations

import pytest

import windfmu
from support.partners import component_in
from support.partners_habits import arrays
from support.systems import scenario

ROW = {"components": {"s": {"count": 2, "scenario": {"components": {"l": {"model": "DcLoad"}}}}}}
WHOLE = [f"r_{row}.s_{copy}.l.power_demand" for row in (1, 2) for copy in (1, 2)]
GIVEN = {"r.s": 1, "r.s_2": 2, "r_2.s": 3}
ORDERS = [{f"{name}.l.power_demand": GIVEN[name] for name in each} for each in permutations(GIVEN)]


def rows(**options):
    return scenario({"r": {"count": 2, "scenario": ROW}}, step=1, record=WHOLE, **options)


def last(system):
    return list(windfmu.run(system).table.iloc[-1])[1:]


@pytest.mark.parametrize("values", ORDERS)
def test_a_copys_number_wins_in_any_order_in_an_event_and_in_values(values):
    assert last(rows(events=[{"at": 1, "set": values}])) == [1, 2, 3, 3]
    assert last(rows().with_values(values)) == [1, 2, 3, 3]
    parent = {"p": {"scenario": rows(), "parameters": values}}
    assert last(scenario(parent, record=[f"p.{name}" for name in WHOLE])) == [1, 2, 3, 3]


def test_a_later_call_overrules_a_more_specific_name():
    earlier = rows().with_values({"r.s_2.l.power_demand": 2})
    assert last(earlier.with_values({"r.s.l.power_demand": 5})) == [5, 5, 5, 5]


def test_an_element_wins_over_its_array(tmp_path):
    values, m = {"m.u[2]": 9, "m.u": 3}, component_in(tmp_path, arrays())
    plain = scenario({"m": m}, record=["m.u"])
    in_table = scenario({"m": m | {"parameters": {"u[2]": 9, "u": 3}}}, record=["m.u"])
    in_event = scenario({"m": m}, record=["m.u"], events=[{"at": 0.5, "set": values}])
    assert last(plain.with_values(values)) == last(in_table) == last(in_event) == [3, 9]
    assert last(in_table.with_values({"m.u": 4})) == [4, 4]
