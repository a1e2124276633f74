"""What the members of an AC node share."""

from windfmu.component import BooleanInput, Input, Real
from windfmu.component.maths import clip

BLACKOUT = 0.5  # the deviation, either way, that stands for a plant that has failed
_FADE = 0.1  # loads and converters drop out over this much of the deviation before a blackout
DROP_OUT = BLACKOUT - _FADE  # the deviation at which they begin to


def deviation_input() -> Input:
    """Declare the input for the frequency's deviation, which the bus sets."""
    description = "Deviation of the frequency, (f - f0) / f0"
    return Input(0.0, "1", description, at_least=-1, at_most=1)


def power_input(description: str, *, optional: bool = False) -> Input:
    """Declare an input for a power of either sign."""
    return Input(
        0.0, "W", description, display="kW", optional=optional, at_least=-1e11, at_most=1e11
    )


def online_input() -> BooleanInput:
    """Declare the input by which a machine trips and returns."""
    return BooleanInput(True, "Whether its breaker is closed", optional=True)


def still_working(deviation: Real) -> Real:
    """The share of a load or a converter that works: 1 at any usual frequency, 0 in a blackout."""
    return clip((BLACKOUT - abs(deviation)) * (1 / _FADE), 0.0, 1.0)
