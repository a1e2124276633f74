"""Finding the wind in a table."""

from dataclasses import dataclass, replace

import numpy as np

from .quantities import Quantity, implausible, read_speed
from .tables.cells import Kind
from .tables.header_units import HeaderUnit
from .tables.roles import Role, components, deviation_of, height, role, with_role
from .tables.table import DataTable, Floats, TableColumn, compact
from .times.timeline import Timeline

_NEVER_SPEEDS = (Role.COMPONENT, Role.DIRECTION, Role.FRICTION, Role.SHARE)


@dataclass(frozen=True)
class Anemometer:
    """Where a speed comes from: one column, or a pair of components."""

    columns: tuple[TableColumn, ...]

    @property
    def name(self) -> str:
        first, *other = self.columns
        return f"hypot of {first.label} and {other[0].label}" if other else first.name

    @property
    def height(self) -> float | None:
        return height(self.columns[0])

    def read(self, table: DataTable, like: HeaderUnit | None = None) -> Quantity:
        first, *other = (read_speed(table, column, like) for column in self.columns)
        return replace(first, values=np.hypot(first.values, other[0].values)) if other else first


@dataclass(frozen=True)
class Wind:
    anemometer: Anemometer
    speed: Quantity
    deviation: Floats | None


def anemometers(table: DataTable, resultants: bool) -> list[Anemometer]:
    if resultants:
        return [Anemometer(pair) for pair in components(table)]
    return [Anemometer((column,)) for column in with_role(table, Role.SPEED)]


def resultant(table: DataTable, name: str) -> Anemometer | None:
    """The pair of components that the name asks for, if it does."""
    pairs = anemometers(table, resultants=True) if compact(name).startswith("hypot") else []
    return next((pair for pair in pairs if compact(pair.name) == compact(name)), None)


def find_wind(table: DataTable, name: str | None, timeline: Timeline | None) -> Wind:
    timing = timeline.columns if timeline else ()
    if name:
        chosen = resultant(table, name) or _named(table, table.column(name), timing)
    else:
        chosen = _only_speed(table, timing)
    speed = chosen.read(table)
    require_values(table, chosen.name, speed.values)
    if speed.unit_from == "assumed":
        _require_plausible(table, chosen.name, speed.values, timeline)
    deviation = None
    if len(chosen.columns) == 1 and (found := deviation_of(table, chosen.columns[0])):
        deviation = read_speed(table, found, like=speed.unit).values
        deviation = deviation if np.isfinite(deviation).any() else None
    return Wind(chosen, speed, deviation)


def _require_plausible(
    table: DataTable, name: str, speeds: Floats, timeline: Timeline | None
) -> None:
    times = timeline.seconds[np.isfinite(timeline.seconds)] if timeline else np.array([])
    if doubt := implausible(speeds, float(np.ptp(times)) if len(times) else None):
        remedy = "if it is a speed, set the read option unit"
        raise table.source.error(f"column {name}", f"states no unit, and {doubt}; {remedy}")


def _named(table: DataTable, column: TableColumn, timing: tuple[TableColumn, ...]) -> Anemometer:
    what = role(table, column)
    # A name can mislead, so a file's only candidate is not refused as a deviation.
    others = anemometers(table, resultants=False) + anemometers(table, resultants=True)
    if column in timing or what in _NEVER_SPEEDS or (what is Role.DEVIATION and others):
        cause = f"is {'the time' if column in timing else what.value}, not a wind speed"
        own = [each for each in others if column in each.columns[:2] and column not in timing]
        remedy = f'ask for "{own[0].name}"' if own else "name another column"
        raise table.error(None, column, f"{cause}; {remedy}")
    if what not in (Role.SPEED, Role.UNKNOWN):
        table.source.note(
            f"{column.name} is named as {what.value}, and is taken as the wind speed."
        )
    return Anemometer((column,))


def require_values(table: DataTable, name: str, values: Floats) -> None:
    """Refuse a column with no values, and count those that it lacks."""
    lacking = np.isnan(values)
    if lacking.all():
        raise table.source.error(f"column {name}", "holds no valid value; name another column")
    if lacking.any():
        first = table.row_numbers[np.argmax(lacking)]
        count = f"{lacking.sum():,} of {len(values):,} values missing"
        table.source.note(f"{name}: {count} (first: row {first}).")


def _only_speed(table: DataTable, timing: tuple[TableColumn, ...]) -> Anemometer:
    remedy = "name one with --column"
    speeds = [each for each in anemometers(table, False) if each.columns[0] not in timing]
    speeds = speeds or anemometers(table, resultants=True)
    if len(speeds) > 1:
        names = ", ".join(each.name for each in speeds)
        raise table.source.error(None, f"several columns hold wind speeds ({names}); {remedy}")
    if speeds:
        return speeds[0]
    others = [column for column in table.columns if column not in timing]
    for column in others:
        if column.kind is not Kind.NUMBER and role(table, column) is Role.SPEED:
            return Anemometer((column,))  # reading it shows what is wrong with it
    numeric = [column for column in others if column.kind is Kind.NUMBER]
    if len(numeric) == 1 and role(table, numeric[0]) is Role.UNKNOWN:
        table.source.note(f"{numeric[0].name}, the only column of numbers, is taken as the speed.")
        return Anemometer((numeric[0],))
    for column in numeric:
        if role(table, column) in (Role.COMPONENT, Role.SHARE):
            cause = f"is {role(table, column).value}, and no other column is a wind speed"
            raise table.error(None, column, f"{cause}; give a file with the speed")
    names = ", ".join(column.name for column in table.columns[:40])
    raise table.source.error(None, f"no column is named as a wind speed ({names}); {remedy}")
