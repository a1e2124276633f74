"""The slots that say whether a state slides along a surface, or rests on a stop."""

from collections.abc import Iterable

from windfmu.component.integrators import Reals
from windfmu.component.maths import Real

from ..algebra import Writes, any_of
from .model_graph import ModelGraph


class ModeSlots:
    """A *mode* is one way of sliding or resting. Its slot is 1 while it holds, and otherwise 0.

    Modes are decided at the start of a sub-step and held to its end, so that the integrator sees
    smooth rates.

    Attributes:
        on_entry: What is written at the start of each sub-step, as expressions of the model's
            graph. All of them see the slots' old values.
        modes: The slots of all the modes.
        modes_by_surface: For each surface, the slots of the modes in which a state stays on it.
    """

    def __init__(self, model: ModelGraph, surface_count: int) -> None:
        self._model = model
        self.on_entry: Writes = {}
        self.modes: list[int] = []
        self.modes_by_surface: list[list[int]] = [[] for _ in range(surface_count)]

    def hold(self, condition: Real) -> int:
        """Allocate a slot that holds a condition's value at the start of each sub-step."""
        slot = self._model.allocate()
        self.on_entry[slot] = condition
        return slot

    def add_mode(self, condition: bool) -> int:
        """Allocate the slot of a mode, which holds in a sub-step if the condition does at first."""
        slot = self.hold(condition)
        self.modes.append(slot)
        return slot

    def is_set(self, slot: int) -> bool:
        """The condition, in the model's graph, that a slot from `hold` or `add_mode` is true."""
        return self._model.slots[slot] != 0

    def any_mode(self, values: Reals) -> bool:
        """Whether any state slides or rests, given the slots' values."""
        return _any_set(self.modes, values)

    def on_surfaces(self, values: Reals) -> list[bool]:
        """For each surface, whether a state slides or rests on it, given the slots' values."""
        return [_any_set(modes, values) for modes in self.modes_by_surface]


def _any_set(slots: Iterable[int], values: Reals) -> bool:
    return any_of(values[slot] != 0 for slot in slots)
