"""The steady wakes of a farm of equal turbines, as plain functions of numpy's arrays.

`FarmWind` traces them, and studies call them on numbers. The last axis of an array runs over the
turbines. On numbers, more axes may come before it, such as one of directions and one of speeds.
A value that all turbines share is then an array whose last axis has the length 1.

The wake is that of Bastankhah and Porté-Agel (2016), with the growth of Niayifar and Porté-Agel
(2016) and the added turbulence of Crespo and Hernández (1996). The constants are FLORIS's defaults.
"""

from collections.abc import Callable
from types import ModuleType
from typing import NamedTuple

from windfmu.component import Array, Real
from windfmu.component import maths as kit_maths
from windfmu.component.declarations.settings import Points
from windfmu.component.maths import cos, pick, sin, where

_GROWTH_PER_INTENSITY, _LEAST_GROWTH = 0.38, 0.004  # k = 0.38 TI + 0.004
_AMBIENT_MIXING, _SHEAR_MIXING = 4 * 0.58, 2 * 0.077  # these end the near wake
_HIGHEST_THRUST = 0.9999  # momentum theory ends at Ct = 1
_FAR_WIDTH = 8**-0.5  # sigma over the diameter, where the far wake begins
_DISC_VARIANCE = 1 / 16  # of a disc along one axis, R^2 / 4, over the diameter squared
_TURBULENT_WIDTH = 2.5  # sigmas from its axis, within which a wake adds turbulence (assumed)
_TURBULENT_LENGTH = 15.0  # diameters, likewise
_TINY = 1e-12  # keeps a divisor above 0


class Wakes(NamedTuple):
    """What the wakes do at each turbine.

    Attributes:
        deficit: The share of the free wind speed that is lacking, as a mean over the rotor.
        added_intensity: The turbulence that they add, as its sigma over the free wind speed.
    """

    deficit: Array
    added_intensity: Array


class WindFrame(NamedTuple):
    """The turbines' positions in rotor diameters, with the wind and at right angles to it."""

    along: Array
    across: Array


def wind_frame(x: Array, y: Array, diameter: Real, direction: Array) -> WindFrame:
    """The turbines' positions as the wind meets them.

    Args:
        x: Their positions to the east, in m.
        y: Those to the north.
        diameter: That of the rotors, in m.
        direction: Where the wind comes from, in rad clockwise from north.
    """
    # From the first turbine, so that map coordinates lose no digits as they are turned.
    east, north = (x - x[0]) / diameter, (y - y[0]) / diameter
    sine, cosine = sin(direction), cos(direction)
    return WindFrame(along=-east * sine - north * cosine, across=east * cosine - north * sine)


def while_running(curve: Points, speed: Array) -> Array:
    """A turbine's curve at some wind speeds. It is zero outside its points."""
    is_running = (speed >= curve.x[0]) & (speed <= pick(curve.x, curve.count - 1))
    return where(is_running, curve(speed), 0.0)


def wakes_of(
    frame: WindFrame,
    thrust: Array,
    intensity: Array,
    added_intensity: Array,
    maths: ModuleType = kit_maths,
) -> Wakes:
    """The wakes at each turbine, given how all the turbines work.

    Args:
        frame: Their positions.
        thrust: Each turbine's thrust coefficient.
        intensity: The free wind's turbulence intensity.
        added_intensity: What other wakes add to that at each turbine. It speeds up its own wake's
            recovery.
        maths: Gives `sqrt`, `exp`, `minimum`, `maximum` and `where`. On large arrays of numbers,
            numpy is many times faster than the default.
    """
    # What each turbine sheds. Lengths are in diameters.
    thrust = maths.minimum(thrust, _HIGHEST_THRUST)
    core_speed = maths.sqrt(1 - thrust)  # over the free speed
    own_intensity = maths.sqrt(added_intensity * added_intensity + intensity * intensity)
    mixing = _AMBIENT_MIXING * own_intensity + _SHEAR_MIXING * (1 - core_speed)
    near_length = (1 + core_speed) / (2**0.5 * mixing + _TINY)
    growth = _GROWTH_PER_INTENSITY * own_intensity + _LEAST_GROWTH
    near_growth = _FAR_WIDTH * (1 - maths.sqrt(thrust)) / near_length
    stirring = 0.5 * ((1 - core_speed) / 2) ** 0.8 * intensity**0.1

    # All pairs: a row for each turbine that meets a wake, and a column for each that sheds one.
    def of_source(values: Array) -> Array:
        return values[..., None, :]

    behind = frame.along[..., :, None] - of_source(frame.along)
    aside = frame.across[..., :, None] - of_source(frame.across)
    past_near = behind - of_source(near_length)
    slope = maths.where(past_near > 0, of_source(growth), of_source(near_growth))
    width = _FAR_WIDTH + slope * past_near
    variance = width * width
    on_axis = 1 - maths.sqrt(maths.maximum(1 - of_source(thrust) / (8 * variance + _TINY), 0.0))
    widened = variance + _DISC_VARIANCE
    # A wake sets in over the first diameter, so that nothing jumps as the wind turns.
    onset = maths.minimum(behind, 1.0)
    deficit = onset * on_axis * variance / widened * maths.exp(-0.5 * aside * aside / widened)
    squares = maths.where(behind > 0, deficit * deficit, 0.0).sum(axis=-1)

    # The share of a rotor's width that is in the turbulent part, which also ends over a diameter.
    overlap = maths.minimum(_TURBULENT_WIDTH * width + 0.5 - abs(aside), 1.0)
    share = onset * overlap * maths.minimum(_TURBULENT_LENGTH + 1 - behind, 1.0)
    is_stirred = (behind > 0) & (overlap > 0) & (behind < _TURBULENT_LENGTH + 1)
    added = share * of_source(stirring) * maths.maximum(behind, 1.0) ** -0.32
    strongest = maths.where(is_stirred, added, 0.0).max(axis=-1)
    return Wakes(maths.minimum(maths.sqrt(squares), 1.0), strongest)


def settled_wakes(
    frame: WindFrame,
    thrust_at: Callable[[Array], Array],
    speed: Array,
    intensity: Array,
    sweeps: int,
    maths: ModuleType = kit_maths,
) -> Wakes:
    """The wakes once each turbine's thrust fits the wind that it is left with.

    Each sweep takes the thrusts of the one before, so the turbines need no sorting by direction.

    Args:
        frame: The turbines' positions.
        thrust_at: Gives the thrust coefficients at an array of wind speeds.
        speed: The free wind speed, in m/s.
        intensity: Its turbulence intensity.
        sweeps: The most sweeps to make. One less than the number of turbines is always exact.
        maths: As for `wakes_of`.
    """
    nothing = 0.0 * (frame.along * speed * intensity)
    wakes = Wakes(nothing, nothing)
    for _ in range(min(sweeps, nothing.shape[-1] - 1)):
        thrust = thrust_at(speed * (1 - wakes.deficit))
        wakes = wakes_of(frame, thrust, intensity, wakes.added_intensity, maths)
    return wakes
