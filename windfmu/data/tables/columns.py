"""A table's columns, from its header, its legend and its provider's documentation."""

import re
from collections import Counter
from dataclasses import replace

import numpy as np

from windfmu.data.providers.entry import Field, Provider

from .cells import Kind, kind, padded
from .header_units import HeaderUnit, listed_unit, without_factor
from .layout import TableLayout
from .legend import channel_height, explained, unit_in
from .meanings import bare_heights
from .name_units.common import split_unit
from .name_units.runs import unit_of
from .table import TableColumn, Texts

# A line such as "Scale factor: 10", which does not say of which column.
_COMMON_FACTOR = re.compile(r"(?i)\W*(scal(e|ing)( ?factor)?|multiplier)\W+(10+|0[.,]0*1)")
_SPEED_NAME = re.compile(r"(?i)wind|spe?e?d|ws")
_SCALED_UNIT = re.compile(r"(?i)\d|tenth")  # the start of "0.1 m/s" or "tenths of a knot"
_FACTOR_DOUBT = "the file gives a factor, so its unit may be one such as 0.1 m/s or 0.01 MW"
_SAMPLE_CELLS = 40  # that tell what a column holds


def find_columns(layout: TableLayout, blocks: list[Texts], provider: Provider) -> list[TableColumn]:
    """Describes each column of a table.

    Args:
        layout: The header's rows, and the text around the table.
        blocks: The cells. Where the provider packs several values into one, it is cut down, in
            place, to the value in use.
        provider: The entry that fits the file.
    """
    width = len(layout.names)
    unit_texts = padded(layout.units, width)
    statistics = padded(layout.statistics, width)
    groups = padded(layout.groups, width)
    heights = padded(layout.heights, width)
    factors = padded(layout.factors, width)
    name_counts = Counter(layout.names)
    has_common_factor = any(map(_COMMON_FACTOR.fullmatch, layout.prose))

    columns = []
    group = ""
    for index, name in enumerate(layout.names):
        group = groups[index] or group  # a merged cell spans the columns to its right
        height = _number(heights[index])
        # A name that is lacking or repeated is completed from the header's other rows.
        if not name:
            name = group if statistics[index] else groups[index]
        elif name_counts[name] > 1 and height:
            name = f"{name} at {height:g} m"
        elif name_counts[name] > 1 and len(set(groups)) > 1:
            name = f"{group} {name}".strip()

        field = provider.field_of(name)
        if field and field.cell:
            _unpack(blocks, index, re.compile(field.cell))
            cell_kind = Kind.NUMBER
        else:
            cell_kind = _usual_kind(blocks, index)
        label, unit, factor_in_header = _header_unit(name, unit_texts[index], groups[index])
        column = TableColumn(
            index=index,
            name=name or f"column {index + 1}",
            label=label,
            unit=unit,
            unit_text=unit_texts[index],
            statistic=statistics[index],
            group=group,
            kind=cell_kind,
            height=height or channel_height(name, layout.preamble),
        )

        if cell_kind is Kind.NUMBER and not unit and layout.prose:
            column = _with_legend(column, name, layout.prose)
        if field:
            column = _documented(column, field, provider)
        column = _scaled(column, factor_in_header or _number(factors[index]))
        if has_common_factor and _may_take_common_factor(column.unit):
            column = replace(column, unit=None, unit_doubt=_FACTOR_DOUBT)
        columns.append(column)
    for index, bare_height in enumerate(bare_heights(columns)):
        if bare_height:
            columns[index] = replace(columns[index], bare_height=bare_height)
    return columns


def _number(cell: str) -> float | None:
    """The number in a row of heights or factors; None for a blank or a zero."""
    if not cell:
        return None
    return float(cell.replace(",", ".")) or None


def _header_unit(
    name: str, unit_text: str, group: str
) -> tuple[str, HeaderUnit | None, float | None]:
    """The name without its unit, the unit, and a factor that stands beside it."""
    bare_name, factor_in_name = without_factor(name)
    bare_unit, factor_in_unit = without_factor(unit_text)
    label, unit_in_name = split_unit(bare_name)
    unit = unit_of(label, bare_unit) or unit_in_name or split_unit(group)[1]
    if unit or factor_in_unit or _SPEED_NAME.search(name):
        return label, unit, factor_in_name or factor_in_unit
    return name, None, None  # a bare "x10" may be any column's name


def _with_legend(column: TableColumn, name: str, prose: list[str]) -> TableColumn:
    """The column with the description and the unit that the text around the table gives it."""
    legend, unit = explained(name, prose)
    column = replace(column, legend=legend, unit=unit, unit_from="legend")
    if unit and _SCALED_UNIT.match(unit.text):  # the factor is a part of the unit already
        return column
    bare_legend, factor = without_factor(legend)
    if not factor:
        return column
    return _scaled(replace(column, unit=unit_in(bare_legend)), factor)


def _scaled(column: TableColumn, factor: float | None) -> TableColumn:
    """The column with a factor worked into its unit, or else with its unit in doubt.

    Whether to multiply or to divide is clear only for a wind, which is never in tens of m/s.
    """
    if not factor or factor == 1:
        return column
    size = min(factor, 1 / factor)
    unit = column.unit
    if unit and unit.si == "m/s" and size in (0.1, 0.01, 0.001):
        scaled_unit = replace(unit, gain=unit.gain * size, text=f"{size:g} {unit.text}")
        return replace(column, unit=scaled_unit)
    return replace(column, unit=None, unit_doubt=_FACTOR_DOUBT)


def _may_take_common_factor(unit: HeaderUnit | None) -> bool:
    """Whether a factor for the whole file may be meant for a column with this unit."""
    return unit is None or (unit.si == "m/s" and unit.gain == 1)


def _documented(column: TableColumn, field: Field, provider: Provider) -> TableColumn:
    """The column with what the provider's documentation says of it."""
    column = replace(column, meaning=field.meaning, missing=field.missing)
    if field.height:
        column = replace(column, height=field.height)
    if column.unit or column.unit_text:  # what the file states holds
        return column
    if field.choices:
        doubt = f"states no unit, and {provider.name} writes {field.choices}, as its user chose"
        return replace(column, unit_doubt=doubt)
    unit = listed_unit(field.unit)
    return replace(column, unit=unit, unit_text="" if unit else field.unit, unit_from="format")


def _unpack(blocks: list[Texts], index: int, cell: re.Pattern[str]) -> None:
    """Replaces each cell of a column by the pattern's group, or by a blank if it does not fit."""
    for block in blocks:
        found = map(cell.fullmatch, np.strings.strip(block[:, index]).tolist())
        block[:, index] = [match[1] if match else "" for match in found]


def _usual_kind(blocks: list[Texts], index: int) -> Kind:
    """What most cells of a column hold, by the first block in which it holds anything."""
    for block in blocks:
        filled = [cell for cell in block[:, index].tolist() if cell]
        spread_sample = filled[:: len(filled) // _SAMPLE_CELLS + 1]
        distinct = dict.fromkeys(filled)  # in case the sample hits only missing values
        for sample in (spread_sample, distinct):
            kinds = Counter(found for found in map(kind, sample) if found is not Kind.MISSING)
            if kinds:
                return kinds.most_common(1)[0][0]
    return Kind.MISSING
