"""Uses each dependency once, as a user would. It writes into the working folder."""

import math
import subprocess
import sys
from pathlib import Path

import pandas as pd

import windfmu
from windfmu.site import analyse_site
from windfmu.studies import SizingStudy, YieldStudy, run_study

SCENARIO = """
connections = ["demand.power -> load.power_demand", "grid.terminals -- load.terminals"]
simulation = { date = "2024-06-01 00:00 Europe/Berlin", stop = "2 h", step = "1 min" }
components.demand = { file = "load.csv", columns = { power = "Load" } }
components.load.model = "DcLoad"
components.grid = { model = "DcGrid", parameters = { rated_voltage = "0.4 kV" } }
summary.energy = { of = "load.terminals_energy", unit = "kWh" }
"""


def command(*arguments):
    done = subprocess.run([sys.executable, "-m", "windfmu", *arguments], capture_output=True)
    assert done.returncode == 0, done.stderr.decode()
    return done.stdout.decode()


def check_a_run():
    Path("load.csv").write_text("time,Load (kW)\n2024-06-01 00:00,1.5\n2024-06-01 02:00,1.5\n")
    Path("house.toml").write_text(SCENARIO)
    assert "--stop" in command("run", "--help")
    command("run", "house.toml", "--out", "run", "--format", "parquet")
    result = windfmu.load_result("run")
    assert len(result.table) == 121
    assert math.isclose(result.summary["figures"]["energy"]["value"], 3, rel_tol=1e-3)
    assert "Plotly" in Path("run/report.html").read_text("utf-8")


def check_exchange():
    command("export", "house.toml", "--as", "ssp", "--out", "house.ssp")
    assert windfmu.check("house.ssp").can_run
    assert len(windfmu.run("house.ssp").table) == 121
    command("build", "Resistor", "--out", "fmus")
    findings = [windfmu.check(path) for path in Path("fmus").rglob("*.fmu")]
    assert findings and all(each.valid and each.can_run for each in findings)


def check_data():
    times = pd.date_range("2024-01-01", periods=240, freq="h")
    wind = pd.DataFrame({"time": times, "wind speed (m/s)": [4.0, 5.0, 9.0] * 80})
    wind.to_excel("wind.xlsx", index=False)
    assert math.isclose(analyse_site("wind.xlsx").as_dict()["mean"], 6)


def check_studies():
    turbine, site = {"catalogue": "E-82/2000", "hub_height": 98}, {"k": 2, "c": 7, "height": 98}
    study = YieldStudy(turbine=turbine, sites=[{"name": "Hill", **site}])
    assert len(run_study(study, workers=0).table) == 1
    sizing = SizingStudy(
        simulation={"stop": "2 d"},
        sizes={"turbines.count": [1, 2, 3], "battery.capacity": [100, 200]},
        search={"whole_up_to": 0, "population": 4, "generations": 2},
        effects={"wind": []},
        proof={"enabled": False},
    )
    result = run_study(sizing, workers=1, out="sizing")
    assert result.figures["feasible"] and not result.failures


if __name__ == "__main__":
    for check in (check_a_run, check_exchange, check_data, check_studies):
        check()
    print("The smoke test passed.")
