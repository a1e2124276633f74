"""How close to a switching surface counts as on it, in time and in the indicator's value."""

from windfmu.component.integrators import Reals
from windfmu.component.maths import Real, add_up, minimum, where
from windfmu.component.slots import DEFAULT_TOLERANCE, DONE, LENGTH, TIME, TOLERANCE

from ..algebra import has_slot, slots_read
from ..derivatives import derivative
from .model_graph import ModelGraph

WIDEST_ANGLE = 1.2  # rad that a sine may turn in one step, so that it never looks constant
EVENT_TIME_TOLERANCE = 1e-11  # s
_TIME_ROUNDING = 2e-15  # of the time: about ten units in the last place of a double
_ROUNDING_IN_TOLERANCES = 1e-8  # default tolerances: it is a few units in the last place


def short_step_factor(slots: Reals) -> Real:
    """Scales a tolerance in time: 1, or less for communication steps under a millisecond."""
    milliseconds = 1e3 * slots[LENGTH]
    return where(slots[LENGTH] > 0, minimum(milliseconds, 1.0), 1.0)


def time_tolerance(slots: Reals) -> Real:
    """The time to which an event is located, in s, given the slots' values."""
    rounding = _TIME_ROUNDING * (abs(slots[TIME]) + slots[DONE])
    return EVENT_TIME_TOLERANCE * short_step_factor(slots) + rounding


def tolerance_band(model: ModelGraph, indicator: Real, with_nominals: bool) -> Real:
    """How far an event indicator may be out, when each state is out by the integrator's tolerance.

    Args:
        model: The model.
        indicator: An expression in its graph.
        with_nominals: Whether to add the absolute part of the tolerance to the relative part.
    """
    return model.slots[TOLERANCE] * _sensitivity(model, indicator, with_nominals)


def _sensitivity(model: ModelGraph, indicator: Real, with_nominals: bool) -> Real:
    """The most that an event indicator changes, for a relative change of 1 in each state."""
    shares = []
    read = slots_read(indicator)
    for state in model.kernel.integrated:
        if not has_slot(read, state.slot):
            continue
        sensitivity = abs(derivative(indicator, {state.slot: 1.0}))
        size = abs(model.slots[state.slot])
        shares.append(sensitivity * (size + state.nominal if with_nominals else size))
    return add_up(shares)


def rounding_band(model: ModelGraph, indicator: Real) -> Real:
    """How far an event indicator of a model may be out by the rounding of the states alone."""
    default_band = DEFAULT_TOLERANCE * _sensitivity(model, indicator, with_nominals=False)
    return _ROUNDING_IN_TOLERANCES * default_band
