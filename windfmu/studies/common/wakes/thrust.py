"""A turbine's thrust coefficient against the wind speed: the user's own, or a generic one."""

import math
import re
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any, TypeAlias

import numpy as np
from pydantic import Field, ValidatorFunctionWrapHandler, WrapValidator

from windfmu.data.quantities import read_speed
from windfmu.data.tables.meanings import Meaning, with_meaning, words
from windfmu.data.tables.numbers import read_numbers
from windfmu.data.tables.reader import read_table
from windfmu.data.tables.table import Floats
from windfmu.errors import InputError, Place
from windfmu.site import PowerCurve
from windfmu.studies.common.schema import Study, of_unit

ThrustPoints: TypeAlias = list[tuple[float, float]]
"""Pairs of a speed in m/s and a thrust coefficient. Outside them the turbine stands still."""

_USUAL_THRUST = 0.8  # Ct of a rotor at its best (assumed)
_HIGHEST_THRUST = 2.0
_FASTEST = 120.0  # m/s
_GENERIC_STEP = 0.25  # m/s, at most
_BETZ_LIMIT = 16 / 27
_LEAST_POWER_COEFFICIENT = 0.1  # at a turbine's best wind speed
_NOTABLE_POWER = 0.05  # of the highest; a curve's foot says little about the rotor
_NOTABLE_WAKES_UP_TO = 20.0  # m/s
_THRUST_NAME = re.compile(r"\bc ?t\b|thrust coef")

GENERIC_NOTE = (
    f"is assumed: Ct is {_USUAL_THRUST:g} up to the speed of the best power coefficient, and above "
    "that follows from the power curve by momentum theory"
)


def _points_or_file(value: Any, validate: ValidatorFunctionWrapHandler) -> Any:
    """Gives one error in place of one for each form that the value might have had."""
    try:
        return validate(value)
    except ValueError:
        raise ValueError("give a file, or points such as [[3, 0.8], [25, 0.06]]") from None


ThrustCurve: TypeAlias = Annotated[ThrustPoints | Path, WrapValidator(_points_or_file)]
Diameter: TypeAlias = Annotated[float, Field(ge=1, le=400), of_unit("m")]


def _power_coefficients(curve: PowerCurve, diameter: float, speeds: Floats) -> Floats:
    """The share of the wind's power that the curve gives, or 0 on the curve's foot."""
    powers = curve.power(speeds)
    in_wind = 0.5 * curve.air_density * math.pi / 4 * diameter**2 * np.maximum(speeds, 1e-3) ** 3
    return np.where(powers >= _NOTABLE_POWER * curve.powers.max(), powers / in_wind, 0.0)


def check_diameter(curve: PowerCurve, diameter: float | None, place: Place) -> float:
    """Refuses a diameter that is missing or cannot be that of a curve's rotor, or gives it back."""
    if diameter is None:
        raise InputError(place, "is missing, and a layout needs it; give the rotor's diameter in m")
    best = _power_coefficients(curve, diameter, curve.speeds).max()
    if not _LEAST_POWER_COEFFICIENT <= best <= _BETZ_LIMIT:
        cause = (
            f"with a rotor of {diameter:g} m the curve would take {100 * best:.3g} % of the wind's "
            "power, and real turbines take 10 to 59 %; check the diameter, and the curve's unit"
        )
        raise InputError(place, cause)
    return diameter


def generic_thrust(curve: PowerCurve) -> ThrustPoints:
    """The thrust curve that follows from a power curve, as `GENERIC_NOTE` says.

    With the induction a, Ct = 4 a (1 - a), and the power coefficient is in proportion to
    4 a (1 - a)^2. Only ratios of that coefficient count, so the rotor's size does not.
    """
    running = np.flatnonzero(curve.powers > 0)
    if not len(running):
        return [(0.0, 0.0), (1.0, 0.0)]
    lowest = curve.speeds[max(running[0] - 1, 0)]
    highest = curve.speeds[min(max(running[-1], 1), len(curve.speeds) - 1)]
    speeds = np.linspace(lowest, highest, math.ceil((highest - lowest) / _GENERIC_STEP) + 1)
    coefficients = _power_coefficients(curve, 1.0, speeds)
    best = int(coefficients.argmax())
    inductions = np.linspace(0, (1 - math.sqrt(1 - _USUAL_THRUST)) / 2, 200)
    ideal = 4 * inductions * (1 - inductions) ** 2
    induction = np.interp(coefficients / coefficients[best], ideal / ideal[-1], inductions)
    thrusts = 4 * induction * (1 - induction)
    thrusts[:best] = _USUAL_THRUST
    return list(zip(speeds.tolist(), thrusts.tolist(), strict=True))


def _read(path: Path, notes: list[str]) -> ThrustPoints:
    """The points in a table of speeds and thrust coefficients. It adds to `notes`."""
    table = read_table(path, None)
    speeds = with_meaning(table, Meaning.SPEED)
    thrusts = [each for each in table.number_columns if _THRUST_NAME.search(words(each.label))]
    if len(speeds) != 1 or len(thrusts) != 1:
        problem = "a thrust curve needs one column of wind speeds and one of thrust coefficients"
        raise table.source.error(None, problem, "head them Wind speed (m/s) and Ct")
    points = np.array([read_speed(table, speeds[0]).values, read_numbers(table, thrusts[0])[0]]).T
    lacking = np.isnan(points).any(axis=1)
    if lacking.any():
        raise table.error(int(lacking.argmax()), thrusts[0], "lacks a number", "mend the row")
    notes += [f"{path.name}: {note}" for note in table.source.notes]
    return [(speed, thrust) for speed, thrust in points.tolist()]


def given_thrust(
    study: Study, key: str, given: ThrustPoints | Path, curve: PowerCurve, notes: list[str]
) -> ThrustPoints:
    """A user's thrust curve, read and checked.

    Args:
        study: The study that gives it.
        key: Where it does so.
        given: Its points, or its file.
        curve: The same turbine's power curve.
        notes: Gets what was assumed in reading the file.
    """
    points = _read(study.locate(given), notes) if isinstance(given, Path) else given
    place = study.place(key)
    speeds = [speed for speed, _ in points]
    is_rising = len(points) > 1 and all(low < high for low, high in pairwise(speeds))
    if not is_rising or speeds[0] < 0 or speeds[-1] > _FASTEST:
        raise InputError(place, f"give two or more speeds that rise, from 0 to {_FASTEST:g} m/s")
    for speed, thrust in points:
        if not 0 <= thrust <= _HIGHEST_THRUST:
            cause = f"Ct is {thrust:g} at {speed:g} m/s; give coefficients from 0 to 2, not forces"
            raise InputError(place, cause)
    is_notable = curve.powers >= _NOTABLE_POWER * curve.powers.max()
    running = curve.speeds[is_notable].clip(max=_NOTABLE_WAKES_UP_TO)
    if len(running) and (speeds[0] > running[0] or speeds[-1] < running[-1]):
        cause = (
            f"it goes from {speeds[0]:g} to {speeds[-1]:g} m/s, and beyond that the turbine would "
            f"have no wake; give points from {running[0]:g} to {running[-1]:g} m/s at least"
        )
        raise InputError(place, cause)
    return points
