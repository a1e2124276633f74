"""A model's rates and outputs while its states slide along surfaces, or rest on stops."""

from collections.abc import Sequence
from typing import NamedTuple

from windfmu.component.maths import Real

from ..algebra import Writes
from ..symbols import Symbol
from .model_graph import ModelGraph
from .modes import ModeSlots
from .sliding import with_sliding
from .stops import with_stop
from .surfaces import Surface


class ConstrainedMotion(NamedTuple):
    """What takes the place of a model's own equations while any mode holds.

    Attributes:
        mode_slots: The modes, and how they are decided.
        rates: Those of all states and totals, as expressions of the model's graph.
        outputs: The outputs that switch with a sliding state, mixed as the rates are.
    """

    mode_slots: ModeSlots
    rates: list[Real]
    outputs: Writes


def constrained_motion(model: ModelGraph, surfaces: Sequence[Surface]) -> ConstrainedMotion:
    """Find every way in which a model's states can slide or rest, and allocate its slots.

    Args:
        model: The model.
        surfaces: All its surfaces.
    """
    # An integer or a Boolean has no mean.
    real = {each.slot for each in model.layout.variables.values() if each.kind == "Real"}
    outputs = {slot: value for slot, value in model.outputs.items() if slot in real}
    mode_slots = ModeSlots(model, len(surfaces))
    equations = [*model.rates.values(), *outputs.values()]
    mixed = with_sliding(model, surfaces, mode_slots, equations)
    rates, mixed_outputs = mixed[: len(model.rates)], mixed[len(model.rates) :]

    free_rates = model.without_no_event(model.rates.values())
    for index, slot in enumerate(model.rates):
        if slot in model.event_updates:
            rates[index] = with_stop(model, surfaces, mode_slots, slot, free_rates, rates)

    # The graph holds each expression once, so `is` tells which outputs the mixing left alone.
    free_outputs = model.without_no_event(outputs.values())
    switching_outputs: Writes = {
        slot: mixture
        for slot, mixture, free in zip(outputs, mixed_outputs, free_outputs, strict=True)
        if mixture is not free and isinstance(mixture, Symbol)
    }
    return ConstrainedMotion(mode_slots, rates, switching_outputs)
