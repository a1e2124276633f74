"""WAsP's observed wind climate (.tab) and its turbine (.wtg)."""

import re
from collections.abc import Iterator, Mapping

import numpy as np

from windfmu.data.tables.source import Row, Source

from .entry import Provider


def _numbers(line: str) -> list[float]:
    separators = r"[\s,;]+" if "." in line or not re.search(r"\d\s+\d", line) else r"[\s;]+"
    try:
        return [
            float(word.replace(",", "."))
            for word in re.split(separators, line.replace('"', ""))
            if word
        ]
    except ValueError:
        return []


def _is_head(
    place: list[float], sectors: list[float], shares: list[float], first: list[float]
) -> bool:
    counted = len(sectors) in (3, 4) and len(shares) == sectors[0] >= 1
    return len(place) == 3 and counted and len(first) == len(shares) + 1


def _climate(source: Source, data: bytes) -> list[Row] | None:
    """A title; position and height; sectors, speed factor and offset; the sectors' shares.

    Then comes a row for each bin: its upper edge, and its share of each sector.
    """
    opening = source.opening.split("\n", 30)[:30]
    head = [_numbers(line) for line in opening if line.strip()][:14]
    top = next((at for at in range(len(head) - 3) if _is_head(*head[at : at + 4])), None)
    if top is None:
        return None
    place, sectors, shares, first = head[top : top + 4]
    if any(sectors[3:]):
        raise source.error(None, "this .tab file holds counts; export it from WAsP in per mille")
    lines = [(n, line) for n, line in enumerate(data.decode().splitlines(), 1) if line.strip()]
    bins = {number: _numbers(line) for number, line in lines[top + 3 :]}
    for number, values in bins.items():
        if len(values) != len(first) or not np.isfinite(values).all():
            cause = f"a bin of a .tab file needs its speed and {len(shares)} frequencies; mend it"
            raise source.error(f"row {number}", cause)
    table = np.array(list(bins.values()))
    edges = np.append(0, table[:, 0]) * sectors[1]
    overall = (table[:, 1:] / np.maximum(table[:, 1:].sum(axis=0), 1e-300)) @ shares
    name = f"Wind speed at {place[2]:g} m (m/s)"
    points = zip(bins, (edges[:-1] + edges[1:]) / 2, overall, strict=True)
    return [(1, [name, "Frequency (%)"]), *((n, [f"{v:e}", f"{f:.9e}"]) for n, v, f in points)]


def _turbine(source: Source, data: bytes) -> Iterator[Row]:
    """A table for each air density and mode. The turbine runs from its cut-in to its cut-out."""
    from lxml import etree

    parser = etree.XMLParser(resolve_entities=False, encoding="utf-8")
    try:
        tables = etree.fromstring(data.lstrip(), parser).findall(".//{*}PerformanceTable")
        densities = [float(table.get("AirDensity", 1.225)) for table in tables]
        curves = []
        for table in tables:
            limits: Mapping[str, str] = next(table.iterfind(".//{*}StartStopStrategy"), {})
            points = sorted(
                (float(point.get("WindSpeed", "")), float(point.get("PowerOutput", "")))
                for point in table.iterfind(".//{*}DataPoint")
            )
            speeds, powers = zip(*points, strict=True)
            low = max(float(limits.get("LowSpeedCutIn", 0)), speeds[0])
            high = min(float(limits.get("HighSpeedCutOut", "inf")), speeds[-1])
            kept = [low, *(speed for speed in speeds if low < speed < high), high]
            curves.append(zip(kept, np.interp(kept, speeds, powers), strict=True))
    except (etree.XMLSyntaxError, ValueError) as error:
        raise source.error(None, f"this .wtg file is damaged ({error}); export it again") from None
    yield 1, ["Curve", "Wind speed (m/s)", "Power (W)", "Air density (kg/m3)"]
    for number, (density, curve) in enumerate(zip(densities, curves, strict=True), 1):
        name = f"{density:g} kg/m3" + f" table {number}" * (densities.count(density) > 1)
        for speed, power in curve:
            yield number, [name, f"{speed:.12e}", f"{power:.12e}", f"{density:e}"]


ENTRIES = (
    Provider("WAsP .wtg", r"<WindTurbineGenerator\b", rows=_turbine),
    Provider("WAsP .tab", rows=_climate),
)
