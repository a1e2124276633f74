"""The runner that every kind of study hands its cases to."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import TypeAlias

from windfmu.errors import RunError

from .cluster import Cluster, WorkerLostError, usable_cores
from .job import FinishedCase, Job, Json, Outcome
from .kept import KeptCases

Progress: TypeAlias = Callable[[str, int, int], None]
"""Called with the name of a stage, how much of it is done, and how much there is."""


def _silent(stage: str, done: int, total: int) -> None:
    pass


class CaseRunner:
    """Runs a study's cases on workers, keeps those that finish, and lists those that fail.

    `run_study` makes one, and passes it to `Study.run`. It is a context manager: its workers start
    when the first case needs them, and end with it.

    Args:
        workers: How many local workers to start. By default there is one a core, and with 0 the
            cases run in this process.
        scheduler: The address of a dask scheduler, whose workers are used instead.
        kept: The file of the finished cases. With None, they last only as long as the runner.
        progress: Is told the name of a stage, how much of it is done, and how much there is.

    Attributes:
        workers: As given.
        progress: As given, or a function that does nothing. A study may call it too.
    """

    def __init__(
        self,
        workers: int | None = None,
        scheduler: str | None = None,
        kept: Path | None = None,
        progress: Progress | None = None,
    ) -> None:
        self.workers = workers
        self.progress: Progress = progress or _silent
        self._scheduler = scheduler
        self._kept = KeptCases(kept)
        self._stack = ExitStack()
        self._cluster: Cluster | None = None
        # These four go by the cases' keys. The last two keep the order in which cases were asked
        # for, so that messages do not depend on which worker was quicker.
        self._asked: set[str] = set()
        self._run_now: set[str] = set()
        self._failures: dict[str, str] = {}
        self._warnings: dict[str, str] = {}

    def __enter__(self) -> "CaseRunner":
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    @property
    def failures(self) -> tuple[str, ...]:
        """One line for each case that has failed so far, with its name and the cause."""
        return tuple(self._failures.values())

    def run(self, job: Job, cases: Sequence[Json], stage: str = "") -> list[Json | None]:
        """Runs those of some cases that have not been run before, and keeps their results.

        Args:
            job: What the cases share.
            cases: Dictionaries of numbers, text and lists.
            stage: Their name in the progress bar. Without one, no progress is shown.

        Returns:
            The results in the order of the cases, with None for each that failed.
        """
        keys = [job._key(case) for case in cases]
        by_key = dict(zip(keys, cases, strict=True))
        self._asked.update(keys)
        finished = self._kept.by_key
        waiting = {
            key: case
            for key, case in by_key.items()
            if key not in finished and key not in self._failures
        }
        report = self.progress if stage else _silent
        done = len(keys) - len(waiting)
        report(stage, done, len(keys))
        causes = {}
        for key, outcome in self._outcomes(job, waiting, len(waiting)):
            self._run_now.add(key)
            if isinstance(outcome, FinishedCase):
                self._kept.add(key, waiting[key], outcome)
            else:
                causes[key] = outcome
            done += 1
            report(stage, done, len(keys))

        for key, case in by_key.items():
            if key in causes:
                self._failures[key] = f"{job.describe(case)}: {causes[key]}"
            elif key in finished and finished[key].warnings:
                self._warnings[key] = f"{job.describe(case)}: {finished[key].warnings[0]}"
        return [finished[key].result if key in finished else None for key in keys]

    def run_trials(self, job: Job, cases: Sequence[Json], most: int) -> list[Json | str]:
        """Runs cases that a search expects to fail at times. They are neither kept nor listed.

        Args:
            job: What the cases share.
            cases: Dictionaries of numbers, text and lists.
            most: The most cases that any call will have. No more local workers are started.

        Returns:
            For each case in order, its result, or the cause of its failure as text.
        """
        numbered = {str(number): case for number, case in enumerate(cases)}
        found: dict[str, Json | str] = {}
        for number, outcome in self._outcomes(job, numbered, most):
            found[number] = outcome.result if isinstance(outcome, FinishedCase) else outcome
        return [found[number] for number in numbered]

    def keep(self, job: Job, case: Json, work: Callable[[], Json]) -> Json:
        """Does some work in this process, such as a whole search, unless its result was kept.

        Args:
            job: Holds the data and the code that the work depends on.
            case: Holds all else that it depends on.
            work: Does it, and returns a dictionary of numbers, text and lists.
        """
        key = job._key(case)
        self._asked.add(key)
        if key not in self._kept.by_key:
            self._run_now.add(key)
            self._kept.add(key, case, FinishedCase(work()))
        return self._kept.by_key[key].result

    def require_any(self, results: Sequence[object]) -> None:
        """Ends the study with the first failure, if no case has a result.

        Args:
            results: What `run` returned.
        """
        if self._failures and all(result is None for result in results):
            raise RunError(f"every case failed, the first with {self.failures[0]}")

    def _tally(self) -> tuple[int, int, tuple[str, ...]]:
        """How many cases were run, how many were reused, and a line for their runs' warnings."""
        warned = list(self._warnings.values())
        lines = (warning_line(len(warned), warned[0]),) if warned else ()
        return len(self._run_now), len(self._asked - self._run_now), lines

    def _outcomes(
        self, job: Job, cases: Mapping[str, Json], most: int
    ) -> Iterator[tuple[str, Outcome]]:
        """Each case's name with what came of it, as they finish."""
        if self.workers == 0 or not cases:
            for name, case in cases.items():
                yield name, job._task(job._data, case)
            return
        if self._cluster is None:
            workers = self.workers or min(usable_cores(), most or len(cases))
            self._cluster = self._stack.enter_context(Cluster(workers, self._scheduler))
        lost = []
        for name, outcome in self._cluster.run(job._task, job._data, cases):
            if isinstance(outcome, WorkerLostError):
                lost.append(name)
            else:
                yield name, _as_outcome(outcome)
        # Each runs again alone, so that a crash is pinned on the case that caused it.
        for name in lost:
            for _, outcome in self._cluster.run(job._task, job._data, {name: cases[name]}):
                yield name, _as_outcome(outcome)


def _as_outcome(returned: Outcome | Exception) -> Outcome:
    return str(returned) if isinstance(returned, Exception) else returned


def warning_line(count: int, first: str) -> str:
    """One line for all the runs that gave warnings, from the first one's case and warning."""
    return f"{count} of the runs gave warnings, the first at {first}"
