"""A synthetic mean wind, for a site with no record."""

from collections.abc import Sequence

from windfmu.component import Component, DiscreteVector, Parameter, Real, derived, output, update_of
from windfmu.component.maths import (
    add_up,
    branch,
    cos,
    erf,
    floor,
    log,
    maximum,
    no_event,
    pi,
    power,
    sin,
)

from ._gusts import band

HOUR, DAY = 3600.0, 86400.0
INTERVAL = 600.0
# (period, share of the variance), all assumed. A band peaks near its period.
WEATHER = (
    (27 * DAY, 0.05),
    (13.4 * DAY, 0.09),
    (6.7 * DAY, 0.17),
    (3.7 * DAY, 0.43),
    (1.7 * DAY, 0.09),
    (20 * HOUR, 0.03),
    (5 * HOUR, 0.025),
    (2.3 * HOUR, 0.01),
    (0.9 * HOUR, 0.005),
)
HALF_DAY_SHARE = 1 - add_up(share for _, share in WEATHER)
FIRST_STREAM = 32  # clear of WindField's, so that the two may share a seed


class WindClimate(Component):
    """Ten-minute mean speeds with the rhythm of weather, and a site's Weibull distribution.

        V = c (-ln(1 - Phi(z)))^(1/k)

    Phi is the normal distribution function, and z a Gaussian signal with a spectrum of Van der
    Hoven's form: a broad peak near 4 days, a narrow one near 12 hours with a tenth of the variance,
    and a gap near 1 hour. The levels are assumed. The mean speed is c Gamma(1 + 1/k), which is
    0.886 c for k = 2. The direction wanders about the prevailing one over some days.

    Values are joined by straight lines. They depend on the seed and the time alone, so a step of a
    day costs no more than one of ten minutes. A run of a few days sees only one spell of weather,
    whose mean may be far from the site's. Connect `mean_speed` to a `WindField`, and set that
    model's `averaging_time` to 600 s.

    Leaves out seasons, a daily cycle tied to the clock, calms beyond those of the distribution, and
    any link between speed and direction.
    """

    weibull_shape = Parameter(2.0, "1", "Weibull k (assumed)", at_least=1, at_most=10)
    weibull_scale = Parameter(7.0, "m/s", "Weibull c (assumed)", at_least=0, at_most=20)
    seed = Parameter(1, "1", "Seed of the random numbers", integer=True, role="seed")
    prevailing_direction = Parameter(
        0.0, "rad", "Mean of the direction", display="deg", at_least=-2 * pi, at_most=2 * pi
    )
    direction_spread = Parameter(
        1.0, "rad", "Its standard deviation (assumed)", display="deg", at_least=0, at_most=2 * pi
    )

    def _weather(self, time: Real) -> list[Real]:
        """Speed and direction."""
        periods = (*(period for period, _ in WEATHER), 11 * DAY, 9 * DAY, 5 * DAY, 1.1 * DAY)
        *bands, in_phase, quadrature, slow, fast = (
            band(self.seed, FIRST_STREAM + i, time, period) for i, period in enumerate(periods)
        )
        angle = 2 * pi * time / (12 * HOUR)
        z = HALF_DAY_SHARE**0.5 * (in_phase * cos(angle) + quadrature * sin(angle))
        z += add_up(share**0.5 * each for (_, share), each in zip(WEATHER, bands, strict=True))
        exceeded = maximum(0.5 - 0.5 * erf(z / 2**0.5), 1e-15)
        speed = self.weibull_scale * power(abs(log(exceeded)), 1 / self.weibull_shape)
        veer = self.direction_spread * (0.8**0.5 * slow + 0.2**0.5 * fast)
        return [speed, self.prevailing_direction + veer]

    def _span(self) -> Sequence[Real]:
        begin = floor(self.time / INTERVAL) * INTERVAL
        return no_event([begin, *self._weather(begin), *self._weather(begin + INTERVAL)])

    span = DiscreteVector(
        "1", "Start of this interval, and the values at its ends", size=5, start=_span
    )

    @derived
    def present(self) -> Sequence[Real]:
        return branch(self.time < self.span[0] + INTERVAL, lambda: self.span, self._span)

    @update_of(span)
    def next_span(self) -> Sequence[Real]:
        return no_event(self.present)  # it only saves working the same values out again

    def _between(self, first: Real, last: Real) -> Real:
        return first + (last - first) * (self.time - self.present[0]) * (1 / INTERVAL)

    @output("m/s", role="synthetic")
    def mean_speed(self) -> Real:
        """Ten-minute mean speed."""
        return maximum(self._between(self.present[1], self.present[3]), 0.0)

    @output("rad", display="deg")
    def mean_direction(self) -> Real:
        """Where the mean wind comes from; it is not wrapped at a full turn."""
        return self._between(self.present[2], self.present[4])
