"""The sizing study: the least-cost design of any scenario."""

from windfmu.studies.common.cases import CaseRunner
from windfmu.studies.common.result import StudyResult

from . import schema, study


class SizingStudy(schema.SizingStudy):
    """The design that meets the requirements at the least cost per kWh."""

    def run(self, runner: CaseRunner) -> StudyResult:
        """Searches the sizes, and checks the best design in the dynamic models."""
        return study.run(self, runner)
