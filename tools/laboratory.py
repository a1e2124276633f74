"""The fits behind the presets, as studies of the measurements in the folder `shared`.

Each function takes a folder for the files that it prepares, and gives the studies of one preset.
They run in turn, with their results in the subfolders 0, 1, ...
"""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from windfmu import Scenario, Simulator
from windfmu.studies import FitStudy

SHARED = Path(__file__).parents[2] / "shared"
MEASURED = SHARED / "data" / "measured"
OPENFAST = SHARED / "reference" / "openfast_swrt"
TOW_SPEEDS = (1.2, 0.8, 0.4)  # m/s; those that the cross-flow rotors are fitted to
TERMINALS = {"inputs": {"current": "current (A)"}, "outputs": {"voltage": "voltage (V)"}}
# Rows a minute apart cannot show faster changes, and those would make long steps costly.
UNHURRIED = {"fast_time": [20, 1e3], "slow_time": [100, 5e3], "surface_share": [0.15, 0.95]}
# OpenFAST's generator, as a model's file.
GENERATOR = """
from windfmu.component import Component, Curve, Input, output


class Generator(Component):
    table = Curve([(0, 0), (1, 0)], ("rad/s", "N.m"), "Torque against speed")
    speed = Input(0.0, "rad/s", "Shaft speed")

    @output("N.m")
    def torque(self):
        return self.table(self.speed)
"""


def _study(**keys: Any) -> FitStudy:
    return FitStudy.model_validate(keys)


def _inner(points: int) -> list[str]:
    """The names of rest_voltage's inner points. Its ends say what empty and full mean, and stay."""
    return [f"rest_voltage.y[{i}]" for i in range(2, points)]


def maxwell25(folder: Path) -> list[FitStudy]:
    """A supercapacitor, from two discharges of one cell."""
    data = pd.read_csv(MEASURED / "supercap_maxwell_25F.csv")
    firsts = data.drop_duplicates("test")
    data.loc[firsts.index, "current (A)"] = 0  # the first row comes before the current flows
    file = folder / "supercapacitor.csv"
    data.to_csv(file, index=False)
    tests = [
        {
            "file": file,
            "name": name,
            "read": {"select": f"test={name}"},
            "between_rows": "before",
            "set": {"initial_voltage": first},
            "held_out": not name.startswith(("A3_DUT2", "A4_DUT2")),
            **TERMINALS,
        }
        for name, first in zip(firsts["test"], firsts["voltage (V)"], strict=True)
    ]
    values = {
        "capacitance": 25,
        "resistance": 0.025,
        "initial_voltage": 3,
        "leakage_resistance": 6e4,
    }
    return [_study(model="Supercapacitor", set=values, tests=tests)]


def lg_m50(folder: Path) -> list[FitStudy]:
    """A lithium cell. Its tests at 10 degC and those at 0.5 C are held out."""
    file = MEASURED / "liion_lgm50_rate.csv"
    runs = pd.read_csv(file)[["chamber (degC)", "c_rate"]].drop_duplicates()
    tests = [
        {
            "file": file,
            "name": f"{chamber:g} degC, {rate:g} C",
            "read": {"select": [f"chamber (degC)={chamber}", f"c_rate={rate}"]},
            "between_rows": "before",
            "set": {"ambient_temperature": f"{chamber} degC", "initial_soc": 1},
            "held_out": chamber == 10 or rate == 0.5,
            **TERMINALS,
        }
        for chamber, rate in runs.to_numpy().tolist()
    ]
    fit = [
        *("capacity", *_inner(14), "resistance", "empty_rise", "empty_width"),
        *("fast_resistance", "fast_time", "slow_resistance", "slow_time"),
        *("surface_share", "diffusion_time", "diffusion_knee", "cold_loss"),
        *("resistance_activation", "pair_activation", "diffusion_activation", "cooling"),
    ]
    assumed = {
        "reference_capacity": 5, "heat_capacity": 75, "overcharge_rise": 0.2, "cycle_life": 1000,
        "calendar_life": "15 year", "charge_voltage": 4.18, "shortest_charge_time": "2 h",
    }  # fmt: skip
    return [_study(model="CircuitBattery", set=assumed, fit=fit, bounds=UNHURRIED, tests=tests)]


def lead_acid_record() -> pd.DataFrame:
    """The lead-acid block's log, with two more columns.

    `cycle` counts from 1. `charging` is true once that cycle's discharge and rest are over.
    """
    data = pd.read_csv(MEASURED / "leadacid_bboxx_17Ah.csv")
    current = data["current (A)"]
    # The fourth discharge was interrupted, so a cycle starts only after a charge.
    flow = np.sign(current.where((current > 0.2) | (current < -0.03))).ffill().fillna(-1)
    data["cycle"] = (flow.diff() > 0).cumsum()
    data["charging"] = flow < 0
    return data


def bboxx17(folder: Path) -> list[FitStudy]:
    """A lead-acid block. A second fit, to the charges, finds the three values that act only there.

    A test plays the record from its start, for the wear, and shows only its own cycles.
    """
    data = lead_acid_record()

    def test(name: str, shown: "pd.Series[bool]", held_out: bool = True) -> dict[str, Any]:
        """The record up to the last of the `shown` rows, with the voltage of those rows alone."""
        file = folder / f"{name}.csv"
        cut = data.assign(**{"voltage (V)": data["voltage (V)"].where(shown)})
        last_shown = shown[shown].index[-1]
        cut.loc[:last_shown].to_csv(file, index=False)
        inputs = {"current": "current (A)", "ambient_temperature": "temperature (degC)"}
        keys = {"file": file, "name": name, "between_rows": "hold", "held_out": held_out}
        return TERMINALS | keys | {"inputs": inputs}

    def alone(cycle: int) -> dict[str, Any]:
        """One discharge from a full block at rest, so that no charge before it plays a part."""
        shown = (data["cycle"] == cycle) & ~data["charging"]
        health = 1.02 - 0.025 * cycle  # a first guess: the block loses over 2 % in each cycle
        own = {"fit": ["initial_health"], "set": {"initial_health": health}}
        start = data["time (s)"][shown].iloc[0]
        return test(f"discharge {cycle} alone", shown, held_out=False) | own | {"start": start}

    fitted = data["cycle"].isin([1, 3, 6])
    discharges = [
        test("discharges 1, 3 and 6", fitted & ~data["charging"], held_out=False),
        *(alone(n) for n in (3, 6)),
    ]
    charges = [
        test("charges 1, 3 and 6", fitted & data["charging"], held_out=False),
        *(test(f"discharge {n}", (data["cycle"] == n) & ~data["charging"]) for n in (2, 5, 7, 8)),
        test("the whole record", data["cycle"] >= 0),
    ]
    levels = (0, 0.03, 0.07, 0.13, 0.22, 0.35, 0.5, 0.65, 0.8, 0.92, 1)
    voltages = (9.5, 10.7, 11.2, 11.5, 11.8, 12.05, 12.3, 12.55, 12.75, 12.9, 13.1)
    guesses = {
        "capacity": 22, "rest_voltage": list(zip(levels, voltages, strict=True)),
        "resistance": 0.04, "fast_resistance": 0.05, "fast_time": 100, "slow_resistance": 0.03,
        "slow_time": 3000, "diffusion_time": 3000, "diffusion_knee": 0.1, "cycle_life": 10,
    }  # fmt: skip
    assumed = {
        "reference_capacity": 22, "initial_soc": 1, "heat_capacity": 5000, "cooling": 1,
        "resistance_activation": 1000, "pair_activation": 1000, "diffusion_activation": 2000,
        "cold_loss": 0, "calendar_life": "5 year", "charge_voltage": 14.4,
        "shortest_charge_time": "5 h",
    }  # fmt: skip
    fit = [name for name in guesses if name != "rest_voltage"]
    fit += [*_inner(len(levels) + 1), "empty_rise", "empty_width", "surface_share"]
    charging = {"full_rise": 20, "full_width": 0.1, "overcharge_rise": 2}
    values = guesses | assumed | charging
    first = folder / "0" / "fitted.toml"  # what the first fit writes
    return [
        _study(model="CircuitBattery", set=values, fit=fit, bounds=UNHURRIED, tests=discharges),
        _study(model="CircuitBattery", preset=first, fit=list(charging), tests=charges),
    ]


def swrt(folder: Path) -> list[FitStudy]:
    """A furling rotor, from OpenFAST's steady states under load."""
    curves = pd.read_csv(OPENFAST / "coefficients.csv")
    rotor = {
        "radius": 2.9, "inertia": 109.3, "air_density": 1.0, "tip_speed_limit": 300,
        "cp_table": curves[["tip_speed_ratio", "cp"]].to_numpy(),
        "thrust_table": curves[["tip_speed_ratio", "thrust_coefficient"]].to_numpy(),
        "shaft_offset": 0.106, "yaw_inertia": 150, "yaw_damping": 600,
    }  # fmt: skip
    guesses = {"rotor.resting_yaw": 0.3, "rotor.furling_thrust": 1400, "rotor.tail_angle": 0.8}
    model = folder / "generator.py"
    model.write_text(GENERATOR)
    torque = pd.read_csv(OPENFAST / "generator_torque.csv").to_numpy()
    scenario = {
        "simulation": {"stop": 1, "step": 0.5},
        "components": {
            "rotor": {"model": "HawtRotor", "parameters": rotor},
            "generator": {"model": model, "parameters": {"table": torque}},
        },
        "connections": ["rotor.speed -> generator.speed", "generator.torque -> rotor.load_torque"],
    }
    outputs = {"rotor.speed": "rotor_speed_rad_s", "rotor.yaw_error": "yaw_error_rad"}
    steady = {"inputs": {"rotor.wind_speed": "wind_speed_m_s"}, "settle": 200}
    start = {"rotor.initial_speed": 12}
    loaded = {
        "file": OPENFAST / "steady_loaded.csv",
        "name": "loaded",
        "set": start,
        "outputs": outputs | {"rotor.power": "shaft_power_W"},
    }
    unloaded = {
        "file": OPENFAST / "steady_unloaded.csv",
        "name": "unloaded",
        "set": start | {"generator.table": [(0, 0), (1, 0)]},
        "outputs": outputs,
        "held_out": True,
    }
    tests = [loaded | steady, unloaded | steady]
    return [
        _study(scenario=Scenario.from_dict(scenario), set=guesses, fit=list(guesses), tests=tests)
    ]


def tows(rotor: str, speed: float) -> pd.DataFrame:
    """The measured Cp of the rotor "RVAT" or "RM2", at one tow speed in m/s."""
    data = pd.read_csv(MEASURED / "crossflow_unh_cp.csv", dtype={"series": str})
    return data[(data["rotor"] == rotor) & data["series"].str.startswith(str(speed))]


def _cross_flow(folder: Path, rotor: str, radius: float, spacing: float) -> list[FitStudy]:
    """A fit of a Cp table for each tow speed, with points about `spacing` apart in tip-speed ratio.

    Only Cp matters, not the fluid, so the model stands in a wind of 1 m/s.
    """
    studies = []
    for speed in TOW_SPEEDS:
        rows = tows(rotor, speed)
        file = folder / f"{rotor} at {speed}.csv"
        rows.assign(**{"shaft (rad/s)": rows["tsr"] / radius}).to_csv(file, index=False)
        first = rows["tsr"].min().round(2)
        last = np.ceil(rows["tsr"].max() * 100) / 100
        ratios = np.linspace(first, last, round((last - first) / spacing) + 1).round(3)
        first_guess = [(ratio, 0.05 * ratio) for ratio in ratios]
        values = {"radius": radius, "wind_speed": 1, "cp_table": first_guess}
        test = {
            "file": file,
            "settle": 0,
            "inputs": {"initial_speed": "shaft (rad/s)"},
            "outputs": {"power_coefficient": "cp"},
        }
        studies.append(_study(model="VawtRotor", set=values, fit=["cp_table"], tests=[test]))
    return studies


def unh_rvat(folder: Path) -> list[FitStudy]:
    """The cross-flow rotor UNH-RVAT."""
    return _cross_flow(folder, "RVAT", radius=0.5, spacing=0.25)


def unh_rm2(folder: Path) -> list[FitStudy]:
    """A scale model of the cross-flow rotor RM2."""
    return _cross_flow(folder, "RM2", radius=0.5375, spacing=0.3)


def towed(values: dict[str, Any], speed: float, ratios: Iterable[float]) -> list[float]:
    """A cross-flow rotor's Cp at some tip-speed ratios."""
    found = []
    for ratio in ratios:
        state = {"wind_speed": speed, "initial_speed": ratio * speed / values["radius"]}
        rotor = {"model": "VawtRotor", "parameters": values | state}
        scenario = {"simulation": {"stop": 1, "step": 1}, "components": {"rotor": rotor}}
        with Simulator(Scenario.from_dict(scenario)) as simulator:
            found.append(simulator["rotor.power_coefficient"])
    return found
