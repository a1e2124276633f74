"""A table's columns, from its header, its legend and its provider's documentation."""

import re
from collections import Counter
from dataclasses import replace

import numpy as np

from windfmu.data.providers.entry import Field, Provider

from .cells import Kind, kind
from .header_units import HeaderUnit, listed_unit, split_unit, without_factor
from .layout import TableLayout
from .legend import explained, unit_in
from .table import TableColumn, Texts

_KELVIN = HeaderUnit("K", text="K")
_COMMON_FACTOR = re.compile(r"(?i)\W*(scal(e|ing)( ?factor)?|multiplier)\W+(10+|0[.,]0*1)")
_FAST = re.compile(r"(?i)wind|spe?e?d|ws")  # a bare "x10" may be any column's name
_SCALED = "the file gives a factor, so its unit may be one such as 0.1 m/s or 0.01 MW"


def find_columns(layout: TableLayout, blocks: list[Texts], provider: Provider) -> list[TableColumn]:
    """Cells that a provider packs with several values are cut down to the one in use."""
    width = len(layout.names)
    units, statistics, groups, heights, factors = (
        (row + [""] * width)[:width]
        for row in (layout.units, layout.statistics, layout.groups, layout.heights, layout.factors)
    )
    repeats, lines = Counter(layout.names), [*layout.preamble, *layout.legend]
    columns, group, scaled = [], "", any(map(_COMMON_FACTOR.fullmatch, lines))
    for index, name in enumerate(layout.names):
        group = groups[index] or group  # a merged cell spans the columns to its right
        height = _number(heights[index])
        if not name:
            name = groups[index] or (group if statistics[index] else "")
        elif repeats[name] > 1 and height:
            name = f"{name} at {height:g} m"
        elif repeats[name] > 1:
            name = f"{group} {name}".strip() if len(set(groups)) > 1 else name
        field = provider.field_of(name)
        if field and field.cell:
            _unpack(blocks, index, re.compile(field.cell))
        label, unit, factor_in_header = _header_unit(name, units[index], groups[index])
        column = TableColumn(
            index,
            name or f"column {index + 1}",
            label,
            unit,
            units[index],
            statistics[index],
            group,
            Kind.NUMBER if field and field.cell else _usual_kind(blocks, index),
            height=height,
        )
        if column.kind is Kind.NUMBER and not unit and lines:
            legend, unit = explained(name, lines)
            column = replace(column, legend=legend, unit=unit, unit_from="legend")
            if not (unit and re.match(r"(?i)\d|tenth", unit.text)):
                bare, factor = without_factor(legend)
                column = _scaled(replace(column, unit=unit_in(bare)), factor) if factor else column
        column = _documented(column, field, provider) if field else column
        column = _scaled(column, factor_in_header or _number(factors[index]))
        if scaled and (not column.unit or (column.unit.si, column.unit.gain) == ("m/s", 1)):
            column = replace(column, unit=None, unit_doubt=_SCALED)
        columns.append(column)
    return columns


def _number(cell: str) -> float | None:
    return float(cell.replace(",", ".") or 0) or None


def _header_unit(
    name: str, unit_text: str, group: str
) -> tuple[str, HeaderUnit | None, float | None]:
    """The name without its unit, the unit, and a factor that stands beside it."""
    (bare, in_name), (unit_text, in_unit) = without_factor(name), without_factor(unit_text)
    label, unit = split_unit(bare)
    unit = listed_unit(unit_text) or unit or split_unit(group)[1]
    return (
        (label, unit, in_name or in_unit)
        if unit or in_unit or _FAST.search(name)
        else (name, None, None)
    )


def _scaled(column: TableColumn, factor: float | None) -> TableColumn:
    """Whether to multiply or to divide is clear only for a wind, which is never in tens of m/s."""
    if not factor or factor == 1:
        return column
    size, unit = min(factor, 1 / factor), column.unit
    if unit and unit.si == "m/s" and size in (0.1, 0.01, 0.001):
        return replace(
            column, unit=replace(unit, gain=unit.gain * size, text=f"{size:g} {unit.text}")
        )
    return replace(column, unit=None, unit_doubt=_SCALED)


def _documented(column: TableColumn, field: Field, provider: Provider) -> TableColumn:
    column = replace(column, meaning=field.meaning, missing=field.missing)
    if column.unit or column.unit_text:  # what the file states holds
        return column
    if field.choices:
        doubt = f"states no unit, and {provider.name} writes {field.choices}, as its user chose"
        return replace(column, unit_doubt=doubt)
    unit = _KELVIN if field.unit == "K" else listed_unit(field.unit)
    return replace(column, unit=unit, unit_text="" if unit else field.unit, unit_from="format")


def _unpack(blocks: list[Texts], index: int, cell: re.Pattern[str]) -> None:
    for block in blocks:
        found = map(cell.fullmatch, np.strings.strip(block[:, index]).tolist())
        block[:, index] = [match[1] if match else "" for match in found]


def _usual_kind(blocks: list[Texts], index: int) -> Kind:
    """By a sample of the first block in which the column holds anything."""
    for block in blocks:
        filled = [cell for cell in block[:, index].tolist() if cell]
        for sample in (filled[:: len(filled) // 40 + 1], dict.fromkeys(filled)):
            kinds = Counter(found for found in map(kind, sample) if found is not Kind.MISSING)
            if kinds:
                return kinds.most_common(1)[0][0]
    return Kind.MISSING
