"""A gust and a ramp, for testing controllers."""

from windfmu.component import Choice, Component, Input, Parameter, Real, derived, output
from windfmu.component.maths import clip, cos, maximum, pi, sin, where


class WindGust(Component):
    """A gust and a ramp, added to a steady or a turbulent wind.

        v = base_speed + gust + ramp,  v >= 0
        x = (t - gust_start) / gust_duration, from 0 to 1
        cosine:     gust = A (1 - cos(2 pi x)) / 2
        operating:  gust = -A sin(3 pi x) (1 - cos(2 pi x)) / 2

    Both gusts peak at A. The second has the shape of the extreme operating gust of IEC 61400-1,
    with a dip on either side; A is 0.74 times that standard's V_gust. The ramp is straight and then
    stays level; with no duration it is a step. For turbulence as well, connect a `WindField`'s
    `speed` to `base_speed`.

    Leaves out changes of direction, and the sizes that standards prescribe for a class of turbine.
    """

    gust_shape = Choice(("cosine", "operating"), "Shape of the gust")
    gust_amplitude = Parameter(5.0, "m/s", "Peak of the gust (assumed)", at_least=-100, at_most=100)
    gust_start = Parameter(60.0, "s", "When the gust begins", at_least=0, at_most=1e10)
    gust_duration = Parameter(10.5, "s", "How long the gust lasts", at_least=1e-3, at_most=1e8)
    ramp_amplitude = Parameter(0.0, "m/s", "Whole rise of the ramp", at_least=-100, at_most=100)
    ramp_start = Parameter(120.0, "s", "When the ramp begins", at_least=0, at_most=1e10)
    ramp_duration = Parameter(60.0, "s", "How long the ramp rises", at_least=0, at_most=1e8)

    base_speed = Input(7.0, "m/s", "Wind speed without gust and ramp", at_least=0, at_most=500)

    @derived
    def gust(self) -> Real:
        """The speed that the gust adds now."""
        x = (self.time - self.gust_start) / self.gust_duration
        shape = (1 - cos(2 * pi * x)) / 2 * where(self.gust_shape == "cosine", 1, -sin(3 * pi * x))
        return where((x > 0) & (x < 1), self.gust_amplitude * shape, 0.0)

    @derived
    def ramp(self) -> Real:
        """The speed that the ramp adds now."""
        left = self.ramp_start + self.ramp_duration - self.time
        risen = clip(1 - left / maximum(self.ramp_duration, 1e-9), 0.0, 1.0)
        return self.ramp_amplitude * risen

    @output("m/s")
    def speed(self) -> Real:
        """Wind speed with the gust and the ramp."""
        return maximum(self.base_speed + self.gust + self.ramp, 0.0)
