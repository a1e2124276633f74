"""Values that name the file of a model's `Table`, as in `cp = { from_file = "cp.csv" }`."""

from collections.abc import Callable, Mapping
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

from windfmu.component.arrays import inside
from windfmu.component.declarations.table import FILE_KEYS, FROM_FILE, TableForm
from windfmu.component.variable import Value
from windfmu.data.tables.options import ReadOptions
from windfmu.errors import at
from windfmu.fmu.reuse.opened_files import file_digest

from .files import Section, validated

if TYPE_CHECKING:
    from windfmu.data.lookup.reading import TableNumbers


class _FileKeys(Section):
    """What a scenario says of a table's file. `TableFile` describes the keys."""

    from_file: str
    column: str | None = None
    axes: dict[str, str] = {}
    units: dict[str, str] = {}
    read: ReadOptions = ReadOptions()


def with_files_moved(values: Mapping[str, Any], move: Callable[[Path], Path]) -> dict[str, Any]:
    """Some values, in which the path of each table's file is changed by `move`."""
    moved = dict(values)
    for key, value in values.items():
        if key.endswith(f".{FROM_FILE}") and isinstance(value, str):
            moved[key] = str(move(Path(value)))
    return moved


def with_files_read(
    values: Mapping[str, Value], tables: Mapping[str, TableForm], notes: list[str] | None = None
) -> dict[str, Value]:
    """Some values, with the numbers of each table's file in place of the keys that name it.

    Of a file and numbers for the same table, the later one wins.

    Args:
        values: A model's parameters and inputs, by dotted names.
        tables: The model's tables.
        notes: Gets what was assumed in reading the files.
    """
    read: dict[str, Value] = {}
    for key, value in values.items():
        table = next((name for name in tables if is_file_key(key, name)), None)
        if table is None:
            read[key] = value
        elif key == f"{table}.{FROM_FILE}" or f"{table}.{FROM_FILE}" not in values:
            keys = _file_keys(values, table)
            content = file_digest(Path(keys.from_file))
            with at(table):
                numbers = _read(keys.model_dump_json(), content, table, tables[table])
            read = {name: x for name, x in read.items() if not name.startswith(f"{table}.")}
            read |= {f"{table}.{array}": x for array, x in numbers.arrays.items()}
            if notes is not None:
                notes += [f"{Path(keys.from_file).name}: {note}" for note in numbers.notes]
    return read


def is_file_key(key: str, table: str) -> bool:
    """Whether a key names the file of the table with this name, or says how to read it."""
    return any(f"{key}.".startswith(f"{table}.{each}.") for each in FILE_KEYS)


def _file_keys(values: Mapping[str, Value], table: str) -> _FileKeys:
    own = inside(table, values)
    keys = {key: own[key] if key in own else inside(key, own) for key in FILE_KEYS}
    return validated(_FileKeys, {key: x for key, x in keys.items() if x != {}}, table)


@lru_cache(maxsize=32)
def _read(keys_as_json: str, content: str, table: str, form: TableForm) -> "TableNumbers":
    """A file's numbers. They are kept by its content, since every copy of a subsystem asks."""
    # Imported here, since a run with no data should not wait for the readers.
    from windfmu.data.lookup.reading import TableFile, read_lookup_table

    keys = _FileKeys.model_validate_json(keys_as_json)
    file = TableFile(keys.from_file, keys.column, keys.axes, keys.units, keys.read)
    return read_lookup_table(file, form, name=table.rpartition(".")[2])
