"""The columns of a run's table."""

from datetime import UTC, datetime
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from windfmu.data.times.moments import moment_of, moment_text, seconds_between, zone_name
from windfmu.system.system import System

from .summary_types import Columns


def columns_of(system: System) -> Columns:
    """The columns that a run records, in order: the time, the variables, and any date."""
    columns: Columns = {"time": {"type": "real", "unit": "s", "description": "Time"}}
    for signal in system.recorded:
        variable = system.variable(signal)
        column: dict[str, Any] = {
            "type": variable.kind,
            "unit": variable.unit,
            "description": variable.description,
        }
        if variable.display:
            unit, factor, offset = variable.display
            column["display"] = {"unit": unit, "factor": factor, "offset": offset}
        if system.schedule.statistics:
            columns[str(signal)] = column | {"type": "real"}  # a mean, even of whole numbers
            columns[f"{signal}:min"] = column
            columns[f"{signal}:max"] = column
        else:
            columns[str(signal)] = column
    if system.date:
        columns["date"] = {
            "type": "date",
            "unit": "",
            "description": "Date and time",
            "origin": moment_text(system.date),
        }
    return columns


def date_origin(columns: Columns) -> datetime | None:
    """The calendar time of time 0, if the run has a date."""
    return moment_of(columns["date"]["origin"]) if "date" in columns else None


def _date_type(origin: datetime) -> Any:
    """The Arrow type of the dates: in the origin's named zone, else at its offset, if any."""
    zone = zone_name(origin.tzinfo)
    offset = origin.strftime("%z")  # such as +0100
    if not zone and offset == "+0000":
        zone = "UTC"
    elif not zone and offset:
        zone = f"{offset[:3]}:{offset[3:5]}"
    return pa.timestamp("us", zone or None)


def schema_of(columns: Columns) -> Any:
    """The Arrow schema of some columns. Booleans and enumerations are stored as integers."""
    types = {"real": pa.float64(), "string": pa.string()}
    if origin := date_origin(columns):
        types["date"] = _date_type(origin)
    return pa.schema(
        pa.field(name, types.get(column["type"], pa.int64()), metadata={"unit": column["unit"]})
        for name, column in columns.items()
    )


def _timestamps(origin: datetime, times: NDArray[np.float64]) -> NDArray[np.int64]:
    """Times in s after an origin, as microseconds since 1970."""
    epoch = datetime(1970, 1, 1, tzinfo=UTC if origin.tzinfo else None)
    at_origin = round(1e6 * seconds_between(epoch, origin))
    return at_origin + np.round(1e6 * times).astype(np.int64)


def batch_of(columns: Columns, schema: Any, rows: NDArray[np.float64], texts: list[str]) -> Any:
    """The master's rows as an Arrow record batch.

    Args:
        columns: What `columns_of` gives.
        schema: What `schema_of` gives for them.
        rows: A number for each column but the date, which follows from the time.
        texts: The strings, of which a string column holds the indices.
    """
    by_column = list(rows.T.copy())
    if origin := date_origin(columns):
        by_column.append(_timestamps(origin, rows[:, 0]))
    arrays = []
    for column, field, values in zip(columns.values(), schema, by_column, strict=True):
        if column["type"] == "string":
            strings = [texts[int(index)] if index < len(texts) else "" for index in values]
            arrays.append(pa.array(strings, field.type))
        else:  # pa.array would import pandas, which a short run has no time for
            numbers = values if column["type"] == "real" else values.astype(np.int64)
            buffers = [None, pa.py_buffer(numbers)]  # the first would mark missing values
            arrays.append(pa.Array.from_buffers(field.type, len(rows), buffers))
    return pa.RecordBatch.from_arrays(arrays, schema=schema)
