"""Finds the states that would only add a mode which says nothing about the plant."""

from collections.abc import Sequence

import numpy as np

from windfmu.system.system import Signal

from .opened.dynamics import Floats
from .opened.equations import SystemEquations
from .point import TrimRecord


def _driven_by_inputs(equations: SystemEquations) -> set[int]:
    """The places of the states whose rates depend on any real input of their own member."""
    driven: set[int] = set()
    for name, dynamics in equations.members.items():
        count = len(dynamics.states)
        variables = equations.system.members[name].interface.variables
        inputs = [
            x
            for x in equations.own_variables[name]
            if variables[x].causality == "input" and variables[x].kind == "real"
        ]
        if count and inputs:
            rows = np.flatnonzero(dynamics.slopes([], inputs)[:count, count:].any(axis=1))
            driven.update((rows + equations.spans[name].start).tolist())
    return driven


def _outputs_of_interest(
    equations: SystemEquations, record: TrimRecord, asked: Sequence[Signal]
) -> set[Signal]:
    """What is connected, held or asked for. With no output asked for, all but the audit's count."""
    outputs = {*asked, *record.held, *(link.source for link in equations.system.links.values())}
    if not asked:
        for name, member in record.system.members.items():
            interface = member.interface
            audited = {flow.variable for flow in interface.flows}
            outputs.update(Signal(name, x) for x in interface.named("output") if x not in audited)
    return outputs


class PassiveStates:
    """Tells which states of a linear model can go without a change in any of its responses.

    Args:
        equations: The system, which stands at the point.
        record: The point.
        outputs: The model's outputs.
    """

    def __init__(
        self, equations: SystemEquations, record: TrimRecord, outputs: Sequence[Signal]
    ) -> None:
        self._states, self._record = equations.states, record
        self._driven = _driven_by_inputs(equations)
        self._of_interest = _outputs_of_interest(equations, record, outputs)

    def among(self, kept: Sequence[int], slopes: Floats) -> tuple[list[int], list[int]]:
        """The places of the states that nothing drives, and of those that act on nothing.

        A state that is held, that grows by itself or that an output shows is in neither list.

        Args:
            kept: The places of the states that the model would have.
            slopes: The derivatives of all rates and the outputs, by all states and the inputs.
        """
        count = len(self._states)
        candidates = [
            i
            for i in kept
            if self._states[i].kind == "continuous"
            and self._states[i].signal not in self._record.held
            and slopes[i, i] <= 0
            and not slopes[count:, i].any()
        ]
        couples = slopes != 0
        couples[range(count), range(count)] = False
        rows, columns = np.ones(slopes.shape[0], dtype=bool), np.ones(slopes.shape[1], dtype=bool)
        rows[:count] = columns[:count] = np.isin(np.arange(count), kept)
        undriven: list[int] = []
        unread: list[int] = []
        gone: set[Signal] = set()
        while True:  # a state that goes may have been all that drove or read another
            before = len(gone)
            for i in [each for each in candidates if rows[each]]:
                if not couples[i, columns].any() and self._stays_put(i, slopes[i, i]):
                    undriven.append(i)
                elif not couples[rows, i].any() and self._is_unread(i, gone):
                    unread.append(i)
                else:
                    continue
                rows[i] = columns[i] = False
                gone.add(self._states[i].signal)
            if len(gone) == before:
                return sorted(undriven), sorted(unread)

    def _stays_put(self, place: int, own_slope: float) -> bool:
        """Whether no input could move a state. An output with a decay of its own keeps its mode."""
        component, name = self._states[place].signal
        interface = self._record.system.members[component].interface
        is_output = name in interface.variables and interface.variables[name].causality == "output"
        return place not in self._driven and not (is_output and own_slope < 0)

    def _is_unread(self, place: int, gone: set[Signal]) -> bool:
        """Whether a state is in no equation that matters. A slope of 0 here would not show that."""
        state = self._states[place]
        if state.readers is None or not state.readers <= gone:
            return False
        return self._of_interest.isdisjoint(
            Signal(state.signal.component, output) for output in state.outputs
        )
