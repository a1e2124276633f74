"""The tables of a scenario file, which are also the Python API for building one."""

import re
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self, TypeAlias

from pydantic import BeforeValidator, Discriminator, Field, Tag, model_validator

from windfmu.data.tables.options import ReadOptions
from windfmu.data.times.moments import is_moment
from windfmu.errors import InputError
from windfmu.eviction import TABLE_FILE
from windfmu.units import seconds

from .classes import reference_to
from .field_types import (
    DateText,
    Duration,
    Finite,
    Names,
    PathText,
    TaggedText,
    Threads,
    Time,
    Values,
    text_or_table,
)
from .files import Section


class Simulation(Section):
    """How long to run, in what steps, and what to record."""

    date: DateText = None
    """The calendar time of time 0, such as "2024-06-01 12:00 Europe/Berlin"."""
    start: Time = 0.0
    """The beginning, in seconds, as a quantity, or as a date."""
    stop: Time
    """The end, in seconds, as a quantity such as "6 h", or as a date."""
    step: Duration
    """The communication step; with `tolerance`, the first one."""
    record_interval: Duration | None = None
    """Time between rows; by default, the step."""
    record: Names | None = None
    """The variables to record, where * matches anything; by default, every output."""
    record_as: Literal["samples", "statistics"] = "samples"
    """Values at each row's time, or the mean, minimum and maximum since the row before."""
    algorithm: Literal["gauss-seidel", "jacobi"] = "gauss-seidel"
    """Whether a component steps with the new outputs of those before it, or with the old."""
    loops: Literal["solve", "delay"] = "solve"
    """Whether algebraic loops are solved at each step, or close one step late."""
    tolerance: Annotated[float, Field(gt=0, lt=1)] | None = None
    """Adapt the step, to hold the couplings' energy error to this share of what they carry."""
    threads: Threads = "auto"
    """How many FMUs may step at once. "auto" measures whether that pays. Results never differ."""

    @property
    def has_dates(self) -> bool:
        """Whether the start or the stop is a date."""
        return is_moment(self.start) or is_moment(self.stop)

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if not self.has_dates and seconds(self.stop) <= seconds(self.start):
            raise ValueError(f"stop must come after the start, which is {self.start} s")
        return self


class Placed(Section):
    """What every entry of `components` may have."""

    parameters: Values = {}
    """Values for parameters, and for inputs that nothing drives."""
    step: Duration | None = None
    """A communication step of its own."""


def is_preset_file(preset: str) -> bool:
    """Whether a `preset` names a file, rather than one of the model's own."""
    return preset.lower().endswith(".toml")


class _Simulated(Placed):
    """What a model and a ready-made FMU may have."""

    preset: PathText | None = None
    """The name of one of the model's presets, or a .toml file of values."""
    interface: Literal["co-simulation", "model-exchange"] | None = None
    """How to run its FMU; by default as co-simulation, if it offers that."""
    tolerance: Annotated[float, Field(gt=0, lt=1)] | None = None
    """The relative tolerance of its solver; by default, that of its default experiment."""
    max_step: Duration | None = None
    """In model exchange, its solver's longest step. State events closer than that can be missed."""
    seed_shift: Annotated[int, Field(ge=0)] = 0
    """Added to its seeds. Each copy of a subsystem gets one of its own."""

    @property
    def preset_file(self) -> Path | None:
        """The preset's file, or None if it has no preset or one of the model's own."""
        if self.preset and is_preset_file(self.preset):
            return Path(self.preset)
        return None


class Model(_Simulated):
    """A component built from a model's source."""

    model: Annotated[PathText, BeforeValidator(reference_to)]
    """A built-in model's name, "file.py", or "file.py:Name". In Python, a class too."""


class Fmu(_Simulated):
    """A component that is a ready-made FMU."""

    fmu: PathText
    """Its file."""
    feedthrough: bool = True
    """Set it false to read outputs only after a step, whatever dependencies the FMU declares."""


class Column(Section):
    """A column of a data file, with how to take its numbers."""

    column: str
    """Its heading."""
    unit: str | None = None
    """Its unit, where the file states none."""
    scale: Finite = 1.0
    """A factor on its values."""

    @classmethod
    def of(cls, given: "str | Column") -> "Column":
        """A column from its heading.

        Args:
            given: The heading. A column comes back as it is.
        """
        return cls(column=given) if isinstance(given, str) else given


_Column: TypeAlias = Annotated[
    TaggedText | Annotated[Column, Tag("<table>")], Discriminator(text_or_table)
]


class File(Placed):
    """A component that plays back a data file."""

    file: PathText
    """Its path, which in a scenario file starts at that file's folder."""
    columns: dict[str, _Column] = {}
    """The outputs, each with its column. With none, the file is read as a wind record."""
    column: str | None = None
    """A wind record's speed column, where it has several."""
    direction: bool | str = False
    """Whether a wind record has the output `direction`; or the column that gives it."""
    read: ReadOptions = ReadOptions()
    """What the file itself leaves open, such as its unit or its time zone."""
    signals: dict[str, Literal["real", "discrete", "integer", "boolean"]] = {}
    """For a table as FMI tools write it, in place of `columns`. Only "real" interpolates."""

    _frame: object = None  # the pandas table that `file` stands for, which this keeps in memory

    @model_validator(mode="after")
    def _holds_its_frame(self) -> Self:
        if self.is_frame:
            from windfmu.data.frames import frame_at

            self._frame = frame_at(self.file)
        return self

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if self.column and self.columns:
            raise ValueError("give column for a wind record, or columns, but not both")
        if self.direction and (self.columns or self.signals):
            raise ValueError("direction is for a wind record; list it among the columns instead")
        if self.signals and (self.column or self.columns or self.read != ReadOptions()):
            raise ValueError("a table of signals takes no column, columns or read")
        return self

    @property
    def is_frame(self) -> bool:
        """Whether the file stands for a pandas frame."""
        return Path(self.file).name == TABLE_FILE


def _output_for_each(columns: Collection[str]) -> dict[str, str]:
    """Each column under a name that an FMU's variable can have."""
    outputs = {}
    for column in columns:
        name = re.sub(r"\W+", "_", column, flags=re.ASCII).strip("_")
        outputs[name if name[:1].isalpha() else f"column_{name}"] = column
    if not outputs or len(outputs) < len(columns):
        cause = "two columns give one name" if outputs else "it has no column of numbers"
        raise InputError(TABLE_FILE, f"{cause}; name the outputs in columns, or use astype")
    return outputs


class Data(File):
    """A component that plays back a pandas DataFrame or Series, whose index is the time.

    It keeps a copy of the rows in memory, and they are read and checked as a `File`'s are.

    Args:
        frame: The DataFrame or Series.
        units: The unit of each column, by its name.
        columns: The outputs, each with its column. By default each column of numbers is one.
        read: What the frame leaves open, as for a file.
        **more: The `parameters` and the `step` that any component takes.
    """

    def __init__(
        self,
        *,
        frame: Any,
        units: Mapping[str, str] | None = None,
        columns: Mapping[str, str | Column | Mapping[str, Any]] | None = None,
        read: ReadOptions | Mapping[str, Any] | None = None,
        **more: Any,
    ) -> None:
        from windfmu.data.from_pandas import stored

        kept = stored(frame, units, ReadOptions.model_validate(read or {}))
        if columns is None:
            columns = _output_for_each(kept.headers)
        chosen: dict[str, str | Column] = {}
        for name, given in columns.items():
            asked = Column.of(given) if isinstance(given, str) else Column.model_validate(given)
            chosen[name] = Column(
                column=kept.header(asked.column) or asked.column,
                unit=asked.unit or kept.rare.get(asked.column),
                scale=asked.scale,
            )
        super().__init__(file=str(kept.path), columns=chosen, read=kept.read, **more)


ComponentTable: TypeAlias = Model | Fmu | File


class Event(Section):
    """New values for inputs, or for tunable parameters, from a given time."""

    at: Time
    """When, in seconds, as a quantity, or as a date."""
    set: Values
    """The values, keyed "component.variable"."""


class Figure(Section):
    """A number for the summary: `of`, over `per` if that is given. Lists are added up."""

    of: Annotated[Names, Field(min_length=1)]
    """A variable, or several of one unit."""
    per: Names = []
    """What to divide by."""
    take: Literal["final", "max", "min", "mean"] = "final"
    """Which value of `of`, over every step. Of `per` it is always the final one."""
    unit: str | None = None
    """The unit to show it in; by default, that of the variables."""
    separately: bool = False
    """With "max" or "min" of a list: the extreme of any one variable, and not of their sum."""

    @model_validator(mode="after")
    def _one_extreme(self) -> Self:
        if self.take in ("max", "min") and len(self.of) > 1 and not self.separately:
            raise ValueError(f"take = {self.take!r} needs a single variable, or separately = true")
        return self
