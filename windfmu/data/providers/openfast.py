"""OpenFAST's uniform wind, and TurbSim's two hub-height files."""

import re
from collections.abc import Iterator

from windfmu.data.tables.source import Row, Source

from .entry import OTHER, Field, Provider

# The columns of a uniform wind file. A ninth, the upflow angle, may follow, and is not read.
_NAMES = "Time,{speed},Wind Dir,Vert. Speed,Horiz. Shear,Vert. Shear,LinV Shear,Gust Speed"
_WIDTH = 8
_SPEED_COLUMN = 1
_GUST_COLUMN = 7
_TELLING_COMMENT = re.compile(r"(?im)^\s*!.*(shear|shr|wind file|gust)")


def _words(line: str) -> list[str]:
    """The words of a line, up to any comment."""
    return re.split(r"[!#%]", line, maxsplit=1)[0].replace(",", " ").split()


def _uniform_wind(source: Source, data: bytes) -> Iterator[Row] | None:
    """The rows of a file of comments and lines of eight numbers or nine; None for any other."""
    has_suffix = source.path.suffix.lower() in (".wnd", ".hh")
    if not (has_suffix or _TELLING_COMMENT.search(source.opening)):
        return None
    first = next((row for row in map(_words, source.opening.splitlines()) if row), [])
    all_numbers = all(re.fullmatch(r"[-+.\deE]+", word) for word in first)
    if len(first) not in (_WIDTH, _WIDTH + 1) or not all_numbers:
        return None
    return _rows(source, data.decode().splitlines())


def _rows(source: Source, lines: list[str]) -> Iterator[Row]:
    speed_name = "HorSpd" if "HorSpd" in source.opening else "Wind Speed"  # TurbSim's, or ours
    yield 1, _NAMES.format(speed=speed_name).split(",")
    for number, line in enumerate(lines, 1):
        row = _words(line)[:_WIDTH]
        if not row:
            continue
        try:
            gust = float(row[_GUST_COLUMN])
            if gust:
                row[_SPEED_COLUMN] = f"{float(row[_SPEED_COLUMN]) + gust:.9e}"
                source.note("The gust speed is added to the wind speed, as OpenFAST does.")
        except (IndexError, ValueError):
            problem = "a row of a uniform wind file needs eight numbers"
            raise source.error(f"row {number}", problem, "mend it") from None
        yield number, row


UNIFORM_WIND = Provider(
    "OpenFAST uniform wind",
    rows=_uniform_wind,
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
