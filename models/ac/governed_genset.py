"""A genset with its speed governor."""

from windfmu.component import (
    Component,
    Parameter,
    Port,
    Real,
    State,
    derived,
    output,
    rate_of,
    requires,
    supply,
)
from windfmu.component.division import fast_division
from windfmu.component.maths import clip, where

from ._node import deviation_input, online_input

OVERLOAD = 1.1  # the most that the engine gives, over its rating


class GovernedGenset(Component):
    """An engine and its generator on an AC node, under a governor of the type TGOV1.

    With d the frequency's deviation (f - f0) / f0, and S the rated power:

        T1 dx/dt = p0 + z - d / droop - x,  with x between 0 and 1.1
        dz/dt = -reset_rate d / droop,  with p0 + z between 0 and 1.1
        P = S (1 + s T2) / (1 + s T3) x
        p0 = initial_power / S

    With a `reset_rate` of 0, the frequency settles at d = -droop (P / S - p0). With more, it
    returns to f0. The set sends P and its inertia H S to the bus, which has the swing equation. So
    `power` is the engine's, without what the rotor gives as it slows.

    While `online` is false it sends neither, and its governor runs back to no load. It returns
    in step with the bus, and takes up its load from there. All defaults are assumed.

    Leaves out fuel, the generator's losses, the turbocharger's limit on a load step, the time to
    start and synchronise, and protection.
    """

    rated_power = Parameter(
        500e3, "W", "Rated power S (assumed)", display="kW", at_least=1, at_most=1e10
    )
    initial_power = Parameter(
        0.0,
        "W",
        "Power at the start, and the set-point at the nominal frequency",
        display="kW",
        at_least=0,
        at_most=1e10,
    )
    inertia_constant = Parameter(
        1.0, "s", "Kinetic energy over the rated power, H (assumed)", at_least=0.01, at_most=100
    )
    droop = Parameter(
        0.04, "1", "Fall in frequency from no load to full (assumed)", at_least=1e-3, at_most=1
    )
    actuator_time = Parameter(
        0.05, "s", "Time constant T1 of the fuel rack (assumed)", at_least=1e-3, at_most=100
    )
    lead_time = Parameter(0.15, "s", "Lead T2 of the engine (assumed)", at_least=0, at_most=100)
    lag_time = Parameter(0.4, "s", "Lag T3 of the engine (assumed)", at_least=1e-3, at_most=100)
    reset_rate = Parameter(
        0.0, "1/s", "Rate of the integral action; 0 for droop alone", at_least=0, at_most=100
    )

    online = online_input()
    deviation = deviation_input()

    @requires("initial_power must be at most 1.1 times rated_power")
    def within_rating(self) -> bool:
        return self.initial_power <= OVERLOAD * self.rated_power

    @derived
    def set_point(self) -> Real:
        """The share p0 of its rating that it gives at the nominal frequency."""
        return self.initial_power / self.rated_power

    @derived
    def initial_share(self) -> Real:
        return where(self.online, self.set_point, 0.0)

    rack = State(
        "1", "Position x of the fuel rack", start=initial_share, at_least=0, at_most=OVERLOAD
    )
    lagged_rack = State("1", "Position of the rack after the lag T3", start=initial_share)
    reset = State(
        "1", "Shift z of the set-point", at_least=-set_point, at_most=OVERLOAD - set_point
    )

    @rate_of(rack, lagged_rack, reset)
    @fast_division
    def governing(self) -> tuple[Real, Real, Real]:
        error = -self.deviation / self.droop
        wanted = where(self.online, self.set_point + self.reset + error, 0.0)
        resets = self.online & (self.reset_rate > 0)
        return (
            (wanted - self.rack) / self.actuator_time,
            (self.rack - self.lagged_rack) / self.lag_time,
            where(resets, self.reset_rate * error, -self.reset / self.lag_time),
        )

    @output("W", display="kW", role="supplied_power")
    def power(self) -> Real:
        """Power that the engine gives to the node."""
        lead = self.lead_time / self.lag_time * (self.rack - self.lagged_rack)
        return self.running * self.rated_power * clip(self.lagged_rack + lead, 0.0, OVERLOAD)

    @output("J")
    def inertia(self) -> Real:
        """Inertia H S that it gives to the node."""
        return self.running * self.inertia_constant * self.rated_power

    @output("W", role="droop_gain")
    def droop_gain(self) -> Real:
        """Change of its steady power for each unit of the deviation."""
        return self.running * self.rated_power / self.droop

    @output("1", role="running")
    def running(self) -> Real:
        """1 while it is on line, and otherwise 0."""
        return where(self.online, 1.0, 0.0)

    ac = Port(
        "Power into the node",
        through=power,
        across=deviation,
        inertia=inertia,
        flows="out",
        kind="ac",
    )

    @supply
    def engine(self) -> Real:
        """Work of the engine."""
        return self.power
