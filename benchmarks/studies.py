"""A sweep on one worker and on two, two farm searches, and two fits. Exits with 1 on a miss.

Each time runs from the call to the result, with the workers' start, and with no case kept.
"""

import json
import runpy
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

from _timing import HERE, MAST, best_times, chosen, elapsed, missed, report

from windfmu.studies import FarmStudy, Study, StudyResult, SweepStudy, load_study, run_study

sys.path.append(str(HERE.parent / "tests"))
from support import released

# Prints the CPU time of the built-in farm study in one process, and its figures.
FARM_EXAMPLE = """
import json, time
from windfmu.studies import run_study
began = time.process_time()
figures = run_study("farm_optimisation", workers=0).figures
print(json.dumps([time.process_time() - began, figures["designs"], figures["winner"]]))
"""


def finished(study: Study, workers: int) -> StudyResult:
    """Runs a study, and ends the benchmark if one of its cases fails."""
    result = run_study(study, workers=workers)
    if result.failures:
        sys.exit(result.failures[0])
    return result


def farm_search() -> None:
    wind = {"file": MAST, "column": "Spd80mN", "height": 80}
    changes = {"wind": wind, "layout": None}
    study = FarmStudy.model_validate(load_study("farm_optimisation").to_dict() | changes)
    began = time.perf_counter()
    figures = finished(study, workers=2).figures
    size = f"{study.search.population} x {study.search.generations}"
    report(f"Farm search, {size}, on two workers", time.perf_counter() - began, "s", at_most=300)
    report("  distinct designs", figures["designs"])
    report("  the rerun's difference", 100 * figures["rerun_difference"], "%", at_most=0.1)


def farm_example() -> None:
    """Times the built-in farm study beside the second release's, which had no layout."""
    with tempfile.TemporaryDirectory() as folder:
        then = released.python(released.SECOND, "-c", FARM_EXAMPLE, cwd=folder)
        now = subprocess.check_output([sys.executable, "-c", FARM_EXAMPLE], cwd=folder, text=True)
    times = []
    for name, printed in ((released.SECOND, then), ("today", now)):
        seconds, designs, winner = json.loads(printed)
        times.append(seconds)
        report(f"The built-in farm study of {name}, CPU time", seconds, "s")
        print(f"  {designs} designs, and the winner {winner}")
    report("  as long as that release's by", times[1] / times[0], "x", at_most=2)


def sweep_speed_up() -> None:
    study = load_study("sweep")
    tables = []
    brief = {"grid": {}, "seeds": 1, "simulation": {"stop": 60}}
    finished(SweepStudy.model_validate(study.to_dict() | brief), workers=0)  # builds the FMUs

    def sweep(workers: int) -> None:
        tables.append(finished(study, workers).table)

    one, two = best_times([partial(sweep, 1), partial(sweep, 2)])
    if not all(table.equals(tables[0]) for table in tables):
        sys.exit("The results depend on the number of workers.")
    report("The built-in sweep on one worker", one, "s")
    report("  faster on two by", one / two, "x", at_least=1.7)


def fits() -> None:
    """Times two of the fits behind the presets."""
    studies = runpy.run_path(str(HERE.parent / "tools" / "laboratory.py"))
    for preset, what, most in (
        ("maxwell25", "supercapacitor", 30),
        ("lg_m50", "lithium cell", 300),
    ):
        with tempfile.TemporaryDirectory() as folder:
            (study,) = studies[preset](Path(folder))
            taken = elapsed(partial(finished, study, 2))
        report(f"Fit of the {what}, on two workers", taken, "s", at_most=most)


if __name__ == "__main__":
    for benchmark in chosen([sweep_speed_up, farm_search, farm_example, fits]):
        benchmark()
    sys.exit(bool(missed))
