"""A turbine's annual energy at a site."""

import math
from typing import Literal, TypeAlias

import numpy as np

from windfmu.data.durations import HOURS_A_YEAR
from windfmu.data.frequencies.shares import Frequencies
from windfmu.data.power_curve import PowerCurve
from windfmu.data.series import Series
from windfmu.data.tables.table import Floats
from windfmu.errors import InputError

from .weibull import Weibull

Regulation: TypeAlias = Literal["pitch", "stall"]
_LOWEST_DENSITY, _HIGHEST_DENSITY = 0.4, 2.2  # kg/m³: wide of any site's, to catch a wrong unit


def annual_energy(
    curve: PowerCurve,
    wind: Weibull | Series | Frequencies,
    speed_factor: float = 1.0,
    *,
    air_density: float | Floats | None = None,
    regulation: Regulation = "pitch",
) -> float:
    """A turbine's energy in a year of 8,760 hours, before losses.

    Args:
        curve: The turbine's power curve.
        wind: The site's wind. A distribution is integrated exactly, and a frequency table by its
            bins' centres. A series is one from `read_wind`, of any length: its mean power, by
            the trapezoid rule, stands for the year's.
        speed_factor: What every speed is multiplied by first. Pass `shear_factor(...)` to raise
            the wind to the hub.
        air_density: In kg/m³. For a series, it may be an array with one for each row. By default
            it is the curve's own.
        regulation: How the turbine limits its power, "pitch" or "stall". That decides how
            another air density changes the curve, as in IEC 61400-12-1.

    Returns:
        The energy in kWh.

    Raises:
        InputError: If an argument is outside its range, or a series has no "speed".
    """
    if not 0 < speed_factor < math.inf:
        raise InputError("speed_factor", f"must be above zero, not {speed_factor}")
    densities = np.asarray(curve.air_density if air_density is None else air_density, np.float64)
    one_for_each_row = isinstance(wind, Series) and densities.shape == wind.times.shape
    if densities.ndim > 0 and not one_for_each_row:
        raise InputError("air_density", "give one number, or for a series one for each row")
    on_speed, on_power = density_factors(curve, densities, regulation)
    on_speed = on_speed * speed_factor
    if isinstance(wind, Weibull):
        scaled = Weibull(wind.k, wind.c * float(on_speed), wind.calm_share)
        mean_power = float(on_power) * _expected_power(curve, scaled)
    elif isinstance(wind, Frequencies):
        mean_power = float(wind.shares @ (on_power * curve.power(on_speed * wind.speeds)))
    elif "speed" in wind.values:
        mean_power = time_mean(wind, on_power * curve.power(on_speed * wind.values["speed"]))
    else:
        raise InputError("wind series", 'has no column "speed"; read it with read_wind')
    return mean_power * HOURS_A_YEAR / 1000


def density_factors(
    curve: PowerCurve, densities: Floats, regulation: Regulation
) -> tuple[Floats, Floats]:
    """How a curve is corrected for other air, as in IEC 61400-12-1.

    Args:
        curve: The curve, which knows the density that it holds for.
        densities: The air's densities, in kg/m³.
        regulation: "pitch" corrects the wind speed, and "stall" the power.

    Returns:
        For each density, what the wind speed is multiplied by, and what the curve's power is.
    """
    if regulation not in ("pitch", "stall"):
        raise InputError("regulation", f'must be "pitch" or "stall", not {regulation!r}')
    if not np.all((densities >= _LOWEST_DENSITY) & (densities <= _HIGHEST_DENSITY)):
        cause = f"must be in kg/m3, from {_LOWEST_DENSITY} to {_HIGHEST_DENSITY}"
        raise InputError("air_density", cause)
    ratio = densities / curve.air_density
    unchanged = np.ones_like(densities)
    if regulation == "pitch":
        return np.cbrt(ratio), unchanged
    return unchanged, ratio


def _expected_power(curve: PowerCurve, wind: Weibull) -> float:
    """The mean power in W, exactly.

    On each straight piece of the curve, the mean power is that at the piece's mean speed. The
    integral of speed times probability over a piece is an incomplete gamma function.
    """
    from scipy.special import gammainc

    speeds = curve.speeds
    with np.errstate(over="ignore"):
        first_moments = wind.mean * np.diff(gammainc(1 + 1 / wind.k, (speeds / wind.c) ** wind.k))
    shares = np.diff(wind.share_below(speeds))
    mean_speeds = first_moments / np.maximum(shares, 1e-300)  # a piece may have no share at all
    mean_speeds = np.clip(mean_speeds, speeds[:-1], speeds[1:])  # against rounding in a narrow one
    return float(shares @ curve.power(mean_speeds) + wind.calm_share * curve.power(0.0))


def time_mean(series: Series, values: Floats) -> float:
    """The mean over time of values, one for each row of a series, by the trapezoid rule."""
    if len(values) == 1:
        return float(values[0])
    return float(np.trapezoid(values, series.times) / np.ptp(series.times))
