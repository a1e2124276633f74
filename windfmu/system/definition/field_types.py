"""The types of the values in a scenario's tables: times, numbers, paths and lists of names."""

import os
from collections.abc import Mapping
from datetime import date, timedelta
from typing import Annotated, Any, Literal, TypeAlias

from pydantic import AfterValidator, BeforeValidator, Field, PlainSerializer, PlainValidator, Tag

from windfmu.component.variable import Value
from windfmu.data.times.moments import is_moment, moment_text
from windfmu.units import seconds

MOST_THREADS = 64


def _without_numpy(value: Any) -> Any:
    """Python's own number, date, span or list, in place of numpy's."""
    kind = getattr(getattr(value, "dtype", None), "kind", "")
    if kind in ("m", "M"):  # in nanoseconds, a span or a date would become an integer
        value = value.astype(f"{kind}8[us]")
    return value.tolist() if hasattr(value, "tolist") else value


def plain_value(value: Any) -> Any:
    """A variable's value as a TOML file can hold it.

    Args:
        value: A number, a Boolean, text, a date, a time span, or a list of these. numpy's will do.

    Raises:
        ValueError: If it is anything else.
    """
    value = _text_of_path(_without_numpy(value))
    if isinstance(value, timedelta):
        return f"{float(seconds(value))!r} s"
    if isinstance(value, date):
        return moment_text(value)
    if isinstance(value, list | tuple):
        return [plain_value(item) for item in value]
    if not isinstance(value, str | int | float):
        raise ValueError('a value is a number, true or false, a list, or text such as "300 rpm"')
    return value


def _time(value: Any) -> float | str:
    value = _without_numpy(value)
    if isinstance(value, timedelta):
        return float(seconds(value))
    if is_moment(value):
        return moment_text(value)
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        raise ValueError('a time is a number of seconds, or a quantity such as "6 h"')
    seconds(value)  # refuses text that is no time
    return value


def _positive(value: float | str) -> float | str:
    if is_moment(value):
        raise ValueError('it is a length of time, such as "10 min", and not a date')
    if seconds(value) <= 0:
        raise ValueError(f"it must be longer than 0 s, not {value}")
    return value


def _date(value: Any) -> Any:
    value = _without_numpy(value)
    return moment_text(value) if isinstance(value, date | str) else value


def _threads(value: Any) -> Any:
    is_count = type(value) is int and 1 <= value <= MOST_THREADS
    if value != "auto" and not is_count:
        raise ValueError(f'it must be "auto", or a whole number from 1 to {MOST_THREADS}')
    return value


def with_dotted_keys(table: Any) -> Any:
    """Undoes TOML's reading of the unquoted key `a.b` as a table inside a table."""
    if not isinstance(table, Mapping):
        return table
    flat: dict[str, Any] = {}
    for key, value in table.items():
        entries = {key: value}
        if isinstance(value, Mapping):
            entries = {f"{key}.{rest}": item for rest, item in with_dotted_keys(value).items()}
        for name, item in entries.items():
            if name in flat:
                raise ValueError(f"{name} is given twice")
            flat[name] = item
    return flat


def _text_of_path(value: Any) -> Any:
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def _listed(value: Any) -> Any:
    return [value] if isinstance(value, str) else value


def text_or_table(given: Any) -> str:
    """The tag of a value that may be written either way, for pydantic's `Discriminator`."""
    return "<text>" if isinstance(given, str) else "<table>"


_OneValue = Annotated[Any, PlainValidator(plain_value, json_schema_input_type=Value)]
Values: TypeAlias = Annotated[
    dict[str, _OneValue], BeforeValidator(with_dotted_keys, json_schema_input_type=dict[str, Any])
]
Time: TypeAlias = Annotated[
    float | str,
    PlainValidator(_time, json_schema_input_type=float | str),
    PlainSerializer(_time, Any),
]
Duration: TypeAlias = Annotated[Time, AfterValidator(_positive)]
DateText: TypeAlias = Annotated[str | None, BeforeValidator(_date)]
Threads: TypeAlias = Annotated[
    Literal["auto"] | int,
    PlainValidator(_threads, json_schema_input_type=Literal["auto"] | int),
    PlainSerializer(_threads, Any),
]
PathText: TypeAlias = Annotated[str, BeforeValidator(_text_of_path)]
TaggedText: TypeAlias = Annotated[str, Tag("<text>")]
Names: TypeAlias = Annotated[
    list[str], BeforeValidator(_listed, json_schema_input_type=str | list[str])
]
Finite: TypeAlias = Annotated[float, Field(allow_inf_nan=False)]
