"""The reference loop. loop.c does the same arithmetic in the same order, and is much faster."""

import math
from functools import cache, partial
from typing import Any

from windfmu.master.adapters.slave import Adapter
from windfmu.master.failures import NOT_FINITE, UNSOLVED, Failure
from windfmu.master.plan import Action, Operation, Plan, Program
from windfmu.master.state import HIGHEST, LAST, LOWEST, SUM, RunState
from windfmu.system.interface import FmuVariable

from .solver import solve


def _within(time: float, length: float, stop: float) -> float:
    """A step's length, cut so that rounding does not take it past the stop."""
    length = stop - time if time + length > stop else length
    while time + length > stop:
        length = math.nextafter(length, 0)
    return length


class PythonLoop:
    def __init__(self, plan: Plan, state: RunState, slaves: dict[str, Adapter]) -> None:
        self.plan, self.state, self.slaves = plan, state, slaves
        self.variables = cache(self._variables)
        self.lenient = not plan.system.schedule.solve_loops
        self.final = True  # whether the run will not go back before the present step
        self.stop = plan.ticks(plan.system.schedule.stop)
        self.ending = False  # a component has ended the simulation

    @property
    def threads_used(self) -> int:
        return 1

    def close(self) -> None:
        """Comes before the FMUs are freed."""

    def _variables(self, operation: Operation) -> list[FmuVariable]:
        known = self.plan.system.members[operation.component].interface.variables
        return [known[name] for name in operation.variables]

    def run(self, program: Program) -> None:
        groups, group_of = self.state.groups, self.plan.group_of
        for operation in program:
            if operation.always or groups[group_of[operation.component]].due:
                self.execute(operation)

    def execute(self, operation: Operation) -> None:
        values, slave, slots = self.state.values, self.slaves[operation.component], operation.slots
        try:
            if operation.action == Action.STEP:
                group = self.state.groups[self.plan.group_of[operation.component]]
                slave.step(group.time, group.length, self.final)
                self.ending |= slave.ended is not None
            elif operation.action == Action.TOGETHER:
                PythonLoop.run(self, operation.body)
            elif operation.action == Action.SCALE:
                gain, offset, lowest, highest = operation.numbers
                lowest = values[slots[2]] if slots[2:] else lowest
                values[slots[1]] = min(max(gain * values[slots[0]] + offset, lowest), highest)
            elif operation.action == Action.SOLVE:
                self._solve(operation)
            elif operation.action == Action.SET:
                variables = self.variables(operation)
                given: list[Any] = [values.item(slot) for slot in slots]
                if variables[0].kind == "string":
                    texts = list(self.state.texts)
                    given = [texts[int(number)] for number in given]
                slave.set(variables, given)
                if operation.completes:
                    slave.settle()
            else:
                self._store(operation, slave.get(self.variables(operation)))
        except Failure as failure:
            failure.operation = failure.operation or operation
            raise

    def _store(self, operation: Operation, found: list[float | str]) -> None:
        texts = self.state.texts
        numbers = [texts.setdefault(x, len(texts)) if isinstance(x, str) else x for x in found]
        for slot, number in zip(operation.slots, numbers, strict=True):
            self.state.values[slot] = number
        if not operation.any_number and not all(map(math.isfinite, numbers)):
            raise Failure(operation.component, NOT_FINITE)

    def _residual(self, operation: Operation, guess: list[float]) -> list[float]:
        values, n = self.state.values, len(guess)
        values[list(operation.slots)] = guess + guess  # a component that is not due agrees
        self.run(operation.body)
        return [float(values[operation.slots[n + i]]) - guess[i] for i in range(n)]

    def _solve(self, operation: Operation) -> None:
        tolerance, *smooth = operation.numbers
        guess = [float(self.state.values[slot]) for slot in operation.slots[: len(smooth)]]
        solved = solve(partial(self._residual, operation), guess, smooth, tolerance)
        if not (solved or self.lenient or operation.any_number):
            raise Failure(operation.component, UNSOLVED)

    def _gauge(self, gauges: range, length: float) -> None:
        for i in gauges:
            gauge, value = self.state.gauges[i], self.state.values[i]
            gauge[SUM] += 0.5 * (gauge[LAST] + value) * length
            gauge[LAST] = value
            gauge[LOWEST], gauge[HIGHEST] = min(gauge[LOWEST], value), max(gauge[HIGHEST], value)

    def observe(self) -> None:
        """Samples the present instant, once, and writes a row if one is due."""
        plan, state, board = self.plan, self.state, self.state.board
        schedule, columns = plan.system.schedule, len(plan.system.recorded)
        if board.observed == board.now:
            return
        length = float(board.now - board.observed) if board.steps else 0.0
        row_due = board.now >= board.next_row
        self.run(plan.watch)
        if row_due or schedule.statistics:
            self.run(plan.record)
        self._gauge(range(0 if schedule.statistics else columns, len(state.gauges)), length)
        board.observed = board.now
        if not row_due:
            return
        row, gauges = state.ring[board.rows % len(state.ring)], state.gauges[:columns]
        row[0] = float(board.now) / float(plan.rate)
        if schedule.statistics:
            window = float(board.now - board.window_start)
            row[1::3] = gauges[:, SUM] / window if window else gauges[:, LAST]
            row[2::3], row[3::3] = gauges[:, LOWEST], gauges[:, HIGHEST]
            gauges[:, SUM] = 0.0
            gauges[:, LOWEST] = gauges[:, HIGHEST] = gauges[:, LAST]
        else:
            row[1:] = state.values[:columns]
        board.window_start = board.now
        board.next_row += plan.ticks(schedule.record_interval)
        board.rows += 1

    def advance(self, until: int, align: bool, budget: int) -> None:
        """At most `budget` steps toward a tick. With `align`, every component steps onto it."""
        board, groups, rate = self.state.board, self.state.groups, float(self.plan.rate)
        for _ in range(budget):
            if board.now >= until or board.stop or board.rows >= board.row_limit or self.ending:
                return
            following = min(group.next for group in groups)
            if following > until and not align:
                return
            self.observe()
            board.now = now = min(following, until)
            for group in groups:
                group.due = group.next == now or (align and now == until)
                group.time, group.length = float(group.at) / rate, float(now - group.at) / rate
                if now == self.stop:
                    group.length = _within(group.time, group.length, float(now) / rate)
                group.at = now if group.due else group.at
                group.next += group.period if group.next == now else 0
            self.run(self.plan.step)
            board.steps += 1
