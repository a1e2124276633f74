"""Chooses the switching surfaces at which a model's integrator has to stop."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from windfmu.component.maths import Real

from ..algebra import evaluate, has_slot, is_zero, slot_mask, slots_read, with_writes
from ..derivatives import derivative
from ..symbols import Symbol
from .model_graph import ModelGraph, alternatives
from .surfaces import Surface, SurfaceSet


class EventSources(NamedTuple):
    """What limits a model's steps.

    Attributes:
        surfaces: No step may cross one of these unnoticed.
        angles: The arguments of sines, which no step may turn far.
    """

    surfaces: list[Surface]
    angles: list[Symbol]


def event_sources(
    model: ModelGraph, moving_inputs: Sequence[int] = (), more_values: Sequence[Real] = ()
) -> EventSources:
    """The surfaces and angles of a model's rates and updates.

    Args:
        model: The model.
        moving_inputs: The slots of inputs that change continuously, as in model exchange.
        more_values: Values to search besides the rates and the updates.
    """
    finder = model.surface_finder(moving_inputs)
    finder.search([*model.rates.values(), *more_values])
    finder.search(model.updates.values(), all_kinks=True)

    surfaces = SurfaceSet()
    for surface in finder.surfaces:
        if _is_tracked(model, surface):
            # It is crossed all the time, so all that matters is where the signal turns round.
            slope = derivative(surface.indicators[0], model.time_direction(model.rates.values()))
            surface = Surface.at_zero_of(slope, surface.place)
        if finder.moves(surface.indicators[0]):
            surfaces.add(surface)
    for surface in _timer_surfaces(model, more_values):
        if any(map(finder.moves, surface.indicators)):
            surfaces.add(surface)
    return EventSources(list(surfaces), list(finder.angles.values()))


def _is_tracked(model: ModelGraph, surface: Surface) -> bool:
    """Whether an update keeps moving the surface onto a signal, as a peak detector's does."""
    if not surface.compared:
        return False
    for slot, update in model.event_updates.items():
        if slot in model.rates or not has_slot(slots_read(*surface.indicators), slot):
            continue
        for new_value in model.without_no_event(alternatives(update)):
            if slots_read(new_value) & model.moving:
                updated = with_writes(model.slots, {slot: new_value})
                if is_zero(evaluate(surface.indicators, updated)[0]):
                    return True
    return False


def _timer_surfaces(model: ModelGraph, more_values: Sequence[Real]) -> Iterator[Surface]:
    """The surfaces of conditions on timers.

    A timer's slot stands still during a sub-step. So its condition is taken on the value that
    the timer would have, were it updated now.
    """
    timers = {slot: new for slot, new in model.timers.items() if slot in model.event_updates}
    if not timers:
        return
    finder = model.surface_finder(timers)
    finder.search([*model.rates.values(), *model.updates.values(), *more_values])
    updated = with_writes(model.slots, timers)
    for surface in finder.surfaces:
        if slots_read(*surface.indicators) & slot_mask(timers):
            indicators = evaluate(surface.indicators, updated)
            yield Surface(indicators, evaluate(surface.sides, updated), surface.place)
