"""A synthetic mean wind, for a site with no record."""

from collections.abc import Sequence

from windfmu.component import Component, DiscreteVector, Parameter, Real, derived, output, update_of
from windfmu.component.division import fast_division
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

HOUR, DAY = 3600.0, 86400.0  # s
INTERVAL = 600.0  # s between the values that straight lines join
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

# Two slow bands vary the amplitude and the phase of a 12-hour wave, which makes a narrow peak.
_HALF_DAY_PERIODS = (11 * DAY, 9 * DAY)
# A slow and a fast band make the direction wander. Their shares of its variance are assumed.
_VEERING_PERIODS = (5 * DAY, 1.1 * DAY)
_SLOW_SHARE, _FAST_SHARE = 0.8, 0.2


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

    weibull_shape = Parameter(2.0, "1", "Weibull shape k (assumed)", at_least=1, at_most=10)
    weibull_scale = Parameter(7.0, "m/s", "Weibull scale c (assumed)", at_least=0, at_most=20)
    seed = Parameter(1, "1", "Seed of the random numbers", integer=True, role="seed")
    prevailing_direction = Parameter(
        0.0, "rad", "Mean of the wind's direction", display="deg", at_least=-2 * pi, at_most=2 * pi
    )
    direction_spread = Parameter(
        1.0,
        "rad",
        "Standard deviation of the direction (assumed)",
        display="deg",
        at_least=0,
        at_most=2 * pi,
    )

    def _weather(self, time: Real) -> list[Real]:
        """The mean speed and the direction at some time."""
        weather_periods = [period for period, _ in WEATHER]
        periods = [*weather_periods, *_HALF_DAY_PERIODS, *_VEERING_PERIODS]
        *bands, in_phase, quadrature, slow, fast = [
            band(self.seed, FIRST_STREAM + i, time, period) for i, period in enumerate(periods)
        ]

        angle = 2 * pi * time / (12 * HOUR)
        z = HALF_DAY_SHARE**0.5 * (in_phase * cos(angle) + quadrature * sin(angle))
        z += add_up(share**0.5 * each for (_, share), each in zip(WEATHER, bands, strict=True))
        exceeded = maximum(0.5 - 0.5 * erf(z / 2**0.5), 1e-15)  # 1 - Phi(z), kept off 0 for the log
        speed = self.weibull_scale * power(abs(log(exceeded)), 1 / self.weibull_shape)

        veer = self.direction_spread * (_SLOW_SHARE**0.5 * slow + _FAST_SHARE**0.5 * fast)
        return [speed, self.prevailing_direction + veer]

    def _span(self) -> Sequence[Real]:
        """When the present interval began, the speed and direction then, and both at its end."""
        begin = floor(self.time / INTERVAL) * INTERVAL
        return no_event([begin, *self._weather(begin), *self._weather(begin + INTERVAL)])

    span = DiscreteVector(
        "1", "Start of this interval, and the values at its ends", size=5, start=_span
    )

    @derived
    def present(self) -> Sequence[Real]:
        """The span of the present interval: the stored one, unless that has ended."""
        return branch(self.time < self.span[0] + INTERVAL, lambda: self.span, self._span)

    @update_of(span)
    def next_span(self) -> Sequence[Real]:
        """Store the present span, which only saves working it out again."""
        return no_event(self.present)

    @fast_division
    def _between(self, first: Real, last: Real) -> Real:
        """The present value on the straight line from the interval's first value to its last."""
        begin = self.present[0]
        return first + (last - first) * (self.time - begin) / INTERVAL

    @output("m/s", role="synthetic")
    def mean_speed(self) -> Real:
        """Ten-minute mean speed."""
        _, first_speed, _, last_speed, _ = self.present
        return maximum(self._between(first_speed, last_speed), 0.0)

    @output("rad", display="deg")
    def mean_direction(self) -> Real:
        """Where the mean wind comes from; it is not wrapped at a full turn."""
        _, _, first_direction, _, last_direction = self.present
        return self._between(first_direction, last_direction)
