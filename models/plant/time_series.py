"""Signals that are given over time."""

from collections.abc import Mapping, Sequence
from typing import Any

from windfmu.component import (
    BooleanParameter,
    Choice,
    Component,
    Curve,
    Parameter,
    Real,
    boolean_output,
    output,
)
from windfmu.component.maths import (
    atan2,
    clip,
    floor,
    locate,
    maximum,
    no_event,
    not_,
    pi,
    pick,
    where,
)

from .._angles import short_way

_TIME_ROUNDING = 1e-13  # of the time, which may fall that short of a point that it has reached
_STEP_ROUNDING = 1e-9  # of a step or a span between two points
_LONG_AGO = -1e30  # s


def _between(
    time: Real, start: Real, end: Real, low: Real, high: Real, rise: Real, is_linear: bool
) -> Real:
    """The signal between two points: on a straight line, or held at the first one's value."""
    share = clip((time - start) / maximum(end - start, 1e-300), 0.0, 1.0)
    held = where(share > 1 - _STEP_ROUNDING, high, low)
    return where(is_linear, low + share * rise, held)


class _Playback(Component):
    interpolation = Choice(("linear", "hold"), "Between points: a straight line, or the last value")


class _PackedColumn:
    """One column of a file's data, as `system/measured/packing.py` lays it out.

    Args:
        data: The number of rows, the times, and then the columns.
        position: How many columns come before it.
        is_linear: Whether its rows are joined by straight lines, and not held.
    """

    def __init__(self, data: Sequence[Real], position: int, is_linear: bool) -> None:
        self._data, self._is_linear = data, is_linear
        self._rows = rows = pick(data, 0)
        first = 1 + rows + position * (2 + 3 * rows)
        self.lowest, self.highest = pick(data, first), pick(data, first + 1)
        self._values = first + 2
        self._integrals = self._values + rows * where(is_linear, 2.0, 1.0)

    def _time(self, row: Real) -> Real:
        return pick(self._data, 1 + row)

    def _value(self, row: Real) -> Real:
        return pick(self._data, self._values + row)

    def _row_before(self, time: Real) -> Real:
        return locate(self._data, time, 1, self._rows) - 1

    def _after_row(self, row: Real, time: Real, bearing: bool = False) -> Real:
        low, high = self._value(row), self._value(row + 1)
        rise = short_way(high - low) if bearing else high - low
        start, end = self._time(row), self._time(row + 1)
        return _between(time, start, end, low, high, rise, self._is_linear)

    def at(self, time: Real, bearing: bool = False) -> Real:
        """Its value at a time. A bearing goes the short way round between two rows."""
        row = self._row_before(time + _TIME_ROUNDING * abs(time))
        return self._after_row(row, time, bearing)

    def mean(self, start: Real, end: Real, slack: Real) -> Real:
        """Its mean over a span. A row that lies within `slack` of either end is on that end."""
        last_row = self._rows - 1
        earliest, latest = self._time(0.0), self._time(last_row)
        begin, finish = clip(start, earliest, latest), clip(end, earliest, latest)
        first, last = self._row_before(begin + slack), self._row_before(finish - slack)
        has_rows = last > first
        head_end = where(has_rows, self._time(first + 1), finish)
        tail_start = where(has_rows, self._time(last), finish)

        # Only whole spans between rows come from the stored integrals, whose differences are
        # coarse. So a step that lies inside one held row gets that row's value, to the bit.
        stored = pick(self._data, self._integrals + last)
        stored -= pick(self._data, self._integrals + first + 1)
        length = end - start
        total = where(has_rows, stored, 0.0) / length
        for duration, value in (
            (clip(earliest, start, end) - start, self._value(0.0)),
            (head_end - begin, self._after_row(first, (begin + head_end) / 2)),
            (finish - tail_start, self._after_row(last, (tail_start + finish) / 2)),
            (end - clip(latest, start, end), self._value(last_row)),
        ):
            total += duration / length * value
        return clip(total, self.lowest, self.highest)


class _FilePlayback(_Playback):
    """What the FMU of a data file has besides its columns. `system/measured/means.py` sets it."""

    playback_step = Parameter(1.0, "s", "The step over which means are taken", above=0)
    playback_start = Parameter(0.0, "s", "A time at which such a step begins")
    playback_since = Parameter(_LONG_AGO, "s", "When the master's last halt was", tunable=True)
    playback_until = Parameter(_LONG_AGO, "s", "When the master halts next", tunable=True)

    def _step_mean(self, column: _PackedColumn) -> Real:
        """A column's mean over the present step, or over the part of it between two halts."""
        step = self.playback_step
        slack = _STEP_ROUNDING * step + _TIME_ROUNDING * abs(self.time)
        now = self.time + slack
        start = self.playback_start + floor((now - self.playback_start) / step) * step
        end = start + step
        halt_is_ahead = now < self.playback_until
        last_halt = where(halt_is_ahead, self.playback_since, self.playback_until)
        start = where(last_halt > start + slack, last_halt, start)
        end = where(halt_is_ahead & (self.playback_until < end - slack), self.playback_until, end)
        return column.mean(start, maximum(end, start + slack), slack)

    def _played(self, name: str, positions: list[int], kind: str, is_held: bool) -> Real:
        """What the output of a column gives. The arguments are those of `TimeSeries.built_for`."""
        is_linear = self.interpolation == "linear"
        if is_held:
            is_linear &= not_(getattr(self, f"playback_holds_{name}"))
        column, *components = (_PackedColumn(self._data, each, is_linear) for each in positions)
        sample = column.at(self.time, kind == "bearing")
        if kind in ("integer", "boolean"):
            return sample
        if kind == "bearing":  # the direction of the mean unit vector, in the column's own range
            sine, cosine = components
            angle = atan2(self._step_mean(sine), self._step_mean(cosine))
            mean = where((angle < 0) & (column.lowest >= 0), angle + 2 * pi, angle)
        else:
            mean = self._step_mean(column)
        return where(getattr(self, f"playback_averages_{name}"), no_event(mean), sample)


class TimeSeries(_Playback):
    """A signal that follows a table over time, and stays level beyond both its ends.

        y = y_i + (y_(i+1) - y_i) (t - t_i) / (t_(i+1) - t_i)

    A scenario's `file` component is this model with an output for each column, and with the
    file's rows, however many, inside the FMU. There a wind direction goes the short way round, and
    rows that are held or finer than the step act by their mean over it. The default table is a
    made-up ramp.

    Leaves out any smoothing: the slope jumps at each point.
    """

    table = Curve(
        [(0.0, 0.0), (60.0, 1.0)],
        ("s", ""),
        "Times and values",
        size=64,
        at_least=-1e12,
        at_most=1e12,
    )

    @output("")
    def value(self) -> Real:
        """The signal, in the unit of the input that it drives."""
        times, values = self.table.x, self.table.y
        index = locate(times, self.time + _TIME_ROUNDING * abs(self.time), 0, self.table.count)
        start, end = pick(times, index), pick(times, index + 1)
        low, high = pick(values, index), pick(values, index + 1)
        is_linear = self.interpolation == "linear"
        return _between(self.time, start, end, low, high, high - low, is_linear)

    @classmethod
    def built_for(cls, options: Mapping[str, Any]) -> type[Component]:
        """With options, the model plays the columns of its data, and has an output for each.

        Each of `options["columns"]` has a `name`, a `unit` and a `description`; the `positions`
        in the data of its values, and of a bearing's sine and cosine; a `kind`, which is real,
        bearing, integer or boolean; and `is_held`, if it holds whatever `interpolation` says.
        """
        if not options:
            return cls
        body = dict[str, Any](__doc__=cls.__doc__)
        for column in options["columns"]:
            body |= _members_for(**column)
        return type(cls.__name__, (_FilePlayback,), body)


def _members_for(
    name: str, unit: str, description: str, positions: list[int], kind: str, is_held: bool
) -> dict[str, Any]:
    """The output of a column, and the parameters that say how it plays."""

    def number(self: _FilePlayback) -> Real:
        return self._played(name, positions, kind, is_held)

    def truth(self: _FilePlayback) -> bool:
        return number(self) != 0

    number.__doc__ = truth.__doc__ = description
    members: dict[str, Any] = {}
    if kind == "boolean":
        members[name] = boolean_output(truth)
    else:
        members[name] = output(unit, integer=kind == "integer")(number)
    if kind in ("real", "bearing"):
        averages = BooleanParameter(False, f"Whether {name} is its mean over the step")
        members[f"playback_averages_{name}"] = averages
    if is_held:
        holds = BooleanParameter(True, f"Whether {name} holds each row's value until the next")
        members[f"playback_holds_{name}"] = holds
    return members
