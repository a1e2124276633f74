"""Finds the updates whose result depends on how often they are made, and so on the step."""

from collections.abc import Iterator
from typing import Any

from windfmu.component.slots import TIME

from .algebra import at, changes, mask, reads, replaced
from .outline import Outline, arms, valued
from .proof import sample_points
from .surfaces import watched


def _adds_up(outline: Outline, slot: int) -> bool:
    """Whether two updates after half the time give what one gives after the whole."""
    timers = outline.accumulators

    def updated(point: list[Any], elapsed: float) -> list[Any]:
        new = at(timers.values(), replaced(point, dict.fromkeys(outline.since, elapsed)), [0.0])
        return replaced(point, dict(zip(timers, new, strict=True)))

    pairs = [
        (updated(point, 0.25)[slot], updated(updated(point, 0.125), 0.125)[slot])
        for point in sample_points(outline.layout)
    ]
    # A few points may lie at a limit of the timer, where the integrator would stop.
    return sum(abs(a - b) > 1e-9 * (abs(a) + 1) for a, b in pairs) < len(pairs) / 4


def _causes(outline: Outline) -> Iterator[tuple[int, str]]:
    others = mask(outline.updates) & ~outline.moving
    for slot, value in outline.watched_updates.items():
        if slot in outline.accumulators:
            pace = changes([value], dict.fromkeys(outline.since, 1.0))
            if valued(*pace) & outline.moving & ~mask(outline.since) or not _adds_up(outline, slot):
                yield slot, "is integrated in one stride for each sub-step; make it a State"
                continue
        on_edge = slot in outline.triggers or reads(value) & ~valued(value) & others
        if slot in outline.cumulative and not on_edge:
            yield slot, "is taken further at every sub-step; give the model a sample_period"
        follows = slot in outline.accumulators or (
            valued(value) & outline.moving
            and not any(x is outline.slots[slot] for x in arms(value))
        )
        if follows and slot not in outline.rates and valued(*outline.rates.values()) >> slot & 1:
            yield (
                slot,
                "drives a rate, and is held in each sub-step; make it a @derived value",
            )


def cautions(outline: Outline) -> list[str]:
    found = {outline.layout.memories[slot]: cause for slot, cause in _causes(outline)}
    for each in watched([*outline.rates.values(), *outline.updates.values()]):
        if each.operation == "==" and valued(*each.operands) & outline.moving == 1 << TIME:
            place = outline.graph.places[each.id]
            found[f"the == at {place}"] = "holds only if a step ends at that very time; write >="
    return [f"results depend on the step, because {name} {cause}" for name, cause in found.items()]
