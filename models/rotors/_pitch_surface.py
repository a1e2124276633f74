"""A pitching rotor's torque and thrust coefficients, from its tables' range out to feather."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from windfmu.component import Real
from windfmu.component.declarations.table import Gridded
from windfmu.component.maths import clip, maximum, polynomial

from .._pitch_design import DEGREE, FEATHER
from ._nrel5mw_fit import THRUST_TERMS, TORQUE_TERMS

FITTED_RATIOS = (2.0, 14.5)
FITTED_PITCHES = (-2 * DEGREE, 30 * DEGREE)
LEAST_RATIO = 0.1  # by which a table's Cp is divided to give its torque coefficient

# What holds beyond the tables is assumed. The two slopes go on from those of the NREL 5 MW rotor.
OVERSPEED_SLOPE = 0.005  # the fall of Cq with lambda, past the last tip-speed ratio
FEATHERED_SLOPE = 0.1  # the fall of Cq with lambda, at feather
IDLING_RATIO = 0.05  # the lambda at which a feathered rotor idles
FEATHERED_CT = 0.01


@dataclass(frozen=True)
class PitchSurface:
    """Cq and Ct at any tip-speed ratio and pitch, from two functions that hold for a range.

    Attributes:
        known_cq: The torque coefficient Cp / lambda, from lambda and the pitch in rad.
        known_ct: The thrust coefficient, likewise.
        ratios: The first and the last lambda for which they hold.
        pitches: The first and the last pitch.
    """

    known_cq: Callable[[Real, Real], Real]
    known_ct: Callable[[Real, Real], Real]
    ratios: tuple[Real, Real]
    pitches: tuple[Real, Real]

    def cq(self, ratio: Real, pitch: Real) -> Real:
        """The torque coefficient, which is Cp / lambda."""
        known = self.known_cq(clip(ratio, *self.ratios), clip(pitch, *self.pitches))
        known -= OVERSPEED_SLOPE * maximum(ratio - self.ratios[1], 0.0)
        return self._towards_feather(pitch, known, FEATHERED_SLOPE * (IDLING_RATIO - ratio))

    def ct(self, ratio: Real, pitch: Real) -> Real:
        """The thrust coefficient."""
        known = self.known_ct(clip(ratio, *self.ratios), clip(pitch, *self.pitches))
        return self._towards_feather(pitch, known, FEATHERED_CT)

    def _towards_feather(self, pitch: Real, known: Real, feathered: Real) -> Real:
        """A coefficient that goes in a straight line from the last known pitch to feather."""
        last = self.pitches[1]
        share = maximum(pitch - last, 0.0) * (1 / maximum(FEATHER - last, DEGREE))
        return known + share * (feathered - known)


def fit_coordinates(ratio: Real, pitch: Real) -> tuple[Real, Real]:
    """The fit's x and y. They stretch the low ratios and pitches, where the surface bends most."""
    return (ratio - 6) / (ratio + 10), (pitch - 8 * DEGREE) / (pitch + 15 * DEGREE)


def _fitted(rows: Sequence[Sequence[float]]) -> Callable[[Real, Real], Real]:
    def coefficient(ratio: Real, pitch: Real) -> Real:
        x, y = fit_coordinates(ratio, pitch)
        factors = [polynomial(row, y) for row in rows]
        # The even and the odd powers apart, so that the processor can work on both at once.
        return polynomial(factors[::2], x * x) + x * polynomial(factors[1::2], x * x)

    return coefficient


NREL_5MW = PitchSurface(_fitted(TORQUE_TERMS), _fitted(THRUST_TERMS), FITTED_RATIOS, FITTED_PITCHES)


def tabulated_surface(cp: Gridded, ct: Gridded) -> PitchSurface:
    """The surface of a user's tables. It has the range of the one for Cp."""
    ratios, pitches = cp.axes["tip_speed_ratio"], cp.axes["pitch"]
    return PitchSurface(
        lambda ratio, pitch: cp(ratio, pitch) / ratio,
        ct,
        (maximum(ratios[0], LEAST_RATIO), maximum(ratios[-1], LEAST_RATIO)),
        (pitches[0], pitches[-1]),
    )
