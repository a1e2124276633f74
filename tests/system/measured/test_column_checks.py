"""A data file's column, held against the input that it drives."""

import pytest

import windfmu
from support.needs import ROOT
from support.systems import part, scenario
from windfmu.system.resolve import resolve


def unitless(folder, value):
    """A component that plays two hours of one value with no unit, as its output x."""
    file = folder / "log.csv"
    file.write_text("time (s),x\n" + "".join(f"{60 * row},{value}\n" for row in range(120)))
    return {"file": file, "columns": {"x": "x"}}


def test_a_missing_unit_is_asked_for_at_the_key_in_the_subsystem(tmp_path):
    site = {
        "components": {"log": unitless(tmp_path, 270), "wind": part("WindField")},
        "connections": ["log.x -> wind.mean_direction"],
    }
    with pytest.raises(windfmu.InputError, match=r"components\.site: components\.log\.columns\.x "):
        resolve(scenario({"site": {"scenario": site, "count": 2}}))


def test_a_speed_that_no_wind_has_is_refused_for_a_mean_wind_of_any_name(tmp_path):
    wind = {"model": f"{ROOT}/tests/support/role_models.py:SteadyWind"}
    system = scenario({"log": unitless(tmp_path, 90), "wind": wind}, "log.x -> wind.average")
    with pytest.raises(windfmu.InputError, match=r"log\.x states no unit, and .* if it is a speed"):
        resolve(system)
