"""Reports: each is one HTML file that opens offline."""

from typing import TYPE_CHECKING

from windfmu.lazy import lazy_exports

if TYPE_CHECKING:
    from .comparison import compare
    from .linear import write_linear_report
    from .run import write_run_report
    from .site import write_site_report
    from .study import Plot, Table, write_study_report

__all__ = [
    "Plot",
    "Table",
    "compare",
    "write_linear_report",
    "write_run_report",
    "write_site_report",
    "write_study_report",
]

__getattr__ = lazy_exports(__name__, __file__)
