"""A table's file with a row for each point."""

from windfmu.component.declarations.table import VALUES

from ..tables.reader import read_table
from ..tables.table import DataTable, TableColumn, compact
from .rows import TableRequest, TableRows, column_numbers, is_headed, is_underline


def long_rows(asked: TableRequest) -> TableRows:
    """A file with a column for each axis, and one or more of values."""
    table = _without_underline(read_table(asked.path, asked.read))
    columns = _columns(table, asked)
    arrays = {
        key: column_numbers(table, each, asked.units.get(key)) for key, each in columns.items()
    }
    return TableRows(table.source, arrays, lambda index: f"row {table.row_numbers[index]}")


def _without_underline(table: DataTable) -> DataTable:
    """A table without the row of dashes that may lie under its headings."""
    first, *others = table.blocks
    if len(table.row_numbers) < 2 or not is_underline(first[0].astype(object).tolist()):
        return table
    blocks, numbers = [first[1:], *others], table.row_numbers[1:]
    return DataTable(table.source, table.layout, table.columns, blocks, numbers, table.provider)


def _columns(table: DataTable, asked: TableRequest) -> dict[str, TableColumn]:
    """The column of each axis and of the values: as chosen, else by name, else by position."""
    found = {axis: table.column(heading) for axis, heading in asked.axes.items()}
    if asked.column:
        found[VALUES] = table.column(asked.column)

    def unused() -> list[TableColumn]:
        return [column for column in table.number_columns if column not in found.values()]

    for array in asked.form.arrays:
        heading = asked.name if array == VALUES and asked.name else array
        alike = [column for column in unused() if is_headed(column, heading)]
        exact = [column for column in alike if compact(column.label) == compact(heading)]
        if array not in found and len(exact or alike) == 1:
            found[array] = (exact or alike)[0]

    lacking, left = [array for array in asked.form.arrays if array not in found], unused()
    if lacking and len(lacking) != len(left):
        headings = ", ".join(column.name for column in table.columns)
        key = "column" if lacking[0] == VALUES else f"axes.{lacking[0]}"
        problem = f"cannot tell which column holds {lacking[0]}, among {headings}"
        remedy = f"set {key} to its heading"
        if len(left) < len(lacking):
            problem = f"has too few columns of numbers among {headings}"
            remedy = f"give one for each of {', '.join(asked.form.arrays)}"
        raise table.source.error(None, problem, remedy)
    found |= zip(lacking, left, strict=False)
    guessed = [array for array in lacking if array != VALUES]
    if len(guessed) > 1 and any(found[axis].named for axis in guessed):
        # Headings show that the file was written with other names in mind, and so in any order.
        headings = ", ".join(column.name for column in left)
        problem = f"cannot tell which columns hold {' and '.join(guessed)}, among {headings}"
        keys = ", ".join(f'{axis} = "..."' for axis in guessed)
        raise table.source.error(None, problem, f"give their headings, as in axes = {{ {keys} }}")
    if lacking and lacking != [VALUES]:
        taken = ", ".join(f"{found[array].name} as {array}" for array in lacking)
        table.source.note(f"The columns are taken in their order: {taken} (axes).")
    return found
