"""A turbine's annual energy at a site."""

import math

import numpy as np

from windfmu.data.power_curve import PowerCurve
from windfmu.data.series import Series
from windfmu.errors import InputError

from .weibull import Weibull

HOURS_A_YEAR = 8760


def annual_energy(curve: PowerCurve, wind: Weibull | Series, speed_factor: float = 1.0) -> float:
    """The energy in kWh of a year of 8,760 hours, with no losses and at the curve's air density.

    A series is one from `read_wind`, of any length. Every speed is multiplied by
    `speed_factor` first: pass `shear_factor(...)` to raise the wind to the hub.
    """
    if not 0 < speed_factor < math.inf:
        raise InputError("speed_factor", f"must be above zero, not {speed_factor}")
    if isinstance(wind, Weibull):
        power = _expected_power(curve, Weibull(wind.k, wind.c * speed_factor, wind.calm_share))
    else:
        power = _mean_power(curve, wind, speed_factor)
    return power * HOURS_A_YEAR / 1000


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


def _mean_power(curve: PowerCurve, wind: Series, speed_factor: float) -> float:
    if "speed" not in wind.values:
        raise InputError("wind series", 'has no column "speed"; read it with read_wind')
    powers = curve.power(speed_factor * wind.values["speed"])
    if len(powers) == 1:
        return float(powers[0])
    return float(np.trapezoid(powers, wind.times) / np.ptp(wind.times))
