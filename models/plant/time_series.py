"""Signals that are given over time."""

from collections.abc import Callable, Sequence
from typing import Any

from windfmu.component import Choice, Component, Curve, Real, boolean_output, output
from windfmu.component.maths import clip, locate, maximum, pick, where

from .._angles import short_way


class _Playback(Component):
    interpolation = Choice(("linear", "hold"), "Between points: a straight line, or the last value")

    def _sample(
        self,
        values: Sequence[Real],
        first: Real,
        times: Sequence[Real],
        count: Real,
        bearing: bool = False,
    ) -> Real:
        # Rounding may leave the time a hair short of a point that it has in fact reached.
        index = locate(times, self.time + 1e-13 * abs(self.time), 0, count)
        start, low = pick(times, index), pick(values, first + index)
        span, high = pick(times, index + 1) - start, pick(values, first + index + 1)
        share = clip((self.time - start) / maximum(span, 1e-300), 0.0, 1.0)
        held = where(share > 1 - 1e-9, high, low)
        rise = short_way(high - low) if bearing else high - low
        return where(self.interpolation == "linear", low + share * rise, held)


class TimeSeries(_Playback):
    """A signal that follows a table over time, and stays level beyond both its ends.

        y = y_i + (y_(i+1) - y_i) (t - t_i) / (t_(i+1) - t_i)

    A scenario's `file` component is this model with an output for each column, and with the
    file's rows, however many, inside the FMU. There a wind direction goes the short way round. The
    default table is a made-up ramp.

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
        return self._sample(self.table.y, 0.0, self.table.x, self.table.count)

    @classmethod
    def _variant(cls, options: Any) -> type[Component]:
        """With options, the data holds the times and then each column, `rows` values apiece.

        A column is a name, a unit, a description and perhaps a kind: integer, boolean or bearing.
        """
        if options is None:
            return cls
        rows, body = options["rows"], dict[str, Any](__doc__=cls.__doc__)
        for position, (name, unit, description, *kind) in enumerate(options["columns"], 1):

            def column(self: _Playback, first: int = position * rows, kind: Any = kind) -> Real:
                return self._sample(self._data, first, self._data, rows, kind == ["bearing"])

            def truth(self: _Playback, column: Callable[[_Playback], Real] = column) -> bool:
                return column(self) != 0

            column.__doc__ = truth.__doc__ = description
            number = output(unit, integer=kind == ["integer"])(column)
            body[name] = boolean_output(truth) if kind == ["boolean"] else number
        return type(cls.__name__, (_Playback,), body)
