"""What the file of a fit holds."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self, TypeAlias

from pydantic import BeforeValidator, Field, model_validator

from windfmu.data.tables.options import ReadOptions
from windfmu.studies.common.scenario_cases import GivenScenario
from windfmu.studies.common.schema import Confidence, Duration, Study, StudySection, of_unit
from windfmu.system.definition.field_types import Names, PathText, Values
from windfmu.system.definition.sections import Column

PRESET_FILE = "fitted.toml"
Between: TypeAlias = Literal["linear", "hold", "before"]
Moment: TypeAlias = Annotated[float, of_unit("s")]


def _columns(table: Any, prefix: str = "") -> Any:
    """A test's columns by whole names: TOML reads the unquoted key `a.b` as a table in a table."""
    if not isinstance(table, dict):
        return table
    flat: dict[str, Any] = {}
    for key, given in table.items():
        if isinstance(given, dict) and not given.keys() & Column.model_fields:
            flat |= _columns(given, f"{prefix}{key}.")
        else:
            flat[prefix + key] = {"column": given} if isinstance(given, str) else given
    return flat


Columns: TypeAlias = Annotated[dict[str, Column], BeforeValidator(_columns)]


class FitTest(StudySection):
    """One measured run, or with `settle` a table of operating points."""

    file: Path
    name: str | None = None
    inputs: Columns = {}
    """By variable, the column that drives it."""
    outputs: Annotated[Columns, Field(min_length=1)]
    """By variable, the column that it should match. A blank cell is not compared."""
    set: Values = {}
    """Values for this test alone, such as its initial state."""
    fit: Names = []
    """Parameters that are fitted for this test alone."""
    held_out: bool = False
    weight: Annotated[float, Field(gt=0, le=1e6)] = 1.0
    """How many rows of another test each of its rows counts for."""
    start: Moment | None = None
    stop: Moment | None = None
    between_rows: Between | None = None
    """How inputs go from one row to the next; by default, whichever fits best."""
    settle: Annotated[float, Field(ge=0, le=1e10), of_unit("s")] | None = None
    """Run each row on its own from the start, for this long."""
    read: ReadOptions = ReadOptions()

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.held_out and self.fit:
            raise ValueError("nothing is fitted to a held-out test; give its values in set")
        timing = self.start, self.stop, self.between_rows
        if self.settle is not None and timing != (None, None, None):
            raise ValueError("with settle, rows have no time; drop start, stop and between_rows")
        return self


class FitSettings(Study):
    """The keys of a fit's file. `FitStudy` adds the run."""

    kind: Literal["fit"] = "fit"
    model: PathText | None = None
    """A built-in model or a model's file to fit. Give one of `model`, `fmu` and `scenario`."""
    fmu: PathText | None = None
    """An FMU's file to fit."""
    scenario: GivenScenario | None = None
    """A scenario to fit. Its variables are named as "component.variable"."""
    preset: PathText | None = None
    """A preset's name, or an earlier `fitted.toml`, to start from."""
    interface: Literal["co-simulation", "model-exchange"] | None = None
    """How to run an FMU that offers both co-simulation and model exchange."""
    set: Values = {}
    """Fixed values, and first guesses."""
    fit: Names | None = None
    """The parameters to fit; by default, those that the model marks as usual."""
    bounds: Values = {}
    """By parameter, its lowest and highest value, within the model's own."""
    tests: Annotated[list[FitTest], Field(min_length=1)]
    """The measurements to match, and those that are held out to check the fit."""
    step: Duration | None = None
    """The longest step; for a scenario, in place of its own."""
    confidence: Confidence = 0.95
    """The level of the confidence intervals, such as 0.95."""
    iterations: Annotated[int, Field(ge=1, le=10_000)] = 100
    """The most iterations that a search may take."""

    @model_validator(mode="after")
    def _one_subject(self) -> Self:
        if sum(each is not None for each in (self.model, self.fmu, self.scenario)) != 1:
            raise ValueError("give exactly one of model, fmu and scenario")
        if self.scenario is not None and (self.preset or self.interface):
            raise ValueError(
                "preset and interface belong to a component; give them in the scenario"
            )
        if all(test.held_out for test in self.tests):
            raise ValueError("every test is held out; leave one to fit to")
        return self

    def written(self) -> list[str]:
        """The files that every study writes, the preset, and the tables of the tests."""
        tests = (f"test_{number + 1}.csv" for number in range(len(self.tests)))
        return [*super().written(), PRESET_FILE, "errors.csv", *tests]
