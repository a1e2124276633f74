"""Plays a test's script into a system, and reads its outputs at the test's own times."""

import math
from collections.abc import Mapping
from contextlib import closing
from dataclasses import replace
from fractions import Fraction
from typing import TypeAlias

import numpy as np

from windfmu.data.tables.table import Floats
from windfmu.errors import RunError
from windfmu.master.runner import Master
from windfmu.studies.common.direct import DirectFmu, with_start_values
from windfmu.system.system import Signal, System

from .script import UNCHANGED, Script, Stepping

StartValues: TypeAlias = Mapping[Signal, float | str]
_STEPS_A_CALL = 100_000
_ON_GRID = 1e-6  # of a step: a stop that is this near to one of the system's own is taken for it


def _long_enough(system: System, how: Stepping, script: Script) -> System:
    """The system with a schedule that outlasts the script, at a fixed step and on one thread."""
    # An odd number of nanoseconds, so that the master's clock resolves nanoseconds.
    length = Fraction(10 * math.ceil(script.readings[-1] * 1e8) + 1, 10**9)
    step = system.schedule.step if how.grid else length
    length = step * math.ceil(length / step)
    schedule = replace(
        system.schedule,
        stop=system.schedule.start + length,
        step=step,
        record_interval=length,
        tolerance=None,
        threads=1,
    )
    return replace(system, schedule=schedule)


def _tick_of(master: Master, how: Stepping, time: float) -> int:
    """The master's tick for a time since the start."""
    ticks: int = round(time * master.plan.rate)
    if how.grid:
        steps = time / how.grid
        if abs(steps - round(steps)) < _ON_GRID:
            ticks = master.plan.ticks(master.system.schedule.step * round(steps))
    return int(master.start) + ticks


def _by_master(system: System, how: Stepping, values: StartValues, script: Script) -> Floats:
    system = with_start_values(_long_enough(system, how, script), values)
    found: list[list[float | str]] = []
    with closing(Master(system)) as master, master.reporting():
        for on_the_way, time, on_arrival, is_read in script.stops:
            if on_the_way != UNCHANGED:
                master.write(script.inputs_in(on_the_way))
            tick = _tick_of(master, how, time)
            while master.position.now < tick:
                if master.finished:
                    raise RunError(" ".join(master.ending_notes()))
                master.advance(tick, True, _STEPS_A_CALL)
            if on_arrival != UNCHANGED:
                master.write(script.inputs_in(on_arrival))
            if is_read:
                found.append([master.read(signal) for signal in script.outputs])
    return np.array(found, float)


def _directly(fmu: DirectFmu, values: StartValues, script: Script) -> Floats:
    """The FMU takes its inputs from the script's array, and writes straight into the result's."""
    found = np.empty((len(script.readings), len(script.outputs)))
    levels, level_size = script.levels.ctypes.data, script.levels.itemsize * len(script.inputs)
    next_row, row_size = found.ctypes.data, found.itemsize * len(script.outputs)
    by_name = {signal.variable: value for signal, value in values.items()}
    with fmu.started(by_name, stop=float(script.readings[-1]) + 1) as instance:
        write = instance.setter([signal.variable for signal in script.inputs])
        read = instance.getter([signal.variable for signal in script.outputs])
        do_step = instance.do_step
        now = 0.0
        for on_the_way, time, on_arrival, is_read in script.stops:
            if on_the_way != UNCHANGED and write(levels + on_the_way * level_size):
                raise instance.error_at(now)
            if time > now and do_step(now, time - now, 1):
                raise instance.error_at(now)
            if on_arrival != UNCHANGED and write(levels + on_arrival * level_size):
                raise instance.error_at(now)
            if is_read:
                if read(next_row):
                    raise instance.error_at(now)
                next_row += row_size
            now = time
    return found


class Player:
    """Runs scripts on one system, each from the start. Threads may share it.

    Args:
        system: What is fitted.
        direct: Whether to go round the master. That takes one FMU of ours, and real variables.
    """

    def __init__(self, system: System, direct: bool) -> None:
        self._system = system
        self._fmu = DirectFmu(system) if direct else None

    def play(self, how: Stepping, values: StartValues, script: Script) -> Floats:
        """Runs a script with some start values, and returns a row of outputs for each reading."""
        values = {**values, **script.inputs_in(0)}
        if self._fmu is None:
            return _by_master(self._system, how, values, script)
        return _directly(self._fmu, values, script)
