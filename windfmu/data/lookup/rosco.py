"""A rotor performance file of NREL's ROSCO toolbox, such as Cp_Ct_Cq.NREL5MW.txt.

Comment lines head its blocks: the pitches in degrees, the tip-speed ratios, a wind speed, and then
a matrix each for Cp, Ct and Cq. A matrix has a row for each ratio, and a column for each pitch.
"""

import math
import re
from typing import NamedTuple

import numpy as np

from windfmu.component.declarations.table import VALUES

from ..tables.formats.content import read_content
from ..tables.header_units import any_unit
from ..tables.source import Source
from .rows import TableRequest, TableRows, WrittenNumbers

_PITCHES = "pitch angle vector"
_RATIOS = "tsr vector"
_MATRICES = {"cp": "power coefficient", "ct": "thrust coefficient", "cq": "torque coefficient"}
_HEADINGS = (_PITCHES, _RATIOS, "wind speed vector", *_MATRICES.values())
_SIGNATURE = re.compile(rf"^\s*#\s*{_PITCHES}.*^\s*#\s*{_RATIOS}", re.I | re.M | re.S)


class _NumberRow(NamedTuple):
    """The numbers on a line of the file, with its number."""

    row: int
    numbers: list[float]


def rosco_rows(asked: TableRequest) -> TableRows | None:
    """One matrix of a ROSCO performance file, or None for any other file."""
    source = Source(asked.path, asked.read)
    content = read_content(source)
    if not isinstance(content, bytes) or not _SIGNATURE.search(source.opening):
        return None
    ratio_axis, pitch_axis = _axes(source, asked)
    blocks = _blocks(source, content.decode(errors="replace"))
    pitches = [number for line in blocks[_PITCHES] for number in line.numbers]
    ratios = [number for line in blocks[_RATIOS] for number in line.numbers]

    heading = _chosen_matrix(source, asked)
    matrix = blocks[heading]
    if not matrix or len(matrix) != len(ratios):
        problem = f"has {len(matrix)} rows of the {heading} for {len(ratios)} tip-speed ratios"
        raise source.error(None, problem, "give a row for each")
    for line in matrix:
        if len(line.numbers) != len(pitches):
            problem = f"has {len(line.numbers)} values for {len(pitches)} pitches"
            raise source.error(f"row {line.row}", problem, "give a value for each")

    def place(index: int) -> str:
        row, column = divmod(index, len(pitches))
        return f"row {matrix[row].row}, column {column + 1}"

    arrays = {
        ratio_axis: WrittenNumbers(np.repeat(ratios, len(pitches)), None),
        pitch_axis: WrittenNumbers(np.tile(pitches, len(ratios)), any_unit("deg")),
        VALUES: WrittenNumbers(np.ravel([line.numbers for line in matrix]), None),
    }
    return TableRows(source, arrays, place)


def _axes(source: Source, asked: TableRequest) -> tuple[str, str]:
    """The table's axes for the tip-speed ratio and the pitch. The pitch's has an angle's unit."""
    units = dict(zip(asked.form.axes, asked.form.units, strict=False))
    angles = [axis for axis, unit in units.items() if unit in ("rad", "deg")]
    others = [axis for axis in units if axis not in angles]
    if len(angles) != 1 or len(others) != 1:
        problem = "is a ROSCO performance file, whose axes are a tip-speed ratio and a pitch"
        raise source.error(None, problem, "give it to a table with two axes, one in rad or deg")
    return others[0], angles[0]


def _chosen_matrix(source: Source, asked: TableRequest) -> str:
    """The heading of the matrix that `column` names, or else the table's own name."""
    name = (asked.column or asked.name).casefold().replace("_", " ")
    for short, heading in _MATRICES.items():
        if name in (short, heading):
            return heading
    problem = f"cannot tell which of its coefficients is meant by {name!r}"
    raise source.error(None, problem, 'set column to "cp", "ct" or "cq"')


def _blocks(source: Source, text: str) -> dict[str, list[_NumberRow]]:
    """The lines of numbers under each heading."""
    blocks: dict[str, list[_NumberRow]] = {heading: [] for heading in _HEADINGS}
    block: list[_NumberRow] = []
    for row, line in enumerate(text.splitlines(), 1):
        words = line.casefold().split()
        if line.lstrip().startswith("#"):
            comment = " ".join(words).lstrip("# ")
            for heading in _HEADINGS:
                if comment.startswith(heading):
                    block = blocks[heading]
        elif words:
            block.append(_NumberRow(row, [_number(source, row, word) for word in words]))
    return blocks


def _number(source: Source, row: int, word: str) -> float:
    try:
        number = float(word)
    except ValueError:
        number = math.nan
    if not math.isfinite(number):
        raise source.error(f"row {row}", f"{word!r} is no number", "a table needs one in each cell")
    return number
