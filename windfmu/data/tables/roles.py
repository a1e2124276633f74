"""What a column's name says it measures."""

import re
from enum import Enum

from .cells import Kind
from .table import Column, Table, compact


class Role(Enum):
    SPEED = "a wind speed"
    DEVIATION = "a standard deviation"
    EXTREME = "a gust or a lull"
    COMPONENT = "one component of the wind"
    DIRECTION = "a direction"
    POWER = "a power"
    OTHER = "another quantity"
    UNKNOWN = "unknown"


# Patterns for the words of a name, in lower case, with spaces between them.
_SPEED = re.compile(
    r"spd|speed|veloc|geschw|vitesse|snelheid|hastighet|prędkość|скорость|风速|風速"
    r"|\b(wind|ws|wsp|wv|vel|ff|vent|viento|vento|anem\w*|wvel)(avg|mean|std|sd|max|min)?\b"
)
_SYMBOL = re.compile(r"(v|u)( \d+( m)?| hub| mean| avg)?")
_DEVIATION = re.compile(r"(std|stdev|sd)\b|stddev|\b(st dev|sdev|dev)\b|sigma|σ|deviation|abweich")
_EXTREME = re.compile(r"(max|min)(imum)?\b|\b(max|min)|gust|\bgst\b|peak|lull|böe|rafale")
_DIRECTION = re.compile(r"\bw?dir|direc|richtung|\b(wd|dd|drct|vane|bearing)\b|winddir")
_POWER = re.compile(r"power|load|demand|consum|output|leistung|puissance|potencia|\b(p|pwr|last)\b")
_OTHER = re.compile(
    r"temp(?!s\b|o\b)|press|humid|chill|rotor|shaft|generator|\bgen\b|diag|flag|source|uncert|qual"
    r"|status|count|turbulence|shear|vertical|energy|sound|\b(ti|qc|id|run|record|cp|ct|height)\b"
)
_EAST = re.compile(r"(wind )?(u|u ?x|v ?x)( wind| component)?( \d+( m)?)?( avg)?")
_NORTH = re.compile(r"(wind )?(v|u ?y|v ?y)( wind| component)?( \d+( m)?)?( avg)?")
_STATISTIC_WORDS = re.compile(
    r"standarddeviation|deviation|stddev|stdev|std|sigma|σ|sd$|^sd|average|mean|avg"
)


def words(name: str) -> str:
    """A name in lower case, with spaces at its joints: Spd40mStd becomes "spd 40 m std"."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", name)
    return " ".join(re.findall(r"[^\W\d_]+|\d+(?:\.\d+)?", spaced.casefold()))


def role(table: Table, column: Column) -> Role:
    name = re.sub(r"\b(\d+|ten) min(ute)?s?\b", "", words(f"{column.label} {column.statistic}"))
    si = column.unit.si if column.unit else None
    if si == "rad" or (si is None and _DIRECTION.search(name)):
        return Role.DIRECTION
    if si == "W" or (si is None and _POWER.search(name)):
        return Role.POWER
    if si not in (None, "m/s") or _OTHER.search(name):
        return Role.OTHER
    if column in (components(table) or ()) or re.fullmatch(r"u ?[xyz]|w", words(column.label)):
        return Role.COMPONENT
    windy = bool(si or _SPEED.search(name) or _SYMBOL.fullmatch(words(column.label)))
    if _DEVIATION.search(name):
        return Role.DEVIATION if windy or not _stem(column).strip("uv") else Role.OTHER
    if _EXTREME.search(name):
        return Role.EXTREME if windy or "gust" in name else Role.OTHER
    return Role.SPEED if windy else Role.UNKNOWN


def is_spread(column: Column) -> bool:
    """Whether a column describes another's scatter or efficiency, and not the quantity itself."""
    name = words(f"{column.label} {column.statistic}")
    return bool(_DEVIATION.search(name) or _EXTREME.search(name) or re.search("coef|uncert", name))


def is_bearing(column: Column) -> bool:
    """Whether an angle is a point of the compass, and so the same after a full turn."""
    return bool(_DIRECTION.search(words(column.label))) and not is_spread(column)


def components(table: Table) -> tuple[Column, Column] | None:
    """The two horizontal components of a sonic anemometer or a reanalysis."""
    east, north = (
        [column for column in table.columns if pattern.fullmatch(words(column.label))]
        for pattern in (_EAST, _NORTH)
    )
    return (east[0], north[0]) if len(east) == len(north) == 1 else None


def with_role(table: Table, wanted: Role) -> list[Column]:
    numeric = (column for column in table.columns if column.kind is Kind.NUMBER)
    return [column for column in numeric if role(table, column) is wanted]


def _stem(column: Column) -> str:
    return _STATISTIC_WORDS.sub("", compact(column.label))


def deviation_of(table: Table, speed: Column) -> Column | None:
    """The column that holds the standard deviation of this speed."""
    numeric = [column for column in table.columns if column.kind is Kind.NUMBER]
    deviations = [c for c in numeric if _DEVIATION.search(words(f"{c.label} {c.statistic}"))]
    found = [c for c in deviations if c != speed and _stem(c) == _stem(speed)]
    if not found and with_role(table, Role.SPEED) in ([speed], []):
        found = [c for c in with_role(table, Role.DEVIATION) if height(c) in (None, height(speed))]
    return found[0] if len(found) == 1 and found[0] != speed else None


def height(column: Column) -> float | None:
    """The height in metres that a name gives: Spd80mN, "Speed at 80 m", ws_80."""
    name = words(column.label)
    if match := re.search(r"(\d+(?:\.\d+)?) (m[nsew]{0,2}|meters?|metres?|ft|feet)\b", name):
        return float(match[1]) * (0.3048 if match[2][0] == "f" else 1) or None
    bare = re.fullmatch(r"\D+ ([1-9]\d\d?)( avg| mean)?", name)  # one digit numbers a sensor
    return float(bare[1]) if bare else None
