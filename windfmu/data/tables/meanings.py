"""What a column's name says it measures."""

import re
from collections.abc import Sequence
from enum import Enum
from functools import lru_cache

from .header_units import FOOT
from .table import DataTable, TableColumn, compact


class Meaning(Enum):
    """What a column measures. Each value is what messages call it."""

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


# Those that are in m/s.
WIND_MEANINGS = (Meaning.SPEED, Meaning.DEVIATION, Meaning.EXTREME, Meaning.COMPONENT)

# Patterns for the words of a name, in lower case, with spaces between them.
_SPEED = re.compile(
    r"spd|speed|veloc|geschw|vitesse|snelheid|hastighet|prędkość|скорость|风速|風速"
    r"|\b(wind|ws|wsp|wdsp|sped|sknt|wv|vel|ff|vent|viento|vento|anem\w*|wvel)(avg|mean|std|sd|max|min)?\b"
)
_SYMBOL = re.compile(r"(v|u)( \d+( m)?| hub| mean| avg)?")  # a speed's, as in "v 80 m"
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
_AVERAGING_TIME = re.compile(r"\b(\d+|ten) min(ut\w*)?s?\b")  # whose "min" is no minimum
_HEIGHT_WITH_UNIT = re.compile(r"(\d+(?:\.\d+)?) (m[nsew]{0,2}|meters?|metres?|ft|feet)\b")
_NUMBERED_NAME = re.compile(r"(?P<stem>\D+) (?P<number>0|[1-9]\d{0,2})( avg| mean)?")
_AIR_QUANTITY = re.compile(r"[uvtp]|std|sd|sigma|(air )?(temp|pres)\w*")
_COUNTED_THING = re.compile(
    r"\b(ch|channel|sensor|anem\w*|turbine|wtg?|mast|station|site|unit|member|id|no|nr)\b"
)
# In m. One digit numbers a sensor, and few masts or lidars reach higher.
_LOWEST_BARE_HEIGHT, _HIGHEST_BARE_HEIGHT = 10, 300

# A name that is a component whether or not its partner is there: "u x", "w", "x wind 10 m".
_LONE_COMPONENT = re.compile(r"([uv] ?[xyz]|w|w (wind|comp\w*)|[xy] wind)( \d+ m| \d\d+)?( avg)?")
_SPELLED_COMPONENT = re.compile(r"comp|ward|zonal|merid|^[uv](grd|wnd|wind)")
_EASTWARD = ("u", "ux", "vx", "x", "ugrd", "uwnd", "uwind", "uas", "eastward", "zonal")
_NORTHWARD = ("v", "uy", "vy", "y", "vgrd", "vwnd", "vwind", "vas", "northward", "meridional")
_AXES = {**dict.fromkeys(_EASTWARD, "east"), **dict.fromkeys(_NORTHWARD, "north")}
# What else the name of a component may hold.
_BESIDE_AXIS = re.compile(
    r"[\d.]+|m|meters?|metres?|wind|ws|comp|components?|of|at|avg|mean|speed|vel|velocity"
    r"|above|ground|agl|sonic|hub"
)
# A pattern for a name with no spaces, as `compact` gives it.
_STATISTIC_WORDS = re.compile(
    r"standarddeviation|deviation|dispersion|stddev|stdev|std|sigma|σ|sd$|^sd|average|mean|avg"
)


@lru_cache(maxsize=4096)
def words(name: str) -> str:
    """A name in lower case, with spaces at its joints: Spd40mStd becomes "spd 40 m std"."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", name)
    return " ".join(re.findall(r"[^\W\d_]+|\d+(?:\.\d+)?", spaced.casefold()))


def meaning(table: DataTable, column: TableColumn) -> Meaning:
    """What a column measures, by its unit, its name and the legend.

    Args:
        table: The table, since u or v is a component only beside its partner.
        column: One of its columns.
    """
    si = column.unit.si if column.unit else None
    if column.legend and not _name_tells(column):
        found = _by_name(column.legend, "", si)
    else:
        found = _by_name(column.meaning or column.label, column.statistic, si)
    if found in (Meaning.SPEED, Meaning.UNKNOWN) and _axis(column.label):
        spelled_out = _SPELLED_COMPONENT.search(words(column.label))
        if spelled_out or any(column in pair for pair in components(table)):
            return Meaning.COMPONENT
    return found


def _name_tells(column: TableColumn) -> bool:
    """Whether the name says what a column is, with no need of the legend. A mere v does not."""
    if column.meaning or _SPEED.search(words(column.label)):
        return True
    return _by_name(column.label, "", None) not in (Meaning.UNKNOWN, Meaning.SPEED)


@lru_cache(maxsize=4096)
def _by_name(label: str, statistic: str, si: str | None) -> Meaning:
    """The meaning of a name with an SI unit. The unit overrules it, and the first rule wins."""
    name = _AVERAGING_TIME.sub("", words(f"{label} {statistic}"))
    if si in (None, "1") and _SHARE.search(name):
        return Meaning.SHARE
    if si == "rad" or (si is None and _DIRECTION.search(name)):
        return Meaning.DIRECTION
    if si == "W" or (si is None and _POWER.search(name)):
        return Meaning.POWER
    if si not in (None, "m/s"):
        return Meaning.OTHER
    if _FRICTION.search(name) or label.lower().startswith("u*"):
        return Meaning.FRICTION
    if _OTHER.search(name):
        return Meaning.OTHER
    if _LONE_COMPONENT.fullmatch(words(label)):
        return Meaning.COMPONENT
    of_wind = bool(si or _SPEED.search(name) or _SYMBOL.fullmatch(words(label)))
    if _DEVIATION.search(name):
        names_nothing_else = not _stem(label).strip("uv")  # "std", "sigma_u"
        return Meaning.DEVIATION if of_wind or names_nothing_else else Meaning.OTHER
    if _EXTREME.search(name):
        return Meaning.EXTREME if of_wind or "gust" in name else Meaning.OTHER
    return Meaning.SPEED if of_wind else Meaning.UNKNOWN


def with_meaning(table: DataTable, wanted: Meaning) -> list[TableColumn]:
    """The table's columns of numbers that have the wanted meaning."""
    return [column for column in table.number_columns if meaning(table, column) is wanted]


def names_wind(name: str) -> bool:
    """Whether a name says wind or speed in words. A symbol such as v may be anything."""
    return bool(_SPEED.search(words(name)) or "gust" in name.lower())


def is_spread(column: TableColumn) -> bool:
    """Whether a column describes another's scatter or efficiency, and not the quantity itself."""
    name = words(f"{column.label} {column.statistic}")
    return bool(_DEVIATION.search(name) or _EXTREME.search(name) or re.search("coef|uncert", name))


def is_bearing(column: TableColumn) -> bool:
    """Whether an angle is a point of the compass, and so the same after a full turn."""
    name = words(column.meaning or f"{column.label} {column.legend}")
    return bool(_DIRECTION.search(name)) and not is_spread(column)


@lru_cache(maxsize=4096)
def _axis(label: str) -> tuple[str, str] | None:
    """The axis of a horizontal component, "east" or "north", and the rest of its name."""
    name = re.sub(r"\b([uv]) ([xy])\b", r"\1\2", words(label))
    name = re.sub(r"\b(east|north)\b", r"\1ward", name)
    axis_words = [word for word in name.split() if word in _AXES]
    rest = [word for word in name.split() if word not in _AXES]
    if len(axis_words) != 1 or not all(map(_BESIDE_AXIS.fullmatch, rest)):
        return None
    if axis_words[0] in ("x", "y") and not re.search("wind|vel|speed|ws", name):  # a position
        return None
    return _AXES[axis_words[0]], " ".join(rest)


def components(table: DataTable) -> list[tuple[TableColumn, TableColumn]]:
    """The pairs of eastward and northward components, as a sonic anemometer has them."""
    by_axis = {}
    for column in reversed(table.columns):  # so that the first of two alike is kept
        axis = _axis(column.label)
        if axis and (not column.unit or column.unit.si == "m/s"):
            by_axis[axis] = column
    pairs = []
    for (direction, rest), east in reversed(by_axis.items()):
        north = by_axis.get(("north", rest))
        if direction == "east" and north and not _are_two_masts(table, east, north):
            pairs.append((east, north))
    return pairs


def _are_two_masts(table: DataTable, east: TableColumn, north: TableColumn) -> bool:
    """Whether East and North name two masts, as they do if their speeds are not below zero."""
    name = words(east.label)
    if "east" not in name.split() or "comp" in name:
        return False
    cells = {*table.first_cells(east), *table.first_cells(north)}
    negatives = [cell for cell in cells if re.match(r"-[1-9]\d?\b", cell)]
    return len(negatives) <= 2  # one or two distinct ones may be markers


def _stem(label: str) -> str:
    """A name without its statistic, which a mean and its deviation have in common."""
    return _STATISTIC_WORDS.sub("", compact(label))


def deviation_of(table: DataTable, speed: TableColumn) -> TableColumn | None:
    """The column that holds the standard deviation of a speed; None unless exactly one does."""
    found = [
        column
        for column in table.number_columns
        if _DEVIATION.search(words(f"{column.label} {column.statistic}"))
        and column != speed
        and _stem(column.label) == _stem(speed.label)
    ]
    # A table's only speed owns any deviation that is not at another height.
    if not found and with_meaning(table, Meaning.SPEED) in ([speed], []):
        found = [
            c for c in with_meaning(table, Meaning.DEVIATION) if height(c) in (None, height(speed))
        ]
    if len(found) == 1 and found[0] != speed:
        return found[0]
    return None


def height(column: TableColumn) -> float | None:
    """A column's height in m: from a name such as Spd80mN, as it is stated, or else as in ws_80."""
    return _stated_height(column) or column.bare_height


def _stated_height(column: TableColumn) -> float | None:
    name = words(column.label)
    if stated := _HEIGHT_WITH_UNIT.search(name):
        number, unit = stated.groups()
        metres = float(number) * FOOT if unit in ("ft", "feet") else float(number)
        return metres or None
    return column.height or None


def bare_heights(columns: Sequence[TableColumn]) -> list[float | None]:
    """For each column, the height in m that a bare number in its name may be, as in ws_80.

    It is None where the number may as well count things: after a word such as channel or turbine,
    after a name that is no quantity of the air, and beside the next number, as in ws_11 and ws_12.
    """
    numbered = [_NUMBERED_NAME.fullmatch(words(column.label)) for column in columns]
    taken = {(name["stem"], int(name["number"])) for name in numbered if name}

    def height_in(name: re.Match[str]) -> float | None:
        stem, number = name["stem"], int(name["number"])
        is_of_air = _SPEED.search(stem) or _AIR_QUANTITY.fullmatch(stem)
        is_serial = (stem, number - 1) in taken or (stem, number + 1) in taken
        if not is_of_air or is_serial or _COUNTED_THING.search(stem):
            return None
        return float(number) if _LOWEST_BARE_HEIGHT <= number <= _HIGHEST_BARE_HEIGHT else None

    return [height_in(name) if name else None for name in numbered]


def note_bare_heights(table: DataTable, used: Sequence[TableColumn]) -> None:
    """Notes which of the columns in use have only a bare number for their height."""
    doubtful = [column for column in used if column.bare_height and not _stated_height(column)]
    if doubtful:
        taken = ", ".join(f"{column.name} at {column.bare_height:g} m" for column in doubtful)
        remedy = "if such a number is no height in m, rename the column"
        table.source.note(f"Heights are taken from the names' bare numbers: {taken}; {remedy}.")
