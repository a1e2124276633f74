"""Holds an operating point against the operating limits of its models."""

from collections import defaultdict
from math import inf, isclose
from typing import NamedTuple

from windfmu.errors import listing
from windfmu.master.checks.limits import told_apart
from windfmu.system.system import Signal

from .opened.equations import SystemEquations
from .opened.preparation import OpenedSystem
from .opened.snapshots import WatchedValue, watched_values
from .spelling import with_unit

_ROUNDING = 1e-9  # a point that is this near to a limit lies on it
_MOST_NAMED = 3  # of the other components that are outside the same limit


class LimitChecks(NamedTuple):
    """What the operating limits say of a point.

    Attributes:
        outside: The variables that lie outside a limit.
        warnings: A sentence for each such limit. Components with the same one share it.
        unchecked: The watched variables of ready-made FMUs that do not show their limits.
    """

    outside: list[Signal]
    warnings: list[str]
    unchecked: list[Signal]


def limit_checks(opened: OpenedSystem, equations: SystemEquations) -> LimitChecks:
    """Checks every operating limit where the system stands."""
    watched, unchecked = list(watched_values(opened, equations)), []
    for name, member in opened.system.members.items():
        for limit in member.interface.limits:  # an opened FMU has none
            signal = Signal(name, limit.variable)
            if not limit.ends:
                unchecked.append(signal)
                continue
            value, *numbers = equations.members[name].read([limit.variable, *limit.ends.values()])
            ends = dict(zip(limit.ends, numbers, strict=True))
            lowest, highest = ends.get("at_least", -inf), ends.get("at_most", inf)
            watched.append(WatchedValue(signal, value, lowest, highest, limit.description))

    alike: dict[tuple[str, str, str], list[tuple[WatchedValue, float]]] = defaultdict(list)
    for each in watched:
        end = min(max(each.value, each.lowest), each.highest)
        if not isclose(each.value, end, rel_tol=_ROUNDING, abs_tol=_ROUNDING):
            side = "above" if each.value > end else "below"
            alike[each.signal.variable, each.description, side].append((each, end))

    outside, warnings = [], []
    for (_, description, side), group in alike.items():
        group.sort(key=lambda pair: -abs(pair[0].value - pair[1]))
        worst, end = group[0]
        unit = opened.system.variable(worst.signal).unit
        value_text, end_text = (with_unit(text, unit) for text in told_apart(worst.value, end))
        warning = (
            f"{worst.signal} is {value_text} at the point, {side} its operating limit of "
            f"{end_text}: {description}."
        )
        if len(group) > 1:
            others = listing([str(each.signal) for each, _ in group[1:]], _MOST_NAMED)
            warning += f" The same holds for {others}."
        warnings.append(warning)
        outside += [each.signal for each, _ in group]
    return LimitChecks(outside, warnings, unchecked)
