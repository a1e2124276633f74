"""The views of a run's report: plots that are chosen by the roles of its variables.

To add one, write a subclass of `View` in a file of its own, and list it here.
"""

from .frequency import FrequencyView
from .layout import LayoutView
from .load import LoadView
from .ramps import RampView
from .running import RunningView
from .view import View, ViewedRun

__all__ = ["View", "ViewedRun", "views_of"]

# In the page's order.
_VIEWS: tuple[type[View], ...] = (FrequencyView, LoadView, RunningView, LayoutView, RampView)


def views_of(run: ViewedRun) -> list[View]:
    """The views for which a run has recorded variables."""
    views = [kind(run) for kind in _VIEWS]
    return [view for view in views if view.variables]
