"""The master against ecos, FMPy's simulate_ssp and a bare C loop, on the same FMUs and step.

Against ecos nothing is recorded. simulate_ssp keeps every connector at every step in memory, so
against it windfmu does too. Exits with 1 if a target is missed.
"""

import ctypes
import shutil
import subprocess
import sys
import tempfile
from contextlib import closing
from functools import partial
from pathlib import Path

from _timing import HERE, missed, per_step, report, ring
from fmpy.ssp.simulation import simulate_ssp

import windfmu
from windfmu.fmu.compiler import compile_library, host, package_folder
from windfmu.master.runner import Master
from windfmu.system.resolve import resolve


def ours(scenario, steps, flavour="native", recording=False):
    """Runs windfmu. With `recording` it keeps both ends of every link at every step."""
    step = scenario.simulation.step
    record, interval = [], steps * step
    if recording:
        links = resolve(scenario).links.values()
        record = [str(end) for link in links for end in (link.source, link.target)]
        interval = step
    settings = {"stop": steps * step, "record": record, "record_interval": interval}
    windfmu.run(scenario.with_simulation(**settings), flavour=flavour)


def ecos(ssp, step, options, steps):
    """Runs ecos, from a copy of its program that may be executed."""
    program = ssp.with_name("ecos")
    if not program.exists():
        shutil.copy(package_folder("ecospy") / "binaries" / "ecos", program)
        program.chmod(0o755)
    times = "--stopTime", str(steps * step), "--stepSize", str(step)
    arguments = [program, "simulate", "--path", ssp, *times, "--noCsv", *options]
    subprocess.run(arguments, cwd=ssp.parent, check=True, stdout=subprocess.DEVNULL)


def bare(library, steps):
    """Runs bare_loop.c on a ring of six FMUs, which our master has loaded and initialised."""
    system = resolve(ring(6, steps))
    with closing(Master(system)) as master:
        fmus = list(master.slaves.values())
        variables = next(iter(system.members.values())).interface.variables
        library.ring(
            *(fmus[0].library.function(name) for name in ("SetReal", "DoStep", "GetReal")),
            (ctypes.c_void_p * 6)(*(fmu.instance for fmu in fmus)),
            len(fmus),
            variables["u"].reference,
            variables["y"].reference,
            ctypes.c_long(steps),
            ctypes.c_double(float(system.schedule.step)),
        )


def peers(scenario, ssp, steps):
    """The runs to time, for a scenario that takes ecos a few seconds in `steps`."""
    step = scenario.simulation.step
    windfmu.export_scenario(scenario, "ssp", ssp)
    return {
        "windfmu": (partial(ours, scenario), 5 * steps),
        "ecos": (partial(ecos, ssp, step, ["--noParallel"]), steps),
        "ecos, parallel": (partial(ecos, ssp, step, []), steps),
        "windfmu, recording": (partial(ours, scenario, recording=True), steps),
        "simulate_ssp": (partial(fmpy_ssp, ssp, step), steps // 20),
    }


def fmpy_ssp(ssp, step, steps):
    simulate_ssp(str(ssp), stop_time=steps * step, step_size=step)


def measured(title, runs):
    """Times the runs, and reports and returns the microseconds that a step of each takes."""
    times = per_step(runs)
    print(f"\n{title}")
    for name, time in times.items():
        report(f"  {name}", time, "us")
    return times


def compare(times, ecos_target, fmpy_target=None):
    best = min(times["ecos"], times["ecos, parallel"])
    report("  faster than ecos by", best / times["windfmu"], "x", at_least=ecos_target)
    ratio = times["simulate_ssp"] / times["windfmu, recording"]
    report("  faster than simulate_ssp by", ratio, "x", at_least=fmpy_target)


def main(folder):
    source = {"bare_loop.c": (HERE / "bare_loop.c").read_bytes()}
    (folder / "bare.so").write_bytes(compile_library(source, "bare_loop.c", host()))
    runs = peers(ring(6, 10**7), folder / "ring.ssp", 1_000_000)
    runs["bare C loop"] = partial(bare, ctypes.CDLL(str(folder / "bare.so"))), 5_000_000
    times = measured("Ring of six", runs)
    compare(times, ecos_target=5)
    report("  against the bare C loop", times["windfmu"] / times["bare C loop"], "x", at_most=1.5)

    village = windfmu.load_scenario("hybrid_village")
    times = measured("hybrid_village", peers(village, folder / "village.ssp", 200_000))
    compare(times, ecos_target=3, fmpy_target=40)

    ssp = folder / "python.ssp"
    windfmu.export_scenario(village, "ssp", ssp, flavour="python")
    runs = {
        "windfmu": (partial(ours, village, flavour="python", recording=True), 2000),
        "simulate_ssp": (partial(fmpy_ssp, ssp, village.simulation.step), 2000),
    }
    times = measured("hybrid_village, python flavour", runs)
    ratio = times["simulate_ssp"] / times["windfmu"]
    report("  faster than simulate_ssp by", ratio, "x", at_least=1)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
    sys.exit(bool(missed))
