"""What a column's name says it measures."""

import re
from enum import Enum
from functools import lru_cache

from .cells import Kind
from .table import DataTable, TableColumn, compact


class Role(Enum):
    SPEED = "a wind speed"
    DEVIATION = "a standard deviation"
    EXTREME = "a gust or a lull"
    COMPONENT = "one component of the wind"
    DIRECTION = "a direction"
    POWER = "a power"
    FRICTION = "a friction velocity"
    SHARE = "a share of a rated power"
    OTHER = "another quantity"
    UNKNOWN = "unknown"


# Patterns for the words of a name, in lower case, with spaces between them.
_SPEED = re.compile(
    r"spd|speed|veloc|geschw|vitesse|snelheid|hastighet|prędkość|скорость|风速|風速"
    r"|\b(wind|ws|wsp|wdsp|sped|sknt|wv|vel|ff|vent|viento|vento|anem\w*|wvel)(avg|mean|std|sd|max|min)?\b"
)
_SYMBOL = re.compile(r"(v|u)( \d+( m)?| hub| mean| avg)?")
_DEVIATION = re.compile(
    r"(std|stdev|sd)\b|stddev|\b(st dev|sdev|dev)\b|sigma|σ|deviation|abweich|dispersion|[ée]cart"
    r"|desvi"
)
_FRICTION = re.compile(r"friction|\b(u ?star|z?ust)\b|schubspannung")
_SHARE = re.compile(r"capacity ?factor|load ?factor|\b(cf|pu|per unit)\b|normali[sz]ed (pow|out)")
_EXTREME = re.compile(
    r"(max|min)(imum)?\b|\b(max|min)|gust|\b(gst|hi|highest)\b|\bmx|peak|lull|böe|rafale|fastest"
    r"|rajada|r[áa]faga|racha|stoot"
)
_DIRECTION = re.compile(r"\bw?dir|direc|richtung|\b(wd|dd|drct|vane|bearing)\b|winddir")
_POWER = re.compile(r"power|load|demand|consum|output|leistung|puissance|potencia|\b(p|pwr|last)\b")
_OTHER = re.compile(
    r"temp(?!s\b|o\b)|press|humid|chill|rotor|shaft|generator|\bgen\b|diag|flag|source|uncert|qual"
    r"|status|count|turbulence|shear|vertical|energy|sound|\b(ti|qc|id|run|record|cp|ct|height)\b"
    r"|\bvert\b|upward|radial|\bdopp|availab|varian|attribute|another quantity|\bz wind"
    r"|\bwind [wz]$"
)
_AXES = {
    **dict.fromkeys(("u", "ux", "vx", "x", "ugrd", "uwnd", "uwind", "uas", "eastward", "zonal"), 0),
    **dict.fromkeys(("v", "uy", "vy", "y", "vgrd", "vwnd", "vwind", "vas", "northward"), 1),
    "meridional": 1,
}
# What else the name of a component may hold.
_BESIDE_AXIS = re.compile(
    r"[\d.]+|m|meters?|metres?|wind|ws|comp|components?|of|at|avg|mean|speed|vel|velocity"
    r"|above|ground|agl|sonic|hub"
)
_STATISTIC_WORDS = re.compile(
    r"standarddeviation|deviation|dispersion|stddev|stdev|std|sigma|σ|sd$|^sd|average|mean|avg"
)


@lru_cache(maxsize=4096)
def words(name: str) -> str:
    """A name in lower case, with spaces at its joints: Spd40mStd becomes "spd 40 m std"."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", name)
    return " ".join(re.findall(r"[^\W\d_]+|\d+(?:\.\d+)?", spaced.casefold()))


def role(table: DataTable, column: TableColumn) -> Role:
    si = column.unit.si if column.unit else None
    found = _by_name(column.meaning or column.label, column.statistic, si)
    telling = column.meaning or _by_name(column.label, "", None) not in (Role.UNKNOWN, Role.SPEED)
    if column.legend and not telling and not _SPEED.search(words(column.label)):
        found = _by_name(column.legend, "", si)
    if found in (Role.SPEED, Role.UNKNOWN) and _axis(column.label):
        spelled = re.search(r"comp|ward|zonal|merid|^[uv](grd|wnd|wind)", words(column.label))
        if spelled or any(column in pair for pair in components(table)):
            return Role.COMPONENT
    return found


@lru_cache(maxsize=4096)
def _by_name(label: str, statistic: str, si: str | None) -> Role:
    name = re.sub(r"\b(\d+|ten) min(ut\w*)?s?\b", "", words(f"{label} {statistic}"))
    if si in (None, "1") and _SHARE.search(name):
        return Role.SHARE
    if si == "rad" or (si is None and _DIRECTION.search(name)):
        return Role.DIRECTION
    if si == "W" or (si is None and _POWER.search(name)):
        return Role.POWER
    if si in (None, "m/s") and (_FRICTION.search(name) or label.lower().startswith("u*")):
        return Role.FRICTION
    if si not in (None, "m/s") or _OTHER.search(name):
        return Role.OTHER
    if re.fullmatch(
        r"([uv] ?[xyz]|w|w (wind|comp\w*)|[xy] wind)( \d+ m| \d\d+)?( avg)?", words(label)
    ):
        return Role.COMPONENT
    windy = bool(si or _SPEED.search(name) or _SYMBOL.fullmatch(words(label)))
    if _DEVIATION.search(name):
        return Role.DEVIATION if windy or not _stem(label).strip("uv") else Role.OTHER
    if _EXTREME.search(name):
        return Role.EXTREME if windy or "gust" in name else Role.OTHER
    return Role.SPEED if windy else Role.UNKNOWN


def is_spread(column: TableColumn) -> bool:
    """Whether a column describes another's scatter or efficiency, and not the quantity itself."""
    name = words(f"{column.label} {column.statistic}")
    return bool(_DEVIATION.search(name) or _EXTREME.search(name) or re.search("coef|uncert", name))


def is_bearing(column: TableColumn) -> bool:
    """Whether an angle is a point of the compass, and so the same after a full turn."""
    name = words(column.meaning or f"{column.label} {column.legend}")
    return bool(_DIRECTION.search(name)) and not is_spread(column)


@lru_cache(maxsize=4096)
def _axis(label: str) -> tuple[int, str] | None:
    """0 for a name of an eastward component and 1 for a northward one, and the rest of it."""
    name = re.sub(r"\b([uv]) ([xy])\b", r"\1\2", words(label))
    name = re.sub(r"\b(east|north)\b", r"\1ward", name)
    axes = [word for word in name.split() if word in _AXES]
    rest = [word for word in name.split() if word not in _AXES]
    if len(axes) != 1 or not all(map(_BESIDE_AXIS.fullmatch, rest)):
        return None
    if axes[0] in "xy" and not re.search("wind|vel|speed|ws", name):  # a position
        return None
    return _AXES[axes[0]], " ".join(rest)


def components(table: DataTable) -> list[tuple[TableColumn, TableColumn]]:
    """The pairs of horizontal components, as a sonic anemometer or a reanalysis has them."""
    axes = {
        axis: column
        for column in reversed(table.columns)
        if (axis := _axis(column.label)) and (not column.unit or column.unit.si == "m/s")
    }
    pairs = [(east, axes.get((1, rest))) for (axis, rest), east in axes.items() if axis == 0]
    return [(east, north) for east, north in reversed(pairs) if north and _pair(table, east, north)]


def _pair(table: DataTable, east: TableColumn, north: TableColumn) -> bool:
    """East and North may as well name two masts, whose speeds are never below zero."""
    name = words(east.label)
    if "east" not in name.split() or "comp" in name:
        return True
    cells = {*table.first_cells(east), *table.first_cells(north)}
    return sum(bool(re.match(r"-[1-9]\d?\b", cell)) for cell in cells) > 2


def with_role(table: DataTable, wanted: Role) -> list[TableColumn]:
    numeric = (column for column in table.columns if column.kind is Kind.NUMBER)
    return [column for column in numeric if role(table, column) is wanted]


def _stem(label: str) -> str:
    return _STATISTIC_WORDS.sub("", compact(label))


def deviation_of(table: DataTable, speed: TableColumn) -> TableColumn | None:
    """The column that holds the standard deviation of this speed."""
    numeric = [column for column in table.columns if column.kind is Kind.NUMBER]
    deviations = [c for c in numeric if _DEVIATION.search(words(f"{c.label} {c.statistic}"))]
    found = [c for c in deviations if c != speed and _stem(c.label) == _stem(speed.label)]
    if not found and with_role(table, Role.SPEED) in ([speed], []):
        found = [c for c in with_role(table, Role.DEVIATION) if height(c) in (None, height(speed))]
    return found[0] if len(found) == 1 and found[0] != speed else None


def height(column: TableColumn) -> float | None:
    """The height in metres that a name gives: Spd80mN, "Speed at 80 m", ws_80."""
    name = words(column.label)
    if match := re.search(r"(\d+(?:\.\d+)?) (m[nsew]{0,2}|meters?|metres?|ft|feet)\b", name):
        return float(match[1]) * (0.3048 if match[2][0] == "f" else 1) or None
    bare = re.fullmatch(r"\D+ ([1-9]\d\d?)( avg| mean)?", name)  # one digit numbers a sensor
    return column.height or (float(bare[1]) if bare else None)
