"""Finding the wind in a table."""

from dataclasses import dataclass

import numpy as np

from .quantities import read_speed
from .tables.cells import Kind
from .tables.roles import Role, components, deviation_of, role, with_role
from .tables.table import Column, Floats, Table, compact
from .times.timeline import Timeline


@dataclass(frozen=True)
class Wind:
    name: str
    column: Column | None  # None when the speed comes from two components
    speed: Floats
    deviation: Floats | None


def find_wind(table: Table, name: str | None, timeline: Timeline | None) -> Wind:
    timing = timeline.columns if timeline else ()
    speeds = [column for column in with_role(table, Role.SPEED) if column not in timing]
    if (name or not speeds) and (wind := horizontal_speed(table, name)):
        return wind
    column = table.column(name) if name else _only_speed(table, speeds, timing)
    what = role(table, column)
    if column in timing or what in (Role.COMPONENT, Role.DIRECTION):
        cause = f"is {'the time' if column in timing else what.value}, not a wind speed"
        raise table.error(None, column, f"{cause}; name another column")
    speed = read_speed(table, column)
    require_values(table, column.name, speed.values)
    deviation = None
    if found := deviation_of(table, column):
        deviation = read_speed(table, found, like=speed.unit).values
        deviation = deviation if np.isfinite(deviation).any() else None
    return Wind(column.name, column, speed.values, deviation)


def horizontal_speed(table: Table, name: str | None) -> Wind | None:
    """The speed from a pair of components, if there is one and `name` is None or asks for it."""
    pair = components(table)
    if pair is None:
        return None
    title = f"hypot of {pair[0].label} and {pair[1].label}"
    if name and compact(name) != compact(title):
        return None
    speed = np.hypot(*(read_speed(table, column).values for column in pair))
    require_values(table, title, speed)
    return Wind(title, None, speed, None)


def require_values(table: Table, name: str, values: Floats) -> None:
    """Refuse a column with no values, and count those that it lacks."""
    lacking = np.isnan(values)
    if lacking.all():
        raise table.source.error(f"column {name}", "holds no valid value; name another column")
    if lacking.any():
        first = table.row_numbers[np.argmax(lacking)]
        count = f"{lacking.sum():,} of {len(values):,} values missing"
        table.source.note(f"{name}: {count} (first: row {first}).")


def _only_speed(table: Table, speeds: list[Column], timing: tuple[Column, ...]) -> Column:
    remedy = "name one with --column"
    if len(speeds) > 1:
        names = ", ".join(column.name for column in speeds)
        raise table.source.error(None, f"several columns hold wind speeds ({names}); {remedy}")
    if speeds:
        return speeds[0]
    others = [column for column in table.columns if column not in timing]
    for column in others:
        if column.kind is not Kind.NUMBER and role(table, column) is Role.SPEED:
            return column  # reading it shows what is wrong with it
    numeric = [column for column in others if column.kind is Kind.NUMBER]
    if len(numeric) == 1 and role(table, numeric[0]) is Role.UNKNOWN:
        table.source.note(f"{numeric[0].name}, the only column of numbers, is taken as the speed.")
        return numeric[0]
    names = ", ".join(column.name for column in table.columns[:40])
    raise table.source.error(None, f"no column is named as a wind speed ({names}); {remedy}")
