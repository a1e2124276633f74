"""The time that each row of a record stands for, where its rows are not evenly spaced."""

import numpy as np

from windfmu.data.record import Record
from windfmu.data.tables.table import Floats

_SAME_RATE = 0.25  # steps that differ by less than this share are of one rate, as months are
_FEWEST_STEPS = 8  # equal steps in a row that are a rate of logging, and no chance run of gaps


def row_spans(record: Record) -> Floats | None:
    """The seconds that each row stands for; None if all count alike.

    Where a logger changed its rate, a row stands for one step of the rate at its time, and a gap
    counts for nothing. A breakpoint stands for half of the time to each of its neighbours.
    """
    steps = np.diff(record.times)
    if not len(steps):
        return None
    changes = np.abs(np.diff(steps)) > _SAME_RATE * np.minimum(steps[1:], steps[:-1])
    firsts = np.flatnonzero(np.append(True, changes))
    is_steady = np.diff(firsts, append=len(steps)) >= _FEWEST_STEPS
    starts = firsts[is_steady]
    rates = steps[starts]
    if np.any(np.abs(rates - record.interval) > _SAME_RATE * record.interval):
        latest = np.searchsorted(starts, np.arange(len(record.times)), side="right") - 1
        rate = rates[np.maximum(latest, 0)]
        to_next = np.append(steps, steps[-1])
        # Outside the steady stretches, a row stands for no more than the usual step.
        lasts = np.append(firsts[1:], len(steps))[is_steady]
        is_inside = (latest >= 0) & (np.arange(len(to_next)) <= lasts[latest])
        spans: Floats = np.minimum(to_next, np.where(is_inside, rate, record.interval))
        return spans
    if record.sampled:
        return None
    halves: Floats = (np.append(0, steps) + np.append(steps, 0)) / 2
    return halves
