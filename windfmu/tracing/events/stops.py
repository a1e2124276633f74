"""Stops: the place where a state rests, when a reset undoes each small move that it makes.

A *reset* is an update of a continuous state. A ball that bounces ever lower has endless resets in
a finite time (Zeno behaviour). So has a state that a reset keeps clipping to a limit. In both cases
the state is put on its stop, and moves with that stop until its own rate pulls it away. The ball's
reset changes its speed, so it is the speed that rests, at 0. The height merely stops changing.

A stop is found by a probe: the state is nudged up and down, to see what its reset would do.
See "Resting on a stop" in docs/events.md.
"""

from collections.abc import Sequence
from typing import NamedTuple, cast

from windfmu.component.integrators import Reals
from windfmu.component.maths import Real, maximum, minimum, where
from windfmu.component.slots import DEFAULT_TOLERANCE

from ..algebra import any_of, divide, evaluate, has_slot, slots_read, with_writes
from ..derivatives import derivative
from ..symbols import Symbol
from .model_graph import ModelGraph
from .modes import ModeSlots
from .surfaces import COMPARISONS, KINKS, Surface, compared_values, on_given_side
from .tolerances import short_step_factor

_NUDGE_TIME = 1e-7  # s; a nudge is what the state moves in this time, plus the default tolerance
_LEAST_NUDGE = 1e-150  # for a state that stands still at 0
# A reset blocks a nudge if all of these hold:
_LEAST_UNDONE = 4  # it takes back at least one part in this many of the nudge,
_MOST_NUDGES_AWAY = 4  # it leaves the state within this many nudges of where it is,
_STEEPEST_RESET = 0.9  # and its slope is below this, so that repeating it leads to one point.


class _ResetProbe(NamedTuple):
    """What a reset does to a nudged state.

    Attributes:
        slots: The model's slots, with the state nudged.
        nudged: The state before the reset.
        after_reset: The state after it.
        slope: The derivative of the second by the first.
    """

    slots: list[Real]
    nudged: Real
    after_reset: Real
    slope: Real


def with_stop(
    model: ModelGraph,
    surfaces: Sequence[Surface],
    mode_slots: ModeSlots,
    state_slot: int,
    free_rates: Reals,
    rates: Reals,
) -> Real:
    """Add the two modes in which a state rests on a stop above it, or on one below it.

    Args:
        model: The model.
        surfaces: All its surfaces.
        mode_slots: Gets the new modes, unless the reset can never block the state.
        state_slot: A state that has an update, which is its reset.
        free_rates: The rates of all states and totals, as the model gives them.
        rates: The same, with the sliding and the stops that have been added so far.

    Returns:
        The state's rate, which does not take it into its stop.
    """
    index = list(model.rates).index(state_slot)
    state, rate, free_rate = model.slots[state_slot], rates[index], free_rates[index]
    (reset,) = model.without_no_event([model.updates[state_slot]])

    def probe(offset: Real) -> _ResetProbe:
        nudged = with_writes(model.slots, {state_slot: state + offset})
        after_reset, slope = evaluate([reset, derivative(reset, {state_slot: 1.0})], nudged)
        return _ResetProbe(nudged, nudged[state_slot], after_reset, slope)

    travel = _NUDGE_TIME * short_step_factor(model.slots) * abs(free_rate)
    nudge = DEFAULT_TOLERANCE * abs(state) + travel + _LEAST_NUDGE
    blocked_above, blocked_below = (
        _is_blocked(probe(sign * nudge), state, sign, nudge) for sign in (1, -1)
    )
    if blocked_above is False and blocked_below is False:  # known before the model runs
        return rate

    # The stop is the value that the reset leaves alone. One step of Newton's method finds it.
    inside = probe(where(blocked_above, nudge, -nudge))
    stop = inside.nudged + divide(inside.after_reset - inside.nudged, 1 - inside.slope)
    stop_speed = _stop_speed(model, mode_slots, state_slot, reset, inside, rates)

    # A state that presses against its stop is put exactly on it. What is written on entry cannot
    # read the slots that `stop_speed` reads, so the reset's drift is taken at the probe instead.
    others_moving = model.time_direction(free_rates) | {state_slot: 0.0}
    (drift,) = evaluate([derivative(reset, others_moving)], inside.slots)
    # This is the state's rate less the stop's, times 1 - slope, which is positive.
    relative_rate = free_rate * (1 - inside.slope) - drift
    presses = any_of([blocked_above & (relative_rate > 0), blocked_below & (relative_rate < 0)])
    mode_slots.on_entry[state_slot] = where(presses, stop, state)

    mode_above = mode_slots.add_mode(blocked_above)
    mode_below = mode_slots.add_mode(blocked_below)
    # While the state rests, its reset's conditions on it are at their thresholds, and no events.
    for surface, modes in zip(surfaces, mode_slots.modes_by_surface, strict=True):
        reads_state = has_slot(slots_read(*surface.indicators), state_slot)
        if reads_state and surface.appears_in(model.updates[state_slot]):
            modes += [mode_above, mode_below]

    rate = where(mode_slots.is_set(mode_above), minimum(rate, stop_speed), rate)
    return where(mode_slots.is_set(mode_below), maximum(rate, stop_speed), rate)


def _is_blocked(probe: _ResetProbe, state: Real, sign: int, nudge: Real) -> bool:
    """Whether the reset undoes a nudge, which was upward for a sign of 1 and downward for -1."""
    is_undone = sign * (probe.nudged - probe.after_reset) >= nudge / _LEAST_UNDONE
    stays_near = abs(probe.after_reset - state) <= _MOST_NUDGES_AWAY * nudge
    return is_undone & stays_near & (probe.slope < _STEEPEST_RESET)


def _stop_speed(
    model: ModelGraph,
    mode_slots: ModeSlots,
    state_slot: int,
    reset: Real,
    inside: _ResetProbe,
    rates: Reals,
) -> Real:
    """How fast the stop itself moves, as time and the other states do.

    On the stop, x = reset(x, others). So x' = (the reset's drift by the others) / (1 - its slope).
    The reset's conditions on x are at their thresholds there, so each is held for the sub-step as
    it is at the probe `inside` the stop, where the reset acts.
    """

    def as_at_the_probe(symbol: Symbol, operands: list[Real]) -> Real | None:
        if symbol.operation not in (*COMPARISONS, *KINKS) or not has_slot(symbol.reads, state_slot):
            return None
        if symbol.operation in COMPARISONS:
            return held(cast(bool, symbol))
        left, right = compared_values(symbol.operands)
        return on_given_side(symbol.operation, operands, held(left < right))

    def held(condition: bool) -> bool:
        (at_probe,) = evaluate([condition], inside.slots)
        return mode_slots.is_set(mode_slots.hold(at_probe))

    (acting_reset,) = evaluate([reset], model.slots, override=as_at_the_probe)
    drift = derivative(acting_reset, model.time_direction(rates) | {state_slot: 0.0})
    return divide(drift, 1 - derivative(acting_reset, {state_slot: 1.0}))
