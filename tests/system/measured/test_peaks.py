"""A mean over the step does not hide a peak that the plant could not carry."""

import pytest

import windfmu
from support.systems import part, scenario
from windfmu.studies import SizingStudy, run_study
from windfmu.system.resolve import resolve


def day_with_peak(save, peak):
    """A day of 1 kW, with one minute of another power at noon."""
    rows = [f"{60 * minute},{peak if minute == 721 else 1}\n" for minute in range(1441)]
    path = save("time (s),load (kW)\n" + "".join(rows))
    return {
        "file": str(path),
        "columns": {"power": "load"},
        "parameters": {"interpolation": "hold"},
    }


def warnings_of_village(demand, step):
    village = windfmu.load_scenario("village_year").with_simulation(stop="1 d", step=step).to_dict()
    village["components"]["demand"] = demand
    return resolve(windfmu.Scenario.from_dict(village)).warnings


@pytest.mark.parametrize(("peak", "mean"), [(20, 10.5), (8, 4.5)])
def test_a_peak_above_the_inverters_rating_is_named_with_its_mean(save, peak, mean):
    (warning,) = warnings_of_village(day_with_peak(save, peak), "2 min")
    assert f"peaks at {peak} kW at 43260 s, above the 5 kW of inverter.rated_power" in warning
    assert f"its mean of {mean} kW over a step of 120 s" in warning


@pytest.mark.parametrize(("peak", "step"), [(4.9, "2 min"), (20, "1 min")])
def test_a_peak_that_is_carried_or_that_the_step_shows_gets_no_warning(save, peak, step):
    assert warnings_of_village(day_with_peak(save, peak), step) == []


@pytest.mark.parametrize(("sign", "count"), [("+", 1), ("-", 0)])
def test_the_terms_of_a_sum_peak_together(save, sign, count):
    file = day_with_peak(save, 3)
    parts = {"a": file, "b": file, "inverter": part("Inverter", rated_power="5 kW")}
    wire = f"a.power {sign} b.power -> inverter.power_demand"
    found = resolve(scenario(parts, wire, stop="1 d", step=600)).warnings
    assert [each[:35] for each in found] == ["inverter.power_demand peaks at 6 kW"] * count


def test_a_sizing_serves_a_short_peaks_energy_and_warns_of_the_peak(save):
    study = SizingStudy(
        components={"demand": day_with_peak(save, 8)},
        sizes={"battery.capacity": 200},
        simulation={"stop": "1 d"},
        effects={"wind": []},
        proof={"duration": "1 h"},
    )
    result = run_study(study, workers=0)
    hidden = "In the run of the best design: manager.power_demand peaks at 8 kW at 43260 s"
    assert any(warning.startswith(hidden) for warning in result.warnings)
    (served,) = result.tables["designs"].data["served"]
    assert served == pytest.approx(365 * (24 + 7 / 60), rel=1e-3)  # kWh in a year of such days
