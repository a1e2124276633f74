"""A turbine's annual energy at a site."""

import math
from typing import Literal, TypeAlias

import numpy as np

from windfmu.data.frequencies import Frequencies
from windfmu.data.power_curve import PowerCurve
from windfmu.data.series import Series
from windfmu.data.tables.table import Floats
from windfmu.errors import InputError

from .weibull import Weibull

HOURS_A_YEAR = 8760
Regulation: TypeAlias = Literal["pitch", "stall"]


def annual_energy(
    curve: PowerCurve,
    wind: Weibull | Series | Frequencies,
    speed_factor: float = 1.0,
    *,
    air_density: float | Floats | None = None,
    regulation: Regulation = "pitch",
) -> float:
    """The energy in kWh of a year of 8,760 hours, with no losses.

    A series is one from `read_wind`, of any length. Every speed is multiplied by
    `speed_factor` first: pass `shear_factor(...)` to raise the wind to the hub.
    `air_density` is in kg/m³, and for a series may be one for each row; by default the curve's.
    """
    if not 0 < speed_factor < math.inf:
        raise InputError("speed_factor", f"must be above zero, not {speed_factor}")
    densities = np.asarray(curve.air_density if air_density is None else air_density, np.float64)
    if densities.shape not in ((), wind.times.shape if isinstance(wind, Series) else ()):
        raise InputError("air_density", "give one number, or for a series one for each row")
    on_speed, on_power = density_factors(curve, densities, regulation)
    on_speed = on_speed * speed_factor
    if isinstance(wind, Weibull):
        raised = Weibull(wind.k, wind.c * float(on_speed), wind.calm_share)
        power = float(on_power) * _expected_power(curve, raised)
    elif isinstance(wind, Frequencies):
        power = float(wind.shares @ (on_power * curve.power(on_speed * wind.speeds)))
    elif "speed" in wind.values:
        power = time_mean(wind, on_power * curve.power(on_speed * wind.values["speed"]))
    else:
        raise InputError("wind series", 'has no column "speed"; read it with read_wind')
    return power * HOURS_A_YEAR / 1000


def density_factors(
    curve: PowerCurve, densities: Floats, regulation: Regulation
) -> tuple[Floats, Floats]:
    """What the wind speed and the curve's power are multiplied by, as in IEC 61400-12-1."""
    if regulation not in ("pitch", "stall"):
        raise InputError("regulation", f'must be "pitch" or "stall", not {regulation!r}')
    if not np.all((densities >= 0.4) & (densities <= 2.2)):
        raise InputError("air_density", "must be in kg/m3, from 0.4 to 2.2")
    ratio, same = densities / curve.air_density, np.ones_like(densities)
    return (np.cbrt(ratio), same) if regulation == "pitch" else (same, ratio)


def _expected_power(curve: PowerCurve, wind: Weibull) -> float:
    """The exact integral: on each straight piece of the curve, P = a + b v."""
    from scipy.special import gammainc

    speeds, order = curve.speeds, 1 + 1 / wind.k
    with np.errstate(over="ignore"):
        moments = wind.mean * np.diff(gammainc(order, (speeds / wind.c) ** wind.k))
    shares = np.diff(wind.share_below(speeds))
    # The mean speed within a piece; the clip guards against rounding in a very narrow one.
    within = np.clip(moments / np.maximum(shares, 1e-300), speeds[:-1], speeds[1:])
    return float(shares @ curve.power(within) + wind.calm_share * curve.power(0.0))


def time_mean(series: Series, values: Floats) -> float:
    if len(values) == 1:
        return float(values[0])
    return float(np.trapezoid(values, series.times) / np.ptp(series.times))
