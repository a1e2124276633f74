"""The reference loop. loop.c does the same arithmetic in the same order, and is much faster."""

import math
from functools import cache, partial
from typing import Any

from windfmu.master.adapters.slave import Adapter
from windfmu.master.failures import NOT_FINITE, UNSOLVED, Failure
from windfmu.master.plan import Action, Operation, Plan, Program
from windfmu.master.state import HIGHEST, LAST, LOWEST, SUM, RunState
from windfmu.system.interface import FmuVariable
from windfmu.system.system import Signal

from .solver import solve


def _within(time: float, length: float, stop: float) -> float:
    """A step's length, cut so that rounding does not take it past the stop."""
    if time + length > stop:
        length = stop - time
    while time + length > stop:
        length = math.nextafter(length, 0)
    return length


class PythonLoop:
    """Carries out a plan's programs on its FMUs. A call that an FMU refuses raises `Failure`.

    Attributes:
        lenient: Whether an algebraic loop may stay unsolved.
        final: Whether the run will not go back before the present step.
        stop: The tick that the FMUs were given as their stop time.
        ending: Whether a component has ended the simulation.
    """

    def __init__(self, plan: Plan, state: RunState, slaves: dict[str, Adapter]) -> None:
        self.plan, self.state, self.slaves = plan, state, slaves
        self.variables = cache(self._variables)
        self.lenient = not plan.system.schedule.solve_loops
        self.final = True
        self.stop = plan.ticks(plan.system.schedule.stop)
        self.ending = False

    @property
    def threads_used(self) -> int:
        """The most threads that have stepped FMUs at once."""
        return 1

    def close(self) -> None:
        """Lets go of the FMUs, before they are freed."""

    def _variables(self, operation: Operation) -> list[FmuVariable]:
        known = self.plan.system.members[operation.component].interface.variables
        return [known[name] for name in operation.variables]

    def run(self, program: Program) -> None:
        """Carries out those operations of a program whose components are due."""
        groups, group_of = self.state.groups, self.plan.group_of
        for operation in program:
            if operation.always or groups[group_of[operation.component]].due:
                self.execute(operation)

    def get(self, signal: Signal) -> float | str:
        """One variable's value, once the connected inputs that it depends on are set."""
        self.run(self.plan.inputs_for(signal))
        variable = self.plan.system.variable(signal)
        value: float | str = self.slaves[signal.component].get([variable])[0]
        return value

    def set(self, signal: Signal, number: float) -> None:
        """Sets one variable to a number that has been checked."""
        slave = self.slaves[signal.component]
        slave.set([self.plan.system.variable(signal)], [number])
        slave.settle()

    def execute(self, operation: Operation) -> None:
        """Carries out one operation, as `Action` describes it."""
        values, slave = self.state.values, self.slaves[operation.component]
        action, slots = operation.action, operation.slots
        try:
            if action == Action.STEP:
                group = self.state.groups[self.plan.group_of[operation.component]]
                slave.step(group.time, group.length, self.final)
                self.ending |= slave.ended is not None
            elif action == Action.GET:
                self._store(operation, slave.get(self.variables(operation)))
            elif action == Action.SET:
                variables = self.variables(operation)
                given: list[Any] = [values.item(slot) for slot in slots]
                if variables[0].kind == "string":
                    texts = list(self.state.texts)
                    given = [texts[int(number)] for number in given]
                slave.set(variables, given)
                if operation.completes:
                    slave.settle()
            elif action == Action.SCALE:
                gain, offset, lowest, highest = operation.numbers
                values[slots[1]] = min(max(gain * values[slots[0]] + offset, lowest), highest)
            elif action == Action.SOLVE:
                self._solve(operation)
            elif action == Action.SOLVE_UPPER:
                self._solve_upper(operation)
            else:
                self.run(operation.body)  # steps that may be taken together, one after another
        except Failure as failure:
            failure.operation = failure.operation or operation
            raise

    def _store(self, operation: Operation, found: list[float | str]) -> None:
        texts = self.state.texts
        numbers = [texts.setdefault(x, len(texts)) if isinstance(x, str) else x for x in found]
        for slot, number in zip(operation.slots, numbers, strict=True):
            self.state.values[slot] = number
        if not operation.allows_non_finite and not all(map(math.isfinite, numbers)):
            raise Failure(operation.component, NOT_FINITE)

    def _residual(self, operation: Operation, guess: list[float]) -> list[float]:
        """Goes round an algebraic loop once, and returns what it gives less what was guessed."""
        values, count = self.state.values, len(guess)
        values[list(operation.slots)] = guess + guess  # a component that is not due agrees
        self.run(operation.body)
        return [float(values[operation.slots[count + i]]) - guess[i] for i in range(count)]

    def _solve(self, operation: Operation) -> None:
        tolerance, *smooth = operation.numbers
        guess = [float(self.state.values[slot]) for slot in operation.slots[: len(smooth)]]
        solved = solve(partial(self._residual, operation), guess, smooth, tolerance)
        if not (solved or self.lenient):
            raise Failure(operation.component, UNSOLVED)

    def _solve_upper(self, operation: Operation) -> None:
        try:
            self.run(operation.body)
        except Failure as failure:
            if failure.status != UNSOLVED:  # which the second attempt may mend
                raise
        values, slots = self.state.values, operation.slots
        count = len(slots) // 2
        for voltage, unloaded in zip(slots[:count], slots[count:], strict=True):
            values[voltage] = max(values[voltage], operation.numbers[0] * values[unloaded])
        self.run(operation.body)

    def observe(self) -> None:
        """Samples the present instant, once, and writes a row if one is due."""
        plan, state, position = self.plan, self.state, self.state.position
        if position.observed == position.now:
            return
        statistics = plan.system.schedule.statistics
        row_due = position.now >= position.next_row
        self.run(plan.watch)
        if row_due or statistics:
            self.run(plan.record)

        length = float(position.now - position.observed) if position.steps else 0.0
        first = 0 if statistics else len(plan.system.recorded)  # a sampled column needs no sums
        for i in range(first, len(state.accumulators)):
            accumulator, value = state.accumulators[i], state.values[i]
            accumulator[SUM] += 0.5 * (accumulator[LAST] + value) * length
            accumulator[LAST] = value
            accumulator[LOWEST] = min(accumulator[LOWEST], value)
            accumulator[HIGHEST] = max(accumulator[HIGHEST], value)
        position.observed = position.now
        if row_due:
            self._write_row()

    def _write_row(self) -> None:
        plan, state, position = self.plan, self.state, self.state.position
        schedule, columns = plan.system.schedule, len(plan.system.recorded)
        row = state.ring[position.rows % len(state.ring)]
        row[0] = float(position.now) / float(plan.rate)
        if schedule.statistics:  # each signal's mean, lowest and highest since the last row
            accumulators = state.accumulators[:columns]
            window = float(position.now - position.window_start)
            row[1::3] = accumulators[:, SUM] / window if window else accumulators[:, LAST]
            row[2::3], row[3::3] = accumulators[:, LOWEST], accumulators[:, HIGHEST]
            accumulators[:, SUM] = 0.0
            accumulators[:, LOWEST] = accumulators[:, HIGHEST] = accumulators[:, LAST]
        else:
            row[1:] = state.values[:columns]
        position.window_start = position.now
        position.next_row += plan.ticks(schedule.record_interval)
        position.rows += 1

    def advance(self, until: int, align: bool, budget: int) -> None:
        """Steps toward a tick. It returns early if it is asked to stop, or has no room for a row.

        Args:
            until: The tick.
            align: Whether every component steps onto that tick, by a shorter step if need be.
            budget: The most steps to take.
        """
        position, groups, rate = self.state.position, self.state.groups, float(self.plan.rate)
        for _ in range(budget):
            if position.now >= until or position.stop or position.rows >= position.row_limit:
                return
            following = min(group.next for group in groups)
            if self.ending or (following > until and not align):
                return
            self.observe()
            position.now = now = min(following, until)
            for group in groups:
                group.due = group.next == now or (align and now == until)
                group.time, group.length = float(group.at) / rate, float(now - group.at) / rate
                if now == self.stop:
                    group.length = _within(group.time, group.length, float(now) / rate)
                if group.due:
                    group.at = now
                if group.next == now:
                    group.next += group.period
            self.run(self.plan.step)
            position.steps += 1
