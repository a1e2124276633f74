"""Where two names reach one variable: in an event the more specific wins, in values the later."""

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
def test_a_copys_number_wins_in_any_order_in_an_event(values):
    assert last(rows(events=[{"at": 1, "set": values}])) == [1, 2, 3, 3]


def test_in_values_the_later_name_wins_however_specific_the_earlier_one_is():
    every, second = {"r.s.l.power_demand": 5}, {"r.s_2.l.power_demand": 2}
    assert last(rows().with_values(every | second)) == [5, 2, 5, 2]
    assert last(rows().with_values(second | every)) == [5, 5, 5, 5]


def test_a_later_call_overrules_a_more_specific_name():
    earlier = rows().with_values({"r.s_2.l.power_demand": 2})
    assert last(earlier.with_values({"r.s.l.power_demand": 5})) == [5, 5, 5, 5]


def test_an_element_wins_over_its_array_in_an_event(tmp_path):
    events = [{"at": 0.5, "set": {"m.u[2]": 9, "m.u": 3}}]
    components = {"m": component_in(tmp_path, arrays())}
    assert last(scenario(components, record=["m.u"], events=events)) == [3, 9]
