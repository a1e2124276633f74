"""The columns of a run's table."""

from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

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
    return columns


def schema_of(columns: Columns) -> Any:
    types = {"real": pa.float64(), "string": pa.string()}
    return pa.schema(
        pa.field(name, types.get(column["type"], pa.int64()), metadata={"unit": column["unit"]})
        for name, column in columns.items()
    )


def batch_of(columns: Columns, schema: Any, rows: NDArray[np.float64], texts: list[str]) -> Any:
    """The master's rows as an Arrow record batch."""
    arrays = []
    for column, field, values in zip(columns.values(), schema, rows.T.copy(), strict=True):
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
