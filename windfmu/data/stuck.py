"""Finding where a sensor stood still, as an anemometer does that is iced or broken."""

import numpy as np
from numpy.typing import NDArray

from .gaps import duration_text
from .tables.table import Floats

# No calm and no wind keeps one value for so long, and for so many rows.
_SHORTEST_TIME = 3 * 86400.0  # s
_FEWEST_ROWS = 14
_HIGHEST_AT_REST = 1.0  # m/s: the offset that a logger may add to a standing anemometer
_MOST_MADE_UP_SPEEDS = 10  # different ones; days of measured wind have more


def stuck_rows(times: Floats, speeds: Floats) -> NDArray[np.bool_]:
    """Marks the rows in which a wind speed keeps one value for days.

    A wind that is made up of a few steady speeds is not marked.

    Args:
        times: The rows' times in s, rising.
        speeds: Their speeds in m/s, NaN where missing.
    """
    firsts, counts = _stretches(speeds)
    lengths = times[firsts + counts - 1] - times[firsts]
    is_stuck = (counts >= _FEWEST_ROWS) & (lengths >= _SHORTEST_TIME)
    if is_stuck.any() and _is_made_up(speeds[np.isfinite(speeds)]):
        is_stuck[:] = False
    return np.repeat(is_stuck, counts)


def _stretches(speeds: Floats) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """The first row of each stretch of equal speeds, and its number of rows."""
    firsts = np.flatnonzero(np.append(True, speeds[1:] != speeds[:-1]))
    return firsts, np.diff(firsts, append=len(speeds))


def _is_made_up(speeds: Floats) -> bool:
    """Whether a wind only steps between a few speeds. One speed near 0 is a dead sensor's."""
    firsts, counts = _stretches(speeds)
    if len(firsts) == 1:
        return bool(speeds[0] > _HIGHEST_AT_REST)
    keeps_each_speed = np.all(counts[1:-1] > 1)  # the record's ends may cut a stretch short
    return bool(keeps_each_speed and len(np.unique(speeds)) <= _MOST_MADE_UP_SPEEDS)


def stuck_warning(
    name: str, times: Floats, speeds: Floats, start: float = -np.inf, stop: float = np.inf
) -> list[str]:
    """The warning that a stuck anemometer calls for, if it was stuck.

    Args:
        name: What messages call the column.
        times: The rows' times in s, rising.
        speeds: Their speeds in m/s, NaN where missing.
        start: From when the wind is used, in s.
        stop: Until when.
    """
    stuck = stuck_rows(times, speeds) & (times >= start) & (times <= stop)
    if not stuck.any():
        return []
    first = int(np.argmax(stuck))
    length = duration_text(np.diff(times)[stuck[1:] & stuck[:-1]].sum())
    when = f"first on day {1 + (times[first] - times[0]) // 86400:.0f} of the record"
    return [
        f"{name} is stuck at {speeds[first]:.4g} m/s for {length}, {when}, and counts as wind. "
        "If the sensor failed, list the file's number for that in the read option missing."
    ]
