"""The numbers that the two loops share, laid out as loops/c/machine.h has them."""

import ctypes
from ctypes import c_double, c_int64
from typing import Any

import numpy as np
from numpy.typing import NDArray

from windfmu.system.definition.field_types import MOST_THREADS
from windfmu.system.system import System

from .plan import Plan

LAST, SUM, LOWEST, HIGHEST = range(4)  # the columns of an accumulator
_RING_BYTES = 4 * 2**20


class RunPosition(ctypes.Structure):
    """Where the run is. A watching process can read it, and the rows after it, if this one dies."""

    _fields_ = [
        (name, c_int64)
        for name in (
            *("now", "steps", "component", "stop"),
            *("observed", "window_start", "next_row"),  # ticks of the last sample, and of rows
            *("rows", "row_limit"),  # how many were ever written, and may be before they are taken
        )
    ] + [("lanes", ctypes.c_int32 * MOST_THREADS)]  # as in loops/c/threads.h

    @property
    def busy(self) -> list[int]:
        """The components that are in a call, or the last that was."""
        return sorted(lane - 1 for lane in self.lanes if lane) or [self.component]


class StepGroup(ctypes.Structure):
    """The components that share a step: they are at tick `at`, and next due at `next`."""

    _fields_ = [
        *((name, c_int64) for name in ("period", "at", "next", "due")),
        *((name, c_double) for name in ("time", "length")),
    ]


def row_width(system: System) -> int:
    return 1 + len(system.recorded) * (3 if system.schedule.statistics else 1)


def memory_size(system: System) -> int:
    row = 8 * row_width(system)  # wide rows get more room, or each chunk would hold only a few
    return ctypes.sizeof(RunPosition) + max(_RING_BYTES, min(256 * row, 8 * _RING_BYTES), 16 * row)


class Rows:
    """The position, and a ring of recorded rows, in a buffer of `memory_size`."""

    def __init__(self, system: System, memory: Any) -> None:
        self.position = RunPosition.from_buffer(memory)
        width = row_width(system)
        count = (len(memory) - ctypes.sizeof(RunPosition)) // (8 * width)
        numbers = np.frombuffer(memory, np.float64, count * width, ctypes.sizeof(RunPosition))
        self.ring = numbers.reshape(count, width)

    def since(self, taken: int) -> NDArray[np.float64]:
        return self.ring.take(np.arange(taken, self.position.rows) % len(self.ring), axis=0)


class RunState(Rows):
    def __init__(self, plan: Plan, memory: Any = None) -> None:
        system = plan.system
        super().__init__(system, bytearray(memory_size(system)) if memory is None else memory)
        self.values = np.zeros(len(plan.slots) + 1)
        self.accumulators = np.zeros((len(system.recorded) + len(plan.watched), 4))
        self.accumulators[:, LOWEST], self.accumulators[:, HIGHEST] = np.inf, -np.inf
        self.texts = {"": 0}  # a string's slot holds its place here
        start = plan.ticks(system.schedule.start)
        self.groups = (StepGroup * len(plan.periods))(
            *(StepGroup(period, start, start + period, 1) for period in plan.periods)
        )
        position = self.position
        position.now = position.window_start = position.next_row = start
        position.observed, position.row_limit = start - 1, len(self.ring)
