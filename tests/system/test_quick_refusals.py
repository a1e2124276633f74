"""Input that is too large is refused, with a remedy, before any long search through it."""

import pytest

import windfmu
from support.systems import part, scenario
from windfmu import InputError
from windfmu.system.definition.wires import parse_wire


@pytest.mark.parametrize(("key", "time"), [("stop", 1e13), ("stop", 1e30), ("start", -1e13)])
def test_a_run_that_leaves_the_calendar_is_refused(key, time):
    system = scenario({"load": part("DailyLoad")}, date="2024-01-01 Europe/Berlin", **{key: time})
    with pytest.raises(InputError, match=f"simulation.{key}: the calendar has only"):
        windfmu.run(system)


def test_the_clock_still_changes_twice_a_year_in_the_far_future():
    load, day = {"load": part("DailyLoad")}, "1 d"
    options = {"date": "2200-01-01 Europe/Berlin", "record": ["load.clock_change"]}
    table = windfmu.run(scenario(load, stop="730 d", step=day, **options)).table
    assert list(table["load.clock_change"].diff().loc[lambda x: x.abs() > 0]) == [3600, -3600] * 2


@pytest.mark.parametrize("filler", [" ", "+", ",", "(", ")", "]", " -"])
def test_a_very_long_connection_is_parsed_in_one_pass(filler):
    # A search that starts again at each character would take hours.
    for source in (f"a.x{filler * 100_000}y", f"sum(a.x{filler * 100_000}y)"):
        assert parse_wire(f"{source} -> b.u").target == "b.u"


def test_a_loop_with_too_many_unknowns_gets_a_remedy_that_works():
    inner = {"components": {"r": part("Resistor"), "b": part("Battery")}}
    inner["connections"] = ["r.end_b -- b.terminals"]
    parts = {"g": part("Battery"), "s": {"count": 40, "scenario": inner}}
    system = scenario(parts, "g.terminals -- s.r.end_a", stop=2, step=1)
    with pytest.raises(InputError, match=r"and the limit is 32; .* as with a lower count$"):
        windfmu.run(system)
    assert windfmu.run(system.with_values({"s.count": 30})).summary["complete"]
