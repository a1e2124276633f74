"""Small models with closed-form solutions, for testing the kit, the exporter and the master."""

from windfmu.component import (
    BooleanInput,
    Choice,
    Component,
    Curve,
    Discrete,
    DiscreteVector,
    Input,
    Parameter,
    Part,
    Port,
    State,
    Total,
    Vector,
    boolean_output,
    derived,
    feeds,
    loss,
    maths,
    output,
    rate_of,
    requires,
    store,
    update_of,
)
from windfmu.component.maths import no_event


class Lag(Component):
    """A first-order lag."""

    time_constant = Parameter(1.0, "s", "Time constant", above=0)
    initial = Parameter(0.0, "m", "Value at the start")
    u = Input(1.0, "m", "Target")
    y = State("m", "Value", start=initial, output=True)
    area = Total("m.s", "Integral of the value")

    @rate_of(y)
    def approach(self):
        return (self.u - self.y) / self.time_constant

    @rate_of(area)
    def sweep(self):
        return self.y


class Gain(Component):
    """y = gain u + bias, at once."""

    gain = Parameter(1.0, "1", "Gain")
    bias = Parameter(0.0, "m", "Bias")
    u = Input(0.0, "m", "In")

    @output("m")
    def y(self):
        """Out."""
        return self.gain * self.u + self.bias


class Clock(Component):
    """The time, as a length, and the number of steps taken."""

    steps = Discrete("1", "Steps taken", output=True)

    @update_of(steps)
    def count(self):
        return no_event(self.steps + 1)

    @output("m")
    def y(self):
        """One metre for each second."""
        return self.time


class Robertson(Component):
    """Robertson's stiff reaction."""

    a = State("1", "First species", start=1.0, output=True)
    b = State("1", "Second species", nominal=1e-5, output=True)
    c = State("1", "Third species", output=True)

    @rate_of(a)
    def da(self):
        return -0.04 * self.a + 1e4 * self.b * self.c

    @rate_of(b)
    def db(self):
        return -self.da - self.dc

    @rate_of(c)
    def dc(self):
        return 3e7 * self.b**2


class Tank(Component):
    """A level between two bounds, filled by a flow that may swing in time."""

    height = Parameter(2.0, "m", "Highest level", above=0)
    initial_level = Parameter(1.0, "m", "Level at the start")
    swing = Parameter(0.0, "m/s", "Amplitude of the swing")
    flow = Input(0.0, "m/s", "Steady inflow")
    level = State("m", "Level", start=initial_level, at_least=0.0, at_most=height, output=True)

    @requires("the level must start at or under 100% of the height")
    def fits(self):
        return self.initial_level <= self.height

    @rate_of(level)
    def fill(self):
        return self.flow + self.swing * maths.cos(self.time)


class Sampler(Component):
    """Draws a random number every tenth of a second, and remembers the last three."""

    seed = Parameter(1, "1", "Seed", integer=True, at_least=0)
    samples = Discrete("1", "Samples so far", output=True)
    history = DiscreteVector("1", "The last draws", size=3)

    def sample_period(self):
        return 0.1

    @update_of(samples, history)
    def draw(self):
        return self.samples + 1, [maths.uniform(self.seed, self.samples), *self.history[:2]]

    @output("1")
    def oldest(self):
        """The draw of two samples ago."""
        return self.history[2]


class Cascade(Component):
    """Two lags in a row, with one time constant."""

    time_constant = Parameter(2.0, "s", "Of both lags", above=0)
    first = Part(Lag, u=3.0)
    second = Part(Lag)

    @feeds(first, Lag.time_constant)
    def first_lag(self):
        return self.time_constant

    @feeds(second, Lag.time_constant)
    def second_lag(self):
        return self.time_constant

    @feeds(second, Lag.u)
    def between(self):
        return self.first.y


class Shapes(Component):
    """Each kind of parameter, and each function."""

    shape = Choice(("polynomial", "table"), "Which to use")
    coefficients = Vector((1.0, 2.0), "1", "Rising powers", size=4)
    table = Curve([(0.0, 0.0), (1.0, 10.0), (3.0, 20.0)], ("1", "1"), "Points", size=5)
    x = Input(0.0, "1", "Argument")
    muted = BooleanInput(False, "Whether to give zero")

    @output("1")
    def y(self):
        """The chosen function."""
        polynomial = maths.polynomial(self.coefficients, self.x)
        chosen = maths.where(self.shape == "table", self.table(self.x), polynomial)
        return maths.where(self.muted, 0.0, chosen)

    @boolean_output
    def inside(self):
        """Whether x lies between 0 and 1, and is not muted."""
        return (self.x > 0) & (self.x < 1) & maths.not_(self.muted)

    @output("1", integer=True)
    def whole(self):
        """x rounded down."""
        return self.x // 1

    @derived
    def terms(self):
        x, m = self.x, maths
        small = m.tanh(x)
        return [
            *(m.exp(small), m.expm1(small), m.log(1 + x**2), m.sqrt(abs(x)), m.erf(x), x**3),
            *(m.sin(x), m.cos(x), m.tan(small), m.asin(small / 2), m.acos(small / 2), m.atan(x)),
            *(m.atan2(x, 2), m.power(abs(x), 1.5), 2**small, x % 0.7, x % -0.7, m.ceil(x)),
            *(m.floor(x), m.sign(x), m.clip(x, -1, 2), m.pick((3.0, 5.0, 7.0), x), -x),
            m.pick([x, 2 * x, 3 * x], x),
        ]

    @output("1")
    def mixture(self):
        """All the functions, each with a weight of its own."""
        return sum(weight * term for weight, term in enumerate(self.terms, 1))


class Runaway(Component):
    """y' = y^2, which has no value from t = 1 s on."""

    y = State("1", "Value", start=1.0, output=True)

    @rate_of(y)
    def grow(self):
        return self.y**2


class LeakyCapacitor(Component):
    """A capacitor whose leak is declared only in part."""

    declared_share = Parameter(0.0, "1", "Share of the leak that is declared as a loss")
    current = Input(0.0, "A", "Positive when discharging")
    voltage = State("V", "Voltage", start=48.0, output=True)
    terminals = Port("Power out", through=current, across=voltage, flows="out")

    @rate_of(voltage)
    def discharge(self):
        return -(self.current + self.voltage / 10) / 100

    @store
    def field(self):
        return 50 * self.voltage**2

    @loss
    def leak(self):
        """The declared part of the leak."""
        return self.declared_share * self.voltage**2 / 10
