"""Operating limits, from a model's declaration to a run's warning."""

import math
import warnings

import pytest

import windfmu
from support.needs import ROOT
from support.systems import interrupted, part, scenario
from windfmu.component import Component, OperatingLimit, Parameter, output
from windfmu.component.maths import sin


class Swing(Component):
    """A sine."""

    height = Parameter(2.0, "m", "Amplitude")
    offset = Parameter(0.0, "m", "Mean")

    @output("m")
    def x(self):
        """Position."""
        return self.offset + self.height * sin(self.time)

    travel = OperatingLimit(x, "the end stops", at_least=-2.5, at_most=1.0)


def swings(*values, **simulation):
    parts = {f"s{n}": {"model": Swing, "parameters": each} for n, each in enumerate(values, 1)}
    return scenario(parts, **{"stop": 6, "step": 0.01, "record_interval": 6} | simulation)


@pytest.mark.parametrize("flavour", ["native", "python"])
@pytest.mark.parametrize(
    ("offset", "side", "limit", "worst", "time"),
    [(0, "above", 1, 2, math.pi / 2), (-1.5, "below", -2.5, -3.5, 1.5 * math.pi)],
)
def test_the_worst_value_and_its_time_are_found_between_rows(
    flavour, offset, side, limit, worst, time
):
    with pytest.warns(windfmu.RunWarning) as caught:
        (passed,) = windfmu.run(swings({"offset": offset}), flavour=flavour).summary["limits"]
    assert (passed["variable"], passed["side"], passed["limit"]) == ("s1.x", side, limit)
    assert passed["worst"] == pytest.approx(worst, abs=1e-4)
    assert passed["time"] == pytest.approx(time, abs=0.01)
    (text,) = (str(each.message) for each in caught)
    assert text == (
        f"s1.x reached {worst} m at {round(time, 2)} s, {side} its operating limit of {limit} m: "
        "the end stops."
    )


def test_a_run_inside_its_limits_says_nothing():
    summary = windfmu.run(swings({"height": 1.0})).summary
    assert "limits" not in summary and not summary["warnings"]


def test_many_that_pass_one_limit_share_a_warning():
    with pytest.warns(windfmu.RunWarning):
        summary = windfmu.run(swings(*({"height": 1.5 + n / 10} for n in range(6)))).summary
    (text,) = summary["warnings"]
    assert text.startswith("s6.x reached 2 m") and "s5.x, s4.x, s3.x and 2 more" in text
    assert len(summary["limits"]) == 6


def test_a_resumed_run_remembers_and_a_simulator_warns_as_it_closes(tmp_path):
    interrupted(swings({}), tmp_path, at=4, report=False)
    with pytest.warns(windfmu.RunWarning, match="reached 2 m at 1.57 s"):
        windfmu.run(swings({}), out=tmp_path, resume=True, report=False)
    with pytest.warns(windfmu.RunWarning, match="at 1.57 s"), windfmu.Simulator(swings({})) as run:
        run.advance(3)


def test_a_bank_that_is_charged_too_hard_is_named():
    bank = part("Battery", blocks=6, capacity=200, initial_soc=0.9, current=-245)
    with pytest.warns(windfmu.RunWarning, match=r"bank\.voltage reached .* limit of 96 V"):
        result = windfmu.run(scenario({"bank": bank}, stop=300, step=1))
    assert result.summary["limits"][0]["worst"] == result.table["bank.voltage"].max()


@pytest.mark.parametrize("name", ["hybrid_village", "battery_charging", "furling_turbine"])
def test_the_built_in_scenarios_keep_to_their_limits(name):
    with warnings.catch_warnings():
        warnings.simplefilter("error", windfmu.RunWarning)
        assert "limits" not in windfmu.run(name).summary


def test_a_manager_that_measures_one_turbine_of_five_overcharges_the_bank():
    data = windfmu.load_scenario(ROOT / "scenarios/examples/five_turbines.toml").to_dict()
    data["connections"] = [
        wire.replace("sum(turbine.generator.dc_current)", "turbine_1.generator.dc_current")
        for wire in data["connections"]
    ]
    values = {"battery.capacity": 200, "battery.initial_soc": 0.9, "climate.weibull_scale": 12}
    village = windfmu.Scenario.from_dict(data).with_values(values).with_simulation(stop="2 h")
    with pytest.warns(windfmu.RunWarning, match=r"battery\.voltage reached [\d.]+ V at [\d.]+ s"):
        windfmu.run(village)
