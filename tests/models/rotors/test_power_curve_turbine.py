import numpy as np
import pytest

from support.fmus import Fmu
from support.needs import shared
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
