"""Values that name the file of a model's `Table`, as in `cp = { from_file = "cp.csv" }`.

A model with the roles "turbine_east" and "turbine_north" takes a `layout` in the same way.
"""

from collections.abc import Callable, Mapping
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

from windfmu.component.arrays import inside, tables_of_model
from windfmu.component.declarations import Vector
from windfmu.component.declarations.table import FILE_KEYS, FROM_FILE, TableForm
from windfmu.component.model import Component, members
from windfmu.component.variable import Value
from windfmu.data.tables.options import ReadOptions
from windfmu.errors import InputError, at
from windfmu.fmu.reuse.opened_files import file_digest

from .files import Section, validated

if TYPE_CHECKING:
    from windfmu.data.lookup.reading import TableNumbers
    from windfmu.system.interface import Interface

_LAYOUT = "layout"  # the key by which a scenario names a file of positions


class _PositionArrays(NamedTuple):
    """The names of a model's two arrays that a layout's file fills."""

    x: str
    y: str


FileForms: TypeAlias = Mapping[str, TableForm | _PositionArrays]
"""What files may give to a model, by the key that names each file."""


def forms_of_model(model: type[Component]) -> FileForms:
    """A model's tables, and its layout if it has one."""
    vectors = {name: each for name, each in members(model).items() if isinstance(each, Vector)}
    by_role = {str(each.variable.role): name for name, each in vectors.items() if each.variable}
    return _with_layout(tables_of_model(model), by_role)


def forms_of_fmu(interface: "Interface") -> FileForms:
    """An FMU's tables, and its layout if it has one."""
    own = {name: role for name, role in interface.roles.items() if "." not in name}
    by_role = {role: name.partition("[")[0] for name, role in own.items()}
    return _with_layout(interface.tables, by_role)


def _with_layout(tables: Mapping[str, TableForm], by_role: Mapping[str, str]) -> FileForms:
    if "turbine_east" not in by_role or "turbine_north" not in by_role:
        return tables
    return {_LAYOUT: _PositionArrays(by_role["turbine_east"], by_role["turbine_north"]), **tables}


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
    values: Mapping[str, Value], tables: FileForms, notes: list[str] | None = None
) -> dict[str, Value]:
    """Some values, with the numbers of each table's file in place of the keys that name it.

    Of a file and numbers for the same table, the later one wins.

    Args:
        values: A model's parameters and inputs, by dotted names.
        tables: The model's tables, and its layout.
        notes: Gets what was assumed in reading the files.
    """
    read: dict[str, Value] = {}
    for key, value in values.items():
        table = next((name for name in tables if is_file_key(key, name)), None)
        if key == _LAYOUT and isinstance(tables.get(key), _PositionArrays):
            raise InputError(key, f'name its file as in {key} = {{ {FROM_FILE} = "FILE.csv" }}')
        if table is None:
            read[key] = value
        elif key == f"{table}.{FROM_FILE}" or f"{table}.{FROM_FILE}" not in values:
            keys = _file_keys(values, table)
            content = file_digest(Path(keys.from_file))
            with at(table):
                numbers = _read(keys.model_dump_json(), content, table, tables[table])
            read = _with_numbers(read, table, tables[table], numbers.arrays)
            if notes is not None:
                notes += [f"{Path(keys.from_file).name}: {note}" for note in numbers.notes]
    return read


def _with_numbers(
    values: Mapping[str, Value],
    table: str,
    form: TableForm | _PositionArrays,
    arrays: Mapping[str, Value],
) -> dict[str, Value]:
    """Some values, with a file's arrays in place of any numbers that they had for the same."""
    if isinstance(form, _PositionArrays):
        kept = {name: x for name, x in values.items() if name.partition("[")[0] not in form}
        return kept | {form.x: arrays["x"], form.y: arrays["y"]}
    kept = {name: x for name, x in values.items() if not name.startswith(f"{table}.")}
    return kept | {f"{table}.{array}": x for array, x in arrays.items()}


def refuse_unpaired_positions(values: Mapping[str, Value], forms: FileForms) -> None:
    """Refuses a layout whose two lists differ in length, and names the turbines that lack one."""
    form = forms.get(_LAYOUT)
    if not isinstance(form, _PositionArrays):
        return
    lengths = {name: len(x) for name in form if isinstance(x := values.get(name), list | tuple)}
    if len(set(lengths.values())) < 2:
        return
    short, long = sorted(lengths, key=lengths.__getitem__)
    first, last = lengths[short] + 1, lengths[long]
    lacking = f"turbine {last} has" if first == last else f"turbines {first} to {last} have"
    cause = f"{long} has {last} values and {short} has {lengths[short]}, so {lacking} no {short}"
    raise InputError(f"{cause}; give both for each turbine")


def is_file_key(key: str, table: str) -> bool:
    """Whether a key names the file of the table with this name, or says how to read it."""
    return any(f"{key}.".startswith(f"{table}.{each}.") for each in FILE_KEYS)


def _file_keys(values: Mapping[str, Value], table: str) -> _FileKeys:
    own = inside(table, values)
    keys = {key: own[key] if key in own else inside(key, own) for key in FILE_KEYS}
    return validated(_FileKeys, {key: x for key, x in keys.items() if x != {}}, table)


@lru_cache(maxsize=32)
def _read(
    keys_as_json: str, content: str, table: str, form: TableForm | _PositionArrays
) -> "TableNumbers":
    """A file's numbers. They are kept by its content, since every copy of a subsystem asks."""
    # Imported here, since a run with no data should not wait for the readers.
    from windfmu.data.lookup.positions import read_positions
    from windfmu.data.lookup.reading import TableFile, read_lookup_table

    keys = _FileKeys.model_validate_json(keys_as_json)
    file = TableFile(keys.from_file, keys.column, keys.axes, keys.units, keys.read)
    if isinstance(form, _PositionArrays):
        return read_positions(file)
    return read_lookup_table(file, form, name=table.rpartition(".")[2])
