"""What puts the results of a run in doubt, as its FMUs show at the end."""

from collections.abc import Iterable, Mapping
from typing import Any

from windfmu.master.audit import alarms
from windfmu.master.runner import Master

from .frequency import imbalance_warnings, step_warnings
from .limits import limit_ranges, limit_warnings, passed_limits
from .store_sizes import store_size_warnings

__all__ = ["limit_ranges", "passed_limits", "run_warnings"]


def run_warnings(
    master: Master, limits: Iterable[Mapping[str, Any]], energy: Mapping[str, Any] | None = None
) -> list[str]:
    """The warnings of every check, with causes before their effects.

    Args:
        master: The run.
        limits: What `passed_limits` gives.
        energy: The run's audit, if that is to be judged too.
    """
    of_step = step_warnings(master)
    found = imbalance_warnings(master) + of_step + store_size_warnings(master)
    if energy is not None:
        advice = "take the step that the frequency needs" if of_step else None
        found += alarms(master.system, energy, advice)
    return found + limit_warnings(limits)
