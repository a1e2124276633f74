"""The sizing study, from its file to its result."""

from windfmu.studies.common.cases import CaseRunner
from windfmu.studies.common.result import StudyResult

from .designs import DesignEvaluator
from .dynamic_scenario import dynamic_scenario
from .effects import check_baseline
from .findings import investigate
from .parts import priced_parts
from .preparation import searched_scenario
from .presentation.result import sizing_result
from .schema import SizingSettings
from .search import DesignGrid, axes_of
from .subject import SizingSubject


def _planned(study: SizingSettings, runner: CaseRunner) -> DesignGrid:
    """The grid of designs to try. Whatever is wrong is refused here, before any run."""
    scenario = searched_scenario(study)
    subject = SizingSubject(scenario, study.resolved(scenario))
    axes = axes_of(study, subject)
    evaluator = DesignEvaluator(study, subject, priced_parts(study, subject), runner)
    grid = DesignGrid(axes, evaluator)
    check_baseline(evaluator)
    first_design = grid.point((0,) * len(axes))
    dynamic_scenario(study, subject, first_design)
    return grid


class SizingStudy(SizingSettings):
    """The design that meets the requirements at the least cost per kWh."""

    def run(self, runner: CaseRunner) -> StudyResult:
        """Searches the sizes, and checks the best design in the dynamic models.

        Args:
            runner: Runs the cases on the workers.
        """
        return sizing_result(investigate(_planned(self, runner)))
