"""Plays a test's inputs into a system, and reads its outputs at the test's own times."""

import ctypes
import math
import weakref
from collections.abc import Callable, Mapping, Sequence
from contextlib import closing
from ctypes import c_double, c_int, c_size_t, c_uint, c_void_p
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from itertools import compress
from typing import NamedTuple, TypeAlias

import numpy as np

from windfmu.data.tables.table import Floats
from windfmu.errors import RunError
from windfmu.master.failures import Failure
from windfmu.master.runner import Master
from windfmu.system.system import Signal, System

from .schema import Between

Settings: TypeAlias = Mapping[Signal, float | str]
RAMP_STEPS = 20  # for an input that crosses its whole range between two rows
MOST_STEPS = 5_000_000
_Access = ctypes.CFUNCTYPE(c_int, c_void_p, c_void_p, c_size_t, c_void_p)
_Step = ctypes.CFUNCTYPE(c_int, c_void_p, c_double, c_double, c_int)


class Stepping(NamedTuple):
    between: Between
    fineness: int  # divides the steps
    longest: float
    grid: float  # the system's own step, which is not divided; or 0
    equal: bool  # whether it takes no other step


@dataclass(frozen=True, eq=False)
class Script:
    """For each stop: the inputs to hold on the way, its time, and the inputs to read it with."""

    inputs: list[Signal]
    outputs: list[Signal]
    levels: Floats  # a row for each time that the inputs change
    stops: list[tuple[int, float, int, bool]]  # a row of levels is -1 if the inputs stay
    readings: Floats  # their times


def _sampled(times: Floats, values: Floats, at: Floats, between: Between) -> Floats:
    known = np.isfinite(values)
    times, values = times[known], values[known]
    if between == "linear":
        return np.interp(at, times, values)
    rows = (
        np.searchsorted(times, at, "right") - 1 if between == "hold" else np.searchsorted(times, at)
    )
    return values[np.clip(rows, 0, len(values) - 1)]


def _between_rows(times: Floats, ramps: Sequence[Floats], how: Stepping) -> Floats:
    """More stops, for the longest step and for ramps, since an FMU holds its inputs in a step."""
    edges = np.concatenate([[0.0], times])
    spans = np.diff(edges)
    parts = np.maximum(spans / how.longest, 1.0) * (
        how.fineness if math.isfinite(how.longest) else 1
    )
    for values in ramps:
        change = np.abs(np.diff(values, prepend=values[0])) / (np.ptp(values) or 1.0)
        parts = np.maximum(parts, RAMP_STEPS * how.fineness * change)
    if parts.sum() > MOST_STEPS + len(times):
        raise RunError(f"a test would take over {MOST_STEPS:,} steps; give a longer step")
    counts = np.where(spans > 0, np.ceil(parts - 1e-6), 1).astype(int)
    row = np.repeat(np.arange(len(times)), counts - 1)
    within = np.arange(len(row)) - np.searchsorted(row, row) + 1
    stops: Floats = edges[row] + spans[row] * within / counts[row]
    if how.grid:
        stops = np.unique(np.round(stops / how.grid)) * how.grid
    return np.setdiff1d(stops[stops < times[-1]], edges)


def script(
    system: System,
    times: Floats,
    inputs: Mapping[Signal, Floats],
    outputs: list[Signal],
    how: Stepping,
) -> Script:
    def at(moments: Floats) -> Floats:
        columns = [
            _sampled(times, values, moments, how.between if real[signal] else stepwise)
            for signal, values in inputs.items()
        ]
        return np.array(columns).reshape(len(inputs), len(moments)).T

    real = {signal: system.variable(signal).kind == "real" for signal in inputs}
    stepwise: Between = "before" if how.between == "before" else "hold"
    if how.equal:
        steps = np.unique([np.floor(times / how.grid + 1e-9), np.ceil(times / how.grid - 1e-9)])
        readings = how.grid * steps
        present = at(readings)
        extra = how.grid * np.setdiff1d(np.arange(steps[-1] if inputs else 0), steps)
    else:
        given = np.array(list(inputs.values())).reshape(len(inputs), len(times)).T
        readings, present = times, np.where(np.isnan(given), at(times), given)
        ramps = list(compress(present.T, real.values())) if how.between == "linear" else []
        extra = _between_rows(times, ramps, how)
    order = np.argsort(stops := np.concatenate([readings, extra]), kind="stable")
    stops, reads = stops[order], order < len(readings)
    spans = np.diff(stops, prepend=0.0)
    # Each stop has two levels in turn: on the way there, and while it is read.
    levels = np.repeat(at(stops - spans / 2), 2, axis=0)
    levels[1::2][reads] = present
    levels[::2][spans == 0] = levels[1::2][spans == 0]
    changes = np.any(np.diff(levels, axis=0, prepend=levels[:1]) != 0, axis=1)
    rows = np.where(changes, np.arange(len(levels)), -1)
    program = zip(*(each.tolist() for each in (rows[::2], stops, rows[1::2], reads)), strict=True)
    return Script(list(inputs), outputs, np.ascontiguousarray(levels), list(program), readings)


def _with(system: System, values: Settings) -> System:
    members = {
        name: replace(each, values=dict(each.values)) for name, each in system.members.items()
    }
    for (component, variable), value in values.items():
        members[component].values[variable] = value
    return replace(system, members=members, recorded=[], figures={})


def _at_start(run: Script) -> dict[Signal, float | str]:
    return dict(zip(run.inputs, run.levels[0].tolist(), strict=True))


def _by_master(system: System, how: Stepping, values: Settings, run: Script) -> Floats:
    schedule, found = system.schedule, list[list[float | str]]()
    # In nanoseconds, which the master's clock then resolves.
    length = Fraction(10 * math.ceil(run.readings[-1] * 1e8) + 1, 10**9)
    step = schedule.step if how.grid else length
    length = step * math.ceil(length / step)
    schedule = replace(schedule, stop=schedule.start + length, step=step, record_interval=length)
    system = replace(system, schedule=replace(schedule, tolerance=None, threads=1))
    with closing(Master(_with(system, {**values, **_at_start(run)}))) as runner, runner.reporting():

        def write(row: int) -> None:
            if row >= 0:
                runner.write(dict(zip(run.inputs, run.levels[row].tolist(), strict=True)))

        for held, time, present, reading in run.stops:
            write(held)
            tick = runner.start + round(time * runner.plan.rate)
            if how.grid and abs(time / how.grid - round(time / how.grid)) < 1e-6:
                tick = runner.start + runner.plan.ticks(step * round(time / how.grid))
            while runner.position.now < tick:
                if runner.finished:
                    raise RunError(" ".join(runner.ending_notes()))
                runner.advance(tick, True, 100_000)
            write(present)
            if reading:
                found.append([runner.read(signal) for signal in run.outputs])
    return np.array(found, float)


def _directly(runner: Master, system: System, values: Settings, run: Script) -> Floats:
    """One of our own FMUs, by bare calls: a search makes millions, and the master's cost more."""
    ((name, slave),) = runner.slaves.items()
    instance, library = slave.instance, slave.library

    def access(function: str, signals: list[Signal]) -> Callable[[int], int]:
        references = (c_uint * len(signals))(*(system.variable(s).reference for s in signals))
        return partial(_Access(library.address(function) or 0), instance, references, len(signals))

    given = {signal.variable: x for signal, x in {**values, **_at_start(run)}.items()}
    slave.start, slave.stop = 0.0, float(run.readings[-1]) + 1
    try:
        slave.call("Reset")
        slave.initialise(system.members[name].values | given)
        slave.exit_initialisation()
    except Failure as failure:
        raise RunError(f"at the start, {'; '.join(failure.said)}") from None
    found = np.empty((len(run.readings), len(run.outputs)))
    write, read = access("SetReal", run.inputs), access("GetReal", run.outputs)
    step = partial(_Step(library.address("DoStep") or 0), instance)
    levels, width, into, now = run.levels.ctypes.data, 8 * len(run.inputs), found.ctypes.data, 0.0
    for held, time, present, reading in run.stops:
        if (
            (held >= 0 and write(levels + held * width))
            or (time > now and step(now, time - now, 1))
            or (present >= 0 and write(levels + present * width))
            or (reading and read(into))
        ):
            raise RunError(f"at {now:.10g} s, {'; '.join(slave.log.reason())}")
        now, into = time, into + reading * 8 * len(run.outputs)
    return found


def _close(runners: list[Master]) -> None:
    for runner in runners:
        runner.close()


class Player:
    """Runs a script from the start, and gives a row for each reading. Threads may share it."""

    def __init__(self, system: System, direct: bool) -> None:
        self.system, self.direct, self._idle = system, direct, list[Master]()
        weakref.finalize(self, _close, self._idle)

    def play(self, how: Stepping, values: Settings, run: Script) -> Floats:
        if not self.direct:
            return _by_master(self.system, how, values, run)
        try:
            runner = self._idle.pop()
        except IndexError:
            runner = Master(_with(self.system, values))
        try:
            return _directly(runner, self.system, values, run)
        finally:
            self._idle.append(runner)
