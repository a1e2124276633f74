"""WAsP's observed wind climate (.tab) and its turbine (.wtg)."""

import re
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from windfmu.data.air import STANDARD_DENSITY
from windfmu.data.tables.source import Row, Source

from .entry import Provider

if TYPE_CHECKING:
    from lxml.etree import _Element

_OPENING_LINES = 30  # of a .tab file, in which its head is looked for
_HEAD_WITHIN = 14  # of those that are not blank


def _numbers(line: str) -> list[float]:
    """The numbers on a line; none if it holds anything else."""
    # A comma is decimal if the line has no points, and spaces between its numbers.
    decimal_commas = "." not in line and re.search(r"\d\s+\d", line)
    separators = r"[\s;]+" if decimal_commas else r"[\s,;]+"
    words = re.split(separators, line.replace('"', ""))
    try:
        return [float(word.replace(",", ".")) for word in words if word]
    except ValueError:
        return []


def _is_head(
    position: list[float], sectors: list[float], shares: list[float], first_bin: list[float]
) -> bool:
    """Whether four lines of numbers are those that follow a .tab file's title."""
    if len(position) != 3 or len(sectors) not in (3, 4):
        return False
    sector_count = sectors[0]
    return sector_count >= 1 and len(shares) == sector_count and len(first_bin) == sector_count + 1


class ObservedClimate(NamedTuple):
    """The content of a .tab file.

    Attributes:
        height: That of the wind, in m.
        row_numbers: Where each bin of speed stands in the file.
        speeds: The bins' centres, in m/s.
        directions: The sectors' centres, in rad clockwise from north.
        within_sector: Each bin's share of each sector's time, with a row for each bin.
        sector_shares: Each sector's share of the time, in %.
    """

    height: float
    row_numbers: list[int]
    speeds: NDArray[np.float64]
    directions: NDArray[np.float64]
    within_sector: NDArray[np.float64]
    sector_shares: list[float]


def observed_climate(source: Source, data: bytes) -> ObservedClimate | None:
    """Reads a .tab file, and gives None for any other.

    After the title, its lines hold:

    1. The latitude, the longitude and the height.
    2. The number of sectors, a factor for the speeds, an offset for the directions, and perhaps a
       flag that says that the table holds counts.
    3. Each sector's share of the time.
    4. For each bin, on a line of its own: its upper edge, and its share of each sector.
    """
    opening = source.opening.split("\n", _OPENING_LINES)[:_OPENING_LINES]
    head = [_numbers(line) for line in opening if line.strip()][:_HEAD_WITHIN]
    top = next((at for at in range(len(head) - 3) if _is_head(*head[at : at + 4])), None)
    if top is None:
        return None
    position, sectors, shares, first_bin = head[top : top + 4]
    height, speed_factor, holds_counts = position[2], sectors[1], any(sectors[3:])
    if holds_counts:
        raise source.error(None, "this .tab file holds counts", "export it from WAsP in per mille")

    lines = [(n, line) for n, line in enumerate(data.decode().splitlines(), 1) if line.strip()]
    bins = {number: _numbers(line) for number, line in lines[top + 3 :]}
    for number, values in bins.items():
        if len(values) != len(first_bin) or not np.isfinite(values).all():
            problem = f"a bin of a .tab file needs its speed and {len(shares)} frequencies"
            raise source.error(f"row {number}", problem, "mend it")
    table = np.array(list(bins.values()))
    edges = np.append(0, table[:, 0]) * speed_factor
    centres = (edges[:-1] + edges[1:]) / 2
    by_sector = table[:, 1:]
    sector_totals = np.maximum(by_sector.sum(axis=0), 1e-300)  # a sector may be empty
    offset = sectors[2]
    directions = np.radians(offset + np.linspace(0, 360, len(shares), endpoint=False))
    within_sector = by_sector / sector_totals
    return ObservedClimate(height, list(bins), centres, directions, within_sector, shares)


def _climate(source: Source, data: bytes) -> list[Row] | None:
    """A .tab file as a frequency table over all sectors; None for any other file."""
    climate = observed_climate(source, data)
    if climate is None:
        return None
    frequencies = climate.within_sector @ climate.sector_shares
    bins = zip(climate.row_numbers, climate.speeds, frequencies, strict=True)
    rows: list[Row] = [(1, [f"Wind speed at {climate.height:g} m (m/s)", "Frequency (%)"])]
    for number, centre, frequency in bins:
        rows.append((number, [f"{centre:e}", f"{frequency:.9e}"]))
    return rows


def _turbine(source: Source, data: bytes) -> Iterator[Row]:
    """A row for each point of a .wtg file's curves. It has one for each air density and mode."""
    from lxml import etree

    parser = etree.XMLParser(resolve_entities=False, encoding="utf-8")
    try:
        tables = etree.fromstring(data.lstrip(), parser).findall(".//{*}PerformanceTable")
        densities = [float(table.get("AirDensity", STANDARD_DENSITY)) for table in tables]
        curves = [_curve(table) for table in tables]
    except (etree.XMLSyntaxError, ValueError) as error:
        problem = f"this .wtg file is damaged ({error})"
        raise source.error(None, problem, "export it again") from None
    yield 1, ["Curve", "Wind speed (m/s)", "Power (W)", "Air density (kg/m3)"]
    for number, (density, curve) in enumerate(zip(densities, curves, strict=True), 1):
        name = f"{density:g} kg/m3"
        if densities.count(density) > 1:
            name += f" table {number}"
        for speed, power in curve:
            yield number, [name, f"{speed:.12e}", f"{power:.12e}", f"{density:e}"]


def _curve(table: "_Element") -> list[tuple[float, float]]:
    """The speeds and powers of one PerformanceTable, from its cut-in to its cut-out."""
    limits: Mapping[str, str] = next(table.iterfind(".//{*}StartStopStrategy"), {})
    points = sorted(
        (float(point.get("WindSpeed", "")), float(point.get("PowerOutput", "")))
        for point in table.iterfind(".//{*}DataPoint")
    )
    speeds, powers = zip(*points, strict=True)
    cut_in = max(float(limits.get("LowSpeedCutIn", 0)), speeds[0])
    cut_out = min(float(limits.get("HighSpeedCutOut", "inf")), speeds[-1])
    kept = [cut_in, *(speed for speed in speeds if cut_in < speed < cut_out), cut_out]
    return list(zip(kept, np.interp(kept, speeds, powers), strict=True))


ENTRIES = (
    Provider("WAsP .wtg", opening=r"<WindTurbineGenerator\b", rows=_turbine),
    Provider("WAsP .tab", rows=_climate),
)
