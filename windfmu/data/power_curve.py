"""A turbine's power against the wind speed."""

from dataclasses import dataclass
from os import PathLike

import numpy as np
from numpy.typing import ArrayLike

from windfmu.errors import InputError

from .air import STANDARD_DENSITY
from .quantities import read_quantity, read_speed
from .tables.cells import Kind
from .tables.numbers import read_numbers
from .tables.options import ReadOptions
from .tables.reader import read_table
from .tables.roles import Role, is_spread, role, with_role
from .tables.selection import only_rows, require_one
from .tables.source import counted
from .tables.table import DataTable, Floats, TableColumn, compact


@dataclass(frozen=True, eq=False, init=False)
class PowerCurve:
    """Powers in W at rising speeds in m/s: linear between the points, and zero outside them."""

    speeds: Floats
    powers: Floats
    notes: tuple[str, ...]
    air_density: float
    """In kg/m³: that for which the powers hold."""

    def __init__(
        self,
        speeds: ArrayLike,
        powers: ArrayLike,
        notes: tuple[str, ...] = (),
        air_density: float = STANDARD_DENSITY,
    ) -> None:
        x, y = np.array(speeds, dtype=np.float64), np.array(powers, dtype=np.float64)
        if x.ndim != 1 or x.shape != y.shape or len(x) < 2 or not np.isfinite([x, y]).all():
            raise InputError("power curve", "needs two or more speeds, each with a finite power")
        if x[0] < 0 or np.any(np.diff(x) <= 0):
            raise InputError("power curve", "the speeds must rise, from zero or above")
        if not 0.5 <= air_density <= 2:
            raise InputError("power curve", "the air density must be from 0.5 to 2 kg/m3")
        fields = {"speeds": x, "powers": y, "notes": notes, "air_density": air_density}
        for name, value in fields.items():
            object.__setattr__(self, name, value)

    def power(self, speed: ArrayLike) -> Floats:
        """The power in W at each speed."""
        at = np.asarray(speed, dtype=np.float64)
        return np.asarray(np.interp(at, self.speeds, self.powers, left=0.0, right=0.0))


def read_power_curve(path: str | PathLike[str], options: ReadOptions | None = None) -> PowerCurve:
    """Read a table of wind speeds and powers. Raises InputError."""
    table, density = _at_one_density(read_table(path, options))
    speed_column, power_column = _columns(table)
    speeds = read_speed(table, speed_column).values
    require_one(table, lambda: speeds, always=True)
    power = read_quantity(table, power_column, Role.POWER)
    if power.unit is None or power.unit.si != "W":
        cause = "states no unit of power; set the read option unit to W, kW or MW"
        raise table.error(None, power_column, cause)
    rows = np.flatnonzero(np.isfinite(speeds) & np.isfinite(power.values))
    if lacking := len(speeds) - len(rows):
        first = table.row_numbers[np.argmax(np.isnan(speeds + power.values))]
        what = f"{counted(lacking, 'row')} with no speed or no power"
        table.source.note(f"{what} left out (first: row {first}).")
    rows = rows[np.argsort(speeds[rows], kind="stable")]
    points = _distinct(table, speed_column, rows.tolist(), speeds, power.values)
    if len(points) < 2:
        raise table.error(None, power_column, "a power curve needs two points or more; add rows")
    return PowerCurve(list(points), list(points.values()), tuple(table.source.notes), density)


def _at_one_density(table: DataTable) -> tuple[DataTable, float]:
    """Of curves for several air densities, the one nearest to the standard, and its density."""
    column = next((c for c in table.columns if compact(c.name).startswith("airdensity")), None)
    if column is None or column.kind is not Kind.NUMBER:
        return table, STANDARD_DENSITY
    densities, speeds = read_numbers(table, column, small=True)[0], with_role(table, Role.SPEED)
    known = np.unique(densities[(densities >= 0.5) & (densities <= 2)])
    # A measured curve may list the density of each bin, though it is normalised already.
    if not 0 < len(known) <= len(table) / 2 or not speeds:
        return table, STANDARD_DENSITY
    if len(known) > 1 and len(set(table.text(speeds[0]).tolist())) > 0.75 * len(table):
        return table, STANDARD_DENSITY
    best = float(known[np.abs(known - STANDARD_DENSITY).argmin()])
    if len(known) > 1:
        what = f"Of the curves for {len(known)} air densities, that for {best:g} kg/m3 is taken"
        table.source.note(f"{what} (read option select).")
        table = only_rows(table, densities == best)
    return table, best


def _columns(table: DataTable) -> tuple[TableColumn, TableColumn]:
    numeric = [column for column in table.columns if column.kind is Kind.NUMBER]
    chosen = table.source.options.power_column
    powers = [table.column(chosen)] if chosen else with_role(table, Role.POWER)
    powers = [column for column in powers if chosen or not is_spread(column)]
    powers = [column for column in powers if column.unit] or powers
    speeds = [column for column in with_role(table, Role.SPEED) if column not in powers]
    unnamed = [c for c in numeric if role(table, c) is Role.UNKNOWN and c not in powers]
    speeds = speeds or unnamed[: len(numeric) == 2]
    powers = powers or [column for column in unnamed if column not in speeds]
    names = ", ".join(column.name for column in table.columns[:40])
    if len(numeric) > len(table) and not any(column.named for column in numeric):
        raise table.source.error(None, "the curve runs along a row; give each speed its own row")
    if len(powers) != 1:
        count = "several columns" if powers else "no column"
        cause = f"{count} of powers among {names}; set the read option power_column"
        raise table.source.error(None, f"found {cause}")
    speeds = [column for column in speeds if column.unit and column.unit.gain == 1] or speeds
    if len(speeds) != 1:
        cause = f"needs one column of wind speeds among {names}; head it Wind speed (m/s)"
        raise table.source.error(None, cause)
    return speeds[0], powers[0]


def _distinct(
    table: DataTable, column: TableColumn, rows: list[int], speeds: Floats, powers: Floats
) -> dict[float, float]:
    """One power for each speed. A speed given twice, once with zero, is the cut-in or cut-out."""
    points: dict[float, float] = {}
    for row in rows:
        speed, power = float(speeds[row]), float(powers[row])
        known = points.setdefault(speed, power)
        if known != power and known and power:
            cause = f"{speed:g} m/s comes twice, with different powers; keep one curve to a file"
            raise table.error(row, column, cause)
        if known != power:
            cuts_out = np.any(powers[speeds < speed] > 0)
            points[speed] = known or power
            points[speed + (1e-9 if cuts_out else -1e-9)] = 0.0
    return {speed: points[speed] for speed in sorted(points) if speed >= 0}
