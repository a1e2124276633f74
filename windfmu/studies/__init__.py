"""Studies that answer a design question: power curves, yields, sweeps, sizes, optima and fits."""

from .annual_yield import YieldStudy
from .battery_voltage import BatteryVoltageStudy
from .common.result import StudyResult
from .common.schema import Study
from .farm.schema import FarmStudy
from .fit.schema import FitStudy
from .kinds import load_study, run_study
from .power_curve import PowerCurveStudy
from .sizing.schema import SizingStudy
from .sweep.study import SweepStudy

__all__ = [
    "BatteryVoltageStudy",
    "FarmStudy",
    "FitStudy",
    "PowerCurveStudy",
    "SizingStudy",
    "Study",
    "StudyResult",
    "SweepStudy",
    "YieldStudy",
    "load_study",
    "run_study",
]
