"""Times the full farm search, and a sweep on one worker against two. Use a quiet machine."""

import argparse
import time
from pathlib import Path

from windfmu.studies import FarmStudy, Study, StudyResult, SweepStudy, load_study, run_study

MAST = Path(__file__).parents[2] / "shared" / "data" / "wind" / "mast_year.csv"


def timed(study: Study, workers: int) -> tuple[float, StudyResult]:
    """From the call to the result, with the workers' start, and with no case kept."""
    began = time.perf_counter()
    result = run_study(study, workers=workers)
    if result.failures:
        raise SystemExit(result.failures[0])
    return time.perf_counter() - began, result


def farm_search(quick: bool) -> None:
    wind = {"file": MAST, "column": "Spd80mN", "height": 80, "duration": "20 d" if quick else None}
    study = FarmStudy.model_validate(load_study("farm_optimisation").to_dict() | {"wind": wind})
    seconds, result = timed(study, workers=2)
    print(
        f"Farm search, {study.search.population} x {study.search.generations}, "
        f"{'20 days' if quick else 'a year'} of 60 s wind, two workers: {seconds:.0f} s "
        f"for {result.figures['designs']:,} distinct designs (target: 300 s)"
    )
    print(f"  {result.answer}")
    print(f"  The rerun differs by {100 * result.figures['rerun_difference']:.1g} %.")


def sweep_speed_up(quick: bool) -> None:
    def example(**changes: object) -> SweepStudy:
        return SweepStudy.model_validate(load_study("sweep").to_dict() | changes)

    timed(example(grid={}, seeds=1, simulation={"stop": 60}), workers=0)  # builds the FMUs
    study = example(seeds=2) if quick else example()
    (one, first), (two, second) = timed(study, workers=1), timed(study, workers=2)
    if not first.table.equals(second.table):
        raise SystemExit("The results depend on the number of workers.")
    print(
        f"Sweep of {first.cases_run} runs: {one:.1f} s on one worker and {two:.1f} s on two, "
        f"{one / two:.2f} times as fast (target: 1.7)"
    )


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="less wind and fewer seeds")
    quick = parser.parse_args(arguments).quick
    sweep_speed_up(quick)
    farm_search(quick)


if __name__ == "__main__":
    main()
