"""Decides, by measuring as the run goes, which FMUs step at once. c/threads.h does the stepping."""

import ctypes
import os
import threading
import weakref
from collections.abc import Collection
from ctypes import c_int64, c_void_p
from typing import Any, Literal

import numpy as np

from windfmu.master.plan import Action, Plan, Program
from windfmu.master.state import RunPosition
from windfmu.system.definition.field_types import MOST_THREADS

_COSTLY = 4e-6  # s; a shorter step is not worth handing over
_WORTH = 0.9  # the share of the serial time that threads have to beat
_TIMING, _TRIAL, _SHORTEST_REST, _LONGEST_REST = 1e-3, 2e-2, 2e-2, 2.0  # s


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class _Pool(ctypes.Structure):
    _fields_ = [
        *((name, c_int64) for name in ("open", "waiting", "unfinished")),
        *((name, c_void_p) for name in ("machine", "batch", "lanes", "statuses", "costs")),
    ]


def _dismiss(pool: _Pool, workers: list[threading.Thread]) -> None:
    pool.open = 0
    while workers:
        if (worker := workers.pop()) is not threading.current_thread():
            worker.join()


class Threads:
    """A run takes turns: a short time serial and timed; then parallel, while that is faster.

    `program` is the one to step with, and `took` is to hear how it went.
    """

    def __init__(
        self, plan: Plan, position: RunPosition, library: Any, eligible: Collection[str]
    ) -> None:
        self._plan, self._library, self._eligible = plan, library, eligible
        self._names, asked = list(plan.system.members), plan.system.schedule.threads
        self.statuses = np.zeros(len(self._names), np.int32)
        self._costs = np.zeros(len(self._names))
        self.pool = _Pool(lanes=ctypes.addressof(position.lanes))
        self.pool.statuses, self.pool.costs = self.statuses.ctypes.data, self._costs.ctypes.data
        self._workers: list[threading.Thread] = []
        self.close = weakref.finalize(self, _dismiss, self.pool, self._workers)
        self._most = min(asked or cores(), MOST_THREADS) if len(eligible) > 1 else 1
        self._staged: dict[tuple[str, ...], Program] = {}
        self.program, self.used = plan.step, 1
        self.measuring = asked is None and self._most > 1
        self.phase: Literal["serial", "timed", "parallel"] = "timed" if self.measuring else "serial"
        self._window, self._rest, self._spent, self._steps = _TIMING, _SHORTEST_REST, 0.0, 0
        self._pace = self._serial_pace = self._lease = 0.0
        if asked:
            self._spread(tuple(eligible))

    def _spread(self, costly: tuple[str, ...]) -> bool:
        """Whether any of these can step together. The first are taken first."""
        if len(costly) < 2 or self._most < 2:
            return False
        if costly not in self._staged:
            self._staged[costly] = self._plan.staged(costly)
        program = self._staged[costly]
        widths = [len(each.body) for each in program if each.action == Action.TOGETHER]
        if not widths:
            return False
        self.program, self.phase, self.pool.open = program, "parallel", 1
        for lane in range(1, min(max(widths), self._most)):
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
        self.program, self.phase, self._costs[:] = self._plan.step, phase, 0.0
        self._window = _TIMING if phase == "timed" else self._rest
        self._rest = min(self._rest * (2 if phase == "serial" else 1), _LONGEST_REST)

    def _costliest(self, steps: int) -> tuple[str, ...]:
        """By classes of cost, so that noise does not make a new program each time."""
        costs = self._costs / steps
        found = sorted(np.flatnonzero(costs > _COSTLY), key=lambda i: -int(np.log2(costs[i])))
        costly = tuple(self._names[i] for i in found if self._names[i] in self._eligible)
        if len(self._staged) > 8 and costly not in self._staged:
            return max(self._staged, key=lambda known: len({*known} & {*costly}))
        return costly

    def budget(self) -> int:
        """How many steps to take before the next report."""
        return max(int((self._window - self._spent) / self._pace), 1) if self._pace else 1

    def took(self, seconds: float, steps: int) -> None:
        self._spent, self._steps = self._spent + seconds, self._steps + steps
        if steps:
            self._pace = max(seconds / steps, 1e-9)
        if self._spent < self._window or not self._steps:
            return
        spent, steps, self._spent, self._steps = self._spent, self._steps, 0.0, 0
        if self.phase == "timed":
            self._serial_pace, self._window = spent / steps, max(_TRIAL, 2 * spent)
            self._lease = max(200 * spent, 1.0)  # costs change, so it is timed again after that
            if not self._spread(self._costliest(steps)):
                self._go_serial("serial")
        elif self.phase == "serial":
            self._go_serial("timed" if spent / steps > 2 * _COSTLY else "serial")
        elif spent / steps > _WORTH * self._serial_pace:
            self._go_serial("serial")
        else:
            self._lease, self._rest = self._lease - spent, _SHORTEST_REST / 8
            if self._lease < 0:
                self._go_serial("timed")
