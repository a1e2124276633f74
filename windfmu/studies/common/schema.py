"""What the files of all studies share."""

import math
from functools import partial
from pathlib import Path
from typing import Annotated, Any, TypeAlias

from pydantic import BeforeValidator, ConfigDict, Field

from windfmu.errors import InputError, Place
from windfmu.system.definition import files
from windfmu.units import quantity, unit

from .cases import CaseRunner
from .result import StudyResult

MOST_VALUES = 10_000


class StudySection(files.Section):
    """A table of a study's file. Its numbers must be finite."""

    model_config = ConfigDict(allow_inf_nan=False)


def number(value: Any, unit_name: str = "1") -> Any:
    """A quantity such as "250 kW" as a number of that unit. Other values are left to the field."""
    if isinstance(value, bool):
        raise ValueError("must be a number, not true or false")
    return quantity(value, unit(unit_name)) if isinstance(value, str) else value


def spelled_out(value: Any, unit_name: str = "1") -> Any:
    """One value, a list, or { from, to, step } with both ends included, as a list."""
    if not isinstance(value, dict):
        return value if isinstance(value, list | tuple | range) else [value]
    if not {"from", "to"} <= value.keys() <= {"from", "to", "step"}:
        raise ValueError("write a list, or a range such as { from = 2, to = 20, step = 2 }")
    first, last, step = (number(value.get(key, 1), unit_name) for key in ("from", "to", "step"))
    if not all(
        isinstance(each, int | float) and math.isfinite(each) for each in (first, last, step)
    ):
        raise ValueError("from, to and step must be finite numbers")
    if step <= 0 or last < first:
        raise ValueError("the step must be above 0, and to must not be below from")
    steps = (last - first) / step + 1e-9  # so that rounding does not lose the last value
    if steps >= MOST_VALUES:
        raise ValueError(f"the range holds more than {MOST_VALUES:,} values; take a longer step")
    values = (first + i * step for i in range(int(steps) + 1))
    # Twelve digits turn 0.1 + 0.2 back into 0.3.
    return [each if isinstance(each, int) else float(f"{each:.12g}") for each in values]


def of_unit(unit_name: str) -> BeforeValidator:
    """Lets a field take a quantity, such as "250 kW", as well as a number of this unit."""
    return BeforeValidator(partial(number, unit_name=unit_name))


def listed(unit_name: str = "1") -> BeforeValidator:
    """Lets a list take one value or a range too. A range's ends may be quantities of this unit."""
    return BeforeValidator(partial(spelled_out, unit_name=unit_name))


def _seeds(value: Any) -> Any:
    """The seeds as a list, from a list, a range or their count."""
    if isinstance(value, int) and not isinstance(value, bool):
        if not 1 <= value <= MOST_VALUES:
            raise ValueError(
                f"give a number of seeds from 1 to {MOST_VALUES:,}, or a list of seeds"
            )
        return list(range(1, value + 1))
    seeds = spelled_out(value)
    if any(seeds.count(seed) > 1 for seed in seeds):
        raise ValueError("a seed comes twice, which would narrow the intervals falsely")
    return seeds


Duration: TypeAlias = Annotated[float, Field(gt=0, le=1e10), of_unit("s")]
Height: TypeAlias = Annotated[float, Field(ge=1, le=500), of_unit("m")]
Power: TypeAlias = Annotated[float, Field(ge=0, le=1e9), of_unit("W")]
Speed: TypeAlias = Annotated[float, Field(gt=0, le=120), of_unit("m/s")]
Share: TypeAlias = Annotated[float, Field(ge=0, le=1), of_unit("1")]
Seed: TypeAlias = Annotated[int, Field(ge=0, lt=2**31), of_unit("1")]
Seeds: TypeAlias = Annotated[list[Seed], Field(min_length=1), BeforeValidator(_seeds)]
Confidence: TypeAlias = Annotated[float, Field(ge=0.5, lt=1), of_unit("1")]
ShearExponent: TypeAlias = Annotated[float, Field(ge=-1, le=1)]


class Study(StudySection):
    """The base of every kind of study. A kind declares its file's keys as fields, and has a `run`.

    It is a pydantic model that cannot be changed, and that refuses keys that it does not know.
    """

    format: files.Format = 1
    """The version of the file's format."""
    description: str = ""
    """What the study is for, in your own words."""
    kind: str | None = None
    """The name of the entry point under which a file finds the class."""

    _origin: Path | None = None
    _folder: Path = Path()

    def run(self, runner: CaseRunner) -> StudyResult:
        """Answers the study's question. Each kind defines this, and `run_study` calls it.

        Args:
            runner: Runs the cases on the workers, and keeps those that finish.
        """
        remedy = "give it a method run(self, runner) that returns a StudyResult"
        raise InputError(type(self).__name__, f"this kind of study cannot run; {remedy}")

    def to_dict(self) -> dict[str, Any]:
        """The study with all its defaults, fit for JSON and TOML."""
        return self.model_dump(mode="json", exclude_none=True)

    def written(self) -> list[str]:
        """The files that it is known to write. A folder is refused if a user's own has such a name.

        A kind that writes more may add them, so that the refusal comes before the cases run.
        """
        return ["summary.json", "report.html", "results.csv"]

    def locate(self, file: str | Path) -> Path:
        """The path of a file that the study names.

        Args:
            file: Its name, which is relative to the study's own file.
        """
        return self._folder / file

    def place(self, key: str) -> Place:
        """Where a key stands, as the first argument of an `InputError`.

        Args:
            key: Such as "grid.battery.capacity".
        """
        return Place.of(self._origin, key)
