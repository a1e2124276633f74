"""The bus of an AC plant, which works out its frequency."""

from windfmu.component import (
    Component,
    Discrete,
    Input,
    OperatingLimit,
    Parameter,
    Port,
    Real,
    State,
    derived,
    loss,
    output,
    rate_of,
    store,
    supply,
    update_of,
)
from windfmu.component.maths import clip, maximum, minimum, no_event, where

from ._node import BLACKOUT, DROP_OUT, power_input

LEAST_INERTIA = 1.0  # J; less counts as none
COLLAPSE_TIME = 0.01  # s, the time constant with which the frequency can near a blackout
BOOKING_TIME = 0.5  # s, the time constant with which the audit learns of a change in inertia


class AcBus(Component):
    """One AC bus, whose machines all turn together at its frequency.

        2 E f / f0^2 df/dt = P

    P is the power that the node's machines give, less what its loads take. E is the sum of H S over
    the machines on line: their kinetic energy at the nominal frequency f0. The bus starts at f0,
    and sends each member the `deviation` (f - f0) / f0. So no member needs to know f0.

    The bus holds the kinetic energy of all the machines. One that trips takes its share along,
    which the audit shows as the loss `run_down` over the next second or two. One that joins
    brings its share, as the supply `run_up`.

    The frequency stays between a half and one and a half of f0, and those two stand for a
    blackout. It falls to the half when the last inertia is lost. Until the first inertia arrives
    it stays at f0, since other masters start every input at 0.

    Leaves out voltage, reactive power, lines, and the swings of one machine against another.
    """

    nominal_frequency = Parameter(60.0, "Hz", "Nominal frequency f0", at_least=1, at_most=1e3)
    allowed_deviation = Parameter(
        2.0,
        "Hz",
        "Distance of the operating limits from f0 (assumed)",
        at_least=1e-3,
        at_most=1e3,
    )

    net_power = power_input("Power P that the machines give, less what the loads take")
    inertia = Input(0.0, "J", "Inertia E of the machines on line", at_least=0, at_most=1e13)

    deviation = State("1", "Deviation of the frequency, (f - f0) / f0", output=True)
    booked_inertia = State("J", "Inertia whose energy the audit counts", start=inertia, at_least=0)
    energised = Discrete("1", "Whether it has had any inertia yet")
    lowest_frequency = Discrete(
        "Hz", "Lowest frequency so far", start=lambda self: self.frequency, output=True
    )
    highest_frequency = Discrete(
        "Hz", "Highest frequency so far", start=lambda self: self.frequency, output=True
    )
    highest_rate = Discrete(
        "Hz/s",
        "Highest rate of change of the frequency so far, either way, as f0 P / 2 E",
        start=lambda self: self.nominal_rate,
        output=True,
        role="highest_frequency_rate",
    )

    @derived
    def has_inertia(self) -> bool:
        return self.inertia >= LEAST_INERTIA

    @derived
    def speed(self) -> Real:
        """The frequency over the nominal one."""
        return 1 + self.deviation

    @derived
    def acceleration(self) -> Real:
        """The rate of the deviation by the swing equation, or 0 with no inertia."""
        momentum = 2 * maximum(self.inertia, LEAST_INERTIA) * maximum(self.speed, 1 - BLACKOUT)
        return where(self.has_inertia, self.net_power / momentum, 0.0)

    @derived
    def nominal_rate(self) -> Real:
        """The size of df/dt at f0. It follows from the inputs alone, so every solver finds it."""
        rate = self.nominal_frequency * self.net_power / (2 * maximum(self.inertia, LEAST_INERTIA))
        return where(self.has_inertia, abs(rate), 0.0)

    @rate_of(deviation)
    def swing(self) -> Real:
        fastest_fall = (-BLACKOUT - self.deviation) * (1 / COLLAPSE_TIME)
        fastest_rise = (BLACKOUT - self.deviation) * (1 / COLLAPSE_TIME)
        turning = clip(self.acceleration, fastest_fall, fastest_rise)
        return where(self.has_inertia, turning, self.energised * fastest_fall)

    @output("Hz", role="frequency")
    def frequency(self) -> Real:
        """Frequency of the bus."""
        return self.nominal_frequency * self.speed

    @update_of(energised)
    def energise(self) -> Real:
        return where(self.has_inertia, 1.0, self.energised)

    @update_of(lowest_frequency, highest_frequency, highest_rate)
    def keep_extremes(self) -> tuple[Real, Real, Real]:
        # With the power held, the frequency cannot turn round within a step.
        return (
            no_event(minimum(self.lowest_frequency, self.frequency)),
            no_event(maximum(self.highest_frequency, self.frequency)),
            no_event(maximum(self.highest_rate, self.nominal_rate)),
        )

    frequency_band = OperatingLimit(
        frequency,
        "Nominal frequency, give or take allowed_deviation",
        at_least=nominal_frequency - allowed_deviation,
        at_most=nominal_frequency + allowed_deviation,
    )
    blackout = OperatingLimit(
        deviation,
        "This is a blackout, in which loads and converters drop out; check that the sources and "
        "stores on line can match the load",
        at_least=-DROP_OUT,
        at_most=DROP_OUT,
    )
    some_inertia = OperatingLimit(
        inertia,
        "With no inertia the plant is black; keep a genset online, or a grid-forming converter",
        at_least=LEAST_INERTIA,
    )

    terminals = Port(
        "Power into the rotating masses",
        through=net_power,
        across=deviation,
        inertia=inertia,
        flows="in",
        kind="ac",
    )

    @rate_of(booked_inertia)
    def booking(self) -> Real:
        has_begun = where(self.has_inertia, 1.0, self.energised)
        return has_begun * (self.inertia - self.booked_inertia) * (1 / BOOKING_TIME)

    @store
    def kinetic_energy(self) -> Real:
        return self.booked_inertia * self.speed**2

    @derived
    def leaving(self) -> Real:
        """The power that the store does not keep. It is 0 while the same machines stay on line."""
        kept = 2 * self.booked_inertia * self.speed * self.swing + self.booking * self.speed**2
        return self.net_power - kept

    @loss
    def run_down(self) -> Real:
        """Kinetic energy that machines take along when they trip."""
        return maximum(self.leaving, 0.0)

    @supply
    def run_up(self) -> Real:
        """Kinetic energy that machines bring when they join."""
        return maximum(-self.leaving, 0.0)
