"""Looks for a system's steady state, and chooses among the solutions."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import linalg

from windfmu.master.failures import Failure
from windfmu.system.system import Signal

from .balance import TOLERANCE, Balance, Linearised
from .opened.dynamics import Floats
from .opened.equations import SystemEquations
from .participation import Participation, TrimRequest, reaching

_Method: TypeAlias = Callable[[Floats, Sequence[int]], Floats]

_MOST_ROUNDS = 12  # of solving, and then letting the discrete states answer
_MOST_UPDATES = 2000  # in one such answer, for which timers have to run out
_MOST_UPDATED = 50_000  # values of one member in it, so that a long delay line takes no longer
_SAME = 1e-6  # values that differ by less than this share are one
_NEAR = 0.03  # a start within this share of a solution is taken to mean it
_COLLAPSED = 0.35  # of its start, below which a speed or a voltage may have collapsed
_FAR_ABOVE = 1.5  # the ratio of speeds or voltages that tells a running plant from a stalled one
_UNSTABLE_PENALTY = 3.0  # an unstable solution has to be so many times nearer than a stable one
_SOC_MARGIN = 0.05  # a store that ends so near to full or empty has run there
_SINGULAR = 1e-9
_RAISINGS = (2.0, 8.0)  # of the speeds and voltages, for further starts
_INPUT_TRIALS = (1.0, 1e2, 1e4, 1e6, -1.0, -1e3)  # for a free input that starts in a dead band


@dataclass
class Finding:
    """Where one attempt ended.

    Attributes:
        values: All states, and then the free inputs.
        trouble: Why this is no steady state, or None if it is one.
        unsteady: The states and held outputs that the trouble is about, the worst first.
        undetermined: The states and free inputs that could be elsewhere just as well.
        to_fix: As few of those as it takes to determine the rest.
        resting: The states that a bound or a stop holds.
        on_bound: Those that lie on a bound, and can leave it.
        is_stable: Whether it returns after a small push, as far as the moving states go.
    """

    values: Floats
    trouble: Literal["moves", "switches", "runs full or empty"] | None = None
    unsteady: list[Signal] = field(default_factory=list)
    undetermined: list[Signal] = field(default_factory=list)
    to_fix: list[Signal] = field(default_factory=list)
    resting: list[Signal] = field(default_factory=list)
    on_bound: list[Signal] = field(default_factory=list)
    is_stable: bool = True


class SteadySearch:
    """The search for one steady state.

    Args:
        equations: The system.
        request: What to hold, free and freeze.
        first_inputs: The value that each unconnected real input has in the scenario.

    Attributes:
        start: All states and then the free inputs, as the search begins.
        participation: Which states take part.
    """

    def __init__(
        self, equations: SystemEquations, request: TrimRequest, first_inputs: Mapping[Signal, float]
    ) -> None:
        self._equations, self._request = equations, request
        self.participation = participation = Participation(equations, request, first_inputs)
        self.start, self._nominals = participation.start, participation.nominals
        self._held, self._outputs = participation.held, participation.held_outputs
        self._sources, self.move_to = participation.sources, participation.move_to
        system, taking_part = equations.system, participation.taking_part()
        kinds = {i: equations.states[i].kind for i in taking_part}
        self._continuous = [i for i, kind in kinds.items() if kind == "continuous"]
        self._followers = [i for i, kind in kinds.items() if kind == "follower"]
        self._discrete = [i for i, kind in kinds.items() if kind != "continuous"]
        self._across = [i for i in self._continuous if self._is_across(equations.states[i].signal)]
        with_states = {equations.states[i].signal.component for i in self._continuous}
        self._charges = [x for x in system.find("state_of_charge") if x.component in with_states]
        self._first_charges = equations.read(self._charges)

    def _is_across(self, signal: Signal) -> bool:
        """Whether a state is the speed or the voltage of a port, and so can stall or collapse."""
        ports = self._equations.system.members[signal.component].interface.ports.values()
        is_across = any(port.across == signal.variable for port in ports)
        return is_across and self._equations.bounds()[0][self._equations.places[signal]] >= 0

    def with_fresh_records(self, values: Floats, fresh: Mapping[int, float]) -> Floats:
        """Begins some records afresh at a solution, and puts the system there.

        An update counts if it leaves a record at rest, as where the point itself trips an alarm.

        Args:
            values: All states, and then the free inputs.
            fresh: The first value of each record, by its place.
        """
        values, places = values.copy(), list(fresh)
        values[places] = list(fresh.values())
        self.move_to(values)
        if places:
            others = [i for i in range(len(self._equations.states)) if i not in fresh]
            updated = self._updated(values, others)
            self.move_to(updated)
            is_at_rest = self._equations.next_values()[places] == updated[places]
            values[places] = np.where(is_at_rest, updated[places], values[places])
            self.move_to(values)
        return values

    # One attempt

    def _balance(self, values: Floats, moving: Sequence[int]) -> Balance:
        free = self._request.free
        return Balance(self._equations, values, moving, free, self._held, self._outputs)

    def _directly(self, values: Floats, moving: Sequence[int]) -> Floats:
        balance = self._balance(values, moving)
        return balance.values(balance.by_least_squares().unknowns)

    def _by_motion(self, values: Floats, moving: Sequence[int]) -> Floats:
        """Lets the states relax with the inputs as they are, and then sees to what is held."""
        unforced = Balance(self._equations, values, moving, self._request.free, [], {}, False)
        relaxed = unforced.by_relaxation()
        if not (self._request.hold or self._request.free):
            return unforced.values(relaxed.unknowns)
        if unforced.is_solved(relaxed):
            values = unforced.values(relaxed.unknowns)
        balance = self._balance(values, moving)
        end = balance.by_least_squares()
        if not balance.is_solved(end) and self._request.free:
            end = balance.by_relaxation()
        if balance.is_solved(end):
            return balance.values(end.unknowns)
        return unforced.values(relaxed.unknowns)  # where the fewest equations miss

    def _acting_followers(self) -> list[int]:
        """The followers on which an output or a continuous state depends, where the system is."""
        if not self._followers:
            return []
        equations = self._equations
        shown = [x for x in (*self._sources, *self._outputs) if equations.is_real(x)]
        for name in dict.fromkeys(equations.states[i].signal.component for i in self._followers):
            shown += [Signal(name, x) for x in equations.real_outputs[name]]
        slopes = equations.slopes(shown, []).matrix
        rows = [*self._continuous, *self._held, *range(len(equations.states), len(slopes))]
        return reaching(slopes, rows, self._followers)

    def _updated(self, values: Floats, moving: Sequence[int]) -> Floats:
        """Lets the other discrete states run on, until they rest or until the rest would notice."""
        equations, values = self._equations, values.copy()
        running = np.zeros(len(equations.states), dtype=bool)
        running[self._discrete] = True
        running[list(moving)] = False
        for name, dynamics in equations.members.items():
            span = equations.spans[name]
            own, states = running[span], values[span]
            if not own.any():
                continue
            outputs = [x.variable for x in self._sources if x.component == name]
            solved = [i - span.start for i in (*moving, *self._held) if span.start <= i < span.stop]
            before = np.append(dynamics.rates()[solved], dynamics.read_any(outputs))
            for _ in range(min(_MOST_UPDATES, _MOST_UPDATED // len(states) + 1)):
                new = np.where(own, dynamics.next_values(), states)
                if np.array_equal(new, states):
                    break
                states[:] = new
                dynamics.set_states(states)
                if not np.array_equal(
                    before, np.append(dynamics.rates()[solved], dynamics.read_any(outputs))
                ):
                    break
        return values

    def _attempt(self, start: Floats, method: _Method) -> Finding:
        """Solves for the states that have a rate, in turns with letting the others answer."""
        equations, values = self._equations, start
        equations.forget()
        self.move_to(values)
        moving = [*self._continuous, *self._acting_followers()]
        changed = np.zeros(len(values), dtype=bool)
        for round_number in range(_MOST_ROUNDS):
            solution = method(values, moving)
            balance = self._balance(solution, moving)
            here = balance.at()
            is_solved = balance.is_solved(here)
            if not is_solved:  # a switch may have to act first, as where a genset has to start
                self.move_to(values)
            last = solution if is_solved else values
            sources = equations.read(self._sources)
            values = self._updated(last, moving)
            if round_number >= _MOST_ROUNDS // 2:
                changed |= values != last
            self.move_to(values)
            is_unnoticed = np.allclose(
                equations.read(self._sources), sources, rtol=_SAME, atol=_SAME
            )
            more = [i for i in self._acting_followers() if i not in moving]
            if not is_solved and not more and (round_number > 2 or np.array_equal(values, last)):
                return Finding(solution, "moves", self._worst(balance, here))
            moving += more
            if is_solved and is_unnoticed and not more:
                balance = self._balance(values, moving)
                here = balance.at()
                if balance.is_solved(here):
                    return self._judged(values, moving, here)
        return Finding(
            values, "switches", [equations.states[i].signal for i in np.flatnonzero(changed)]
        )

    def _worst(self, balance: Balance, here: Linearised) -> list[Signal]:
        """What the equations that miss by the most are about, or else what has run away."""
        misses = here.misses
        if here.miss <= TOLERANCE:
            misses = np.zeros(len(misses))
            count = min(len(misses), len(here.unknowns))
            misses[:count] = np.abs(here.unknowns[:count])
        order = np.argsort(-misses, kind="stable")
        return [balance.subjects[i] for i in order if misses[i] >= 0.01 * misses.max()]

    def _judged(self, values: Floats, moving: Sequence[int], here: Linearised) -> Finding:
        """What there is to say of a solution, at which the system stands."""
        equations, count = self._equations, len(moving)
        charges = equations.read(self._charges)
        is_at_end = (charges < _SOC_MARGIN) | (charges > 1 - _SOC_MARGIN)
        has_run = is_at_end & (np.abs(charges - self._first_charges) > _SOC_MARGIN)
        if has_run.any():
            return Finding(
                values, "runs full or empty", [self._charges[i] for i in np.flatnonzero(has_run)]
            )
        updated = equations.next_values()
        reset = [i for i in self._continuous if not np.isclose(updated[i], values[i], _SAME, _SAME)]
        if reset:
            return Finding(values, "switches", [equations.states[i].signal for i in reset])

        names = [*(equations.states[i].signal for i in moving), *self._request.free]
        distance = np.minimum(here.unknowns - here.lowest, here.highest - here.unknowns)
        on_bound = distance <= _SINGULAR * here.sizes
        on_bound[count:] = False
        # A state whose rate depends on nothing, or a discrete one that keeps its value, is idle.
        is_idle = np.zeros(len(names), dtype=bool)
        is_idle[:count] = equations.slopes([], self._equations.open_inputs).terms[list(moving)] == 0
        is_idle[len(self._continuous) : count] |= ~here.jacobian[len(self._continuous) : count].any(
            axis=1
        )
        resting = here.pressing.copy()
        loose = _null_space(here, ~resting & ~is_idle)
        resting |= on_bound & (np.abs(loose).max(axis=1, initial=0.0) > _SAME)
        if loose.size:
            loose = _null_space(here, ~resting & ~is_idle)

        finding = Finding(values)
        finding.resting = [names[i] for i in np.flatnonzero(resting)]
        finding.on_bound = [names[i] for i in np.flatnonzero(on_bound & ~resting)]
        self._add_held_on_bounds(finding)
        if loose.size:
            shares = np.abs(loose).max(axis=1)
            finding.undetermined = [names[i] for i in np.argsort(-shares) if shares[i] > 1e-4]
            # Pivoting picks the unknowns that move the most, and a state before an input.
            preference = np.where(np.arange(len(names)) < len(self._continuous), 1.0, 1e-4)
            pivots = linalg.qr((loose * preference[:, None]).T, pivoting=True, mode="r")[1]
            finding.to_fix = [names[i] for i in pivots[: loose.shape[1]]]
        eigenvalues = np.linalg.eigvals(here.jacobian[:count, :count])
        finding.is_stable = bool(
            np.all(eigenvalues.real <= _SINGULAR * np.abs(eigenvalues).max(initial=0.0))
        )
        return finding

    def _add_held_on_bounds(self, finding: Finding) -> None:
        """Lists the held states that lie on a bound with the others that do."""
        equations = self._equations
        (lowest, highest), rates = equations.bounds(), equations.rates()
        for i in self._held:
            is_lowest, is_highest = finding.values[i] <= lowest[i], finding.values[i] >= highest[i]
            if (is_lowest and rates[i] < 0) or (is_highest and rates[i] > 0):
                finding.resting.append(equations.states[i].signal)
            elif is_lowest or is_highest:
                finding.on_bound.append(equations.states[i].signal)

    # Choosing among attempts

    def _further_starts(self) -> Iterator[Floats]:
        total = len(self._equations.states)
        self.move_to(self.start)
        lowest, highest = self._equations.bounds()
        for factor in (0.5, *_RAISINGS):
            start = self.start.copy()
            scaled = (
                factor * start[self._continuous] + (factor - 1) * self._nominals[self._continuous]
            )
            start[self._continuous] = np.clip(
                scaled, lowest[self._continuous], highest[self._continuous]
            )
            yield start
        bounds = [self._equations.system.variable(signal).bounds for signal in self._request.free]
        if bounds:
            for value in _INPUT_TRIALS:
                start = self.start.copy()
                start[total:] = [min(max(value, x.lowest), x.highest) for x in bounds]
                yield start

    def _raised_starts(self) -> Iterator[Floats]:
        if self._across:
            for factor in _RAISINGS:
                start = self.start.copy()
                start[self._across] = factor * (start[self._across] + self._nominals[self._across])
                yield start

    def _distance(self, finding: Finding) -> float:
        """How far the continuous states are from their start, each as a share of its size."""
        first, last = self.start[self._continuous], finding.values[self._continuous]
        sizes = np.minimum(np.abs(first), np.abs(last)) + self._nominals[self._continuous]
        return float(np.linalg.norm(np.log1p(np.abs(last - first) / sizes)))

    def collapsed(self, finding: Finding) -> list[Signal]:
        """The speeds and voltages that have lost most of their start values."""
        fallen = [i for i in self._across if finding.values[i] < _COLLAPSED * self.start[i]]
        return [self._equations.states[i].signal for i in fallen]

    def _is_stalled(self, finding: Finding, others: Sequence[Finding]) -> bool:
        """Whether there is a stable solution with far higher speeds or voltages."""
        own = finding.values[self._across] + _SAME
        for other in others:
            ratios = (other.values[self._across] + _SAME) / own
            if other.is_stable and np.any(ratios > _FAR_ABOVE) and np.all(ratios > 1 / _FAR_ABOVE):
                return True
        return False

    def find(self, is_thorough: bool = True) -> Finding:
        """The steady state that suits the start best, or else the most telling failure.

        Args:
            is_thorough: If false, any steady state will do, and only the start itself is tried.

        Raises:
            Failure: If an FMU refuses the start itself.
        """
        direct = self._attempt(self.start, self._directly)
        is_sound = direct.trouble is None and not direct.undetermined
        if is_sound and (not is_thorough or self._distance(direct) < _NEAR):
            return direct
        natural = self._attempt(self.start, self._by_motion)
        if natural.undetermined or natural.trouble == "runs full or empty":
            return natural
        findings = [natural]
        # On a kink the derivatives may leave open what the motion decides.
        if natural.trouble or not direct.undetermined:
            findings.append(direct)

        def attempt(start: Floats, method: _Method) -> None:
            try:
                findings.append(self._attempt(start, method))
            except Failure:  # a start of our own choice may lie beyond what an FMU takes
                return

        if is_thorough:
            for start in self._raised_starts():
                attempt(start, self._by_motion)
            for start in self._further_starts():
                if any(each.trouble is None for each in findings):
                    break
                attempt(start, self._by_motion if self._request.free else self._directly)
        steady = [each for each in findings if each.trouble is None]
        if not steady:
            return natural

        def rank(finding: Finding) -> tuple[bool, bool, float]:
            penalty = 1.0 if finding.is_stable else _UNSTABLE_PENALTY
            is_stalled = self._is_stalled(finding, steady)
            return bool(finding.undetermined), is_stalled, penalty * self._distance(finding)

        return min(steady, key=rank)


def _null_space(here: Linearised, among: NDArray[np.bool_]) -> Floats:
    """The directions, as columns, in which some of the unknowns can move and break no equation."""
    matrix = (here.weights[:, None] * here.jacobian * here.sizes)[:, among]
    lengths = np.linalg.norm(matrix, axis=0)
    matrix = matrix / np.where(lengths > _SINGULAR**1.5, lengths, 1.0)
    directions = np.eye(matrix.shape[1])
    if matrix.size:
        _, singular_values, rows = np.linalg.svd(matrix)
        directions = rows[np.count_nonzero(singular_values > _SINGULAR) :].T
    found = np.zeros((len(among), directions.shape[1]))
    found[among] = directions
    return found
