"""Turbulent wind at one point, or its mean over a rotor."""

from collections.abc import Sequence

from windfmu.component import (
    Choice,
    Component,
    Discrete,
    Input,
    Parameter,
    Real,
    derived,
    output,
    requires,
    update_of,
)
from windfmu.component.maths import (
    add_up,
    atan,
    branch,
    clip,
    cos,
    expm1,
    log,
    maximum,
    minimum,
    no_event,
    pi,
    power,
    sqrt,
    uniform,
    where,
)
from windfmu.component.roles import HIGHEST_INTENSITY

from ._gusts import band
from ._record import averaging_time_parameter, intensity_time_parameter
from ._rotor_averaging import rotor_gain
from ._turbulence import (
    PERIODS,
    band_amplitudes,
    kaimal,
    never_negative,
    von_karman,
)

MOST_HARMONICS = 16  # every FMU works out this many bands; those not asked for have no width
ALONG, ACROSS = 0, 16  # the first random stream of each component
CALM = 1e-9  # m/s; the least mean speed that is divided by
_NO_VARIANCE = 1e-30  # not 0, since it divides
# Of the frequency in `_band_gain`. They minimise the worst octave's error, for radii of 2 to 63 m.
_HIGHEST_SHIFT, _SHIFT_RANGE = 1.16, 0.48
_SETTLED = 1e-12  # m/s; a lag that has come this near takes the wanted value exactly


def _class_deviation(mean: Real, intensity_at_15: float, slope: int) -> Real:
    """Sigma for a class of turbulence, from its intensity I15 at 15 m/s and its slope a."""
    return intensity_at_15 * (slope * mean + 15) / (slope + 1)


def _faster_than(interval: Real, period: float) -> Real:
    """The share of the octave around a period that is too fast for means over an interval."""
    return clip(log(maximum(interval, 1e-9) / period) / log(2) + 0.5, 0.0, 1.0)


def _band_gain(period: float, mean: Real, radius: Real) -> Real:
    """The share of a band's amplitude that is left in the mean over a rotor.

    A band spills into the faster octaves, which counts for more where the rotor makes the spectrum
    steep. So the gain is taken at a frequency that lies the higher, the less of the band is left.
    """
    wavenumber = 1 / (period * mean)
    shift = _HIGHEST_SHIFT - _SHIFT_RANGE * rotor_gain(wavenumber, radius)
    return rotor_gain(shift * wavenumber, radius)


def _averaged(
    terms: Sequence[Real], gains: Sequence[Real], variances: Sequence[Real]
) -> list[Real]:
    """The sum of some bands over a rotor, scaled back to the point's sigma, and the share kept.

    Args:
        terms: The value of each band at a point.
        gains: What the rotor leaves of each.
        variances: What each adds to sigma^2 at a point.
    """
    left = add_up(variance * gain**2 for variance, gain in zip(variances, gains, strict=True))
    kept = sqrt((left + _NO_VARIANCE) / (add_up(variances) + _NO_VARIANCE))
    total = add_up(term * gain for term, gain in zip(terms, gains, strict=True))
    return [total / kept, kept]


class WindField(Component):
    """A mean wind with turbulence, at hub height.

        v = V + sigma n(t),  v >= 0
        V = mean_speed (hub_height / reference_height)^alpha
        sigma = turbulence_intensity mean_speed, or for a class I15 (a V + 15) / (a + 1)
        Kaimal, per Hz:         S = sigma^2 (L/V) / (1 + 1.5 f L/V)^(5/3)
        von Karman, per rad/s:  S = 0.475 sigma^2 (L/V) / (1 + (w L/V)^2)^(5/6)

    The class `high` has I15 = 0.18 and a = 2, and `low` has 0.16 and 3. Kaimal's L is four times
    the integral scale of IEC 61400-1: take 100 to 200 m on flat land, and 500 to 600 m in hills. A
    given sigma does not change with height, as masts show. Where the cut at zero matters, n is
    shifted and scaled so that the mean and sigma still hold.

    The `broadband` synthesis adds 13 octaves of random gusts, with periods from 0.5 s to 34 min. It
    is a function of the seed and the time: every step size meets the same wind, and it has no lines
    and never repeats. It follows the spectrum from 0.002 to 1 Hz. Faster variance is gathered
    below 3 Hz, so sigma is whole. Sample it at 5 Hz or more to keep aliasing out of the top octave.

    The `harmonic` synthesis is the published one: a cosine in the middle of each of a few bands,
    with a random phase and the amplitude sqrt(2 S df), where S is the mean of the band's edge
    values. Its variance is only roughly sigma^2.

    When a record drives `mean_speed`, set `averaging_time` to its interval. Slower turbulence is
    in the record already, and is left out. The intensity then counts as measured within
    `intensity_time` or that interval, whichever is longer. Changes of the mean and of sigma pass
    through a short lag, so the wind never jumps; with `response_time` = 0 they act at once.

    A rotor averages the gusts that are smaller than its disc. With `rotor_radius` R above 0,
    `speed` is that average, whose spectrum is S times |H|^2, after Wilkie and Leithead:

        H(s) = (sqrt(2) + b s) / ((sqrt(2) + b sqrt(a) s) (1 + b s / sqrt(a)))
        a = 0.55,  b = 1.3 R / V

    Each band is scaled by its gain, so nothing lags. `deviation`, `intensity` and `direction` stay
    those of a point, and a record's own changes pass unaveraged. Set R for any large rotor or power
    curve: at a point, the wind's change in a second is eight times that over a radius of 63 m.

    Sideways turbulence, with a third of the length scale, swings the direction about its mean. It
    is off until `lateral_ratio` is set; 0.8 is usual.

    Leaves out what each blade meets as it turns, vertical wind, wakes, the stability of the air,
    and the heavy tails of real gusts.
    """

    length_scale = Parameter(150.0, "m", "Length scale L of the spectrum", at_least=1, at_most=5e3)
    seed = Parameter(1, "1", "Seed of the random numbers", integer=True, role="seed")
    spectrum = Choice(("kaimal", "von_karman"), "Spectrum of the turbulence")
    turbulence = Choice(
        ("given", "high", "low"),
        "Intensity: from the input, or from a class",
        role="turbulence_source",
    )
    synthesis = Choice(("broadband", "harmonic"), "How the turbulence is made")
    averaging_time = averaging_time_parameter()
    intensity_time = intensity_time_parameter()
    response_time = Parameter(
        5.0,
        "s",
        "Lag on the mean and sigma; at most a tenth of a record's interval (assumed)",
        at_least=0,
        at_most=3600,
        role="long_step_setting",
    )
    reference_height = Parameter(
        10.0, "m", "Height of the mean speed", at_least=1, at_most=500, role="reference_height"
    )
    hub_height = Parameter(
        10.0,
        "m",
        "Height at which the wind is given out",
        at_least=1,
        at_most=500,
        role="hub_height",
    )
    shear_exponent = Parameter(
        0.17,
        "1",
        "Exponent alpha of the wind shear's power law",
        at_least=-0.5,
        at_most=1,
        role="shear_exponent",
    )
    speed_factor = Parameter(
        1.0,
        "1",
        "Factor on mean_speed, to try a calmer or windier site",
        at_least=0,
        at_most=3,
        role="wind_factor",
    )
    lateral_ratio = Parameter(
        0.0, "1", "Sideways sigma over sigma; 0 for a steady direction", at_least=0, at_most=2
    )
    harmonics = Parameter(
        9, "1", "Bands of the harmonic synthesis", integer=True, at_least=1, at_most=MOST_HARMONICS
    )
    lowest_frequency = Parameter(
        1e-3, "Hz", "Lower edge of the lowest harmonic band", at_least=1e-6, at_most=10
    )
    highest_frequency = Parameter(
        0.5, "Hz", "Upper edge of the highest harmonic band", at_least=1e-3, at_most=100
    )
    spacing = Choice(("logarithmic", "even"), "Spacing of the harmonic bands' edges")
    rotor_radius = Parameter(
        0.0,
        "m",
        "Radius over which the speed is averaged; 0 for a point",
        at_least=0,
        at_most=500,
        role="averaging_radius",
    )

    mean_speed = Input(
        7.0, "m/s", "Mean speed at the reference height", at_least=0, at_most=120, role="mean_wind"
    )
    turbulence_intensity = Input(
        0.15,
        "1",
        "Standard deviation sigma over the mean speed",
        at_least=0,
        at_most=HIGHEST_INTENSITY,
        role="turbulence_intensity",
    )
    mean_direction = Input(
        0.0, "rad", "Where the mean wind comes from", display="deg", at_least=-50, at_most=50
    )

    lagged_mean = Discrete("m/s", "Mean speed at the hub, after the lag")
    lagged_deviation = Discrete("m/s", "Sigma, after the lag")
    history = Discrete("1", "Weight of the past in the lag, which grows from 0 to 1")

    @requires("highest_frequency must be above lowest_frequency")
    def rising_edges(self) -> bool:
        return self.highest_frequency > self.lowest_frequency

    @derived
    def site_mean(self) -> Real:
        """The mean speed at the reference height, with the site's factor."""
        return self.speed_factor * self.mean_speed

    @derived
    def wanted_mean(self) -> Real:
        """V, the mean speed at the hub, before the lag."""
        return self.site_mean * power(self.hub_height / self.reference_height, self.shear_exponent)

    @derived
    def wanted_deviation(self) -> Real:
        """Sigma, before the lag."""
        is_high = self.turbulence == "high"
        mean = self.wanted_mean
        of_class = where(
            is_high,
            _class_deviation(mean, intensity_at_15=0.18, slope=2),
            _class_deviation(mean, intensity_at_15=0.16, slope=3),
        )
        given = self.turbulence_intensity * self.site_mean
        deviation = where(self.turbulence == "given", given, of_class)
        return minimum(deviation, HIGHEST_INTENSITY * mean)

    @derived
    def lag(self) -> Real:
        """The lag's time constant: `response_time`, but at most a tenth of a record's interval."""
        longest = where(self.averaging_time > 0, self.averaging_time / 10, self.response_time)
        return minimum(self.response_time, longest)

    @update_of(lagged_mean, lagged_deviation, history)
    def follow(self) -> tuple[Real, Real, Real]:
        """An exponentially weighted mean of the inputs so far, which needs no starting value."""
        fresh = -expm1(-self.since_update / maximum(self.lag, 1e-12))  # the new value's weight
        history = self.history + fresh * (1 - self.history)
        kept = 1 - fresh / maximum(history, 1e-300)  # the old mean's share in the new one

        def lagged(old: Real, wanted: Real) -> Real:
            gap = kept * (old - wanted)
            return where(abs(gap) > _SETTLED, wanted + gap, wanted)

        mean = lagged(self.lagged_mean, self.wanted_mean)
        deviation = lagged(self.lagged_deviation, self.wanted_deviation)
        return no_event((mean, deviation, history))

    @derived
    def lagging(self) -> bool:
        """Whether the lagged values apply. They do not at the start, or with no lag."""
        return (self.lag > 0) & no_event(self.history > 0)

    @output("m/s", role="hub_wind")
    def speed(self) -> Real:
        """Wind speed at the hub, or its mean over the rotor."""
        noise, kept = self._noise(ALONG, self.length_scale, self.rotor_radius)
        return no_event(self.hub_mean_speed * never_negative(noise, kept * self.intensity))

    @output("rad", display="deg")
    def direction(self) -> Real:
        """Where the wind comes from."""
        sideways = self.lateral_ratio * self.intensity
        (swing,) = branch(
            self.lateral_ratio > 0,
            lambda: [atan(sideways * self._noise(ACROSS, self.length_scale / 3, 0.0)[0])],
            lambda: [0.0],
        )
        return self.mean_direction + no_event(swing)

    @output("m/s", role="hub_mean_wind")
    def hub_mean_speed(self) -> Real:
        """Mean speed at the hub."""
        return where(self.lagging, self.lagged_mean, self.wanted_mean)

    @output("m/s")
    def deviation(self) -> Real:
        """Sigma, the standard deviation that the turbulence is scaled to."""
        return where(self.lagging, self.lagged_deviation, self.wanted_deviation)

    @output("1")
    def intensity(self) -> Real:
        """Sigma over the mean speed at the hub."""
        return minimum(self.deviation / maximum(self.hub_mean_speed, CALM), HIGHEST_INTENSITY)

    def _noise(self, stream: int, length_scale: Real, radius: Real) -> Sequence[Real]:
        """n(t), the turbulence over its own deviation, and the share of sigma which that is.

        Args:
            stream: The first of its random streams.
            length_scale: That of its spectrum.
            radius: That of the disc over which it is averaged, or 0.
        """
        mean = maximum(self.hub_mean_speed, CALM)
        time_scale = length_scale / mean
        return branch(
            self.synthesis == "broadband",
            lambda: self._broadband(stream, time_scale, mean, radius),
            lambda: self._harmonic(stream, time_scale, mean, radius),
        )

    def _broadband(self, stream: int, time_scale: Real, mean: Real, radius: Real) -> list[Real]:
        """What `_noise` gives, as a sum of random bands, one for each octave."""
        no_record = self.averaging_time == 0
        measured_within = maximum(self.averaging_time, self.intensity_time)
        amplitudes = band_amplitudes(time_scale, self.spectrum == "kaimal")
        terms, variances = [], []
        for i, (amplitude, period) in enumerate(zip(amplitudes, PERIODS, strict=True)):
            # Add only what the record lacks, and scale by what the intensity was measured on.
            added = where(no_record, 1.0, sqrt(_faster_than(self.averaging_time, period)))
            counted = where(no_record, 1.0, _faster_than(measured_within, period))
            terms.append(added * amplitude * band(self.seed, stream + i, self.time, period))
            variances.append(counted * amplitude**2)

        def over_the_rotor() -> list[Real]:
            gains = [_band_gain(period, mean, radius) for period in PERIODS]
            return _averaged(terms, gains, variances)

        total, kept = branch(radius > 0, over_the_rotor, lambda: [add_up(terms), 1.0])
        return [total / sqrt(add_up([_NO_VARIANCE, *variances])), kept]

    def _harmonic(self, stream: int, time_scale: Real, mean: Real, radius: Real) -> list[Real]:
        """What `_noise` gives, as a sum of cosines with random phases."""
        low, high = self.lowest_frequency, self.highest_frequency
        shares = [minimum(i / self.harmonics, 1.0) for i in range(MOST_HARMONICS + 1)]
        edges = [
            where(self.spacing == "even", low + (high - low) * x, low * power(high / low, x))
            for x in shares
        ]
        densities = []
        for edge in edges:
            n = edge * time_scale
            density = where(self.spectrum == "kaimal", kaimal(n), von_karman(n))
            densities.append(time_scale * density)

        frequencies, terms, variances = [], [], []
        for i in range(MOST_HARMONICS):  # spare bands have no width
            frequency = (edges[i] + edges[i + 1]) / 2
            width = edges[i + 1] - edges[i]
            variance = (densities[i] + densities[i + 1]) * width / 2
            wave = cos(2 * pi * (frequency * self.time + uniform(self.seed, stream + i)))
            recorded = (self.averaging_time > 0) & (frequency * self.averaging_time < 1)
            frequencies.append(frequency)
            terms.append(where(recorded | (width == 0), 0.0, sqrt(2 * variance) * wave))
            variances.append(where(recorded, 0.0, variance))

        def over_the_rotor() -> list[Real]:
            gains = [rotor_gain(frequency / mean, radius) for frequency in frequencies]
            return _averaged(terms, gains, variances)

        return list(branch(radius > 0, over_the_rotor, lambda: [add_up(terms), 1.0]))
