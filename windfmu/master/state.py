"""The master's own state in a run. The numbers are laid out as loops/c/machine.h has them."""

import ctypes
import mmap
from ctypes import c_double, c_int32, c_int64
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from windfmu.system.definition.field_types import MOST_THREADS
from windfmu.system.system import Signal, System

from .plan import Plan

Buffer: TypeAlias = bytearray | mmap.mmap
LAST, SUM, LOWEST, HIGHEST = range(4)  # the columns of an accumulator
# The fields of a `RunPosition` that go back with the run. Stored checkpoints use these names.
_CLOCK_FIELDS = ("now", "steps", "observed", "window_start", "next_row")
_LEAST_RING_BYTES, _MOST_RING_BYTES = 4 * 2**20, 32 * 2**20
_LEAST_ROWS, _WANTED_ROWS = 16, 256


class RunPosition(ctypes.Structure):
    """Where a run is. It may lie in shared memory, so that it outlives a process that crashes.

    Attributes:
        now: The present tick.
        steps: How many steps have been taken.
        component: The number of the component that was called last, or -1 before the first call.
        stop: 1 asks the loop to stop after its step.
        observed: The tick that was last sampled.
        window_start: The tick of the last row.
        next_row: The tick at which the next row is due.
        rows: How many rows were ever written.
        row_limit: The count of rows at which the loop waits for them to be taken.
        lanes: For each thread, 1 plus the number of the component that it steps, or else 0.
    """

    _fields_ = [
        ("now", c_int64),
        ("steps", c_int64),
        ("component", c_int64),
        ("stop", c_int64),
        ("observed", c_int64),
        ("window_start", c_int64),
        ("next_row", c_int64),
        ("rows", c_int64),
        ("row_limit", c_int64),
        ("lanes", c_int32 * MOST_THREADS),  # loops/c/threads.h reaches these by their address
    ]

    @property
    def busy(self) -> list[int]:
        """The numbers of the components that are in a call, or of the last that was."""
        return sorted(lane - 1 for lane in self.lanes if lane) or [self.component]


class StepGroup(ctypes.Structure):
    """The clock of the components that share a step.

    Attributes:
        period: Their step, in ticks.
        at: The tick that they have reached.
        next: The tick at which they are next due.
        due: 1 if they take part in the present step.
        time: The start of their present step, in s.
        length: Its length, in s.
    """

    _fields_ = [
        ("period", c_int64),
        ("at", c_int64),
        ("next", c_int64),
        ("due", c_int64),
        ("time", c_double),
        ("length", c_double),
    ]


def row_width(system: System) -> int:
    """How many numbers a row holds: the time, and each signal's sample or its three statistics."""
    return 1 + len(system.recorded) * (3 if system.schedule.statistics else 1)


def memory_size(system: System) -> int:
    """The bytes that a `RowBuffer` needs. Wide rows get more, or a chunk would hold only a few."""
    row_bytes = 8 * row_width(system)
    wanted = min(_WANTED_ROWS * row_bytes, _MOST_RING_BYTES)
    return ctypes.sizeof(RunPosition) + max(wanted, _LEAST_RING_BYTES, _LEAST_ROWS * row_bytes)


class RowBuffer:
    """A run's position and its latest rows, in one block of `memory_size` bytes.

    Attributes:
        position: Where the run is.
        ring: The rows. Row number n lies at n modulo its length.
    """

    def __init__(self, system: System, memory: Buffer) -> None:
        self.position = RunPosition.from_buffer(memory)
        width, offset = row_width(system), ctypes.sizeof(RunPosition)
        count = (len(memory) - offset) // (8 * width)
        self.ring = np.frombuffer(memory, np.float64, count * width, offset).reshape(count, width)

    def since(self, taken: int) -> NDArray[np.float64]:
        """A copy of the rows that were written after the first `taken`."""
        return self.ring.take(np.arange(taken, self.position.rows) % len(self.ring), axis=0)


@dataclass
class SavedState:
    """A copy of all that changes in a `RunState`, and has to change back when the run goes back.

    Snapshots and checkpoints are both made from this. `RunState` describes the attributes, and
    `clock` holds those of its position.
    """

    clock: dict[str, int]
    groups: "ctypes.Array[StepGroup]"
    values: NDArray[np.float64]
    accumulators: NDArray[np.float64]
    events_done: int
    deferred: dict[Signal, float | str]


class RunState(RowBuffer):
    """All that a run holds outside its FMUs.

    Attributes:
        groups: The clock of each of the plan's groups.
        values: The plan's table of values, and then a spare slot for what a script sets or gets.
        accumulators: For each recorded and each watched signal: its last value, its integral over
            ticks, and its extremes. A recorded signal's start anew with each row.
        events_done: How many of the scenario's events have acted.
        deferred: Values that wait for the next step of a component without feedthrough.
        texts: Each string that was met, with the number that stands for it in `values` and in rows.
    """

    def __init__(self, plan: Plan, memory: Buffer | None = None) -> None:
        system = plan.system
        super().__init__(system, bytearray(memory_size(system)) if memory is None else memory)
        start = plan.ticks(system.schedule.start)
        groups = [
            StepGroup(period, at=start, next=start + period, due=1) for period in plan.periods
        ]
        self.groups = (StepGroup * len(groups))(*groups)
        self.values = np.zeros(len(plan.slots) + 1)
        self.accumulators = np.zeros((len(system.recorded) + len(plan.watched), 4))
        self.accumulators[:, LOWEST], self.accumulators[:, HIGHEST] = np.inf, -np.inf
        self.events_done = 0
        self.deferred: dict[Signal, float | str] = {}
        self.texts = {"": 0}
        position = self.position
        position.now = position.window_start = position.next_row = start
        position.observed, position.row_limit = start - 1, len(self.ring)

    def save(self) -> SavedState:
        """A copy, for `restore`. The rows and the texts only grow, so they are no part of it."""
        return SavedState(
            {name: getattr(self.position, name) for name in _CLOCK_FIELDS},
            type(self.groups).from_buffer_copy(self.groups),
            self.values.copy(),
            self.accumulators.copy(),
            self.events_done,
            dict(self.deferred),
        )

    def restore(self, saved: SavedState) -> None:
        """Goes back to a copy. The numbers are written in place, since C points at them."""
        for name in _CLOCK_FIELDS:
            setattr(self.position, name, saved.clock[name])
        ctypes.memmove(self.groups, saved.groups, ctypes.sizeof(self.groups))
        self.values[:], self.accumulators[:] = saved.values, saved.accumulators
        self.events_done, self.deferred = saved.events_done, dict(saved.deferred)
