"""The views of a run's report: plots that are chosen by the roles of its variables.

To add one, write a subclass of `View` in a file of its own, and list it here.
"""

from .frequency import FrequencyView
from .load import LoadView
from .running import RunningView
from .view import View, ViewedRun

__all__ = ["View", "ViewedRun", "views_of"]

_VIEWS: tuple[type[View], ...] = (FrequencyView, LoadView, RunningView)  # in the page's order


def views_of(run: ViewedRun) -> list[View]:
    """The views for which a run has recorded variables."""
    views = [kind(run) for kind in _VIEWS]
    return [view for view in views if view.variables]
