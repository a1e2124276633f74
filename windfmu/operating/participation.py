"""Decides which states take part in a steady state, and why the others do not."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from windfmu.master.failures import Failure
from windfmu.system.system import Signal

from .opened.dynamics import Floats, StateVariable
from .opened.equations import SystemEquations

Reason: TypeAlias = Literal["frozen", "total", "wear", "counter"]  # for leaving a state alone

_TOTAL_ROLES = ("throughput", "running_time", "fuel_used", "unserved_energy")
_COUNTING_UNITS = ("J", "s", "rad")  # of energies, clocks and the angles of shafts
_SHIFTS = (0.1, -0.1, 10.0, -10.0)  # of a state's size, to get it out of a dead band


@dataclass(frozen=True)
class TrimRequest:
    """What `trim` was asked for.

    Attributes:
        hold: The value of each held state or output.
        free: The inputs that may move.
        frozen: The states that are left alone.
    """

    hold: Mapping[Signal, float]
    free: tuple[Signal, ...]
    frozen: frozenset[Signal]


def reaching(slopes: Floats, seen: Sequence[int], through: Sequence[int]) -> list[int]:
    """Those of the states `through` that some rows depend on, directly or by way of each other."""
    found, rows = np.zeros(len(through), dtype=bool), list(seen)
    places = np.array(through, dtype=int)
    while rows:
        new = np.any(slopes[np.ix_(np.array(rows), places)] != 0, axis=0) & ~found
        found |= new
        rows = places[new].tolist()
    return [int(place) for place in places[found]]


class Participation:
    """The part that each state has in one trim. Making it puts the system at its start.

    Args:
        equations: The system.
        request: What to hold, free and freeze.
        first_inputs: The value that each unconnected real input has in the scenario.

    Attributes:
        start: All states and then the free inputs, as the search begins.
        nominals: The size of each of those, below which a change of it counts absolutely.
        held: The places of the held states.
        held_outputs: The value of each held variable that is no state.
        sources: The numbers that the connections carry.
        left_alone: Why each state that takes no part does not, by its place.
    """

    def __init__(
        self, equations: SystemEquations, request: TrimRequest, first_inputs: Mapping[Signal, float]
    ) -> None:
        self._equations, self._request = equations, request
        places, system = equations.places, equations.system
        self.held = [places[signal] for signal in request.hold if signal in places]
        self.held_outputs = {key: x for key, x in request.hold.items() if key not in places}
        self.start = np.append(equations.start, [first_inputs[signal] for signal in request.free])
        self.start[self.held] = [request.hold[equations.states[i].signal] for i in self.held]
        self.nominals = np.append([x.nominal for x in equations.states], np.ones(len(request.free)))
        equations.forget()
        equations.move(self.start[: len(places)], first_inputs)

        self.sources = [
            signal
            for signal in dict.fromkeys(link.source for link in system.links.values())
            if system.variable(signal).kind != "string"
        ]
        self._needed = {*self.sources, *self.held_outputs}
        self.left_alone = self._left_alone(first_inputs)

    def taking_part(self) -> list[int]:
        """The places of the states that the search may move."""
        places = range(len(self._equations.states))
        return [i for i in places if i not in self.left_alone and i not in self.held]

    def move_to(self, values: Floats) -> None:
        """Puts the system at some states and free inputs."""
        total = len(self._equations.states)
        inputs = dict(zip(self._request.free, values[total:].tolist(), strict=True))
        self._equations.move(values[:total], inputs)

    def records(self) -> list[int]:
        """The places of the states that only record the past, judged where the system stands.

        Those are discrete states, such as running extremes and counts, that no signal pulls to one
        value. They act on no continuous state, no connection, nothing held and no sampled filter.
        """
        equations = self._equations
        aside = [
            i
            for i, state in enumerate(equations.states)
            if state.kind in ("logic", "follower") and self._is_aside(state)
            if i not in self.held and self.left_alone.get(i) in (None, "counter")
        ]
        if not aside:
            return []
        slopes = equations.slopes([], []).matrix
        found = {
            equations.states[i].signal: i
            for i in aside
            if i in self.left_alone or not slopes[i].any()
        }
        while True:
            read = [
                x for x, i in found.items() if (equations.states[i].readers or set()) - set(found)
            ]
            if not read:
                return list(found.values())
            for signal in read:
                del found[signal]

    def _is_aside(self, state: StateVariable) -> bool:
        """Whether a state is known to act on no continuous one, no connection and nothing held."""
        return state.shown_by is not None and self._needed.isdisjoint(
            Signal(state.signal.component, output) for output in state.shown_by
        )

    def _left_alone(self, inputs: Mapping[Signal, float]) -> dict[int, Reason]:
        equations = self._equations
        used = [x for x in (*self.sources, *self.held_outputs) if equations.is_real(x)]
        slopes, rates = equations.slopes(used, list(inputs)), equations.rates()
        rows = [i for i, state in enumerate(equations.states) if state.kind == "continuous"]
        rows += range(len(equations.states), len(slopes.matrix))
        followers = [i for i, state in enumerate(equations.states) if state.kind == "follower"]
        rows += reaching(slopes.matrix, rows, followers)
        acts = np.any(slopes.matrix[rows] != 0, axis=0)
        lowest, highest = equations.bounds()
        bounded = np.isfinite(lowest) | np.isfinite(highest)
        reasons: dict[int, Reason] = {}
        guesses: dict[int, Reason] = {}  # which hold only for a state that acts on no rate
        for i, state in enumerate(equations.states):
            if i in self.held:
                continue
            interface = equations.system.members[state.signal.component].interface
            role = interface.roles.get(state.signal.variable)
            is_aside = self._is_aside(state)
            is_output = state.signal.variable in equations.real_outputs[state.signal.component]
            if state.kind == "total" or role in _TOTAL_ROLES:
                reasons[i] = "total"
            elif state.signal in self._request.frozen:
                reasons[i] = "frozen"
            elif role == "health":
                reasons[i] = "wear"
            elif state.kind == "follower" and is_aside and slopes.matrix[i, i] == 0:
                reasons[i] = "counter"  # a sum over the samples
            elif state.kind != "continuous":
                continue
            elif state.has_fixed_rate and rates[i] != 0:
                reasons[i] = "counter"
            elif not (acts[i] or state.reads_itself or bounded[i]):
                # The FMU of a model of ours does not tell its totals from its states.
                is_ready_made = equations.system.members[state.signal.component].recipe is None
                may_be_total = is_ready_made and interface.ours and self.start[i] == 0
                counts = interface.variables[state.signal.variable].unit in _COUNTING_UNITS
                if may_be_total:
                    guesses[i] = "total"
                elif is_aside and not is_output:
                    reasons[i] = "counter"
                elif counts or (slopes.terms[i] == 0 and rates[i] != 0):
                    guesses[i] = "counter"
        acting = self._acting_further_on(list(guesses), used, [i for i in rows if i not in reasons])
        reasons |= {i: reason for i, reason in guesses.items() if i not in acting}
        return dict(sorted(reasons.items()))

    def _acting_further_on(
        self, places: list[int], outputs: list[Signal], rows: list[int]
    ) -> set[int]:
        """Those of some states that act on something once they have moved away from the start.

        At the start, the twist of a shaft with backlash acts no more than a clock does.

        Args:
            places: The places of those states.
            outputs: The outputs that matter.
            rows: What to look at, among the rates of all states and then those outputs.
        """
        if not places:
            return set()
        # Irrational shares, so that the difference of two angles moves too.
        shares = 1 + np.sqrt(2) * np.arange(len(places)) % 1
        sizes = np.abs(self.start[places]) + self.nominals[places]
        acts = np.zeros(len(places), dtype=bool)
        for shift in _SHIFTS:
            values = self.start.copy()
            values[places] += shift * shares * sizes
            with suppress(Failure):  # a value of our own choice may lie beyond what an FMU takes
                self.move_to(values)
                slopes = self._equations.slopes(outputs, []).matrix
                acts |= np.any(slopes[np.ix_(rows, places)] != 0, axis=0)
        self._equations.forget()
        self.move_to(self.start)
        return {place for place, it_does in zip(places, acts, strict=True) if it_does}
