"""PitchTurbine against the NREL 5 MW's tables, and against OpenFAST with ROSCO."""

import runpy
from functools import cache

import numpy as np
import pandas as pd
import pytest

import windfmu
from support.fmus import Fmu
from support.needs import ROOT, shared
from windfmu.models.control import pitch_controller
from windfmu.models.rotors._pitch_surface import NREL_5MW

TOPIC = "Pitch-regulated turbine"
OPENFAST = "OpenFAST 5.0.0 with ROSCO 2.10.5"


@cache
def both(name):
    shared("reference/openfast_5mw")
    return runpy.run_path(str(ROOT / "tools/turbine_picture.py"))["beside_openfast"](name)


def plateaus():
    """The means over the last five seconds of each wind speed of the staircase."""
    stair = both("stair")
    return stair.groupby("disc_wind").tail(50).groupby("disc_wind").mean()


def rms(errors):
    return float(np.sqrt(np.mean(np.square(errors))))


def test_on_steps_of_wind_it_settles_and_overshoots_as_openfast_does(validate):
    steady, stair = plateaus(), both("stair")
    assert len(steady) == 8
    power = (100 * (steady.power / steady.power_kW - 1)).abs().max()
    validate.error(TOPIC, "Steady power, 7 to 20 m/s, worst (%)", power, OPENFAST, at_most=3)
    pitch = (steady.pitch - steady.pitch_deg).abs().max()
    validate.error(TOPIC, "Steady pitch, worst (deg)", pitch, OPENFAST, at_most=0.3)
    thrust = (100 * (steady.thrust / steady.thrust_kN - 1)).abs().max()
    validate.error(TOPIC, "Steady thrust, worst (%)", thrust, OPENFAST, at_most=3)
    peaks = stair.speed.max(), stair.generator_rpm_slow.max()
    validate(TOPIC, "Peak speed after a step (rpm)", *peaks, OPENFAST, rel=0.02)


@pytest.mark.parametrize("wind", [8, 18])
def test_in_turbulence_it_follows_openfast(wind, validate):
    run, what = both(f"t{wind:02}"), f"Turbulence at {wind} m/s"
    power, speed = rms(run.power - run.power_kW), rms(run.speed - run.generator_rpm_slow)
    validate.error(TOPIC, f"{what}: power, RMS (kW)", power, OPENFAST, at_most=200)
    validate.error(TOPIC, f"{what}: speed, RMS (rpm)", speed, OPENFAST, at_most=0.35)


def test_the_low_mean_at_8_m_s_is_mostly_the_wind_that_varies_across_the_disc(validate):
    run, steady = both("t08"), plateaus().loc[[7, 9]]
    in_uniform_wind = (steady.power_kW / steady.power).mean()
    # A point's variance is that of the disc's mean, plus that across the disc.
    across = run.hub_wind.var() - run.disc_wind.var()
    mean_of_cubes = 1 + 3 * across * run.disc_wind.mean() / (run.disc_wind**3).mean()
    explained = run.power.mean() * in_uniform_wind * mean_of_cubes
    what = "Turbulence at 8 m/s: mean power"
    validate(TOPIC, f"{what} (kW)", run.power.mean(), run.power_kW.mean(), OPENFAST, rel=0.09)
    what += ", times the two factors above (kW)"
    validate(TOPIC, what, explained, run.power_kW.mean(), OPENFAST, rel=0.02)


def test_the_fitted_surface_is_near_the_tables_where_the_rotor_gives_power(validate):
    table = pd.read_csv(shared("data/turbines/nrel5mw_cp_ct.csv"))
    table = table.query("cp > 0 and 3 <= tip_speed_ratio <= 11 and pitch_deg >= 0")
    ratio, pitch = table.tip_speed_ratio.to_numpy(), np.radians(table.pitch_deg.to_numpy())
    errors = {
        "Cp": ratio * NREL_5MW.cq(ratio, pitch) - table.cp,
        "Ct": NREL_5MW.ct(ratio, pitch) - table.ct,
    }
    for name, error in errors.items():
        what = f"{name} where the rotor gives power, RMS (fitted)"
        validate.error(TOPIC, what, rms(error), "ROSCO's tables", at_most=0.005)


def test_the_pitch_gains_follow_roscos_schedule():
    schedule = pd.read_csv(shared("data/turbines/nrel5mw_pitch_gains.csv"))
    rated = pitch_controller.REFERENCE_SPEED
    for pitch, kp, ki in schedule.to_numpy()[::7]:
        with Fmu("PitchController", speed=rated + 0.01, pitch=pitch) as controller:
            first = controller["pitch_demand"]
            controller.step(1)
            assert first - pitch == pytest.approx(0.01 * 97 * kp, rel=0.03)
            assert controller["pitch_demand"] - first == pytest.approx(0.01 * 97 * ki, rel=0.03)


def test_with_the_tables_in_place_of_the_fit_it_gives_the_same_power_and_pitch():
    file = {"from_file": str(shared("data/turbines/nrel5mw_cp_ct.csv"))}
    components = {}
    for wind in (8, 16):
        for name, tables in (("fit", {}), ("tables", {"cp": file, "ct": file})):
            parameters = {"wind_speed": wind, **tables}
            components[f"{name}{wind}"] = {"model": "PitchTurbine", "parameters": parameters}
    scenario = windfmu.Scenario(simulation={"stop": 30, "step": 1}, components=components)
    last = windfmu.run(scenario).table.iloc[-1]
    assert last["tables8.power"] == pytest.approx(last["fit8.power"], rel=0.005)
    assert last["tables8.thrust"] == pytest.approx(last["fit8.thrust"], rel=0.01)
    assert last["tables16.pitch"] == pytest.approx(last["fit16.pitch"], abs=np.radians(0.1))
