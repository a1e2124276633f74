import math

import numpy as np
import pandas as pd
import pytest
from scipy.stats import weibull_min

from support.needs import shared
from support.studies import write_study
from windfmu.errors import InputError
from windfmu.site import ReadOptions, read_power_curve
from windfmu.studies import BatteryVoltageStudy, PowerCurveStudy, load_study, run_study


def farm_curve(**settings):
    """Of a turbine that gives 1 kW for each m/s above 10, in a wind that the study must undo."""
    values = {
        "turbines.power_curve": [[10, 0], [100, 90e3]],
        "turbines.count": 1,
        "turbines.hub_height": 80,
        "turbines.averaging_time": 0,
        "wind.hub_height": 100,
        "wind.turbulence": "high",
    }
    given = {"scenario": "flywheel_farm", "power": "turbines.power", "set": values, "settle": 60}
    return PowerCurveStudy(**given | settings)


def test_the_curve_is_the_turbines_and_turbulence_rounds_off_its_corner(tmp_path):
    study = farm_curve(speeds=[10, "72 km/h"], turbulence=0.1, duration="10 h", seeds=3)
    table = run_study(study, workers=0, out=tmp_path).table
    assert table["steady"].tolist() == pytest.approx([0, 10e3], abs=1e-6)
    half_normal_mean = 1e3 * 0.1 * 10 / math.sqrt(2 * math.pi)
    assert table["turbulent"].tolist() == pytest.approx([half_normal_mean, 10e3], rel=0.05)
    assert (table["turbulent_low"] < table["turbulent"]).all()
    assert (table["turbulent"] < table["turbulent_high"]).all()
    saved = read_power_curve(tmp_path / "results.csv", ReadOptions(power_column="steady"))
    assert saved.power(15) == pytest.approx(5e3)


def test_an_elevation_gives_the_curve_of_a_rotor_in_that_air():
    def curve(**changes):
        study = load_study("power_curve")
        changes = {"speeds": [7, 8], "turbulence": 0, "settle": 60, "duration": 10} | changes
        changes["set"] = study.set | changes.get("set", {})
        return run_study(study.model_copy(update=changes), workers=0).table["steady"].tolist()

    high = curve(elevation=2500)
    assert high == pytest.approx(curve(set={"rotor.air_density": 0.9569}), rel=1e-3)
    assert high[0] < 0.85 * curve()[0]


def test_a_point_that_has_not_settled_is_named():
    changes = {"speeds": [3, 4], "turbulence": 0, "settle": 1, "duration": 10}
    result = run_study(load_study("power_curve").model_copy(update=changes), workers=0)
    assert "still changing" in result.warnings[0]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"power": "turbines.pwoer"}, "power: .*did you mean power"),
        ({"power": "turbines.hub_speed"}, "power: turbines.hub_speed is in m/s"),
        ({"elevation": 1000, "set": {"turbines.air_density": 1}}, "air_density: set gives it too"),
    ],
)
def test_what_is_no_power_is_refused(settings, message):
    with pytest.raises(InputError, match=message):
        run_study(farm_curve(**settings), workers=0)


def test_curves_by_voltage_meet_ngspice():
    """So large a bank at this charge stays at 12.0 V a block."""
    reference = pd.read_csv(shared("reference/breeze_power_curve.csv"))
    reference = reference[
        reference["dc_voltage"].isin([48, 96]) & (reference["wind_speed"] % 4 == 0)
    ]
    values = {"battery.capacity": 1e5, "battery.initial_soc": 0.26}
    study = BatteryVoltageStudy(
        scenario="battery_charging",
        power="generator.power",
        voltages=["48 V", 96],
        speeds=[4, 8, 12],
        site={"mean": 6},
        set={"storage": values, "generator.diode_drop": 0.007},
    )
    curves = run_study(study, workers=0).tables["curves"].data
    assert curves["voltage"].tolist() == reference["dc_voltage"].tolist()
    assert curves["power"].tolist() == pytest.approx(
        reference["dc_power"].tolist(), rel=0.03, abs=25
    )


def test_the_best_voltage_rises_with_the_mean_wind():
    changes = {"voltages": [36, 60, 84], "speeds": [2, 3, 4, 5, 6, 8, 10, 12, 18, 25]}
    changes["mean_speeds"] = [3, 4, 5, 6, 7, 8, 9, 10]
    result = run_study(load_study("battery_voltage").model_copy(update=changes), workers=0)
    best = result.tables["by_wind"].data["best_voltage"]
    assert best.is_monotonic_increasing and set(best) == {36, 60, 84}
    curve = result.tables["curves"].data.query("voltage == 60")
    speeds = np.linspace(2, 25, 2000)
    powers = np.interp(speeds, curve["wind_speed"], curve["power"])
    expected = 8.76 * np.trapezoid(powers * weibull_min.pdf(speeds, 2, scale=6), speeds)
    assert result.figures == {"best_voltage": 60, "energy": pytest.approx(expected, rel=1e-4)}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('scenario = "battery_charging"\nvoltages = [50]', r"voltages\[1\]: .*multiple of 12"),
        ('scenario = "battery_charging"\nvoltages = [1200]', "voltages: 1200 V: .*at most 60"),
        ('scenario = "battery_charging"\nturbulence = 15', "turbulence: .*from 0 to 1"),
        ('scenario = "furling_turbine"', "blocks: the scenario has 0 batteries"),
    ],
)
def test_a_bank_that_cannot_be_built_is_refused(tmp_path, text, message):
    text = f'kind = "battery_voltage"\npower = "generator.power"\nsite.mean = 5\n{text}'
    with pytest.raises(InputError, match=message):
        run_study(write_study(tmp_path, text), workers=0)
