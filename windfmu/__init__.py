"""Co-simulation of wind energy systems with storage.

The public API is the names below, and `component`, `models`, `report`, `site` and `studies`.
"""

from typing import TYPE_CHECKING

from .errors import InputError, RunError, RunWarning
from .lazy import lazy_exports
from .version import VERSION as __version__

if TYPE_CHECKING:
    from .building import build
    from .catalogue import builtins, describe
    from .checking.check import check
    from .data.lookup.reading import TableFile
    from .exchange.exporting import Export, export_scenario
    from .fmu.plain import PlainModel
    from .master.signals import Signals
    from .operating.linear_model import Eigenmode, LinearModel
    from .operating.linearising import linearise
    from .operating.point import OperatingPoint
    from .operating.trimming import trim
    from .report.comparison import compare
    from .results.plotting import plot_runs
    from .results.result import Result, load_result
    from .running import run
    from .starters import new_file
    from .stepping import Simulator
    from .system.definition.scenario import Scenario, Subsystem
    from .system.definition.sections import (
        Column,
        Data,
        Event,
        Figure,
        File,
        Fmu,
        Model,
        Simulation,
    )
    from .system.definition.wires import Connection
    from .system.loading import load_scenario

__all__ = [
    "Column",
    "Connection",
    "Data",
    "Eigenmode",
    "Event",
    "Export",
    "Figure",
    "File",
    "Fmu",
    "InputError",
    "LinearModel",
    "Model",
    "OperatingPoint",
    "PlainModel",
    "Result",
    "RunError",
    "RunWarning",
    "Scenario",
    "Signals",
    "Simulation",
    "Simulator",
    "Subsystem",
    "TableFile",
    "__version__",
    "build",
    "builtins",
    "check",
    "compare",
    "describe",
    "export_scenario",
    "linearise",
    "load_result",
    "load_scenario",
    "new_file",
    "plot_runs",
    "run",
    "trim",
]

__getattr__ = lazy_exports(__name__, __file__)
