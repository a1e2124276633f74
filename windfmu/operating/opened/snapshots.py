"""Works out what an opened FMU does not show: a model's start values and its operating limits."""

from collections.abc import Collection, Iterator
from copy import copy
from typing import NamedTuple

import numpy as np

from windfmu.component.kernel import Kernel
from windfmu.component.layout import Layout
from windfmu.component.slots import TIME
from windfmu.system.definition.starts import declared_states
from windfmu.system.system import Signal

from .equations import SystemEquations
from .preparation import OpenedSystem


class WatchedValue(NamedTuple):
    """A variable's value, with the ends and the description of an operating limit on it."""

    signal: Signal
    value: float
    lowest: float
    highest: float
    description: str


def _slots(opened: OpenedSystem, equations: SystemEquations, member: str) -> list[float]:
    """The slots of a member's usual layout, with its parameters, inputs and states as they are."""
    layout, dynamics = opened.layouts[member], equations.members[member]
    slots = layout.defaults()
    slots[TIME] = float(opened.system.schedule.start)
    for name, value in opened.given[member].items():
        slots[layout.variables[name].slot] = float(value)
    inputs = [name for name, each in layout.variables.items() if each.causality == "input"]
    for name, value in zip(inputs, dynamics.read_any(inputs).tolist(), strict=True):
        slots[layout.variables[name].slot] = value
    for slot, value in zip(_state_slots(layout), dynamics.state_values().tolist(), strict=True):
        slots[slot] = value
    return slots


def _state_slots(layout: Layout) -> list[int]:
    return [each.slot for scalars in declared_states(layout).values() for each in scalars]


def first_values(
    opened: OpenedSystem, equations: SystemEquations, places: Collection[int]
) -> dict[int, float]:
    """The values, by their places, that some states would start from with all else as it is."""
    found: dict[int, float] = {}
    for member in dict.fromkeys(equations.states[i].signal.component for i in places):
        layout = copy(opened.layouts[member])
        slot_of = dict(enumerate(_state_slots(layout), equations.spans[member].start))
        kept = {slot for place, slot in slot_of.items() if place not in places}
        layout.starts = [start for start in layout.starts if start.slot not in kept]
        started = Kernel(layout).start(_slots(opened, equations, member))
        found |= {i: float(started[slot]) for i, slot in slot_of.items() if i in places}
    return found


def watched_values(opened: OpenedSystem, equations: SystemEquations) -> Iterator[WatchedValue]:
    """What the operating limits of the opened members watch, where the system stands."""
    for member, layout in opened.layouts.items():
        if not layout.watches:
            continue
        # As in the FMU, numpy's numbers may divide by 0 in a branch that is not taken.
        model = Kernel(layout).view(list(np.array(_slots(opened, equations, member))))
        for watch in layout.watches:
            with np.errstate(all="ignore"):
                value, lowest, highest = (float(formula(model)) for formula in watch.formulas)
            signal = Signal(member, watch.variable)
            yield WatchedValue(signal, value, lowest, highest, watch.description)
