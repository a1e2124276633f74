"""A script that gets, sets and steps: `Simulator` and `controller=` against FMPy and PyFMI.

Name `one_fmu` or `village` to run only that. All times are CPU times. Exits with 1 on a miss.
"""

import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

from _timing import HERE, chosen, missed, report

import windfmu

sys.path.append(str(HERE.parent / "tests"))
from support import released
from support.needs import conda

ROUNDS = 3
# Each script defines run(steps), which returns the last value that it read. This ending prints
# the microseconds of a step, and that value. A run a tenth as long takes out the start-up.
TIMING = """
import time
def cost(steps):
    began = time.process_time()
    run(steps)
    return time.process_time() - began
steps = int(sys.argv[1])
last = run(1000)
print(min(1e6 * (cost(steps) - cost(steps // 10)) / (0.9 * steps) for _ in range(2)), last.hex())
"""
# The scripts for one FMU hold a rotor at its optimal torque. The step is exact in binary.
ROTOR = """
import sys, windfmu
def rotor(steps):
    simulation = {"stop": steps / 8, "step": 0.125, "record": [], "record_interval": steps / 8}
    component = {"fmu": sys.argv[2], "parameters": {"wind_speed": 9, "initial_speed": 18}}
    tables = {"simulation": simulation, "components": {"rotor": component}}
    return windfmu.Scenario.from_dict(tables)
"""
SIMULATOR = """
def run(steps):
    with windfmu.Simulator(rotor(steps)) as simulator:
        for _ in range(steps):
            speed = simulator["rotor.speed"]
            simulator["rotor.load_torque"] = 0.54 * speed * speed
            simulator.step()
    return speed
"""
CONTROLLER = """
def run(steps):
    speed = None
    def control(signals):
        nonlocal speed
        speed = signals["rotor.speed"]
        signals["rotor.load_torque"] = 0.54 * speed * speed
    windfmu.run(rotor(steps), controller=control)
    return speed
"""
FMPY = """
import os, sys, fmpy
description = fmpy.read_model_description(sys.argv[2])
folder = fmpy.extract(sys.argv[2], os.path.abspath("unpacked"))
references = {each.name: [each.valueReference] for each in description.modelVariables}
def run(steps):
    fmu = fmpy.instantiate_fmu(folder, description, "CoSimulation")
    fmu.setupExperiment(startTime=0.0)
    fmu.setReal(references["wind_speed"] + references["initial_speed"], [9, 18])
    fmu.enterInitializationMode()
    fmu.exitInitializationMode()
    output, input = references["speed"], references["load_torque"]
    for step in range(steps):
        speed = fmu.getReal(output)[0]
        fmu.setReal(input, [0.54 * speed * speed])
        fmu.doStep(step * 0.125, 0.125)
    fmu.terminate()
    fmu.freeInstance()
    return speed
"""
PYFMI = """
import sys, numpy, pyfmi
def run(steps):
    fmu = pyfmi.load_fmu(sys.argv[2], kind="CS")
    fmu.setup_experiment(start_time=0.0)
    fmu.set(["wind_speed", "initial_speed"], [9, 18])
    fmu.initialize()
    output, input = (
        numpy.array([fmu.get_variable_valueref(name)], numpy.uint32)
        for name in ("speed", "load_torque")
    )
    for step in range(steps):
        speed = fmu.get_real(output)[0]
        fmu.set_real(input, [0.54 * speed * speed])
        fmu.do_step(step * 0.125, 0.125)
    return float(speed)
"""
# The village's controller lowers the charge at which the genset starts, as the wind rises.
VILLAGE = """
import sys, windfmu
def run(steps):
    wind = None
    def control(signals):
        nonlocal wind
        wind = signals["wind.speed"]
        signals["manager.start_soc"] = 0.4 - 0.002 * wind
    village = windfmu.load_scenario("hybrid_village").with_simulation(stop=steps / 2)
    if sys.argv[2] == "controller":
        return windfmu.run(village, controller=control).table["battery.soc"].iloc[-1]
    with windfmu.Simulator(village) as simulator:
        for _ in simulator.steps():
            control(simulator)
        return simulator["battery.soc"]
"""


def today(script, *arguments, cwd, python=(sys.executable,)):
    """Times a script with this checkout's Python, or another, and returns what it prints."""
    command = [*python, "-c", script + TIMING, *map(str, arguments)]
    return subprocess.check_output(command, cwd=cwd, text=True)


def earlier(script, *arguments, cwd):
    """Does the same with the last release."""
    return released.python(released.SECOND, "-c", script + TIMING, *arguments, cwd=cwd)


def measured(title, rivals, folder):
    """Lets the rivals take turns, and reports and returns the best microseconds of each."""
    times = {name: [] for name in rivals}
    values = set()
    for _ in range(ROUNDS):
        for name, rival in rivals.items():
            time, value = rival(cwd=folder).split()[-2:]
            times[name].append(float(time))
            values.add(value)
    print(f"\n{title}")
    for name in rivals:
        report(f"  {name}", min(times[name]), "us")
    report("  different results among them", len(values), at_most=1)
    return {name: min(each) for name, each in times.items()}


def one_fmu(folder):
    """A get, a set and a step of one native FMU."""
    fmu = windfmu.build(["HawtRotor"], out=folder, flavour="native")[0]
    rivals = {
        "Simulator": partial(today, ROTOR + SIMULATOR, 100_000, fmu),
        "controller": partial(today, ROTOR + CONTROLLER, 100_000, fmu),
        "FMPy": partial(today, FMPY, 100_000, fmu),
        "PyFMI": partial(today, PYFMI, 100_000, fmu, python=conda("pyfmi", "python")),
        f"Simulator at {released.SECOND}": partial(earlier, ROTOR + SIMULATOR, 10_000, fmu),
    }
    times = measured("Get, set and step on HawtRotor", rivals, folder)
    for ours in ("Simulator", "controller"):
        report(f"  {ours} is faster than FMPy by", times["FMPy"] / times[ours], "x", at_least=1)
        report(f"  {ours} is faster than PyFMI by", times["PyFMI"] / times[ours], "x")


def village(folder):
    """The same in a system of twelve FMUs."""
    for way in ("Simulator", "controller"):
        rivals = {
            "today": partial(today, VILLAGE, 50_000, way),
            released.SECOND: partial(earlier, VILLAGE, 10_000, way),
        }
        times = measured(f"Get, set and step on hybrid_village, by {way}", rivals, folder)
        report("  faster by", times[released.SECOND] / times["today"], "x")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for part in chosen([one_fmu, village]):
            part(Path(scratch))
    sys.exit(bool(missed))
