"""A Parquet file as CSV text, so that it is read and checked as any other table is."""

import io
import json
from typing import Any

from windfmu.data.tables.name_units.common import split_unit

_UNNAMED_INDEX = "__index_level_0__"  # what pandas calls an index that has no name
_NO_UNIT = ("", "1", "-")
_TICKS_A_SECOND = {"s": 1, "ms": 1e3, "us": 1e6, "ns": 1e9}


def as_csv(data: bytes) -> bytes:
    """The table of a Parquet file, with the units of its metadata in the header.

    Columns of lists, records and bytes are left out.

    Raises:
        ValueError: If the file is damaged.
    """
    import pyarrow as pa
    from pyarrow import csv, parquet

    try:
        table = parquet.ParquetFile(pa.BufferReader(data)).read(use_threads=False)
        units = _units(table.schema)
        names, columns = [], []
        for name, column in zip(table.column_names, table.columns, strict=True):
            kind = column.type
            counts_rows = name == _UNNAMED_INDEX and pa.types.is_integer(kind)
            if counts_rows or pa.types.is_nested(kind) or "binary" in str(kind):
                continue
            unit = units.get(name, "")
            if pa.types.is_duration(kind):
                seconds = column.cast(pa.int64()).to_numpy() / _TICKS_A_SECOND[kind.unit]
                column, unit = pa.array(seconds), "s"
            elif pa.types.is_boolean(kind):
                column = column.cast(pa.int8())
            names.append(_heading("time" if name == _UNNAMED_INDEX else name, unit))
            columns.append(column)
        text = io.BytesIO()
        csv.write_csv(pa.table(columns, names=names), text)
    except (pa.ArrowException, OSError) as error:
        raise ValueError(str(error)) from error
    return text.getvalue()


def _heading(name: str, unit: str) -> str:
    """A column's name with the unit of its metadata, unless the name surely has one already."""
    in_name = split_unit(name)[1]
    if unit in _NO_UNIT or (in_name and not in_name.tentative):
        return name
    return f"{name} [{unit}]"


def _units(schema: Any) -> dict[str, str]:
    """The columns' units, from their own metadata or from a pandas table's `attrs["units"]`."""
    attributes = json.loads((schema.metadata or {}).get(b"PANDAS_ATTRS", "{}"))
    stated = attributes.get("units") if isinstance(attributes, dict) else None
    units = {}
    if isinstance(stated, dict):
        units = {name: str(unit or "") for name, unit in stated.items()}
    for field in schema:
        metadata = field.metadata or {}
        if unit := metadata.get(b"unit") or metadata.get(b"units"):
            units[field.name] = unit.decode(errors="replace")
    return units
