"""Finds the updates whose result depends on how often they are made, and so on the step.

See "Kinds of update" in docs/events.md.
"""

from windfmu.component.integrators import Reals
from windfmu.component.slots import TIME

from .algebra import evaluate_writes, has_slot, outside_no_event, slot_mask, slots_read, with_writes
from .derivatives import derivative
from .events.model_graph import ModelGraph, alternatives, slots_followed
from .sample_points import sample_points

_TRIAL_TIME = 0.25  # s; any would do whose half is exact
_TOLERANCE = 1e-9
# A few sample points may lie at a limit of a timer, where the integrator would stop.
_MOST_MISFITS = 0.25  # as a share of all the points


def cautions(model: ModelGraph) -> list[str]:
    """A warning, with its remedy, for each thing that makes the results depend on the step."""
    causes = {}
    for slot in model.event_updates:
        cause = _cause_in_update(model, slot)
        if cause:
            causes[model.layout.memories[slot]] = cause

    for symbol in outside_no_event([*model.rates.values(), *model.updates.values()]):
        if symbol.operation != "==":
            continue
        if slots_followed(*symbol.operands) & model.moving == slot_mask([TIME]):
            place = model.graph.places[symbol.id]
            causes[f"the == at {place}"] = "holds only if a step ends at that very time; write >="
    return [f"results depend on the step, because {name} {cause}" for name, cause in causes.items()]


def _cause_in_update(model: ModelGraph, slot: int) -> str | None:
    if slot in model.timers and not _is_exact_timer(model, slot):
        return "is integrated in one stride for each sub-step; make it a State"
    if _is_held_copy_in_a_rate(model, slot):
        return "drives a rate, and is held in each sub-step; make it a @derived value"
    if slot in model.cumulative and not _waits_for_a_condition(model, slot):
        return "is taken further at every sub-step; give the model a sample_period"
    return None


def _is_exact_timer(model: ModelGraph, slot: int) -> bool:
    """Whether a timer comes to the same value, however the time is divided into sub-steps."""
    pace = derivative(model.updates[slot], dict.fromkeys(model.update_clocks, 1.0))
    if slots_followed(pace) & model.moving & ~slot_mask(model.update_clocks):
        return False

    def after(values: Reals, elapsed: float) -> Reals:
        later = with_writes(values, dict.fromkeys(model.update_clocks, elapsed))
        return with_writes(values, evaluate_writes(model.timers, later, data=[0.0]))

    points = sample_points(model.layout)
    misfits = 0
    for point in points:
        at_once = after(point, _TRIAL_TIME)[slot]
        in_halves = after(after(point, _TRIAL_TIME / 2), _TRIAL_TIME / 2)[slot]
        if abs(at_once - in_halves) > _TOLERANCE * (abs(at_once) + 1):
            misfits += 1
    return misfits < _MOST_MISFITS * len(points)


def _is_held_copy_in_a_rate(model: ModelGraph, slot: int) -> bool:
    """Whether a rate varies with a discrete state that only follows the time or a state."""
    if slot in model.rates or not has_slot(slots_followed(*model.rates.values()), slot):
        return False
    if slot in model.timers:
        return True
    update = model.updates[slot]
    can_keep_its_value = any(new is model.slots[slot] for new in alternatives(update))
    return bool(slots_followed(update) & model.moving) and not can_keep_its_value


def _waits_for_a_condition(model: ModelGraph, slot: int) -> bool:
    """Whether a cumulative update has a condition on a state, on time or on a discrete state."""
    update = model.updates[slot]
    only_in_conditions = slots_read(update) & ~slots_followed(update)
    discrete_states = slot_mask(model.updates) & ~model.moving
    return slot in model.edge_triggers or bool(only_in_conditions & discrete_states)
