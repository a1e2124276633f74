"""The tables of a scenario file, which are also the Python API for building one."""

import os
from collections.abc import Container, Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self, TypeAlias

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Discriminator,
    Field,
    PlainSerializer,
    PlainValidator,
    Tag,
    model_validator,
)

from windfmu.component.variable import Value
from windfmu.data.tables.options import ReadOptions
from windfmu.errors import suggest
from windfmu.units import seconds

from .files import Section

MOST_THREADS = 64


def split_name(name: str, components: Container[str]) -> tuple[str, str]:
    """The component and the variable in "component.variable". Either may hold dots."""
    dots = [position for position, letter in enumerate(name) if letter == "."]
    dot = next((each for each in reversed(dots) if name[:each] in components), name.find("."))
    return (name, "") if dot < 0 else (name[:dot], name[dot + 1 :])


def _time(value: Any) -> float | str:
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        raise ValueError('a time is a number of seconds, or a quantity such as "6 h"')
    seconds(value)
    return value


def _positive(value: float | str) -> float | str:
    if seconds(value) <= 0:
        raise ValueError(f"it must be longer than 0 s, not {value}")
    return value


def _value(value: Any) -> Any:
    value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, list | tuple):
        return [_value(item) for item in value]
    if not isinstance(value, str | int | float):
        raise ValueError('a value is a number, true or false, a list, or text such as "300 rpm"')
    return value


def _threads(value: Any) -> Any:
    if value != "auto" and (type(value) is not int or not 1 <= value <= MOST_THREADS):
        raise ValueError(f'it must be "auto", or a whole number from 1 to {MOST_THREADS}')
    return value


def _flattened(table: Any) -> Any:
    """TOML reads the unquoted key `a.b` as a table inside a table."""
    if not isinstance(table, Mapping):
        return table
    flat: dict[str, Any] = {}
    for key, value in table.items():
        inner = _flattened(value) if isinstance(value, Mapping) else {"": value}
        for rest, item in inner.items():
            name = f"{key}.{rest}" if rest else key
            if name in flat:
                raise ValueError(f"{name} is given twice")
            flat[name] = item
    return flat


def _text_of_path(value: Any) -> Any:
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def _listed(value: Any) -> Any:
    return [value] if isinstance(value, str) else value


_ONE_VALUE = Annotated[Any, PlainValidator(_value, json_schema_input_type=Value)]
Time: TypeAlias = Annotated[
    float | str,
    PlainValidator(_time, json_schema_input_type=float | str),
    PlainSerializer(_time, Any),
]
Duration: TypeAlias = Annotated[Time, AfterValidator(_positive)]
Values: TypeAlias = Annotated[
    dict[str, _ONE_VALUE], BeforeValidator(_flattened, json_schema_input_type=dict[str, Any])
]
PathText: TypeAlias = Annotated[str, BeforeValidator(_text_of_path)]
Names: TypeAlias = Annotated[
    list[str], BeforeValidator(_listed, json_schema_input_type=str | list[str])
]
Finite: TypeAlias = Annotated[float, Field(allow_inf_nan=False)]


class Simulation(Section):
    """How long to run, in what steps, and what to record."""

    start: Time = 0.0
    stop: Time
    """The end, in seconds or as a quantity such as "6 h"."""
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
    threads: Annotated[
        Literal["auto"] | int,
        PlainValidator(_threads, json_schema_input_type=Literal["auto"] | int),
        PlainSerializer(_threads, Any),
    ] = "auto"
    """How many FMUs may step at once. "auto" measures whether that pays. Results never differ."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if seconds(self.stop) <= seconds(self.start):
            raise ValueError(f"stop must come after the start, which is {self.start} s")
        return self


class _Component(Section):
    parameters: Values = {}
    """Values for parameters, and for inputs that nothing drives."""
    step: Duration | None = None
    """A communication step of its own."""


class _Simulated(_Component):
    preset: PathText | None = None
    """The name of one of the model's presets, or a .toml file of values."""
    interface: Literal["co-simulation", "model-exchange"] | None = None
    """How to run its FMU; by default as co-simulation, if it offers that."""
    tolerance: Annotated[float, Field(gt=0, lt=1)] | None = None
    """The relative tolerance of its solver; by default, that of its default experiment."""

    @property
    def preset_file(self) -> Path | None:
        return Path(self.preset) if self.preset and self.preset.lower().endswith(".toml") else None


class Model(_Simulated):
    """A component built from a model's source."""

    model: PathText
    """A built-in model's name, "file.py", or "file.py:Name"."""


class Fmu(_Simulated):
    """A component that is a ready-made FMU."""

    fmu: PathText
    feedthrough: bool = True
    """Set it false to read outputs only after a step, whatever dependencies the FMU declares."""


class Column(Section):
    column: str
    unit: str | None = None
    """Its unit, where the file states none."""
    scale: Finite = 1.0

    @classmethod
    def of(cls, given: "str | Column") -> "Column":
        return cls(column=given) if isinstance(given, str) else given


def _text_or_table(given: Any) -> str:
    return "<text>" if isinstance(given, str) else "<table>"


_Text: TypeAlias = Annotated[str, Tag("<text>")]
_Column: TypeAlias = Annotated[
    _Text | Annotated[Column, Tag("<table>")], Discriminator(_text_or_table)
]


class File(_Component):
    """A component that plays back a data file."""

    file: PathText
    columns: dict[str, _Column] = {}
    """The outputs, each with its column. With none, the file is read as a wind record."""
    column: str | None = None
    """A wind record's speed column, where it has several."""
    read: ReadOptions = ReadOptions()
    signals: dict[str, Literal["real", "discrete", "integer", "boolean"]] = {}
    """In place of those: the columns of a table as FMI tools write it. Only "real" interpolates."""

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if self.column and self.columns:
            raise ValueError("give column for a wind record, or columns, but not both")
        if self.signals and (self.column or self.columns or self.read != ReadOptions()):
            raise ValueError("a table of signals takes no column, columns or read")
        return self


_KINDS = ("model", "fmu", "file")


def _one_kind(data: Any) -> Any:
    if isinstance(data, dict) and sum(kind in data for kind in _KINDS) != 1:
        hints = [hint for key in data if (hint := suggest(key, _KINDS)).startswith("did")]
        wrong = f"; {hints[0]}" if hints and not data.keys() & _KINDS else ""
        raise ValueError(f"give exactly one of model, fmu and file{wrong}")
    return data


def _kind(data: Any) -> str:
    keys = data if isinstance(data, dict) else getattr(data, "__dict__", ())
    return f"<{next((kind for kind in _KINDS if kind in keys), 'model')}>"


Component: TypeAlias = Annotated[
    Annotated[Model, Tag("<model>")]
    | Annotated[Fmu, Tag("<fmu>")]
    | Annotated[File, Tag("<file>")],
    Discriminator(_kind),
    BeforeValidator(_one_kind),
]


class Connection(Section):
    """An output that drives an input: target = factor * source + offset, in the target's unit."""

    source: str
    target: str
    factor: Finite = 1.0
    offset: Finite = 0.0
    convert_units: bool = True

    @classmethod
    def of(cls, given: "str | Connection") -> "Connection":
        if not isinstance(given, str):
            return given
        ends = [end.strip() for end in given.replace("→", "->").split("->")]
        if len(ends) != 2 or not all(ends):
            raise ValueError(f'write "component.output -> component.input", not {given!r}')
        return cls(source=ends[0], target=ends[1])

    def __str__(self) -> str:
        return f"{self.source} -> {self.target}"


def _connection(given: Any) -> Any:
    if isinstance(given, str):
        Connection.of(given)
    return given


Wire: TypeAlias = Annotated[
    _Text | Annotated[Connection, Tag("<table>")],
    Discriminator(_text_or_table),
    BeforeValidator(_connection),
]


class Event(Section):
    """New values for inputs, or for tunable parameters, from a given time."""

    at: Time
    set: Values


class Figure(Section):
    """A number for the summary: `of`, over `per` if that is given. Lists are added up."""

    of: Annotated[Names, Field(min_length=1)]
    per: Names = []
    take: Literal["final", "max", "min", "mean"] = "final"
    """Which value of `of`, over every step. Of `per` it is always the final one."""
    unit: str | None = None

    @model_validator(mode="after")
    def _one_extreme(self) -> Self:
        if self.take in ("max", "min") and len(self.of) > 1:
            raise ValueError(f"take = {self.take!r} needs a single variable")
        return self
