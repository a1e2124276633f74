"""Finding the wind in a table."""

import re
from dataclasses import dataclass, replace

import numpy as np

from windfmu.errors import listing

from .column_units import stated_unit
from .quantities import Quantity, implausible, read_speed
from .tables.cells import Kind
from .tables.header_units import HeaderUnit
from .tables.meanings import Meaning, components, deviation_of, height, meaning, with_meaning
from .tables.numbers import read_numbers
from .tables.table import DataTable, Floats, TableColumn, compact
from .times.row_times import Timeline

_NEVER_SPEEDS = (Meaning.COMPONENT, Meaning.DIRECTION, Meaning.FRICTION, Meaning.SHARE)
_SAYS_NOTHING = re.compile(r"values?|val|data|mean|avg|average|[xy0]|\d+m|")  # as a name
_MOST_LISTED = 40  # names of columns in a message


@dataclass(frozen=True)
class Anemometer:
    """Where a speed comes from.

    Attributes:
        columns: One column of speeds, or a pair of components, whose resultant is the speed.
    """

    columns: tuple[TableColumn, ...]

    @property
    def is_pair(self) -> bool:
        """Whether it is a pair of components."""
        return len(self.columns) == 2

    @property
    def name(self) -> str:
        """What the user calls it, and may ask for it by."""
        if self.is_pair:
            east, north = self.columns
            return f"hypot of {east.label} and {north.label}"
        return self.columns[0].name

    @property
    def height(self) -> float | None:
        """Its height in m, if the header gives one."""
        return height(self.columns[0])

    def read(self, table: DataTable, like: HeaderUnit | None = None) -> Quantity:
        """Reads its speeds from the table. `like` is the unit to take if they state none."""
        first = read_speed(table, self.columns[0], like)
        if not self.is_pair:
            return first
        second = read_speed(table, self.columns[1], like)
        return replace(first, values=np.hypot(first.values, second.values))


@dataclass(frozen=True)
class Wind:
    """The wind in each row of a table.

    Attributes:
        anemometer: Where it comes from.
        speed: The speed.
        deviation: Its standard deviation in m/s, if the table has one.
    """

    anemometer: Anemometer
    speed: Quantity
    deviation: Floats | None


def anemometers(table: DataTable, resultants: bool) -> list[Anemometer]:
    """A table's columns of speeds or, with `resultants`, its pairs of components."""
    if resultants:
        return [Anemometer(pair) for pair in components(table)]
    return [Anemometer((column,)) for column in with_meaning(table, Meaning.SPEED)]


def resultant(table: DataTable, name: str) -> Anemometer | None:
    """The pair of components that a name such as "hypot of u and v" asks for, if it does."""
    if compact(name).startswith("hypot"):
        for pair in anemometers(table, resultants=True):
            if compact(pair.name) == compact(name):
                return pair
    return None


def find_wind(table: DataTable, name: str | None, timeline: Timeline | None) -> Wind:
    """Chooses and reads a table's wind speed, with its deviation.

    Args:
        table: The table.
        name: The speed that the user named, or None for the table's only one.
        timeline: The table's times, if it has any.

    Raises:
        InputError: If there is no speed or several, or its values cannot be a wind's.
    """
    time_columns = timeline.columns if timeline else ()
    if name:
        chosen = resultant(table, name) or _named(table, table.column(name), time_columns)
    else:
        chosen = _only_speed(table, time_columns)
    speed = chosen.read(table)
    require_values(table, chosen.name, speed.values)
    if speed.unit_from == "assumed":
        _require_plausible(table, chosen.name, speed.values, timeline)
    return Wind(chosen, speed, _deviation(table, chosen, speed.unit))


def _deviation(table: DataTable, chosen: Anemometer, unit: HeaderUnit | None) -> Floats | None:
    column = None if chosen.is_pair else deviation_of(table, chosen.columns[0])
    if column is None:
        return None
    values = read_speed(table, column, like=unit).values
    return values if np.isfinite(values).any() else None


def _require_plausible(
    table: DataTable, name: str, speeds: Floats, timeline: Timeline | None
) -> None:
    """Refuses speeds with no stated unit that can hardly be in m/s."""
    times = timeline.seconds[np.isfinite(timeline.seconds)] if timeline else np.array([])
    duration = float(np.ptp(times)) if len(times) else None
    if doubt := implausible(speeds, duration):
        problem = f"states no unit, and {doubt}"
        remedy = "if it is a speed, set the read option unit"
        raise table.source.error(f"column {name}", problem, remedy, option="unit")


def _named(
    table: DataTable, column: TableColumn, time_columns: tuple[TableColumn, ...]
) -> Anemometer:
    """The column that the user named as the wind, unless it is clearly something else."""
    if column in time_columns:
        raise table.error(None, column, "is the time, not a wind speed", "name another column")
    what = meaning(table, column)
    candidates = anemometers(table, resultants=False) + anemometers(table, resultants=True)
    # A name can mislead, so a deviation is refused only if the file has a speed to offer.
    if what in _NEVER_SPEEDS or (what is Meaning.DEVIATION and candidates):
        own_pair = next((each for each in candidates if column in each.columns), None)
        remedy = f'ask for "{own_pair.name}"' if own_pair else "name another column"
        raise table.error(None, column, f"is {what.value}, not a wind speed", remedy)
    if what not in (Meaning.SPEED, Meaning.UNKNOWN):
        table.source.note(
            f"{column.name} is named as {what.value}, and is taken as the wind speed."
        )
    return Anemometer((column,))


def require_values(table: DataTable, name: str, values: Floats) -> None:
    """Refuses a column with no values, and notes how many it lacks.

    Args:
        table: The table.
        name: What messages call the column.
        values: Its values, with NaN for the missing ones.
    """
    lacking = np.isnan(values)
    if lacking.all():
        raise table.source.error(f"column {name}", "holds no valid value", "name another column")
    if lacking.any():
        first = table.row_numbers[np.argmax(lacking)]
        count = f"{lacking.sum():,} of {len(values):,} values missing"
        table.source.note(f"{name}: {count} (first: row {first}).")


def _only_speed(table: DataTable, time_columns: tuple[TableColumn, ...]) -> Anemometer:
    """The table's one column of speeds, else its one pair of components.

    Failing those it is its one column of numbers, if that has a unit of speed or no telling name.
    """
    remedy = "name one with --column"
    speeds = anemometers(table, resultants=False)
    speeds = [each for each in speeds if each.columns[0] not in time_columns]
    if not speeds:
        speeds = anemometers(table, resultants=True)
    if len(speeds) > 1:
        names = ", ".join(each.name for each in speeds)
        raise table.source.error(None, f"several columns hold wind speeds ({names})", remedy)
    if speeds:
        return speeds[0]

    others = [column for column in table.columns if column not in time_columns]
    for column in others:
        if column.kind is not Kind.NUMBER and meaning(table, column) is Meaning.SPEED:
            return Anemometer((column,))  # reading it shows what is wrong with it
    numbers = [column for column in others if column.kind is Kind.NUMBER]
    if len(numbers) == 1 and _may_be_speed(table, numbers[0]):
        table.source.note(f"{numbers[0].name}, the only column of numbers, is taken as the speed.")
        return Anemometer((numbers[0],))
    for column in numbers:
        what = meaning(table, column)
        if what in (Meaning.COMPONENT, Meaning.SHARE):
            problem = f"is {what.value}, and no other column is a wind speed"
            raise table.error(None, column, problem, "give a file with the speed")
    names = listing([column.name for column in table.columns], _MOST_LISTED)
    problem = f"found no wind: no column is named as a wind speed, or has its unit ({names})"
    raise table.source.error(None, problem, "if one is the wind, name it with --column")


def _may_be_speed(table: DataTable, column: TableColumn) -> bool:
    if meaning(table, column) is not Meaning.UNKNOWN:
        return False
    if _SAYS_NOTHING.fullmatch(compact(column.label)) and not column.legend:
        return True
    in_cells = read_numbers(table, column, small=True)[1]
    return stated_unit(table.quiet(), column, in_cells, "m/s")[0] is not None
