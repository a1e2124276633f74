import numpy as np
import pytest

import windfmu
from support.fmus import Fmu
from support.needs import shared
from support.systems import part, scenario
from windfmu.site import read_wind
from windfmu.studies.common.turbines import catalogue

CURVE = [(3, -50), (4, 100), (10, 1000), (20, 900)]


@pytest.mark.parametrize("flavour", ["native", "python"])
def test_power_is_linear_between_points_and_zero_outside(flavour):
    expected = {0: 0, 2.99: 0, 3: -50, 7: 550, 15: 950, 20: 900, 20.01: 0, 70: 0}
    with Fmu("PowerCurveTurbine", flavour, power_curve=CURVE, count=3) as fmu:
        for speed, power in expected.items():
            fmu["wind_speed"] = speed
            assert fmu["power"] == pytest.approx(3 * power)
            fmu.step(1)
        assert fmu.energy_residual() == pytest.approx(0, abs=1e-9)


def test_wind_is_raised_to_the_hub_by_the_power_law():
    values = {"wind_height": 10, "hub_height": 160, "shear_exponent": 0.25}
    with Fmu("PowerCurveTurbine", wind_speed=4, **values) as fmu:
        assert fmu["hub_speed"] == pytest.approx(8)


@pytest.mark.parametrize("step", [0.5, 7, 10])
def test_averaging_holds_the_mean_of_the_last_period_at_any_step(step):
    with Fmu("PowerCurveTurbine", averaging_time=100, wind_speed=4) as fmu:
        fmu.run(70, step, ["hub_speed"])
        fmu["wind_speed"] = 14
        assert fmu["hub_speed"] == 4
        fmu.run(140, step, ["hub_speed"])
        assert fmu["hub_speed"] == pytest.approx(0.7 * 4 + 0.3 * 14)


def test_a_year_of_measured_wind_yields_what_windpowerlib_finds(validate):
    wind = read_wind(shared("data/wind/mast_year.csv"), "Spd80mN")
    curve = catalogue()["E-115/3000"].curve
    points = np.column_stack([curve.speeds, curve.powers]).tolist()
    with Fmu("PowerCurveTurbine", power_curve=points, wind_height=80, hub_height=149) as fmu:
        for speed in wind.values["speed"]:
            fmu["wind_speed"] = speed
            fmu.step(600)
        ours = fmu["terminals_energy"] / fmu.time * 8760 / 1e6
    what = "E-115/3000 at 149 m on a year of mast data (MWh/a)"
    validate("Wind farm", what, ours, 13154, "windpowerlib 0.2.2", rel=1e-3)


@pytest.mark.parametrize(
    ("regulation", "expected"),
    [("pitch", {3.2: 0, 10: 850, 20: 920, 21: 0}), ("stall", {10: 729, 20: 656.1, 21: 0})],
)
def test_thin_air_lowers_the_speed_or_the_power_but_not_the_cut_out(regulation, expected):
    values = {"air_density": 0.729, "curve_density": 1, "regulation": regulation}
    with Fmu("PowerCurveTurbine", power_curve=CURVE, **values) as fmu:
        for speed, power in expected.items():
            fmu["wind_speed"] = speed
            assert fmu["power"] == pytest.approx(power)


@pytest.mark.parametrize("flavour", ["native", "python"])
def test_outages_losses_and_the_limit_each_take_their_part_of_the_curves_energy(flavour):
    values = {"count": 4, "running_count": 3, "loss_fraction": 0.2, "power_limit": 2000}
    with Fmu("PowerCurveTurbine", flavour, power_curve=CURVE, wind_speed=10, **values) as fmu:
        fmu.step(10)
        assert (fmu["unlimited_power"], fmu["power"]) == pytest.approx((2400, 2000))
        flows = ("wind", "outage_loss", "plant_loss", "curtailment_loss", "terminals")
        energies = [fmu[f"{flow}_energy"] for flow in flows]
        assert energies == pytest.approx([40_000, 10_000, 6000, 4000, 20_000])

        fmu["wind_speed"] = 3  # those in service draw their own use in full
        fmu.step(10)
        assert fmu["power"] == pytest.approx(-150)
        assert fmu.energy_residual() == pytest.approx(0, abs=1e-6)


def test_an_event_takes_turbines_out_and_the_results_keep_their_released_columns_and_notes():
    turbines = part("PowerCurveTurbine", power_curve=CURVE, count=4, wind_speed=10)
    outage = {"at": 2, "set": {"turbines.running_count": 1}}
    system = scenario({"turbines": turbines}, events=[outage], stop=3, step=1)
    outputs = "wind_run hub_speed power wind_energy standby_energy terminals_energy"
    released = [f"turbines.{name}" for name in f"{outputs} stored_energy lost_energy".split()]
    for record in (None, ["turbines.*"]):
        result = windfmu.run(system.with_simulation(record=record) if record else system)
        assert list(result.table.filter(like="turbines.")) == released
        assert result.table["turbines.power"].tolist() == [4000, 4000, 1000, 1000]
        assert result.summary["notes"] == []
