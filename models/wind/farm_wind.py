"""The wind at each turbine of a farm."""

from collections.abc import Sequence
from functools import partial
from itertools import pairwise

from windfmu.component import (
    Array,
    BooleanParameter,
    Component,
    Curve,
    Discrete,
    DiscreteVector,
    Input,
    Parameter,
    Real,
    Vector,
    constant,
    derived,
    output,
    requires,
    update_of,
)
from windfmu.component.maths import (
    branch,
    floor,
    maximum,
    minimum,
    no_event,
    pi,
    power,
    sqrt,
    where,
)
from windfmu.component.roles import HIGHEST_INTENSITY

from ._gust_waves import (
    WAVES,
    Wave,
    band_edges,
    cosine_of_turns,
    lives_passed,
    new_wave,
    share_above,
)
from ._record import averaging_time_parameter, intensity_time_parameter
from ._rotor_averaging import rotor_gain
from ._wakes import Wakes, WindFrame, settled_wakes, wakes_of, while_running, wind_frame

# A large pitch-regulated turbine that reaches its rating near 11 m/s. Rounded, and no maker's.
_GENERIC_THRUST = {
    3: 0.95, 7: 0.8, 11: 0.77, 12: 0.55, 13: 0.4, 15: 0.25, 18: 0.14, 21: 0.09, 25: 0.06,
}  # fmt: skip
_FARTHEST = 1e8  # m; UTM's eastings with their zone in front stay below it
_MOST_ANGLE = 50.0  # rad; WindClimate stays within it, and most numbers of degrees do not
_FIRST_SWEEPS = 12  # of the wakes, before the start; exact for rows of up to 13 turbines
_CALM = 1e-9  # m/s; the least mean speed that is divided by
_WAVE_SIZE = len(Wave._fields)


class FarmWind(Component):
    """The wind over each rotor of a farm, with wakes, and gusts that travel between the turbines.

        speed[i] = V (1 - deficit[i] + sqrt(TI^2 + added[i]^2) n[i](t)),  speed[i] >= 0
        V = mean_speed (hub_height / reference_height)^alpha
        TI V = turbulence_intensity mean_speed

    A turbine's wake is Gaussian, after Bastankhah and Porté-Agel. At a distance x behind it and y
    to the side, it takes this share of the wind, as a mean over a rotor of radius R = D / 2:

        (1 - sqrt(1 - Ct D^2 / (8 w^2))) w^2 / W^2 exp(-y^2 / (2 W^2)),  W^2 = w^2 + R^2 / 4
        w = D / sqrt(8) + (0.38 TI + 0.004) (x - x0),  past the near wake's length x0
        added = 0.5 a^0.8 TI^0.1 (x / D)^-0.32,  a = (1 - sqrt(1 - Ct)) / 2

    Ct and the TI in w are those of the turbine that sheds it. Deficits add in squares, and of the
    added turbulence the strongest counts. The wakes start settled. Every `update_period` they
    follow the inputs, with the thrusts of the update before. The wind moves to each update's result
    in a straight line, so it never jumps.

    The gusts n have Kaimal's spectrum in the form of `WindField`, less what a rotor averages out.
    They travel with the mean wind. Between two turbines their coherence at the frequency f is

        exp(-f (4.5 |dx| + 5 |dy|) / V),  with dx along the wind and dy across it (assumed)

    When a record drives `mean_speed`, set `averaging_time` to its interval. The record then stands
    for the farm's mean wind, and slower gusts only make the turbines differ from each other. The
    intensity counts as measured within `intensity_time` or that interval, whichever is longer.
    With `WindClimate`, leave it at 0: that model's mean has next to no changes within an hour.

    `wake_loss` compares the energy in the waked mean wind with that in the free one, since the
    start. It takes `power_curve`, or else the ideal power Ct (1 - a) V^3 of the thrust curve.

    Leaves out the time that a wake takes to travel, its meandering, yaw errors, the lower thrust of
    a turbine that is curtailed or out, turbines of unlike size, terrain, blockage, and the
    stability of the air.
    """

    x = Vector(
        [0.0, 630.0, 1260.0],
        "m",
        "Position of each turbine, to the east",
        role="turbine_east",
        at_least=-_FARTHEST,
        at_most=_FARTHEST,
    )
    y = Vector(
        [0.0, 0.0, 0.0],
        "m",
        "Position of each turbine, to the north",
        role="turbine_north",
        size=x,
        at_least=-_FARTHEST,
        at_most=_FARTHEST,
    )
    diameter = Parameter(
        126.0, "m", "Diameter D of the rotors", at_least=1, at_most=400, role="farm_diameter"
    )
    thrust_curve = Curve(
        list(_GENERIC_THRUST.items()),
        ("m/s", "1"),
        "Thrust coefficient Ct against wind speed; zero outside its points (assumed)",
        size=128,
        at_least=0,
        at_most=2,
    )
    power_curve = Curve(
        [],
        ("m/s", "W"),
        "Power of one turbine against wind speed, for wake_loss alone; optional",
        size=128,
        at_least=-1e6,
        at_most=5e7,
    )
    gusts = BooleanParameter(
        True, "Whether there are gusts, or the waked mean alone", role="gust_switch"
    )
    seed = Parameter(1, "1", "Seed of the random numbers", integer=True, role="seed")
    length_scale = Parameter(
        1361.0,
        "m",
        "Length scale L of the spectrum; IEC 61400-1's for hubs above 60 m",
        at_least=1,
        at_most=5e3,
    )
    averaging_time = averaging_time_parameter()
    intensity_time = intensity_time_parameter()
    update_period = Parameter(
        2.0,
        "s",
        "Period at which the mean and the wakes follow the inputs",
        at_least=0.1,
        at_most=3600,
        role="long_step_setting",
    )
    reference_height = Parameter(
        90.0, "m", "Height of the mean speed", at_least=1, at_most=500, role="record_height"
    )
    hub_height = Parameter(
        90.0, "m", "Height of the hubs", at_least=1, at_most=500, role="hub_height"
    )
    shear_exponent = Parameter(
        0.17,
        "1",
        "Exponent alpha of the wind shear's power law",
        at_least=-0.5,
        at_most=1,
        role="shear_exponent",
    )

    mean_speed = Input(
        8.0, "m/s", "Free wind at the reference height", at_least=0, at_most=120, role="mean_wind"
    )
    mean_direction = Input(
        1.5 * pi,
        "rad",
        "Where the wind comes from, clockwise from north",
        display="deg",
        at_least=-_MOST_ANGLE,
        at_most=_MOST_ANGLE,
        role="mean_direction",
    )
    turbulence_intensity = Input(
        0.1,
        "1",
        "Standard deviation of the free wind at a point, over its mean",
        at_least=0,
        at_most=HIGHEST_INTENSITY,
        role="turbulence_intensity",
    )

    recorded_only_by_name = ("free_speed",)

    # The layout

    @constant
    def offsets(self) -> tuple[Array, Array]:
        """The positions to the east and to the north of the first turbine, in m."""
        x: Array = self.x
        y: Array = self.y
        return x - x[0], y - y[0]

    @constant
    def too_close(self) -> tuple[Real, Real]:
        """The numbers of two turbines whose rotors overlap, counted from 1; or two zeros."""
        x, y = self.offsets
        numbers = 0 * x + range(1, len(x) + 1)
        east, north = x[:, None] - x, y[:, None] - y
        overlaps = east * east + north * north < self.diameter**2
        earlier: Array = where(overlaps & (numbers < numbers[:, None]), numbers, 0.0)
        first, second = 0.0, 0.0
        for number, partner in reversed(list(enumerate(earlier.max(axis=1), 1))):
            first, second = where(partner > 0, partner, first), where(partner > 0, number, second)
        return first, second

    @requires(
        "turbines {} and {} stand less than a diameter apart, so their rotors overlap; check x, y "
        "and diameter, which are in metres and not in degrees of longitude and latitude",
        naming=too_close,
    )
    def apart(self) -> bool:
        first, _ = self.too_close
        return first == 0

    @requires("thrust_curve has no points; give it some, with a Ct of 0 for no wakes")
    def has_thrust(self) -> bool:
        return self.thrust_curve.count > 0

    # The mean wind and the wakes

    def sample_period(self) -> Real:
        return self.update_period

    @constant
    def shear(self) -> Real:
        """The mean speed at the hubs, over that at the reference height."""
        return power(self.hub_height / self.reference_height, self.shear_exponent)

    @derived
    def wanted_speed(self) -> Real:
        """V, as the inputs have it."""
        return self.shear * self.mean_speed

    @derived
    def wanted_intensity(self) -> Real:
        """TI, as the inputs have it. Sigma does not change with height."""
        return minimum(self.turbulence_intensity / self.shear, HIGHEST_INTENSITY)

    def _frame(self) -> WindFrame:
        return wind_frame(self.x, self.y, self.diameter, self.mean_direction)

    def _thrust_at(self, speed: Array) -> Array:
        return while_running(self.thrust_curve, speed)

    def _settled(self) -> Wakes:
        speed, intensity = self.wanted_speed, self.wanted_intensity
        return settled_wakes(self._frame(), self._thrust_at, speed, intensity, _FIRST_SWEEPS)

    free = Discrete("m/s", "V at the last update", start=wanted_speed)
    intensity = Discrete("1", "TI at the last update", start=wanted_intensity)
    direction = Discrete("rad", "Direction at the last update", start=mean_direction)
    deficit = Discrete(
        "1", "Deficit at the last update", size=x, start=lambda self: self._settled().deficit
    )
    added = Discrete(
        "1",
        "Added intensity at the last update",
        size=x,
        start=lambda self: self._settled().added_intensity,
    )
    earlier_free = Discrete("m/s", "V at the update before", start=free)
    earlier_intensity = Discrete("1", "TI at the update before", start=intensity)
    earlier_deficit = Discrete("1", "Deficit at the update before", size=x, start=deficit)
    earlier_added = Discrete("1", "Added intensity at the update before", size=x, start=added)

    @update_of(free, intensity, direction)
    def follow_inputs(self) -> tuple[Real, Real, Real]:
        return self.wanted_speed, self.wanted_intensity, self.mean_direction

    @update_of(deficit, added)
    def sweep(self) -> tuple[Array, Array]:
        thrust = self._thrust_at(self.wanted_speed * (1 - self.deficit))
        deficit, added = wakes_of(self._frame(), thrust, self.wanted_intensity, self.added)
        return no_event(deficit), no_event(added)

    @update_of(earlier_free, earlier_intensity, earlier_deficit, earlier_added)
    def remember(self) -> tuple[Real, Real, Array, Array]:
        return self.free, self.intensity, self.deficit, self.added

    def _between(self, earlier: Array, last: Array) -> Array:
        """The present value on the straight line from one update's value to the next one's."""
        return earlier + (last - earlier) * (self.since_update / self.update_period)

    @output("m/s")
    def hub_mean_speed(self) -> Real:
        """Free mean speed at the height of the hubs."""
        speed: Real = self._between(self.earlier_free, self.free)
        return speed

    # The gusts

    earlier_run = Discrete("m", "Wind run at the last update")

    @derived
    def run(self) -> Real:
        """The wind run: how far the air has moved since the start, in m."""
        return self.earlier_run + self.since_update * (self.earlier_free + self.hub_mean_speed) / 2

    @constant
    def edges(self) -> Sequence[Real]:
        """The wavenumbers between which the bands of gusts lie, in cycles per metre."""
        return band_edges(self.length_scale, self.diameter)

    def _first_waves(self) -> list[Real]:
        waves = [new_wave(self.seed, i, 0.0, self.edges, self.direction) for i in range(WAVES)]
        return [number for wave in waves for number in wave]

    earlier_waves = DiscreteVector(
        "1", "Waves of gusts at the last update", size=WAVES * _WAVE_SIZE, start=_first_waves
    )

    @derived
    def lives(self) -> list[Real]:
        """How many waves have lived in each place, with the present one's fraction."""
        return [lives_passed(place, self.edges, self.run) for place in range(WAVES)]

    @derived
    def waves(self) -> list[Wave]:
        """The present waves: the stored ones, or new ones in place of those that have faded."""
        waves = []
        for place, lives in enumerate(self.lives):
            stored = Wave(*self.earlier_waves[place * _WAVE_SIZE : (place + 1) * _WAVE_SIZE])
            life = floor(lives)
            renewed = partial(new_wave, self.seed, place, life, self.edges, self.direction)
            waves.append(Wave(*branch(life > stored.life, renewed, partial(list, stored))))
        return waves

    @update_of(earlier_run, earlier_waves)
    def carry_gusts(self) -> tuple[Real, list[Real]]:
        return self.run, no_event([number for wave in self.waves for number in wave])

    @constant
    def band_limits(self) -> list[tuple[Real, Real]]:
        """For each band, the shares of a point's variance above its lower and its upper edge."""
        shares = [1.0, *(share_above(edge, self.length_scale) for edge in self.edges[1:])]
        return list(pairwise(shares))

    @constant
    def band_amplitudes(self) -> list[Real]:
        """The amplitude of each band over a rotor, in a wind whose variance at a point is 1."""
        middles = [sqrt(low * high) for low, high in pairwise(self.edges)]
        return [
            sqrt(2 * (most - least)) * rotor_gain(middle, self.diameter / 2)
            for middle, (most, least) in zip(middles, self.band_limits, strict=True)
        ]

    def _share_within(self, interval: Real) -> Real:
        """The share of a point's variance that is too fast for means over an interval."""
        wavelength = maximum(self.hub_mean_speed * interval, _CALM)
        return share_above(1 / wavelength, self.length_scale)

    def _sum_of_waves(self, band_amplitudes: Sequence[Real]) -> Array:
        """The waves' sum at each turbine. Each swells and fades as half a cosine."""
        amplitudes = [
            band_amplitudes[place // 2] * cosine_of_turns((lives - wave.life - 0.5) / 2)
            for place, (lives, wave) in enumerate(zip(self.lives, self.waves, strict=True))
        ]
        east, north = self.offsets
        turns = (
            east[:, None] * [wave.per_east for wave in self.waves]
            + north[:, None] * [wave.per_north for wave in self.waves]
            + [wave.phase + wave.per_run * self.run for wave in self.waves]
        )
        terms: Array = cosine_of_turns(turns)
        return (terms * amplitudes).sum(axis=1)

    def _beside_a_record(self, whole: Array) -> Sequence[Real]:
        """The gusts, less what a record has of them: the farm's mean of the slow ones."""
        unrecorded = self._share_within(self.averaging_time)
        recorded = []
        for amplitude, (most, least) in zip(self.band_amplitudes, self.band_limits, strict=True):
            fast_share = (minimum(most, unrecorded) - minimum(least, unrecorded)) / (most - least)
            recorded.append(amplitude * (1 - sqrt(fast_share)))
        measured = self._share_within(maximum(self.averaging_time, self.intensity_time))
        return list((whole - self._sum_of_waves(recorded).mean()) / sqrt(measured))

    @derived
    def noise(self) -> Array:
        """n(t), the gusts over each rotor, over the sigma of a point."""
        whole = self._sum_of_waves(self.band_amplitudes)
        has_record = self.averaging_time > 0
        noise = branch(has_record, partial(self._beside_a_record, whole), partial(list, whole))
        zeros = 0 * self.offsets[0]  # adding it makes an array of the list
        return no_event(where(self.gusts, zeros + noise, 0.0))

    @output("m/s", size=x)
    def speed(self) -> Array:
        """Wind speed at each turbine, as the mean over its rotor."""
        deficit = self._between(self.earlier_deficit, self.deficit)
        added = self._between(self.earlier_added, self.added)
        ambient = self._between(self.earlier_intensity, self.intensity)
        gust = sqrt(added * added + ambient * ambient) * self.noise
        return no_event(self.hub_mean_speed * maximum(1 - deficit + gust, 0.0))

    @output("m/s", size=x)
    def free_speed(self) -> Array:
        """Wind speed that each turbine would have with no wakes."""
        gust = self._between(self.earlier_intensity, self.intensity) * self.noise
        return no_event(self.hub_mean_speed * maximum(1 + gust, 0.0))

    # The wake losses

    def _yield_at(self, speed: Array) -> Array:
        """A turbine's power at some wind speeds, in any unit."""
        thrust = minimum(self._thrust_at(speed), 1.0)
        ideal = thrust * (1 + sqrt(1 - thrust)) * speed * speed * speed
        return where(self.power_curve.count > 0, while_running(self.power_curve, speed), ideal)

    @derived
    def free_yield(self) -> Real:
        """A turbine's power in the free wind of the last update."""
        power: Real = no_event(self._yield_at(self.free))
        return power

    @derived
    def lost_yield(self) -> Array:
        """How much less than that each turbine has in its waked wind."""
        return no_event(self.free_yield - self._yield_at(self.free * (1 - self.deficit)))

    free_sum = Discrete("1", "Sum of the free powers over the updates", start=free_yield)
    lost_sum = Discrete("1", "Sum of the lost powers over the updates", size=x, start=lost_yield)

    @update_of(free_sum, lost_sum)
    def add_up_yields(self) -> tuple[Real, Array]:
        return self.free_sum + self.free_yield, self.lost_sum + self.lost_yield

    @output("1", size=x, display="%", role="wake_loss")
    def wake_loss(self) -> Array:
        """Share of each turbine's energy since the start that wakes have taken."""
        has_yielded = self.free_sum > 0
        return no_event(where(has_yielded, self.lost_sum / where(has_yielded, self.free_sum, 1), 0))

    @output("1", display="%")
    def farm_wake_loss(self) -> Real:
        """Share of the farm's energy since the start that wakes have taken."""
        mean: Real = self.wake_loss.mean()
        return mean
