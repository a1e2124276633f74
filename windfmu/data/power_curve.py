"""A turbine's power against the wind speed."""

from dataclasses import dataclass
from os import PathLike

import numpy as np
from numpy.typing import ArrayLike

from windfmu.errors import InputError, listing

from .air import STANDARD_DENSITY
from .quantities import read_quantity, read_speed
from .tables.cells import Kind
from .tables.meanings import Meaning, is_spread, with_meaning
from .tables.numbers import read_numbers
from .tables.options import ReadOptions
from .tables.reader import read_table
from .tables.selection import only_rows, require_one
from .tables.source import counted
from .tables.table import DataTable, Floats, TableColumn, compact

_LOWEST_DENSITY, _HIGHEST_DENSITY = 0.5, 2  # kg/m³, for which a curve may hold
_JUMP_WIDTH = 1e-9  # m/s, over which the power rises at cut-in or falls at cut-out
_LOWEST_CUT_OUT = 20  # m/s; hardly a turbine stops in less wind
_MOST_LISTED = 40  # names of columns in a message


@dataclass(frozen=True, eq=False, init=False)
class PowerCurve:
    """A turbine's power against the wind speed: linear between the points, and zero outside them.

    Attributes:
        speeds: The wind speeds in m/s, rising.
        powers: The power at each, in W.
        notes: What was left out or assumed in reading the curve.
        air_density: The density for which the powers hold, in kg/m³.
    """

    speeds: Floats
    powers: Floats
    notes: tuple[str, ...]
    air_density: float

    def __init__(
        self,
        speeds: ArrayLike,
        powers: ArrayLike,
        notes: tuple[str, ...] = (),
        air_density: float = STANDARD_DENSITY,
    ) -> None:
        """Makes a curve from its points.

        Args:
            speeds: Two or more wind speeds in m/s, rising from zero or above.
            powers: The power at each, in W. A negative one is drawn on standby.
            notes: Remarks for a study to pass on.
            air_density: The density for which the powers hold, from 0.5 to 2 kg/m³.

        Raises:
            InputError: If the points or the density are not as described.
        """
        speeds = np.array(speeds, dtype=np.float64)
        powers = np.array(powers, dtype=np.float64)
        are_pairs = speeds.ndim == 1 and speeds.shape == powers.shape
        if not are_pairs or len(speeds) < 2 or not np.isfinite([speeds, powers]).all():
            raise InputError("power curve", "needs two or more speeds, each with a finite power")
        if speeds[0] < 0 or np.any(np.diff(speeds) <= 0):
            raise InputError("power curve", "the speeds must rise, from zero or above")
        if not _LOWEST_DENSITY <= air_density <= _HIGHEST_DENSITY:
            cause = f"the air density must be from {_LOWEST_DENSITY} to {_HIGHEST_DENSITY} kg/m3"
            raise InputError("power curve", cause)
        fields = {"speeds": speeds, "powers": powers, "notes": notes, "air_density": air_density}
        for name, value in fields.items():
            object.__setattr__(self, name, value)  # since the class is frozen

    def power(self, speed: ArrayLike) -> Floats:
        """The power at any wind speed.

        Args:
            speed: One speed or an array of them, in m/s.

        Returns:
            The power at each, in W.
        """
        at = np.asarray(speed, dtype=np.float64)
        return np.asarray(np.interp(at, self.speeds, self.powers, left=0.0, right=0.0))


def early_end(curve: PowerCurve, name: str = "The power curve") -> list[str]:
    """The warning for a curve that ends near its full power, below any usual cut-out; if it does.

    Args:
        curve: The curve.
        name: What the warning calls it.
    """
    last_speed, last_power = curve.speeds[-1], curve.powers[-1]
    if last_speed >= _LOWEST_CUT_OUT or last_power <= curve.powers.max() / 2:
        return []
    return [
        f"{name} ends at {last_speed:g} m/s with {last_power / 1e3:g} kW, and gives nothing above "
        "that, so yields may be too low. Give a curve that goes on to the cut-out speed."
    ]


def read_power_curve(path: str | PathLike[str], options: ReadOptions | None = None) -> PowerCurve:
    """Reads a table of wind speeds and powers, a WAsP .wtg file or a SAM turbine library.

    Args:
        path: The file.
        options: Answers to what the file leaves open: `unit` for powers that state none,
            `power_column` for a table with several, and `select` for one of several curves.

    Returns:
        The curve. Of curves for several air densities, it is the one nearest to 1.225 kg/m³.

    Raises:
        InputError: If the file cannot be read, or does not hold one curve with a known unit.
    """
    table, density = _at_one_density(read_table(path, options))
    speed_column, power_column = _columns(table)
    speeds = read_speed(table, speed_column).values
    require_one(table, lambda: speeds, always=True)
    power = read_quantity(table, power_column, Meaning.POWER)
    if power.unit is None or power.unit.si != "W":
        remedy = "set the read option unit to W, kW or MW"
        raise table.error(None, power_column, "states no unit of power", remedy, option="unit")

    complete = np.isfinite(speeds) & np.isfinite(power.values)
    if not complete.all():
        first = table.row_numbers[np.argmax(~complete)]
        what = f"{counted(int(np.sum(~complete)), 'row')} with no speed or no power"
        table.source.note(f"{what} left out (first: row {first}).")
    rows = np.flatnonzero(complete)
    rows = rows[np.argsort(speeds[rows], kind="stable")]
    points = _points(table, speed_column, rows.tolist(), speeds, power.values)
    if len(points) < 2:
        raise table.error(None, power_column, "a power curve needs two points or more", "add rows")
    return PowerCurve(list(points), list(points.values()), tuple(table.source.notes), density)


def _at_one_density(table: DataTable) -> tuple[DataTable, float]:
    """Of curves for several air densities, the one nearest to the standard, and its density."""
    column = next((c for c in table.columns if compact(c.name).startswith("airdensity")), None)
    if column is None or column.kind is not Kind.NUMBER:
        return table, STANDARD_DENSITY
    densities = read_numbers(table, column, small=True)[0]
    distinct = np.unique(
        densities[(densities >= _LOWEST_DENSITY) & (densities <= _HIGHEST_DENSITY)]
    )
    speed_columns = with_meaning(table, Meaning.SPEED)
    # A measured curve may list the density of each bin, though it is normalised already. Its
    # densities hardly repeat, and nor do its speeds, as those of several curves would.
    if not 0 < len(distinct) <= len(table) / 2 or not speed_columns:
        return table, STANDARD_DENSITY
    if len(distinct) == 1:
        return table, float(distinct[0])
    if len(set(table.text(speed_columns[0]).tolist())) > 0.75 * len(table):
        return table, STANDARD_DENSITY
    best = float(distinct[np.abs(distinct - STANDARD_DENSITY).argmin()])
    what = f"Of the curves for {len(distinct)} air densities, that for {best:g} kg/m3 is taken"
    table.source.note(f"{what} (read option select).")
    return only_rows(table, densities == best), best


def _columns(table: DataTable) -> tuple[TableColumn, TableColumn]:
    """The column of speeds and the column of powers."""
    numbers = table.number_columns
    powers = _power_columns(table)
    speeds = [column for column in with_meaning(table, Meaning.SPEED) if column not in powers]
    # Where the names do not tell, the first of two columns is the speed, and another the power.
    unknown = [column for column in with_meaning(table, Meaning.UNKNOWN) if column not in powers]
    if not speeds and len(numbers) == 2:
        speeds = unknown[:1]
    if not powers:
        powers = [column for column in unknown if column not in speeds]

    if len(numbers) > len(table) and not any(column.named for column in numbers):
        raise table.source.error(None, "the curve runs along a row", "give each speed its own row")
    names = listing([column.name for column in table.columns], _MOST_LISTED)
    if len(powers) != 1:
        count = "several columns" if powers else "no column"
        problem = f"found {count} of powers among {names}"
        remedy = "set the read option power_column"
        raise table.source.error(None, problem, remedy, option="power_column")
    in_si = [column for column in speeds if column.unit and column.unit.gain == 1]
    speeds = in_si or speeds  # a data sheet may give mph beside m/s
    if len(speeds) != 1:
        problem = f"needs one column of wind speeds among {names}"
        raise table.source.error(None, problem, "head it Wind speed (m/s)")
    return speeds[0], powers[0]


def _power_columns(table: DataTable) -> list[TableColumn]:
    """The column that the user chose, or else those named as a power, at best with a unit."""
    chosen = table.source.options.power_column
    if chosen:
        return [table.column(chosen)]
    named = [column for column in with_meaning(table, Meaning.POWER) if not is_spread(column)]
    with_unit = [column for column in named if column.unit]
    return with_unit or named


def _points(
    table: DataTable, column: TableColumn, rows: list[int], speeds: Floats, powers: Floats
) -> dict[float, float]:
    """One power for each speed. A speed given twice, once with zero, is the cut-in or cut-out."""
    points: dict[float, float] = {}
    for row in rows:
        speed, power = float(speeds[row]), float(powers[row])
        earlier = points.setdefault(speed, power)
        if earlier == power:
            continue
        if earlier != 0 and power != 0:
            problem = f"{speed:g} m/s comes twice, with different powers"
            raise table.error(row, column, problem, "keep one curve to a file")
        points[speed] = power if earlier == 0 else earlier
        is_cut_out = np.any(powers[speeds < speed] > 0)
        points[speed + _JUMP_WIDTH if is_cut_out else speed - _JUMP_WIDTH] = 0.0
    return {speed: points[speed] for speed in sorted(points) if speed >= 0}
