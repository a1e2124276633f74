"""Tells a frequency table from a record over time, and reads it."""

from os import PathLike

from windfmu.data.tables.cells import Kind
from windfmu.data.tables.meanings import Meaning, with_meaning
from windfmu.data.tables.options import ReadOptions
from windfmu.data.tables.reader import read_table
from windfmu.data.tables.table import DataTable

from .bins import from_bins, power_curve_error
from .shares import Frequencies
from .weighted_rows import from_weighted_rows


def read_frequencies(
    path: str | PathLike[str], column: str | None = None, options: ReadOptions | None = None
) -> Frequencies:
    """Reads a table of speeds and how often they blow, or a WAsP .tab file.

    Args:
        path: The file.
        column: The name of the column of frequencies, if the table has several.
        options: Answers to what the file leaves open, such as the speeds' unit.

    Returns:
        The share of the time in each bin.

    Raises:
        InputError: If the file cannot be read, or is no frequency table.
    """
    table = read_table(path, options)
    if found := find_frequencies(table, column):
        return found
    remedy = "give rising speeds in one column, and head the other Hours or Frequency"
    raise table.source.error(None, "is no frequency table", remedy)


def find_frequencies(table: DataTable, name: str | None = None) -> Frequencies | None:
    """Reads a table as a frequency table, if it is one.

    Args:
        table: The table.
        name: The column that the user named, if any.

    Returns:
        The frequencies, or None for another kind of table, such as a record over time.

    Raises:
        InputError: If it is a power curve, or if it is unclear which column has the frequencies.
    """
    if table.provider.rows and with_meaning(table, Meaning.POWER):
        raise power_curve_error(table)
    has_stamps = any(column.kind in (Kind.DATE, Kind.CLOCK) for column in table.columns)
    if has_stamps or table.provider.fields:
        return None
    return from_bins(table, name) or from_weighted_rows(table, name)
