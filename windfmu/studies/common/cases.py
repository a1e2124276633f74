"""Running many cases, and keeping the finished ones."""

import json
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from functools import cache, cached_property, partial
from importlib import import_module
from pathlib import Path
from typing import Any, TypeAlias

from windfmu.cache import digest
from windfmu.errors import InputError, RunError
from windfmu.version import VERSION

from .cluster import Cluster, WorkerLostError
from .extra import load

FORMAT = 1
LOADING = threading.Lock()
"""A worker's threads take turns to load models: that changes the process's modules and folder."""
Json: TypeAlias = dict[str, Any]
Progress: TypeAlias = Callable[[str, int, int], None]
"""Called with the name of a stage, how much of it is done, and how much there is."""


@dataclass(frozen=True, eq=False)
class Job:
    """What cases share. A case is `function(data, case)`, and may depend on nothing else."""

    function: Callable[[bytes, Json], Json]
    data: bytes
    describe: Callable[[Json], str]

    @cached_property
    def _digest(self) -> str:
        return digest(self.data)

    def key(self, case: Json) -> str:
        name = f"{self.function.__module__}.{self.function.__qualname__}"
        return digest(_source_digest(), name, self._digest, json.dumps(case, sort_keys=True))[:32]


def _silent(stage: str, done: int, total: int) -> None:
    pass


@cache
def _source_digest() -> str:
    """Of windfmu itself, since an edit of a built-in model leaves the version as it was."""
    folders = [Path(import_module(name).__path__[0]) for name in ("windfmu", "windfmu.models")]
    paths = sorted(path for folder in folders for path in folder.rglob("*"))
    return digest(
        *(path.read_bytes() for path in paths if path.suffix in (".py", ".c", ".h", ".j2"))
    )


def _attempt(
    function: Callable[[bytes, Json], Json], version: str, data: bytes, case: Json
) -> Json | str:
    """A case's result, or the cause of its failure."""
    if version != VERSION:
        return f"the worker has windfmu {VERSION}, not {version}; install the same on both"
    try:
        result: Json = json.loads(json.dumps(function(data, case)))
    except (InputError, RunError) as error:
        return str(error)
    except Exception as error:  # a user's model may raise anything, and the rest must go on
        return f"{type(error).__name__}: {error}"
    return result


class KeptCases:
    """Results by the digest of all their inputs: in memory, and a line each in a file."""

    def __init__(self, path: Path | None) -> None:
        self.path = path
        self.results: dict[str, Json] = {}
        lines = path.read_bytes().split(b"\n") if path and path.is_file() else [b""]
        self._torn = lines[-1] != b""
        for line in lines:
            try:
                entry = json.loads(line)
                if entry["format"] == FORMAT:
                    self.results[entry["key"]] = dict(entry["result"])
            except (ValueError, KeyError, TypeError):
                continue  # cut short by an interruption: that case runs again

    def add(self, key: str, case: Json, result: Json) -> None:
        self.results[key] = result
        if self.path is None:
            return
        line = json.dumps({"format": FORMAT, "key": key, "case": case, "result": result})
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            with self.path.open("a", encoding="utf-8") as file:
                file.write("\n" * self._torn + line + "\n")
        except OSError as error:
            raise RunError(f"{self.path}: cannot keep a case ({error.strerror})") from None
        self._torn = False


class CaseRunner:
    """A context manager that runs cases. It starts workers when the first case needs them."""

    def __init__(
        self,
        workers: int | None = None,
        scheduler: str | None = None,
        kept: Path | None = None,
        progress: Progress | None = None,
    ) -> None:
        self.workers, self.scheduler = workers, scheduler
        self.progress: Progress = progress or _silent
        self.kept = KeptCases(kept)
        self._fresh: set[str] = set()
        self._asked: set[str] = set()
        self._failures: dict[str, str] = {}
        self._failed_in_order: dict[str, str] = {}
        self._stack = ExitStack()
        self._cluster: Cluster | None = None

    def __enter__(self) -> "CaseRunner":
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    @property
    def failures(self) -> tuple[str, ...]:
        return tuple(self._failed_in_order.values())

    @property
    def cases_run(self) -> int:
        return len(self._fresh)

    @property
    def cases_reused(self) -> int:
        return len(self._asked - self._fresh)

    def run(self, job: Job, cases: Sequence[Json], stage: str = "") -> list[Json | None]:
        """The results in the order of the cases, with None for each that failed."""
        keys = [job.key(case) for case in cases]
        self._asked.update(keys)
        waiting = {
            key: case
            for key, case in zip(keys, cases, strict=True)
            if key not in self.kept.results and key not in self._failures
        }
        report = partial(self.progress if stage else _silent, stage)
        report(len(keys) - len(waiting), len(keys))
        for count, (key, outcome) in enumerate(self._outcomes(job, waiting), 1):
            self._fresh.add(key)
            if isinstance(outcome, dict):
                self.kept.add(key, waiting[key], outcome)
            else:
                self._failures[key] = f"{job.describe(waiting[key])}: {outcome}"
            report(len(keys) - len(waiting) + count, len(keys))
        self._failed_in_order.update({k: self._failures[k] for k in keys if k in self._failures})
        return [self.kept.results.get(key) for key in keys]

    def each(self, job: Job, cases: Sequence[Json], most: int) -> list[Any]:
        """Each result or cause of failure, with nothing kept. Later calls may have `most` cases."""
        outcomes = dict(self._outcomes(job, {str(i): case for i, case in enumerate(cases)}, most))
        return [outcomes[str(i)] for i in range(len(cases))]

    def once(self, job: Job, case: Json, work: Callable[[], Json]) -> Json:
        """Work that this process leads, kept like a case."""
        self._asked.add(key := job.key(case))
        if key not in self.kept.results:
            self._fresh.add(key)
            self.kept.add(key, case, work())
        return self.kept.results[key]

    def _outcomes(
        self, job: Job, cases: Mapping[str, Json], most: int = 0
    ) -> Iterator[tuple[str, Any]]:
        attempt = partial(_attempt, job.function, VERSION)
        if self.workers == 0 or not cases:
            yield from ((key, attempt(job.data, case)) for key, case in cases.items())
            return
        if self._cluster is None:
            workers = self.workers or min(_cores(), most or len(cases))
            self._cluster = self._stack.enter_context(Cluster(workers, self.scheduler))
        lost = []
        for key, outcome in self._cluster.run(attempt, job.data, cases):
            if isinstance(outcome, WorkerLostError):
                lost.append(key)
            else:
                yield key, outcome
        for key in lost:
            yield from self._cluster.run(attempt, job.data, {key: cases[key]})

    def require_any(self, results: Sequence[object]) -> None:
        if not any(result is not None for result in results):
            raise RunError(f"every case failed, the first with {self.failures[0]}")


def _cores() -> int:
    return int(load("dask.system").CPU_COUNT)  # heeds affinity and container limits
