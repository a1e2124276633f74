"""Writes a release's folder, by running that release's own code from the repository's history.

    PYTHONPATH=tests python -m promises.record 30269f8

The folder starts with what a user of that release would have written: scenario.toml, the
studies, and the files that they name. Everything else there comes from this script.
"""

import json
import shutil
import signal
import sys
import zipfile
from contextlib import suppress
from pathlib import Path

import windfmu
from support import released

HERE = Path(__file__).parent

# The study files of each release. NAME.toml has its results in the folder NAME.
STUDIES = {
    released.FIRST: ["study"],
    released.SECOND: ["battery_voltage", "fit", "power_curve", "sizing", "sweep"],
}
# The built-in studies that are quick enough for a test. Their results are in built_in/.
BUILT_IN_STUDIES = ["fit", "yield"]
# The scenarios of the first release, each with a stop where its own is too late.
FIRST_SCENARIOS = {
    "battery_charging": "1 h",
    "flywheel_farm": "6 h",
    "furling_turbine": None,
    "hybrid_village": "12 h",
    "rectifier_waveforms": None,
    "rooftop_vawt": None,
}
WIND = "time (s),speed (m/s)\n" + "".join(f"{600 * i},{3 + i * 7 % 11}\n" for i in range(24))
# Stored files name this folder in place of the one that they were written in.
NEUTRAL_FOLDER = "/stored"
NOT_KEPT = ("*.fmu", "*.ssp", "report.html", "cases.jsonl")


def short_scenario(folder):
    """The first minute of the scenario in a release's folder."""
    scenario = windfmu.load_scenario(Path(folder, "scenario.toml"))
    return scenario.with_simulation(stop=60, record_interval=10)


def totals(name):
    """The energy audit of one of `FIRST_SCENARIOS`."""
    scenario = windfmu.load_scenario(name)
    stop = FIRST_SCENARIOS[name] or scenario.simulation.stop
    energy = windfmu.run(scenario.with_simulation(stop=stop)).summary["energy"]
    return {key: energy[key] for key in ("supplied", "delivered", "lost", "stored", "entered")}


def interrupt_halfway(signals):
    if signals.time >= 30:
        signal.raise_signal(signal.SIGINT)


def write_json(name, content):
    Path(name).write_text(json.dumps(content, sort_keys=True).replace("], ", "],\n") + "\n")


def write_files_with_fmus(folder):
    """Write the checkpoint and the SSP of a release's scenario into the working folder."""
    scenario = short_scenario(folder)
    with suppress(KeyboardInterrupt):
        windfmu.run(scenario, out="interrupted", controller=interrupt_halfway)
    windfmu.export_scenario(scenario, "ssp", "system.ssp")


def write_runs():
    windfmu.run(short_scenario("."), out="result", report=False)
    write_files_with_fmus(".")
    with zipfile.ZipFile("system.ssp") as package:
        package.extract("SystemStructure.ssd")


def write_study(study, out):
    from windfmu.studies import run_study

    shutil.rmtree(out, ignore_errors=True)
    run_study(study, workers=0, out=out)


def write_site():
    from windfmu.cli import app

    Path("wind.csv").write_text(WIND)
    app(["site", "wind.csv", "--out", "site"], standalone_mode=False)


def write_flattened():
    from promises import flattening

    flattening.PINNED.mkdir(exist_ok=True)
    for case in flattening.CASES:
        (flattening.PINNED / f"{case}.txt").write_text(flattening.flattened(case), "utf-8")


def tidy():
    """Remove what is built or bulky, and this machine's paths."""
    for pattern in NOT_KEPT:
        for path in Path().rglob(pattern):
            path.unlink()
    for pattern in ("*.json", "*.toml"):
        for path in Path().rglob(pattern):
            text = path.read_text("utf-8").replace(str(Path.cwd()), NEUTRAL_FOLDER)
            text = text.replace(str(Path(windfmu.__file__).parent), f"{NEUTRAL_FOLDER}/windfmu")
            path.write_text(text, "utf-8")


def write_release(commit):
    """Write everything into the working folder. The imported windfmu must be that commit's."""
    from promises import offer

    for folder in ("result", "interrupted", "site"):
        shutil.rmtree(folder, ignore_errors=True)
    write_json("offer.json", offer.whole())
    write_runs()
    write_site()
    for name in STUDIES[commit]:
        write_study(f"{name}.toml", name)
    if commit == released.FIRST:
        write_json("totals.json", {name: totals(name) for name in FIRST_SCENARIOS})
    else:
        write_flattened()
        for name in BUILT_IN_STUDIES:
            write_study(name, f"built_in/{name}")
        for file in ("village_year.toml", "studies/yield.toml"):
            shutil.copy(Path(windfmu.__file__).parent / "scenarios" / file, "built_in")
    tidy()


if __name__ == "__main__":
    commit = sys.argv[1]
    script = f"from promises import record; record.write_release({commit!r})"
    released.python(commit, "-c", script, cwd=HERE / commit)
