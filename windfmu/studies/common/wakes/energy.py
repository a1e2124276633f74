"""The share of a year's energy that wakes take from each turbine."""

import math

import numpy as np

from windfmu.data.frequencies.rose import Rose
from windfmu.data.tables.table import Floats
from windfmu.site import Frequencies, PowerCurve, Series, Weibull
from windfmu.site.energy import Regulation, density_factors
from windfmu.studies.common.sites import SiteWind

from .directions import direction_shares
from .table import DIRECTIONS, WakeTable

_BINS = 500  # of speed, into which a distribution or a record with a rose is cut


def _speeds(wind: Weibull | Series | Frequencies, highest: float) -> tuple[Floats, Floats]:
    """Some speeds that stand for a wind up to the highest that counts, and the weight of each."""
    if isinstance(wind, Frequencies):
        return wind.speeds, wind.shares
    if isinstance(wind, Series):
        steps = np.diff(wind.times, prepend=wind.times[0], append=wind.times[-1])
        spans = steps[:-1] + steps[1:]  # as in the trapezoid rule
        return wind.values["speed"], spans if len(spans) > 1 else np.ones(1)
    edges = np.linspace(0, highest, _BINS + 1)
    return (edges[:-1] + edges[1:]) / 2, np.diff(wind.share_below(edges))


def lost_share(waked: float, alone: float) -> float:
    """The share of an energy that wakes take. It is exactly 0 where only rounding differs."""
    if math.isclose(waked, alone, rel_tol=1e-12):
        return 0.0
    return 1 - waked / alone


def wake_losses(
    table: WakeTable,
    curve: PowerCurve,
    site: SiteWind,
    directions: Rose | Floats,
    to_hub: float,
    regulation: Regulation,
) -> Floats:
    """Each turbine's wake loss, as a share of what it would yield alone.

    Args:
        table: The farm's wakes.
        curve: The turbines' power curve.
        site: The wind and the air.
        directions: A rose, or the direction in rad at each row of the site's record.
        to_hub: The factor that raises the site's speeds to the hubs.
        regulation: How another air density moves the curves.
    """
    density = curve.air_density if site.density is None else site.density
    on_speed, on_power = density_factors(curve, np.asarray(density), regulation)
    factor = to_hub * float(on_speed.mean())
    measured, weights = _speeds(site.wind, curve.speeds[-1] / factor)
    speeds, weights = measured * to_hub * on_speed, weights * on_power
    if isinstance(directions, Rose):
        if len(speeds) > _BINS:  # every direction for every row would take too long
            weights, edges = np.histogram(speeds, _BINS, (0, curve.speeds[-1]), weights=weights)
            speeds = (edges[:-1] + edges[1:]) / 2
        weights = weights[:, None] * direction_shares(directions, speeds / factor)
        speeds, directions = speeds[:, None], DIRECTIONS
    alone = np.sum(weights * curve.power(speeds))
    if alone <= 0:
        return np.zeros(len(table.deficits))
    cells = table.cells(speeds, directions)
    waked = [
        np.sum(weights * curve.power(speeds * (1 - cells.of(each)))) for each in table.deficits
    ]
    return np.array([lost_share(each, alone) for each in waked])
