"""What several equal turbines lose between their power curve and their terminals."""

from typing import NamedTuple

from windfmu.component import Input, Parameter, Real
from windfmu.component.maths import maximum, minimum

MOST_TURBINES = 1000
_NO_LIMIT = 1e11  # W; twice what the most turbines give at the top of the highest curve

# These came after the first release, whose results keep their columns.
LATER_OUTPUTS = (
    "unlimited_power",
    "outage_loss_energy",
    "plant_loss_energy",
    "curtailment_loss_energy",
)


def loss_fraction_parameter() -> Parameter:
    """Declares the share of the running turbines' power that is lost."""
    description = "Share of the curve's power that is lost, as to wakes, ice and cables"
    return Parameter(0.0, "1", description, at_least=0, at_most=1)


def running_count_input() -> Input:
    """Declares how many turbines run. A log's mean need not be a whole number."""
    description = "Turbines in service; any number from count up means all"
    return Input(MOST_TURBINES, "1", description, optional=True, at_least=0, at_most=MOST_TURBINES)


def power_limit_input() -> Input:
    """Declares the limit to which the turbines are curtailed."""
    description = "Most that all the turbines may give together"
    return Input(_NO_LIMIT, "W", description, display="kW", optional=True, at_least=0, at_most=1e30)


class FleetPower(NamedTuple):
    """Where the power that the curve promises goes, in W.

    Attributes:
        outage: What the turbines that are out of service would have given.
        lost: The share that the others lose.
        unlimited: What they could give after that.
        given: What they give within the limit.
    """

    outage: Real
    lost: Real
    unlimited: Real
    given: Real

    @property
    def curtailed(self) -> Real:
        """What the limit holds back."""
        return self.unlimited - self.given

    @property
    def forgone(self) -> Real:
        """All that does not reach the terminals."""
        return self.outage + self.lost + self.curtailed


def fleet_power(of_all: Real, of_running: Real, loss_fraction: Real, limit: Real) -> FleetPower:
    """Takes the outages, the losses and the limit off the curve's power, in that order.

    Args:
        of_all: The power of all the turbines by their curve, in W.
        of_running: That of the ones in service. Where it is negative, they draw it in full.
        loss_fraction: The share of it that is lost.
        limit: The most that they may give, in W.
    """
    lost = loss_fraction * maximum(of_running, 0.0)
    unlimited = of_running - lost
    outage = maximum(of_all - of_running, 0.0)
    return FleetPower(outage, lost, unlimited, given=minimum(unlimited, limit))
