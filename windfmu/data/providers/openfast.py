"""OpenFAST's uniform wind, and TurbSim's two hub-height files."""

import re
from collections.abc import Iterator

from windfmu.data.tables.source import Row, Source

from .entry import OTHER, Field, Provider

_NAMES = "Time,{},Wind Dir,Vert. Speed,Horiz. Shear,Vert. Shear,LinV Shear,Gust Speed"


def _words(line: str) -> list[str]:
    return re.split(r"[!#%]", line, maxsplit=1)[0].replace(",", " ").split()


def _uniform(source: Source, data: bytes) -> Iterator[Row] | None:
    """Comments, and rows of eight numbers or nine. Their places say what they are."""
    named = source.path.suffix.lower() in (".wnd", ".hh")
    if not (named or re.search(r"(?im)^\s*!.*(shear|shr|wind file|gust)", source.opening)):
        return None
    first = next(filter(None, map(_words, source.opening.splitlines())), [])
    if len(first) not in (8, 9) or not all(re.fullmatch(r"[-+.\deE]+", word) for word in first):
        return None
    return _rows(source, data.decode().splitlines())


def _rows(source: Source, lines: list[str]) -> Iterator[Row]:
    yield 1, _NAMES.format("HorSpd" if "HorSpd" in source.opening else "Wind Speed").split(",")
    for number, line in enumerate(lines, 1):
        if row := _words(line)[:8]:
            try:
                if gust := float(row[7]):
                    row[1] = f"{float(row[1]) + gust:.9e}"
                    source.note("The gust speed is added to the wind speed, as OpenFAST does.")
            except (IndexError, ValueError):
                cause = "a row of a uniform wind file needs eight numbers; mend it"
                raise source.error(f"row {number}", cause) from None
            yield number, row


UNIFORM_WIND = Provider(
    "OpenFAST uniform wind",
    rows=_uniform,
    fields={
        "Time": Field("time", "s"),
        "HorSpd|Wind Speed": Field("wind speed", "m/s"),
        "Wind Dir": Field("wind direction", "deg"),
        ".* Speed": Field(OTHER.meaning, "m/s"),
    },
    breakpoints=True,
)

TURBSIM = Provider(
    "TurbSim hub-height turbulence",
    columns=("Time", "U", "Uh", "Ut"),
    fields={
        "Time": Field("time", "s"),
        "Uh": Field("wind speed", "m/s"),
        "Ut|[uvw]'": Field(OTHER.meaning, "m/s"),
        "[UVW]": Field("", "m/s"),
        ".*": OTHER,
    },
)

ENTRIES = (UNIFORM_WIND, TURBSIM)
