"""The user's answers to what a data file leaves open."""

import codecs
from collections.abc import Iterable
from typing import Any, Literal, Self
from zoneinfo import available_timezones

from pydantic import BaseModel, ConfigDict, Field, ValidationError, ValidationInfo, field_validator

from windfmu.data.times.moments import zone_of
from windfmu.errors import InputError, suggest
from windfmu.units import seconds

_LISTS = ("missing", "keep", "select")  # the options that take several values


class ReadOptions(BaseModel):
    """How to read a data file: `read = {...}` in a scenario, `--read KEY=VALUE` in a command.

    Each option answers something that a file can leave open. The reader names the one it needs.

    Attributes:
        unit: The unit of the columns whose header states none, such as "km/h" or "kW".
        time_column: The column that holds the time. Join several with "+".
        time_unit: The unit of a time that is a plain number.
        date_order: The order of day, month and year in a date such as 01/02/2024.
        timezone: The zone of stamps with no offset, such as "Europe/Paris". An offset such as
            "UTC+01:00" is for a clock that never changes.
        stamps: Whether each value is the mean of the interval that its stamp starts or ends, or
            a sample at that instant.
        interval: The time between rows, in s or such as "10 min". Stamps are then ignored.
        gaps: What to do with long gaps. By default they are refused.
        short_gap: The longest gap that is interpolated without asking, in s or such as "6 h".
        missing: More numbers or words that mark a missing value.
        keep: Numbers such as 9999 that are real values here, and no markers.
        decimal: The decimal mark, for numbers such as 1,234.
        encoding: The code page of a text file that is not Unicode. The default is cp1252.
        sheet: The name of the workbook's sheet.
        power_column: The column to use from a power curve that has several.
        select: The turbine or station whose rows to read, as "T1" or as "Turbine=T1".
        energy: What a column of energy holds: that of each interval, a meter's count, or a
            store's content. The first two become power.
    """

    model_config = ConfigDict(frozen=True, extra="forbid")

    unit: str | None = Field(
        default=None, description="Unit of the columns whose header states none, such as km/h or kW"
    )
    time_column: str | None = Field(
        default=None, description='The column that holds the time; join several with "+"'
    )
    time_unit: Literal["ms", "s", "min", "h", "d"] | None = Field(
        default=None, description="Unit of a time that is a plain number"
    )
    date_order: Literal["dmy", "mdy", "ymd"] | None = Field(
        default=None, description="Order of day, month and year in a date such as 01/02/2024"
    )
    timezone: str | None = Field(
        default=None,
        description="Zone of stamps with no offset, such as Europe/Paris; UTC or an offset such "
        "as UTC+01:00 if the clock is never changed",
    )
    stamps: Literal["start", "end", "instant"] | None = Field(
        default=None,
        description="Whether each value is the mean of the interval that its stamp starts or ends, "
        "or a sample at that instant",
    )
    interval: float | str | None = Field(
        default=None,
        description='Time between rows, in s or such as "10 min"; time stamps are then ignored',
    )
    gaps: Literal["interpolate", "hold", "zero", "skip"] | None = Field(
        default=None,
        description="What to do with long gaps: draw a straight line, hold the last value, "
        "fill with zero, or cut them out",
    )
    short_gap: float | str | None = Field(
        default=None,
        description='The longest gap that is interpolated without asking, in s or such as "6 h"',
    )
    missing: tuple[float | str, ...] = Field(
        default=(), description="More numbers or words that mark a missing value"
    )
    keep: tuple[float, ...] = Field(
        default=(), description="Numbers such as 9999 that are real values here, not markers"
    )
    decimal: Literal[".", ","] | None = Field(
        default=None, description="The decimal mark, for numbers such as 1,234"
    )
    encoding: str | None = Field(
        default=None, description="Code page of a text file that is not Unicode, such as cp1251"
    )
    sheet: str | None = Field(default=None, description="Name of the workbook's sheet")
    power_column: str | None = Field(
        default=None, description="The column to use from a power curve that has several"
    )
    select: tuple[str, ...] = Field(
        default=(),
        description='The turbine or station whose rows to read, as "T1" or as "Turbine=T1"',
    )
    energy: Literal["interval", "cumulative", "stored"] | None = Field(
        default=None,
        description="What a column of energy holds: that of each interval or a meter's count, "
        "which both become power, or a store's content, which stays an energy",
    )

    @field_validator(*_LISTS, mode="before")
    @classmethod
    def _one_or_many(cls, value: Any) -> Any:
        return (value,) if isinstance(value, str | int | float) else value

    @field_validator("select", mode="before")
    @classmethod
    def _as_text(cls, value: Any) -> Any:
        if isinstance(value, list | tuple):
            return [str(each) for each in value]
        return [str(value)]

    @field_validator("interval", "short_gap")
    @classmethod
    def _duration(cls, value: float | str | None, info: ValidationInfo) -> float | str | None:
        if value is not None:
            length = seconds(value)
            if length < 0 or (length == 0 and info.field_name == "interval"):
                raise ValueError('must be a positive time, such as 600 or "10 min"')
        return value

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, value: str | None) -> str | None:
        try:
            if value is not None:
                "".encode(codecs.lookup(value).name)
        except (LookupError, UnicodeError):
            raise ValueError(f"{value!r} is not an encoding; write one such as cp1252") from None
        return value

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, value: str | None) -> str | None:
        try:
            if value is not None:
                zone_of(value)
        except ValueError:
            remedy = suggest(str(value), sorted(available_timezones()))
            raise ValueError(f"{value!r} is not a time zone; {remedy}") from None
        return value

    @classmethod
    def from_pairs(cls, pairs: Iterable[str]) -> Self:
        """Makes the options from the words of a command line.

        Args:
            pairs: Each as KEY=VALUE. `missing`, `keep` and `select` may be repeated.

        Raises:
            InputError: If a key is unknown, or a value does not suit its option.
        """
        given: dict[str, Any] = {}
        for pair in pairs:
            key, equals, value = pair.partition("=")
            key, value = key.strip().replace("-", "_"), value.strip()
            if not equals:
                raise InputError(f"--read {pair}", "write KEY=VALUE, such as unit=km/h")
            if key not in cls.model_fields:
                remedy = suggest(key, cls.model_fields)
                raise InputError(f"--read {key}", f"there is no such option; {remedy}")
            if key in _LISTS:
                given.setdefault(key, []).append(value)
            else:
                given[key] = value
        try:
            return cls(**given)
        except ValidationError as error:
            first = error.errors()[0]
            if first["type"] == "value_error":  # from a validator above
                cause = str(first["ctx"]["error"])
            else:  # pydantic's own words, fitted into our sentence
                cause = first["msg"].replace("Input should", "it should")
            raise InputError(f"--read {first['loc'][0]}", cause) from None
