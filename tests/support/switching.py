"""Models with conditions, as engineers first write them. `y` has a closed form in each."""

import math

from windfmu.component import (
    BooleanInput,
    Component,
    Discrete,
    Input,
    Parameter,
    State,
    Total,
    derived,
    output,
    rate_of,
    update_of,
)
from windfmu.component.maths import clip, exp, floor, maximum, minimum, sign, sin, sqrt, where


class Thermostat(Component):
    """Heats and cools at 1 K/s between 19 and 21."""

    y = State("K", "Temperature", start=20.0, output=True)
    on = Discrete("1", "Heater", start=1.0, output=True)
    stops = Discrete("1", "Times that it got too warm", output=True)
    warming = rate_of(y)(lambda self: where(self.on > 0.5, 1.0, -1.0))
    switch = update_of(on)(lambda self: where(self.y > 21, 0.0, where(self.y < 19, 1.0, self.on)))
    count = update_of(stops)(lambda self: where(self.y > 21, self.stops + 1, self.stops))


class Ball(Component):
    """Dropped from 1 m, with a restitution of 0.8. Its bounces end at 4.06 s."""

    y = State("m", "Height", start=1.0, output=True)
    v = State("m/s", "Speed", output=True)
    rising = rate_of(y)(lambda self: self.v)
    gravity = rate_of(v)(lambda self: -9.81)

    @update_of(v)
    def bounce(self):
        return where((self.y < 0) & (self.v < 0), -0.8 * self.v, self.v)


class BallOnTable(Ball):
    """The same on a table of 0.75 m, with no test of the direction."""

    y = State("m", "Height", start=1.75, output=True)

    @update_of(Ball.v)
    def bounce(self):
        return where(self.y <= 0.75, -0.8 * self.v, self.v)


class Throw(Component):
    """A parabola whose top pokes through zero. Any step integrates it with no error."""

    top_time = Parameter(1.0, "s", "When it is highest")
    top = Parameter(0.01, "m", "Its height then")
    y = State("m", "Height", start=lambda self: self.top - self.top_time**2)
    v = State("m/s", "Speed", start=lambda self: 2 * self.top_time)
    above = Total("s", "Time above zero")
    rising = rate_of(y)(lambda self: self.v)
    gravity = rate_of(v)(lambda self: -2.0)
    timing = rate_of(above)(lambda self: where(self.y > 0, 1.0, 0.0))


class Pulses(Component):
    """Functions of time that a long step would miss, each with a known area."""

    y = State("1", "Area of a pulse", output=True)
    around = Total("1", "Area of a pulse written with abs")
    triangle = Total("1", "Area of a triangle")
    bell = Total("1", "Area of a narrow bell")
    duty = Total("1", "Time on, at 20 Hz")
    crests = Total("1", "Time near the crests of a sine")
    stairs = Total("1", "Area under stairs")
    a = rate_of(y)(lambda self: where((self.time > 2.1) & (self.time < 2.2), 10.0, 0.0))
    b = rate_of(around)(lambda self: where(abs(self.time - 3.3) < 0.01, 50.0, 0.0))
    c = rate_of(triangle)(lambda self: maximum(0.0, 100 - 1e4 * abs(self.time - 4.4)))
    d = rate_of(bell)(lambda self: exp(-(((self.time - 6.6) / 0.01) ** 2)) * 100 / math.pi**0.5)
    e = rate_of(duty)(lambda self: where(self.time % 0.05 < 0.005, 1.0, 0.0))
    f = rate_of(crests)(
        lambda self: where(sin(2 * math.pi * self.time) > math.cos(math.pi / 10), 1, 0)
    )
    g = rate_of(stairs)(lambda self: floor(self.time * 0.7) / 30)


class Ac(Component):
    """The energy of a sine wave, with no State and no max_step."""

    y = Total("1", "Integral")
    power = rate_of(y)(lambda self: sin(2 * math.pi * self.time) ** 2)


class Pi(Component):
    """Three PI controllers whose integrators stop while they saturate, each written its own way."""

    i = State("1", "Integral", output=True)
    by_output = State("1", "Integral", output=True)
    by_reset = State("1", "Integral", output=True)
    error = derived(lambda self: 2.0 - 0.1 * self.time)
    y = output("1")(lambda self: clip(2 * self.error + self.i, -5, 5))
    first = rate_of(i)(lambda self: where(2 * self.error + self.i < 5, self.error, 0.0))
    third = rate_of(by_reset)(lambda self: self.error)
    limit = update_of(by_reset)(lambda self: minimum(self.by_reset, 5 - 2 * self.error))

    @rate_of(by_output)
    def second(self):
        command = clip(2 * self.error + self.by_output, -5, 5)
        return where(abs(command) >= 5, 0.0, self.error)


class Friction(Component):
    """Slides from 2 m/s, sticks at 5 - sqrt(5) s, and breaks loose at 5 s."""

    y = State("m/s", "Speed", start=2.0, output=True)
    force = output("N")(lambda self: sign(self.y))
    push = rate_of(y)(lambda self: self.time / 5 - self.force)


class BangBang(Component):
    """A heater with no hysteresis, which holds 20 K from 2 s on with a quarter of its power."""

    y = State("K", "Temperature", start=14.0, output=True)
    on = Discrete("1", "Heater")
    heat = Total("J", "Heat so far")
    switch = update_of(on)(lambda self: where(self.y < 20, 1.0, 0.0))
    warming = rate_of(y)(lambda self: 4 * self.on - 1)
    heating = rate_of(heat)(lambda self: 4 * self.on)


class Timers(Component):
    """Three ways to wait, a peak detector, and an integrator with a reset."""

    reset = BooleanInput(False, "Holds x at zero")
    limit = Input(100.0, "1", "Where x stops")
    x = State("1", "Grows by 1 a second", output=True)
    wave = State("1", "A parabola whose top is 2.645", output=True)
    waited = Discrete("s", "Time since x passed 1.3")
    due = Discrete("s", "Next tick", start=-1.3)
    ticks = Discrete("1", "Ticks, 0.7 s apart", output=True)
    peak = Discrete("1", "Highest wave", output=True)
    stopped = Discrete("1", "Whether x has reached the limit")
    y = Total("s", "Time since the wait passed 2.4 s")
    growing = rate_of(x)(lambda self: 1 - self.stopped)
    waving = rate_of(wave)(lambda self: 2.3 - self.time)
    timing = rate_of(y)(lambda self: where(self.waited > 2.4, 1.0, 0.0))
    clearing = update_of(x)(lambda self: where(self.reset, 0.0, self.x))
    stopping = update_of(stopped)(lambda self: where(self.x > self.limit, 1.0, self.stopped))
    waiting = update_of(waited)(
        lambda self: where(self.x > 1.3, self.waited + self.since_update, 0)
    )
    holding = update_of(peak)(lambda self: maximum(self.peak, self.wave))

    @update_of(due, ticks)
    def ticking(self):
        now = self.time >= self.due
        return where(now, self.due + 0.7, self.due), where(now, self.ticks + 1, self.ticks)


class Drain(Component):
    """A tank that empties at 4 s, beside a very fast lag that settles on a threshold."""

    y = State("m", "Level", start=4.0, output=True)
    fast = State("1", "Settles on 0", start=1.0, output=True)
    draining = rate_of(y)(lambda self: where(self.y > 0, -sqrt(self.y), 0.0))
    settling = rate_of(fast)(lambda self: where(self.fast > 0, -1e7, -2e7) * self.fast)


class Filling(Component):
    """A total that its own rate reads."""

    y = Total("1", "Level")
    inflow = rate_of(y)(lambda self: (1 - self.y) / 5)


class Relay(Component):
    """A position under bang-bang control, which switches ever faster and never slides."""

    y = State("m", "Position", start=1.0, output=True)
    v = State("m/s", "Speed")
    moving = rate_of(y)(lambda self: self.v)

    @rate_of(v)
    def pushing(self):
        return -sign(self.y) - 8 * self.v


class Stack(Component):
    """A block on a block on the floor. Both stick by 8 s, and a weak push cannot move them."""

    y = State("m/s", "Speed of the upper", start=3.0, output=True)
    lower = State("m/s", "Speed of the lower", start=0.5, output=True)
    grip = derived(lambda self: sign(self.y - self.lower))
    slowing = rate_of(y)(lambda self: 0.3 * sin(self.time) - self.grip)
    dragging = rate_of(lower)(lambda self: self.grip - 0.8 * sign(self.lower))


class BoundedBall(Ball):
    """The floor is also the bound of its height."""

    y = State("m", "Height", start=1.0, at_least=0, output=True)
    bounce = update_of(Ball.v)(lambda self: where(self.y <= 0, 0.8 * abs(self.v), self.v))


class Store(Component):
    """Swings by 100 J about a level of 1 GJ, at 30 W."""

    level = State("J", "Energy", start=1e9)
    on = Discrete("1", "Charging", start=1.0)
    y = output("J")(lambda self: self.level - 1e9)
    filling = rate_of(level)(lambda self: where(self.on == 1, 30, -30))
    switch = update_of(on)(lambda self: where(self.y > 100, 0, where(self.y < 0, 1, self.on)))


class Whistle(Component):
    """Has no state, and a tone of 16 MHz."""

    y = Discrete("1", "The tone", output=True)
    tone = update_of(y)(lambda self: sin(1e8 * self.time))
