"""The fitted presets against the tests that they were not fitted to, replayed under FMPy."""

import runpy
from functools import cache

import numpy as np
import pandas as pd
import pytest

from support.fmus import Fmu, recipe_and_layout
from support.needs import ROOT, shared
from windfmu.studies import run_study

TOPIC = "Held-out measurements"
WIDANAGE, SULZER = "LG M50 cells, W. D. Widanage", "a BBOXX block, V. Sulzer and co-authors"


def measured(name):
    return pd.read_csv(shared(f"data/measured/{name}.csv"), dtype={"series": str})


def rms(errors):
    return float(np.sqrt(np.mean(np.square(np.hstack(errors)))))


@cache
def laboratory():
    return runpy.run_path(str(ROOT / "tools" / "laboratory.py"))


def replayed(fmu, rows, forward=False):
    """Errors in mV. A row's current holds since the row before, or `forward` to the next."""
    errors, origin = [], rows["time (s)"].iloc[0] - fmu.time
    for row in rows.to_dict("records"):
        if not forward:
            fmu["current"] = row["current (A)"]
        if (span := row["time (s)"] - origin - fmu.time) > 1e-9:
            fmu.step(span)
        fmu["current"] = row["current (A)"]
        if "temperature (degC)" in row:
            fmu["ambient_temperature"] = row["temperature (degC)"] + 273.15
        errors.append(1e3 * (fmu["voltage"] - row["voltage (V)"]))
    return np.array(errors)


def capacity_error(fmu, rows):
    """In %, of a steady discharge down to the voltage at which the measured one ended."""
    last = rows["voltage (V)"].idxmin()
    flowing = rows.loc[:last]
    charge = np.trapezoid(flowing["current (A)"], flowing["time (s)"])
    fmu["current"], began = charge / np.ptp(flowing["time (s)"]), fmu.time
    while fmu["voltage"] > rows["voltage (V)"][last]:
        fmu.step(np.ptp(flowing["time (s)"]) / 1000)
    return abs(100 * (fmu["current"] * (fmu.time - began) / charge - 1))


def test_the_supercapacitor_matches_another_cell(validate):
    errors = {}
    for name, rows in measured("supercap_maxwell_25F").groupby("test"):
        first = rows["voltage (V)"].iloc[0]
        with Fmu("Supercapacitor", preset="maxwell25", initial_voltage=first) as fmu:
            errors[name] = rms(replayed(fmu, rows)[1:])  # the first row is before the current
    source = "Maxwell 25 F cells, A. Hanschek and co-authors"
    for name, what, most in (
        ("A3_DUT3_V2", "another cell at 0.3 A", 6),
        ("A4_DUT3_V1", "another cell at 3 A", 6),
        ("B1_DUT2_V1", "after a hold of 5 min, not 30", 20),
    ):
        validate.error(TOPIC, f"`maxwell25`, {what} (mV RMS)", errors[name], source, at_most=most)


def test_the_supercapacitors_preset_is_what_its_fit_gives(tmp_path):
    shared("data/measured")
    (study,) = laboratory()["maxwell25"](tmp_path)
    preset = recipe_and_layout("Supercapacitor")[1].model.presets["maxwell25"].values
    for name, found in run_study(study, workers=0).figures["parameters"].items():
        assert abs(preset[name] - found["value"]) < 0.1 * (found["high"] - found["low"]), name


def test_the_lithium_cell_matches_another_temperature_and_rate(validate):
    errors, capacities = [], []
    for (chamber, rate), rows in measured("liion_lgm50_rate").groupby(["chamber (degC)", "c_rate"]):
        if chamber == 10 or rate == 0.5:
            values = {"preset": "lg_m50", "initial_soc": 1, "ambient_temperature": chamber + 273.15}
            with Fmu("CircuitBattery", **values) as fmu, Fmu("CircuitBattery", **values) as other:
                errors.append(replayed(fmu, rows))
                capacities.append(capacity_error(other, rows))
    assert len(errors) == 7
    what = "`lg_m50` at 10 degC and at 0.5 C"
    validate.error(TOPIC, f"{what}, all seven tests (mV RMS)", rms(errors), WIDANAGE, at_most=50)
    worst = max(map(rms, errors))
    validate.error(TOPIC, f"{what}, the worst test (mV RMS)", worst, WIDANAGE, at_most=50)
    validate.error(TOPIC, f"{what}, the worst capacity (%)", max(capacities), WIDANAGE, at_most=10)


def test_the_lead_acid_block_matches_its_other_cycles(validate):
    shared("data/measured")
    data, errors, capacities = laboratory()["lead_acid_record"](), [], []
    with Fmu("CircuitBattery", preset="bboxx17", initial_soc=1) as fmu:
        for cycle, rows in data.groupby("cycle"):
            if cycle:
                fmu.step(rows["time (s)"].iloc[0] - fmu.time)
            if cycle in (2, 5, 7, 8):
                state, time = fmu.slave.getFMUstate(), fmu.time
                capacities.append(capacity_error(fmu, rows[~rows["charging"]]))
                fmu.slave.setFMUstate(state)
                fmu.time = time
            errors.append(replayed(fmu, rows, forward=True))
    errors = np.hstack(errors)
    unseen = ~data["cycle"].isin([1, 3, 6])
    discharges = errors[data["cycle"].isin([2, 5, 7, 8]) & ~data["charging"]]
    for what, error, most in (
        ("discharges 2, 5, 7 and 8 with their rests (mV RMS)", rms(discharges), 60),
        ("their worst capacity (%)", max(capacities), 3),
        ("the whole record of 237 h (mV RMS)", rms(errors), 260),
        ("that record without the three fitted cycles (mV RMS)", rms(errors[unseen]), 260),
    ):
        validate.error(TOPIC, f"`bboxx17`, {what}", error, SULZER, at_most=most)


@pytest.mark.parametrize("rotor", ["RVAT", "RM2"])
def test_a_cross_flow_rotor_matches_the_tow_speeds_between(validate, rotor):
    data, preset = measured("crossflow_unh_cp"), f"unh_{rotor.lower()}"
    radius = recipe_and_layout("VawtRotor")[1].model.presets[preset].values["radius"]
    for speed in (0.6, 1.0):
        rows = data[(data["rotor"] == rotor) & data["series"].str.startswith(str(speed))]
        errors = []
        with Fmu("VawtRotor", preset=preset, initialise=False, viscosity=1e-6) as fmu:
            fmu.slave.enterInitializationMode()
            for ratio, cp in zip(rows["tsr"], rows["cp"], strict=True):
                fmu["wind_speed"], fmu["initial_speed"] = speed, ratio * speed / radius
                errors.append(fmu["power_coefficient"] - cp)
        source = "tows in water, P. Bachant and co-authors"
        validate.error(
            TOPIC, f"`{preset}` at {speed} m/s (Cp, RMS)", rms(errors), source, at_most=0.025
        )


@pytest.mark.parametrize(("load", "percent", "degrees"), [("loaded", 1.5, 1), ("unloaded", 2, 1.5)])
def test_the_furling_rotor_matches_openfast(validate, load, percent, degrees):
    rows = pd.read_csv(shared(f"reference/openfast_swrt/steady_{load}.csv"))
    speeds, torques = pd.read_csv(
        shared("reference/openfast_swrt/generator_torque.csv")
    ).T.to_numpy()
    found = []
    for wind in rows["wind_speed_m_s"]:
        with Fmu("HawtRotor", preset="swrt", wind_speed=wind, initial_speed=1.5 * wind) as fmu:
            for _ in range(400):
                fmu["load_torque"] = np.interp(fmu["speed"], speeds, torques) * (load == "loaded")
                fmu.step(0.5)
            found.append([fmu[name] for name in ("speed", "power", "yaw_error")])
    speed, power, yaw = np.transpose(found)
    errors = {"speed (% RMS)": (100 * rms(speed / rows["rotor_speed_rad_s"] - 1), percent)}
    errors["yaw (degrees RMS)"] = np.degrees(rms(yaw - rows["yaw_error_rad"])), degrees
    if load == "loaded":
        errors["power (% RMS)"] = 100 * rms(power / rows["shaft_power_W"] - 1), percent
    name = "`swrt` under load (fitted)" if load == "loaded" else "`swrt` with no load"
    for what, (error, most) in errors.items():
        validate.error(
            TOPIC, f"{name}, {what}", error, "OpenFAST 5.0.0, a simulation", at_most=most
        )
