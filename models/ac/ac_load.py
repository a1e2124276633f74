"""The consumers of an AC plant."""

from windfmu.component import (
    Component,
    DiscreteVector,
    Input,
    Parameter,
    Port,
    Real,
    Total,
    Vector,
    delivery,
    derived,
    output,
    rate_of,
    requires,
    update_of,
)
from windfmu.component.maths import add_up, maximum, where

from ._node import deviation_input, still_working

STAGES = 4


class AcLoad(Component):
    """A load on an AC node, which falls with the frequency and can be shed in stages.

        P = power_demand (1 - shed) (1 + damping (f - f0) / f0)

    There are up to four stages, and none by default. A stage trips once f / f0 has stayed under
    its `shed_below` for its `shed_delay`. It then drops its `shed_share` of the demand, and stays
    tripped for the rest of the run. The whole load drops out in a blackout, between 0.4 and 0.5 of
    f0 away from f0. What is shed or dropped adds up in `unserved_energy`.

    Leaves out its dependence on voltage, the inertia and starting of motors, and reconnection.
    """

    damping = Parameter(
        0.0, "1", "Relative change of the power over that of the frequency", at_least=0, at_most=10
    )
    shed_below = Vector(
        [],
        "1",
        "Frequency of each stage over the nominal one, such as 0.98",
        size=STAGES,
        at_least=0,
        at_most=1e3,  # so that a frequency in Hz gets the remedy of `stages_are_shares`
    )
    shed_delay = Vector([], "s", "Delay of each stage", size=STAGES, at_least=0, at_most=3600)
    shed_share = Vector(
        [], "1", "Share of the demand that each stage drops", size=STAGES, at_least=0, at_most=1
    )

    power_demand = Input(
        0.0, "W", "Demand at the nominal frequency", display="kW", at_least=0, at_most=1e10
    )
    deviation = deviation_input()

    waited = DiscreteVector("s", "Time for which the frequency is under each stage's", size=STAGES)
    tripped = DiscreteVector("1", "Whether each stage has tripped", size=STAGES)
    unserved_energy = Total("J", "Demand that was shed", display="kWh", role="unserved_energy")

    @requires(
        "shed_below is a share of the nominal frequency, up to 1; write 0.97 for 48.5 Hz of 50"
    )
    def stages_are_shares(self) -> bool:
        return add_up(where(below > 1, 1.0, 0.0) for below in self.shed_below) == 0

    @requires("shed_share must add up to at most 1")
    def shares_fit(self) -> bool:
        return add_up(self.shed_share) <= 1 + 1e-12  # for the rounding of the sum

    @requires("give each stage both a shed_below and a shed_share")
    def stages_are_whole(self) -> bool:
        stages = zip(self.shed_below, self.shed_share, strict=True)
        return add_up(where((below > 0) == (share > 0), 0.0, 1.0) for below, share in stages) == 0

    @update_of(waited, tripped)
    def relays(self) -> tuple[list[Real], list[Real]]:
        waited, tripped = [], []
        for stage in range(STAGES):
            is_low = 1 + self.deviation < self.shed_below[stage]
            time_low = where(is_low, self.waited[stage] + self.since_update, 0.0)
            is_due = is_low & (time_low >= self.shed_delay[stage])
            waited.append(time_low)
            tripped.append(where(is_due, 1.0, self.tripped[stage]))
        return waited, tripped

    @output("1")
    def shed(self) -> Real:
        """Share of the demand that the stages have dropped."""
        stages = zip(self.tripped, self.shed_share, strict=True)
        return add_up(tripped * share for tripped, share in stages)

    @derived
    def connected(self) -> Real:
        """The demand that is neither shed nor blacked out."""
        return self.power_demand * maximum(1 - self.shed, 0.0) * still_working(self.deviation)

    @output("W", display="kW", role="served_power")
    def power(self) -> Real:
        """Power that it takes."""
        return self.connected * maximum(1 + self.damping * self.deviation, 0.0)

    @rate_of(unserved_energy)
    def unserved(self) -> Real:
        return self.power_demand - self.connected

    ac = Port("Power from the node", through=power, across=deviation, flows="in", kind="ac")

    @delivery
    def served(self) -> Real:
        """Power that the consumers use."""
        return self.power
