"""Turns a test's rows into a script: where to stop, and which inputs to give on the way."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import compress
from typing import NamedTuple

import numpy as np

from windfmu.data.tables.table import Floats
from windfmu.errors import RunError
from windfmu.system.system import Signal, System

from .schema import Between

RAMP_STEPS = 20  # for an input that crosses its whole range between two rows
MOST_STEPS = 5_000_000
UNCHANGED = -1
"""Stands for a row of `Script.levels` where the inputs stay as they are."""


class Stepping(NamedTuple):
    """How a test is stepped.

    Attributes:
        between: How the inputs go from one row to the next.
        fineness: What the steps between rows are divided by.
        longest: The longest step in s, which may be infinite.
        grid: The system's own step in s, which is never divided; or 0 if any step will do.
        equal: Whether the system takes no other step than `grid`.
    """

    between: Between
    fineness: int
    longest: float
    grid: float
    equal: bool


@dataclass(frozen=True, eq=False)
class Script:
    """A test, made ready to be played many times.

    Attributes:
        inputs: The variables that are set.
        outputs: The variables that are read.
        levels: Values for the inputs, with a column for each.
        stops: For each stop in turn: the row of `levels` to hold on the way there, its time, the
            row to set on arrival, and whether the outputs are then read.
        readings: The times of the stops at which they are.
    """

    inputs: list[Signal]
    outputs: list[Signal]
    levels: Floats
    stops: list[tuple[int, float, int, bool]]
    readings: Floats

    def inputs_in(self, row: int) -> dict[Signal, float | str]:
        """The inputs' values in one row of `levels`."""
        return dict(zip(self.inputs, self.levels[row].tolist(), strict=True))


def _sampled(times: Floats, values: Floats, moments: Floats, between: Between) -> Floats:
    """One input at some moments, from those of its rows that are not blank."""
    known = np.isfinite(values)
    times, values = times[known], values[known]
    if between == "linear":
        return np.interp(moments, times, values)
    if between == "hold":
        rows = np.searchsorted(times, moments, "right") - 1
    else:
        rows = np.searchsorted(times, moments)
    return values[np.clip(rows, 0, len(values) - 1)]


def _step_means(times: Floats, values: Floats, ends: Floats, between: Between) -> Floats:
    """One input's mean over each span up to one of `ends`, from 0. An empty span gets 0."""
    edges = np.append(0.0, ends)
    moments = np.union1d(edges, times)
    middles = (moments[:-1] + moments[1:]) / 2
    integral = np.append(
        0.0, np.cumsum(_sampled(times, values, middles, between) * np.diff(moments))
    )
    spans = np.diff(edges)
    means: Floats = np.diff(np.interp(edges, moments, integral)) / np.where(spans > 0, spans, 1.0)
    return means


def _between_rows(times: Floats, ramps: Sequence[Floats], how: Stepping) -> Floats:
    """More stops, for the longest step and for ramps, since an FMU holds its inputs in a step."""
    edges = np.concatenate([[0.0], times])
    spans = np.diff(edges)
    parts = np.maximum(spans / how.longest, 1.0)
    if math.isfinite(how.longest):
        parts = parts * how.fineness
    for values in ramps:
        share_of_range = np.abs(np.diff(values, prepend=values[0])) / (np.ptp(values) or 1.0)
        parts = np.maximum(parts, RAMP_STEPS * how.fineness * share_of_range)
    if parts.sum() > MOST_STEPS + len(times):
        raise RunError(f"a test would take over {MOST_STEPS:,} steps; give a longer step")
    counts = np.where(spans > 0, np.ceil(parts - 1e-6), 1).astype(int)  # less a rounding error
    # For each new stop: the span that it lies in, and its number there, from 1.
    span = np.repeat(np.arange(len(times)), counts - 1)
    within = np.arange(len(span)) - np.searchsorted(span, span) + 1
    stops: Floats = edges[span] + spans[span] * within / counts[span]
    if how.grid:
        stops = np.unique(np.round(stops / how.grid)) * how.grid
    return np.setdiff1d(stops[stops < times[-1]], edges)


def script_of(
    system: System,
    times: Floats,
    inputs: Mapping[Signal, Floats],
    outputs: list[Signal],
    how: Stepping,
) -> Script:
    """Plans one test.

    Args:
        system: What is fitted.
        times: Those of the test's rows, from the start of its run.
        inputs: Each input's value in each row, with NaN where it is blank.
        outputs: The variables to read.
        how: How to step.
    """
    is_real = {signal: system.variable(signal).kind == "real" for signal in inputs}
    stepwise: Between = "before" if how.between == "before" else "hold"  # for whole numbers

    def inputs_at(moments: Floats) -> Floats:
        columns = [
            _sampled(times, values, moments, how.between if is_real[signal] else stepwise)
            for signal, values in inputs.items()
        ]
        return np.array(columns).reshape(len(inputs), len(moments)).T

    if how.equal:
        # It is read at the steps on both sides of each row, and its inputs are set at every step.
        steps = np.unique([np.floor(times / how.grid + 1e-9), np.ceil(times / how.grid - 1e-9)])
        readings = how.grid * steps
        when_read = inputs_at(readings)
        unread = how.grid * np.setdiff1d(np.arange(steps[-1] if inputs else 0), steps)
    else:
        given = np.array(list(inputs.values())).reshape(len(inputs), len(times)).T
        readings = times
        when_read = np.where(np.isnan(given), inputs_at(times), given)
        ramps = list(compress(when_read.T, is_real.values())) if how.between == "linear" else []
        unread = _between_rows(times, ramps, how)
    moments = np.concatenate([readings, unread])
    order = np.argsort(moments, kind="stable")
    moments, is_read = moments[order], order < len(readings)
    spans = np.diff(moments, prepend=0.0)

    # Each stop has two levels in turn. That on the way is the inputs' value in mid-step.
    levels = np.repeat(inputs_at(moments - spans / 2), 2, axis=0)
    on_the_way, on_arrival = levels[::2], levels[1::2]  # views
    if how.equal and np.any(np.diff(times) < how.grid * (1 - 1e-6)):
        # It cannot stop at each row, so rows that are finer than its step act by their mean.
        for column, (signal, values) in enumerate(inputs.items()):
            if is_real[signal]:
                on_the_way[:, column] = _step_means(times, values, moments, how.between)
    on_arrival[is_read] = when_read
    on_the_way[spans == 0] = on_arrival[spans == 0]
    changes = np.any(np.diff(levels, axis=0, prepend=levels[:1]) != 0, axis=1)
    rows = np.where(changes, np.arange(len(levels)), UNCHANGED)
    stops = zip(
        rows[::2].tolist(), moments.tolist(), rows[1::2].tolist(), is_read.tolist(), strict=True
    )
    return Script(list(inputs), outputs, np.ascontiguousarray(levels), list(stops), readings)
