"""Decides, by measuring as the run goes, which FMUs step at once. c/threads.h does the stepping."""

import ctypes
import os
import threading
import weakref
from collections.abc import Collection
from ctypes import c_int64, c_void_p
from typing import Literal

import numpy as np

from windfmu.master.plan import Action, Plan, Program
from windfmu.master.state import RunPosition
from windfmu.system.definition.field_types import MOST_THREADS

# All times are in s of the wall clock.
_COSTLY = 4e-6  # a shorter step is not worth handing over
_WORTH = 0.9  # the share of the serial time that threads have to beat
_TIMING = 1e-3  # how long each FMU's cost is measured
_TRIAL = 2e-2  # how long threads run between looks at whether they pay
_SHORTEST_REST, _LONGEST_REST = 2e-2, 2.0  # serial, after threads did not pay; it doubles each time
_REST_AFTER_SUCCESS = _SHORTEST_REST / 8  # threads that have paid are soon tried again
# Costs change, so they are measured again after this many times what that took, or a second.
_LEASE_FACTOR, _SHORTEST_LEASE = 200, 1.0
_MOST_PROGRAMS = 8  # past so many choices of costly FMUs, the nearest known one serves


def cores() -> int:
    """How many cores this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


class _Pool(ctypes.Structure):
    """What the threads share, as in c/threads.h."""

    _fields_ = [
        *((name, c_int64) for name in ("open", "waiting", "unfinished")),
        *((name, c_void_p) for name in ("machine", "batch", "lanes", "statuses", "costs")),
    ]


def _dismiss(pool: _Pool, workers: list[threading.Thread]) -> None:
    pool.open = 0
    while workers:
        worker = workers.pop()
        if worker is not threading.current_thread():  # the collector may call this on any thread
            worker.join()


class Threads:
    """The worker threads of a run, and the choice of when to use them.

    Unless the scenario fixes their number, a run goes through three phases in turn:

    - "timed": it steps serially for a short time, and measures what each FMU costs.
    - "parallel": the costly FMUs step at once, for as long as that is faster.
    - "serial": it rests from trying, for longer each time that threads did not pay.

    The loop steps with `program`, for `budget` steps, and then tells `took` how long that lasted.

    Args:
        plan: The run's plan.
        position: The run's position, where each thread shows which FMU it is in.
        library: The compiled loop.
        eligible: The components that can step on another thread.

    Attributes:
        program: The program for the next steps.
        measuring: Whether the choice is made by measuring.
        used: The most threads that have worked at once.
        statuses: By component, what its last step on a thread returned.
        costs: By component, the seconds that its steps have taken in the "timed" phase.
        close: Ends the threads.
    """

    def __init__(
        self, plan: Plan, position: RunPosition, library: ctypes.CDLL, eligible: Collection[str]
    ) -> None:
        self._plan, self._library, self._eligible = plan, library, eligible
        self._names, asked = list(plan.system.members), plan.system.schedule.threads
        self.statuses = np.zeros(len(self._names), np.int32)
        self.costs = np.zeros(len(self._names))
        self.pool = _Pool(lanes=ctypes.addressof(position.lanes))
        self.pool.statuses, self.pool.costs = self.statuses.ctypes.data, self.costs.ctypes.data
        self._workers: list[threading.Thread] = []
        self.close = weakref.finalize(self, _dismiss, self.pool, self._workers)
        self._most = min(asked or cores(), MOST_THREADS) if len(eligible) > 1 else 1
        self._staged: dict[tuple[str, ...], Program] = {}  # by the costly components
        self.program, self.used = plan.step, 1
        self.measuring = asked is None and self._most > 1
        self.phase: Literal["serial", "timed", "parallel"] = "timed" if self.measuring else "serial"
        self._window = _TIMING  # how long to step before the next decision
        self._spent, self._steps = 0.0, 0  # in that window so far
        self._rest = _SHORTEST_REST  # the window of the next "serial" phase
        self._lease = 0.0  # what is left of the "parallel" phase
        self._pace = self._serial_pace = 0.0  # seconds per step: the latest, and when last timed
        if asked:
            self._go_parallel(tuple(eligible))

    def budget(self) -> int:
        """How many steps to take before the next call of `took`."""
        if not self._pace:
            return 1
        return max(int((self._window - self._spent) / self._pace), 1)

    def took(self, seconds: float, steps: int) -> bool:
        """Takes note of how long some steps lasted, and decides anew once a window is over.

        Returns:
            Whether it did, so that `program` and `phase` may have changed.
        """
        self._spent += seconds
        self._steps += steps
        if steps:
            self._pace = max(seconds / steps, 1e-9)
        if self._spent < self._window or not self._steps:
            return False
        self._decide(self._spent, self._steps)
        self._spent, self._steps = 0.0, 0
        return True

    def _decide(self, spent: float, steps: int) -> None:
        pace = spent / steps
        if self.phase == "timed":
            self._serial_pace, self._window = pace, max(_TRIAL, 2 * spent)
            self._lease = max(_LEASE_FACTOR * spent, _SHORTEST_LEASE)
            if not self._go_parallel(self._costliest(steps)):
                self._go_serial("serial")
        elif self.phase == "serial":
            may_hold_two_costly = pace > 2 * _COSTLY
            self._go_serial("timed" if may_hold_two_costly else "serial")
        elif pace > _WORTH * self._serial_pace:
            self._go_serial("serial")
        else:
            self._lease -= spent
            self._rest = _REST_AFTER_SUCCESS
            if self._lease < 0:
                self._go_serial("timed")

    def _go_parallel(self, costly: tuple[str, ...]) -> bool:
        """Starts threads, if any of these components can step together. Says whether they can."""
        if len(costly) < 2 or self._most < 2:
            return False
        if costly not in self._staged:
            self._staged[costly] = self._plan.staged(costly)
        program = self._staged[costly]
        widths = [len(each.body) for each in program if each.action == Action.TOGETHER]
        if not widths:
            return False
        self.program, self.phase, self.pool.open = program, "parallel", 1
        for lane in range(1, min(max(widths), self._most)):  # lane 0 is this thread's
            arguments = ctypes.byref(self.pool), lane
            worker = threading.Thread(target=self._library.serve, args=arguments, daemon=True)
            try:
                worker.start()
            except RuntimeError:  # the system allows no more, and fewer can do the work
                break
            self._workers.append(worker)
        self.used = max(self.used, len(self._workers) + 1)
        return True

    def _go_serial(self, phase: Literal["serial", "timed"]) -> None:
        _dismiss(self.pool, self._workers)
        self.program, self.phase = self._plan.step, phase
        self.costs[:] = 0.0
        if phase == "timed":
            self._window = _TIMING
        else:
            self._window = self._rest
            self._rest = min(2 * self._rest, _LONGEST_REST)

    def _costliest(self, steps: int) -> tuple[str, ...]:
        """The components that are worth a thread, the costliest first.

        Costs are compared in powers of two, so that noise does not make a new program each time.
        """
        costs = self.costs / steps
        found = sorted(np.flatnonzero(costs > _COSTLY), key=lambda i: -int(np.log2(costs[i])))
        costly = tuple(self._names[i] for i in found if self._names[i] in self._eligible)
        if len(self._staged) > _MOST_PROGRAMS and costly not in self._staged:
            return max(self._staged, key=lambda known: len({*known} & {*costly}))
        return costly
