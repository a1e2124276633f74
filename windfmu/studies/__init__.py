"""Studies that answer a design question: power curves, yields, sweeps, sizes, optima and fits.

A kind of study is a subclass of `Study` or of `ScenarioStudy`. Its `run` hands the cases of a `Job`
to a `CaseRunner`, and returns a `StudyResult`. Any package can offer one, through the entry-point
group "windfmu.studies".
"""

from .annual_yield import YieldStudy
from .battery_voltage import BatteryVoltageStudy
from .common.cases import CaseRunner, Job
from .common.result import StudyResult
from .common.scenario_cases import ScenarioStudy
from .common.schema import Study
from .farm.study import FarmStudy
from .fit.study import FitStudy
from .kinds import load_study
from .power_curve import PowerCurveStudy
from .running import run_study
from .sizing.study import SizingStudy
from .sweep.study import SweepStudy

__all__ = [
    "BatteryVoltageStudy",
    "CaseRunner",
    "FarmStudy",
    "FitStudy",
    "Job",
    "PowerCurveStudy",
    "ScenarioStudy",
    "SizingStudy",
    "Study",
    "StudyResult",
    "SweepStudy",
    "YieldStudy",
    "load_study",
    "run_study",
]
