"""Finding where a sensor stood still, as an anemometer does that is iced or broken."""

import numpy as np
from numpy.typing import NDArray

from .gaps import duration_text
from .tables.table import Floats

# No calm and no wind keeps one value for so long, and for so many rows.
_SHORTEST_TIME = 3 * 86400.0  # s
_FEWEST_ROWS = 14
_HIGHEST_AT_REST = 1.0  # m/s: the offset that a logger may add to a standing anemometer


def stuck_rows(times: Floats, speeds: Floats) -> NDArray[np.bool_]:
    """Marks the rows in which a wind speed keeps one value for days.

    A wind that is steady from the first row to the last is made up, and is not marked.

    Args:
        times: The rows' times in s, rising.
        speeds: Their speeds in m/s, NaN where missing.
    """
    firsts = np.flatnonzero(np.append(True, speeds[1:] != speeds[:-1]))
    counts = np.diff(firsts, append=len(speeds))
    lengths = times[firsts + counts - 1] - times[firsts]
    is_stuck = (counts >= _FEWEST_ROWS) & (lengths >= _SHORTEST_TIME)
    if len(firsts) == 1 and speeds[0] > _HIGHEST_AT_REST:
        is_stuck[0] = False
    return np.repeat(is_stuck, counts)


def stuck_warning(name: str, times: Floats, speeds: Floats) -> list[str]:
    """The warning that a stuck anemometer calls for, if it was stuck.

    Args:
        name: What messages call the column.
        times: The rows' times in s, rising.
        speeds: Their speeds in m/s, NaN where missing.
    """
    stuck = stuck_rows(times, speeds)
    if not stuck.any():
        return []
    first = int(np.argmax(stuck))
    length = duration_text(np.diff(times)[stuck[1:] & stuck[:-1]].sum())
    start = f"first on day {1 + (times[first] - times[0]) // 86400:.0f} of the record"
    return [
        f"{name} is stuck at {speeds[first]:.4g} m/s for {length}, {start}, and counts as wind. "
        "If the sensor failed, list the file's number for that in the read option missing."
    ]
