"""The tables of a scenario file, which are also the Python API for building one."""

import os
import re
from collections.abc import Container, Mapping
from datetime import date, timedelta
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
from windfmu.data.tables.source import FRAME
from windfmu.data.times.moments import is_moment, moment_text
from windfmu.errors import InputError
from windfmu.units import seconds

from .classes import reference_to
from .files import Section

MOST_THREADS = 64


def split_name(name: str, components: Container[str]) -> tuple[str, str]:
    """The component and the variable in "component.variable". Either may hold dots."""
    dots = [position for position, letter in enumerate(name) if letter == "."]
    dot = next((each for each in reversed(dots) if name[:each] in components), name.find("."))
    return (name, "") if dot < 0 else (name[:dot], name[dot + 1 :])


def _plain(value: Any) -> Any:
    """A number of numpy's as Python's own, and so its dates and spans."""
    kind = getattr(getattr(value, "dtype", None), "kind", "")
    value = value.astype(f"{kind}8[us]") if kind in ("m", "M") else value
    return value.tolist() if hasattr(value, "tolist") else value


def _time(value: Any) -> float | str:
    if isinstance(value := _plain(value), timedelta):
        return float(seconds(value))
    if is_moment(value):
        return moment_text(value)
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        raise ValueError('a time is a number of seconds, or a quantity such as "6 h"')
    seconds(value)
    return value


def _positive(value: float | str) -> float | str:
    if is_moment(value):
        raise ValueError('it is a length of time, such as "10 min", and not a date')
    if seconds(value) <= 0:
        raise ValueError(f"it must be longer than 0 s, not {value}")
    return value


def _date(value: Any) -> Any:
    value = _plain(value)
    return moment_text(value) if isinstance(value, date | str) else value


def plain_value(value: Any) -> Any:
    if isinstance(value := _plain(value), timedelta):
        return f"{float(seconds(value))!r} s"
    if isinstance(value, date):
        return moment_text(value)
    if isinstance(value, list | tuple):
        return [plain_value(item) for item in value]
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


_ONE_VALUE = Annotated[Any, PlainValidator(plain_value, json_schema_input_type=Value)]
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

    date: Annotated[str | None, BeforeValidator(_date)] = None
    """The calendar time of time 0, such as "2024-06-01 12:00 Europe/Berlin"."""
    start: Time = 0.0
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
    threads: Annotated[
        Literal["auto"] | int,
        PlainValidator(_threads, json_schema_input_type=Literal["auto"] | int),
        PlainSerializer(_threads, Any),
    ] = "auto"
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
    parameters: Values = {}
    """Values for parameters, and for inputs that nothing drives."""
    step: Duration | None = None
    """A communication step of its own."""


class _Simulated(Placed):
    preset: PathText | None = None
    """The name of one of the model's presets, or a .toml file of values."""
    interface: Literal["co-simulation", "model-exchange"] | None = None
    """How to run its FMU; by default as co-simulation, if it offers that."""
    tolerance: Annotated[float, Field(gt=0, lt=1)] | None = None
    """The relative tolerance of its solver; by default, that of its default experiment."""
    seed_shift: Annotated[int, Field(ge=0)] = 0
    """Added to its seeds. Each copy of a subsystem gets one of its own."""

    @property
    def preset_file(self) -> Path | None:
        return Path(self.preset) if self.preset and self.preset.lower().endswith(".toml") else None


class Model(_Simulated):
    """A component built from a model's source."""

    model: Annotated[PathText, BeforeValidator(reference_to)]
    """A built-in model's name, "file.py", or "file.py:Name". In Python, a class too."""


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


class File(Placed):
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

    @property
    def is_frame(self) -> bool:
        return Path(self.file).name == FRAME


def _output_name(column: str) -> str:
    name = re.sub(r"\W+", "_", column, flags=re.ASCII).strip("_")
    return name if name[:1].isalpha() else f"column_{name}"


class Data(File):
    """A component that plays back a pandas DataFrame or Series, whose index is the time.

    Each column of numbers is an output, unless `columns` chooses and names them. `units` gives the
    columns' units. The rows are copied into the cache, from where they are read as a `File`.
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
        from windfmu.data.frames import stored

        kept = stored(frame, units, ReadOptions.model_validate(read or {}))
        if columns is None:
            columns = {_output_name(n): n for n in kept.headers}
            if not columns or len(columns) < len(kept.headers):
                cause = "two columns give one name" if columns else "it has no column of numbers"
                raise InputError(FRAME, f"{cause}; name the outputs in columns, or use astype")
        chosen = {
            name: Column.model_validate({"column": each} if isinstance(each, str) else each)
            for name, each in columns.items()
        }
        chosen = {
            name: Column(
                column=kept.header(each.column) or each.column,
                unit=each.unit or kept.rare.get(each.column),
                scale=each.scale,
            )
            for name, each in chosen.items()
        }
        super().__init__(file=str(kept.path), columns=dict(chosen), read=kept.read, **more)


Component: TypeAlias = Model | Fmu | File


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
            forms = '"component.output -> component.input"'
            raise ValueError(f"write {forms}, not {given!r}; ports are joined with --")
        return cls(source=ends[0], target=ends[1])

    def __str__(self) -> str:
        return f"{self.source} -> {self.target}"


def ports_of(wire: str | Connection) -> list[str]:
    """Those that "a.port -- b.port" joins; none for a connection from an output to an input."""
    if not isinstance(wire, str) or "->" in wire or "→" in wire or "--" not in wire:
        return []
    ports = [port.strip() for port in re.split(r"\s--\s" if " -- " in wire else "--", wire)]
    if not all(ports):
        raise ValueError(f'write "component.port -- component.port", not {wire!r}')
    return ports


def terms_of(source: str) -> list[tuple[str, str]]:
    """Each sign and name in "a.x + b.y - c.z" or "sum(a.x, b.y)"; none if it is one plain name."""
    pieces = re.split(r"\s*(\+|(?:^|(?<=\s))-(?=\s))\s*(?![^(]*\))", source)
    pieces = ["+", *pieces] if pieces[0] else pieces[1:]
    terms = []
    for sign, name in zip(pieces[::2], pieces[1::2], strict=True):
        inner = re.fullmatch(r"sum\((.*)\)", name.strip())
        names = re.split(r"[,+](?![^\[]*\])", inner[1]) if inner else [name]
        terms += [(sign, each.strip()) for each in names]
    return [] if terms == [("+", source)] else terms


def _connection(given: Any) -> Any:
    if isinstance(given, str) and not ports_of(given):
        Connection.of(given)
        if " -- " in given:
            raise ValueError(f"{given!r} has both -- and ->; make it two connections")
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
    separately: bool = False
    """With "max" or "min" of a list: the extreme of any one variable, and not of their sum."""

    @model_validator(mode="after")
    def _one_extreme(self) -> Self:
        if self.take in ("max", "min") and len(self.of) > 1 and not self.separately:
            raise ValueError(f"take = {self.take!r} needs a single variable, or separately = true")
        return self
