"""The dask workers that run cases: started on this machine, or reached through a scheduler."""

import logging
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, suppress
from functools import partial
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Any

from windfmu.errors import InputError, RunError
from windfmu.studies.common.extra import load

from .installation import REMEDY, Installation, call_if_same, difference_from

HOST = "127.0.0.1"
CONNECT_TIMEOUT = 10  # s, for a scheduler to answer
WORKER_TIMEOUT = 120  # s, for the first worker to appear
RETURN_TIMEOUT = 30  # s, for a worker to come back once a scheduler has lost them all
# Without these, dask listens on every interface, even with no dashboard.
_LISTEN_ONLY = f"--host ITS_ADDRESS --dashboard-address {HOST}:0"
_SETTINGS = {
    "distributed.admin.large-graph-warning-threshold": "4 GB",
    "distributed.admin.system-monitor.gil.enabled": False,
}
# The runner tries a lost case again itself, alone, so that a crash is pinned on the right one.
_LOCAL_SETTINGS = {"distributed.scheduler.allowed-failures": 0}
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class WorkerLostError(Exception):
    """The worker died while it held the case."""


class Cluster:
    """A context manager that holds dask workers. Local ones listen on 127.0.0.1, and end with it.

    Args:
        workers: How many local workers to start, if there is no scheduler.
        scheduler: The address of a scheduler that has workers of its own.
    """

    def __init__(self, workers: int, scheduler: str | None) -> None:
        self._dask = load("distributed")
        self._process: subprocess.Popen[bytes] | None = None
        self._sent: dict[bytes, Any] = {}
        self._scheduler = scheduler
        self._installation = Installation()
        with ExitStack() as self._stack:
            self._stack.enter_context(load("dask").config.set(_SETTINGS))
            self._client = self._connect(scheduler or self._start(workers))
            self._await_worker(scheduler)
            if scheduler:
                self._check_installations()
            self._stack = self._stack.pop_all()

    def __enter__(self) -> "Cluster":
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    def run(
        self, function: Callable[[bytes, Any], Any], data: bytes, cases: Mapping[str, Any]
    ) -> Iterator[tuple[str, Any]]:
        """Yields each case's name with `function(data, case)` or its exception, as they finish."""
        done: SimpleQueue[Any] = SimpleQueue()
        sent = [self._send(data)] * len(cases)
        checked = partial(call_if_same, self._installation, function)
        futures = self._client.map(checked, sent, list(cases.values()), pure=False)
        names = dict(zip(futures, cases, strict=True))
        for future in futures:
            future.add_done_callback(done.put)
        for _ in futures:
            future = self._next(done)
            yield names[future], self._result(future)

    def _send(self, data: bytes) -> Any:
        """Sends data once, as a task: unlike scattered data, that outlives a worker."""
        if data not in self._sent:
            self._sent[data] = self._client.submit(bytes, data, pure=False)
        return self._sent[data]

    def _next(self, done: SimpleQueue[Any]) -> Any:
        """Waits for the next case to finish, for as long as there are workers."""
        last_seen = time.monotonic()
        while True:
            with suppress(Empty):
                return done.get(timeout=0.5)
            self._check_workers()
            if not self._scheduler or self._has_workers():
                last_seen = time.monotonic()
            elif time.monotonic() - last_seen > RETURN_TIMEOUT:
                cause = f"it has lost all its workers, and none came back in {RETURN_TIMEOUT} s"
                remedy = "start some, and run the study again to go on from here"
                raise RunError(f"{cause}; {remedy}", place=f"--scheduler {self._scheduler}")

    def _has_workers(self) -> bool:
        with suppress(OSError):  # a scheduler that is lost cancels the cases, which says so
            return bool(self._client.nthreads())
        return False

    def _check_installations(self) -> None:
        """Refuses a scheduler, or a worker of it, that has other software than this process."""
        place = f"--scheduler {self._scheduler}"
        # dask's own report comes first, since another dask may not understand a call of ours.
        reports = self._client.get_versions()
        nodes = {f"the worker {name}": each for name, each in reports["workers"].items()}
        for node, report in {"the scheduler": reports["scheduler"], **nodes}.items():
            for name, version in self._installation.dask:
                found = report["packages"].get(name)
                if found != version:
                    raise InputError(place, f"{node} has {name} {found}, not {version}; {REMEDY}")
        answers = self._client.run(difference_from, self._installation, on_error="return")
        for name, difference in answers.items():
            if isinstance(difference, ImportError):
                difference = f"no windfmu, or another one ({difference})"
            if isinstance(difference, str):
                raise InputError(place, f"the worker {name} has {difference}; {REMEDY}")

    def _result(self, future: Any) -> Any:
        if future.cancelled():
            raise RunError("the scheduler was lost; run the study again to go on from here")
        try:
            return future.result()
        except self._dask.KilledWorker:
            self._sent.clear()
            return WorkerLostError("its worker crashed, or ran out of memory")
        except Exception as error:
            return error

    def _connect(self, address: str) -> Any:
        place = f"--scheduler {address}"
        if address.startswith("inproc:"):
            raise InputError(place, "is no network address; write one such as tcp://host:8786")
        try:
            client = self._dask.Client(address, timeout=CONNECT_TIMEOUT, set_as_default=False)
        except ValueError as error:
            raise InputError(place, f"{error}; write an address such as tcp://host:8786") from None
        except OSError:
            remedy = f"start one with `dask scheduler {_LISTEN_ONLY}`"
            raise InputError(place, f"does not answer; {remedy}") from None
        return self._stack.enter_context(client)

    def _start(self, workers: int) -> str:
        """Starts a scheduler and workers on this machine, and returns the scheduler's address."""
        folder = self._stack.enter_context(
            tempfile.TemporaryDirectory(prefix="windfmu-", ignore_cleanup_errors=True)
        )
        settings = {**_LOCAL_SETTINGS, "temporary-directory": folder}
        self._stack.enter_context(load("dask").config.set(settings))
        cluster = self._dask.LocalCluster(
            n_workers=0,
            host=HOST,
            protocol="tcp",
            dashboard_address=f"{HOST}:0",  # dask serves its health page even with no dashboard
            scheduler_kwargs={"dashboard": False},
            silence_logs=logging.CRITICAL,
        )
        self._stack.enter_context(cluster)
        address = str(cluster.scheduler_address)
        self._log = Path(folder, "workers.log")
        # Workers start as a command, since multiprocessing would run the user's script again.
        command = [sys.executable, "-P", "-m", "distributed.cli.dask_worker", address]
        command += ["--nworkers", str(workers), "--nthreads", "1", "--memory-limit", "0"]
        command += ["--host", HOST, "--no-dashboard", "--dashboard-address", f"{HOST}:0"]
        command += ["--death-timeout", "60", "--local-directory", folder]
        command += ["--preload", str(_write_path_script(folder))]
        scratch = dict.fromkeys(("TMPDIR", "TEMP", "TMP"), folder)
        with self._log.open("wb") as log:
            self._process = subprocess.Popen(
                command,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                env={**os.environ, **_ONE_THREAD, **scratch},
            )
        self._stack.callback(_end, self._process)
        return address

    def _await_worker(self, scheduler: str | None) -> None:
        for _ in range(WORKER_TIMEOUT):
            with suppress(TimeoutError):
                self._client.wait_for_workers(1, timeout=1)
                return
            self._check_workers()
        if scheduler is None:
            raise RunError(f"no worker started within {WORKER_TIMEOUT} s; try --workers 0")
        remedy = f"start some with `dask worker {scheduler} {_LISTEN_ONLY}`"
        raise InputError(f"--scheduler {scheduler}", f"has no workers; {remedy}")

    def _check_workers(self) -> None:
        if self._process is not None and self._process.poll() is not None:
            last = self._log.read_text(errors="replace").strip().splitlines()[-1:]
            raise RunError(f"the workers have ended ({''.join(last)}); try --workers 0")


def usable_cores() -> int:
    """How many cores this process may use, with its affinity and a container's limits heeded."""
    return int(load("dask.system").CPU_COUNT)


def _write_path_script(folder: str) -> Path:
    """Writes a script that lets a worker import what this process can, such as a study's module."""
    paths = [str(Path(entry).absolute()) for entry in sys.path]
    script = Path(folder, "windfmu_search_path.py")
    code = f"import sys\nsys.path += [path for path in {paths!a} if path not in sys.path]\n"
    script.write_text(code, encoding="ascii")
    return script


def _end(process: subprocess.Popen[bytes]) -> None:
    """Kills the workers, which hold nothing of value and may be deep in a long run."""
    psutil = load("psutil")
    family = []
    with suppress(psutil.Error):
        family = psutil.Process(process.pid).children(recursive=True)
    process.kill()
    for member in family:
        with suppress(psutil.Error):
            member.kill()
    process.wait()
