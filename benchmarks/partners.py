"""Threads against one core and ecos; model exchange against FMPy and PyFMI; a large `check`.

Name `threads`, `cheap`, `exchange` or `check` to run only those. Exits with 1 on a miss.
"""

import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import fmpy
import numpy as np
from _timing import HERE, best_times, chosen, command, elapsed, missed, per_step, report
from peers import ecos

import windfmu
from windfmu.system.fmi.lone import lone_scenario

sys.path.insert(0, str(HERE.parent / "tests"))
from support import released
from support.modelica import partner_fmu
from support.needs import conda
from support.partners import saved
from support.partners_habits import U, Y, tiny, var

# Prints the microseconds of a step, for the ring and for hybrid_village.
CHEAP = """
import sys
sys.path.append(sys.argv[1])
import windfmu
from _timing import per_step, ring
def village(steps):
    scenario = windfmu.load_scenario("hybrid_village")
    stop = steps * scenario.simulation.step
    windfmu.run(scenario.with_simulation(stop=stop, record=[], record_interval=stop))
runs = {0: (lambda steps: windfmu.run(ring(6, steps)), 1_500_000), 1: (village, 100_000)}
print(*per_step(runs).values())
"""
# Prints PyFMI's best time in s. Its arguments are the FMU, the stop and the number of steps.
PYFMI = """
import sys, time
from pyfmi import load_fmu
def run():
    began, model = time.perf_counter(), load_fmu(sys.argv[1], kind="ME")
    options = model.simulate_options()
    options["ncp"], options["result_handling"] = int(sys.argv[3]), "memory"
    options["filter"], options["CVode_options"]["verbosity"] = list(model.get_output_list()), 50
    model.simulate(final_time=float(sys.argv[2]), options=options)
    return time.perf_counter() - began
print(min(run() for _ in range(3)))
"""


def costly(count, steps, sub_step, step=0.125):
    """A ring of FMUs that each take many steps inside one of the master's."""
    names = [f"fmu{i}" for i in range(count)]
    settings = {"step": step, "record": [], "algorithm": "jacobi"}
    return windfmu.Scenario(
        name="costly",
        simulation=windfmu.Simulation(stop=steps * step, **settings),
        components={
            name: windfmu.Model(model=HERE / "_costly.py", parameters={"sub_step": sub_step})
            for name in names
        },
        connections=[f"{names[i - 1]}.y -> {name}.u" for i, name in enumerate(names)],
    )


def threads(folder, steps=1000):
    """Times four FMUs of 0.3 ms a step on one thread, on several, and in ecos."""
    trial_sub_step = 1e-4
    runs = {"trial": (lambda steps: windfmu.run(costly(1, steps, trial_sub_step)), 1000)}
    sub_step = trial_sub_step * per_step(runs)["trial"] / 300  # so that a step takes 300 us
    ssp = folder / "costly.ssp"
    windfmu.export_scenario(costly(4, steps, sub_step), "ssp", ssp)
    theirs = windfmu.load_scenario(ssp)

    def ours(threads, steps):
        windfmu.run(theirs.with_simulation(stop=steps * 0.125, threads=threads))

    runs = {"one thread": partial(ours, 1), "auto": partial(ours, "auto")}
    runs["ecos, parallel"] = partial(ecos, ssp, 0.125, [])
    times = per_step({name: (run, steps) for name, run in runs.items()})
    print("\nFour costly FMUs")
    report("  one FMU's step", times["one thread"] / 4e3, "ms")
    report("  faster than one thread by", times["one thread"] / times["auto"], "x", at_least=1.7)
    over_ecos = times["ecos, parallel"] / times["auto"]
    report("  faster than ecos in parallel by", over_ecos, "x", at_least=1)


def cheap(folder):
    """Times cheap FMUs beside the first release: trying out threads must cost them nothing."""
    script = "-c", CHEAP, HERE
    today, first = [], []
    for _ in range(2):
        printed = subprocess.check_output([sys.executable, *script], cwd=folder, text=True)
        today.append([float(word) for word in printed.split()])
        printed = released.python(released.FIRST, *script, cwd=folder)
        first.append([float(word) for word in printed.split()])
    ratios = np.min(today, axis=0) / np.min(first, axis=0)
    print()
    for name, ratio in zip(("The ring", "hybrid_village"), ratios, strict=True):
        report(f"{name}: a step's time over the released version's", ratio, "x", at_most=1.05)


def exchange(folder):
    """Times OpenModelica's FMUs as model exchange in windfmu, FMPy and PyFMI."""
    times = np.linspace(0, 3600, 3601)
    signal = np.rec.fromarrays([times, 72 + 10 * np.sin(times / 100)], names=["time", "voltage"])
    file = folder / "in.csv"
    np.savetxt(file, signal, delimiter=",", header="time,voltage", comments="")
    for name, stop, steps, driven in (
        ("Thermostat", 3600, 500, False),
        ("Thermostat", 3600, 36_000, False),
        ("Thermostat", 3600, 3600, True),
        ("Filter", 10, 1000, False),
    ):
        fmu = partner_fmu(name)
        settings = {"stop": stop, "step": stop / steps}

        def ours(fmu=fmu, settings=settings, driven=driven):
            windfmu.run(lone_scenario(fmu, file if driven else None, "model-exchange", settings))

        options = {"stop_time": stop, "output_interval": stop / steps, "validate": False}
        options |= {"fmi_type": "ModelExchange", "input": signal if driven else None}
        own, theirs = best_times([ours, partial(fmpy.simulate_fmu, str(fmu), **options)])
        title = f"{name} as model exchange, {steps:,} steps"
        if driven:
            title += ", with an input"
        print(f"\n{title}")
        report("  windfmu", own, "s")
        report("  simulate_fmu", theirs, "s")
        if not driven:
            script = [*conda("pyfmi", "python"), "-c", PYFMI, fmu, str(stop), str(steps)]
            done = subprocess.run(script, cwd=folder, capture_output=True, text=True, check=True)
            report("  PyFMI", float(done.stdout.split()[-1]), "s")
        report("  faster than simulate_fmu by", theirs / own, "x", at_least=1)


def check(folder):
    """Times `windfmu check` on an FMU with 50,000 variables."""
    pipes = [var(f"plant.section{i}.pipe.port_a.m_flow[{i}]", 3, "local") for i in range(50_000)]
    files = tiny(variables=(U, Y, *pipes), root='variableNamingConvention="structured"')
    path = saved(folder / "many.fmu", files)

    def checked():
        assert command("check", path, cwd=folder).wait() == 0

    print()
    report("check, 50,000 variables", elapsed(checked), "s", at_most=10)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for part in chosen([threads, cheap, exchange, check]):
            part(Path(scratch))
    sys.exit(bool(missed))
