"""The columns of a run's table."""

from datetime import UTC, datetime
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from windfmu.data.times.moments import moment_of, moment_text, seconds_between, zone_name
from windfmu.system.system import System

Columns: TypeAlias = dict[str, dict[str, Any]]


def columns_of(system: System) -> Columns:
    """By name, in order: each one's type, unit, description, and display unit if it has one."""
    columns: Columns = {"time": {"type": "real", "unit": "s", "description": "Time"}}
    for signal in system.recorded:
        variable = system.variable(signal)
        entry: dict[str, Any] = {"type": variable.kind, "unit": variable.unit}
        entry["description"] = variable.description
        if variable.display:
            entry["display"] = dict(
                zip(("unit", "factor", "offset"), variable.display, strict=True)
            )
        columns[str(signal)] = entry
        if system.schedule.statistics:
            columns[str(signal)] = entry | {"type": "real"}  # the mean
            columns |= {f"{signal}:min": entry, f"{signal}:max": entry}
    if system.date:
        about = {"type": "date", "unit": "", "description": "Date and time"}
        columns["date"] = about | {"origin": moment_text(system.date)}
    return columns


def date_origin(columns: Columns) -> datetime | None:
    """The calendar time of time 0."""
    return moment_of(columns["date"]["origin"]) if "date" in columns else None


def _date_type(origin: datetime) -> Any:
    offset = origin.strftime("%z")
    fixed = "UTC" if offset == "+0000" else offset and f"{offset[:3]}:{offset[3:5]}"
    return pa.timestamp("us", zone_name(origin.tzinfo) or fixed or None)


def schema_of(columns: Columns) -> Any:
    types = {"real": pa.float64(), "string": pa.string()}
    if origin := date_origin(columns):
        types["date"] = _date_type(origin)
    return pa.schema(
        pa.field(name, types.get(column["type"], pa.int64()), metadata={"unit": column["unit"]})
        for name, column in columns.items()
    )


def batch_of(columns: Columns, schema: Any, rows: NDArray[np.float64], texts: list[str]) -> Any:
    """The master's rows as an Arrow record batch."""
    arrays, by_column = [], list(rows.T.copy())
    if origin := date_origin(columns):
        zero = round(
            1e6 * seconds_between(datetime(1970, 1, 1, tzinfo=origin.tzinfo and UTC), origin)
        )
        by_column.append(zero + np.round(1e6 * rows[:, 0]).astype(np.int64))
    for column, field, values in zip(columns.values(), schema, by_column, strict=True):
        if column["type"] == "string":
            arrays.append(
                pa.array([texts[int(i)] if i < len(texts) else "" for i in values], field.type)
            )
        else:  # pa.array would import pandas, which a short run has no time for
            numbers = values if column["type"] == "real" else values.astype(np.int64)
            arrays.append(
                pa.Array.from_buffers(field.type, len(rows), [None, pa.py_buffer(numbers)])
            )
    return pa.RecordBatch.from_arrays(arrays, schema=schema)
