"""Turns a system into flat programs of set, step and get calls.

Every rule of scheduling is here. The Python loop and the compiled one only carry programs out.
"Coupling between FMUs" in docs/events.md explains the method.

Values pass between FMUs through one table of numbers, whose entries are called slots.
"""

import copy
import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from fractions import Fraction
from itertools import groupby
from typing import Literal, TypeAlias

from windfmu.component.variable import Bounds
from windfmu.errors import InputError
from windfmu.system.system import Link, Signal, System

from .graphs import stepping_order, strong_components, tear

MOST_UNKNOWNS = 32  # of one algebraic loop, as in loops/c/solver.h
_TOLERANCE, _FLOAT32_TOLERANCE = 1e-9, 1e-6  # of an algebraic loop, relative
MOST_TICKS = 2**60  # leaves room in a 64-bit integer for the sum of two times
# A source behind a resistance gives the most power at half its voltage at no load. Of the two
# voltages at which it meets a load of constant power, one lies above that, and one below.
_NOSE_POINT = 0.5

# By component and output, the inputs that the output depends on at once.
Dependencies: TypeAlias = Mapping[str, Mapping[str, list[str]]]
SlotKind: TypeAlias = Literal[
    "row",  # a recorded variable
    "watch",  # a variable whose mean or extreme a figure needs
    "output",  # the source of a connection; in an algebraic loop, the guess at it
    "input",  # the target of a connection, after its gain and offset
    "trial",  # what an algebraic loop gives for a guess
    "unloaded",  # a source's voltage before any load is connected
    "energy",  # what a port, a store or a loss has added up
]


class Action(IntEnum):
    """What an operation does, and how it uses its fields.

    Attributes:
        SET: Sets `variables` from `slots`.
        GET: Gets `variables` into `slots`.
        STEP: Steps the component to the present time.
        SCALE: Takes slots[0] to slots[1]. `numbers` are the gain, the offset, and the lowest and
            the highest value of the result.
        SOLVE: Repeats `body` until the first half of `slots`, the guesses, equals the second half.
            `numbers` are the tolerance and then, for each guess, 1 if it is continuous.
        SOLVE_UPPER: Finds the upper of a loop's two solutions. `body` is one SOLVE, which it tries
            once. It then raises each voltage in the first half of `slots` to at least numbers[0]
            times its partner in the second half, the voltage at no load, and solves from there.
        TOGETHER: Takes the steps in `body`, in any order or at once.
    """

    SET = 0
    GET = 1
    STEP = 2
    SCALE = 3
    SOLVE = 4
    SOLVE_UPPER = 5
    TOGETHER = 6


SOLVING = (Action.SOLVE, Action.SOLVE_UPPER)


@dataclass(frozen=True, eq=False)
class Operation:
    """One instruction of a program. `Action` says what each kind makes of the fields.

    Attributes:
        action: What it does.
        component: The component that it calls, or that is named if it fails.
        variables: The component's variables, all of one type. For a loop, its signals in full.
        slots: Places in the table of values.
        numbers: Constants.
        body: The operations that it carries out in turn.
        always: Whether it is carried out even between the component's own steps.
        allows_non_finite: Whether a get may give NaN or infinity, as one that only fills a row may.
        completes: Whether a set is the last of several on its component.
    """

    action: Action
    component: str
    variables: tuple[str, ...] = ()
    slots: tuple[int, ...] = ()
    numbers: tuple[float, ...] = ()
    body: tuple["Operation", ...] = ()
    always: bool = False
    allows_non_finite: bool = False
    completes: bool = False


Program: TypeAlias = tuple[Operation, ...]


def ticks_per_second(system: System) -> int:
    """The rate of the master's clock, whose whole ticks hold every time of the system exactly."""
    schedule = system.schedule
    times = [schedule.start, schedule.stop, schedule.step, schedule.record_interval, *system.events]
    times += [member.step for member in system.members.values() if member.step]
    exact = math.lcm(*(time.denominator for time in times))
    # Microseconds serve a caller who stops between steps, and ten halvings an adaptive step.
    with_spare = math.lcm(exact, 10**6, schedule.step.denominator * 2**10)
    for rate in (with_spare, exact):
        if rate * max(map(abs, times)) < MOST_TICKS:
            return rate
    cause = "its times are too finely divided for so long a run; use rounder ones"
    raise InputError(system.origin, "simulation", cause)


class Plan:
    """The programs that run a system, and the layout of their table of values.

    Attributes:
        system: The system that it was made for.
        slots: Each value's place in the table.
        rate: Ticks per second.
        periods: The step of each group of components, in ticks. The scenario's own comes first.
        group_of: Each component's place in `periods`.
        watched: The signals whose mean or extreme a figure needs.
        energies: The signals that the energy audit needs.
        initialise: Makes all connections agree, in FMI's initialisation mode.
        settle: Makes them agree again while time stands still, after a value was set.
        step: Takes one communication step.
        record: Reads the recorded signals.
        watch: Reads `watched`.
        audit: Reads `energies`.
    """

    def __init__(self, system: System) -> None:
        self.system, members = system, system.members
        self.slots: dict[tuple[SlotKind, Signal], int] = {}
        self._links: dict[str, dict[str, Link]] = {name: {} for name in members}  # by their targets
        for link in system.links.values():
            self._links[link.target.component][link.target.variable] = link
        self._sources = dict.fromkeys(link.source for link in system.links.values())
        self._direct = {name: each.interface.dependencies for name, each in members.items()}
        self._readings: dict[Signal, Program] = {}
        self._set_clock()

        over_time = [figure for figure in system.figures.values() if figure.take != "final"]
        self.watched = list(dict.fromkeys(signal for figure in over_time for signal in figure.of))
        self.energies = [
            Signal(name, flow.variable)
            for name, member in members.items()
            for flow in member.interface.flows
        ]
        self._check_recorded()
        self._lay_out_first_slots()

        self.initialise = self._initialising()
        self.settle = self._settling(self._direct, self._sources)
        self.step = self._stepping()
        self.record = tuple(
            replace(each, allows_non_finite=True) if each.action == Action.GET else each
            for each in self._sampling("row", system.recorded)
        )
        self.watch = self._sampling("watch", self.watched)
        self.audit = tuple(self._getting("energy", self.energies, always=True))

    def slot(self, kind: SlotKind, signal: Signal) -> int:
        """A value's place in the table, which it is given when it is first asked for."""
        return self.slots.setdefault((kind, signal), len(self.slots))

    def ticks(self, time: Fraction) -> int:
        """The tick nearest to a time in s."""
        return round(time * self.rate)

    def guesses(self) -> dict[int, float]:
        """The first guess at each output, by slot: the start value of the input that it drives."""
        guesses = {}
        for link in self.system.links.values():
            start = self.system.variable(link.target).start
            if isinstance(start, float) and link.gain:
                guesses[self.slot("output", link.source)] = (start - link.offset) / link.gain
        return guesses

    def inputs_for(self, signal: Signal) -> Program:
        """The program that sets the connected inputs on which a variable depends."""
        if signal not in self._readings:
            self._readings[signal] = tuple(self._feeding([signal], self._direct))
        return self._readings[signal]

    def connecting(self) -> Program:
        """The program that sets every connected input from the outputs as they were last read."""
        return tuple(self._setting(self.system.links.values()))

    def staged(self, costly: Sequence[str]) -> Program:
        """A program with the same bits as `step`, in which costly components step at once.

        Args:
            costly: The components that are worth a thread, the costliest first.
        """
        ranks = {name: rank for rank, name in enumerate(costly)}
        if self.system.schedule.jacobi:
            return self._in_waves([self._order], ranks)
        stages = self._stages(ranks)
        by_stage = sorted(self._order, key=stages.__getitem__)
        waves: list[list[str]] = []
        for stage, names in groupby(by_stage, stages.__getitem__):
            if stage % 2:
                waves.append(list(names))
            else:
                waves += [[name] for name in names]
        return self._in_waves(waves, ranks)

    def _set_clock(self) -> None:
        """Chooses the tick, and puts components with equal steps into one group."""
        schedule, members = self.system.schedule, self.system.members
        steps = {name: member.step or schedule.step for name, member in members.items()}
        distinct = dict.fromkeys([schedule.step, *steps.values()])
        groups = {step: number for number, step in enumerate(distinct)}
        self.rate = ticks_per_second(self.system)
        self.periods = [self.ticks(step) for step in groups]
        self.group_of = {name: groups[step] for name, step in steps.items()}

    def _check_recorded(self) -> None:
        system = self.system
        kinds = (system.variable(signal).kind for signal in system.recorded)
        if system.schedule.statistics and "string" in kinds:
            cause = "text has no mean; record samples"
            raise InputError(system.origin, "simulation.record_as", cause)

    def _lay_out_first_slots(self) -> None:
        # The loops expect each of these in the slot that has the number of its accumulator.
        for signal in self.system.recorded:
            self.slot("row", signal)
        for signal in self.watched:
            self.slot("watch", signal)
        for signal in sorted(self._sources):  # side by side, so that one get fills them in place
            self.slot("output", signal)

    def _calls(
        self, action: Action, slots: Mapping[Signal, int], always: bool = False
    ) -> list[Operation]:
        """Sets or gets signals, in one call for each component and type."""
        batches: dict[tuple[str, str], dict[str, int]] = defaultdict(dict)
        for signal, slot in slots.items():
            batches[signal.component, self.system.variable(signal).type][signal.variable] = slot
        calls = []
        for (component, _), batch in batches.items():
            # A halt may change a mean over the coming step, also between its component's steps.
            is_always = always or bool(self.system.members[component].mean_outputs)
            variables, places = tuple(batch), tuple(batch.values())
            calls.append(Operation(action, component, variables, places, always=is_always))
        return calls

    def _getting(
        self, kind: SlotKind, signals: Iterable[Signal], always: bool = False
    ) -> list[Operation]:
        """Gets signals into their slots of one kind."""
        slots = {signal: self.slot(kind, signal) for signal in signals}
        return self._calls(Action.GET, slots, always)

    def _setting(self, links: Iterable[Link], guessing: bool = False) -> list[Operation]:
        """Sets the links' targets from the slots of their sources.

        A guess is held to its input's bounds. Any other value past them, the FMU refuses.
        """
        scalings, slots = [], {}
        for link in dict.fromkeys(links):
            slot = self.slot("output", link.source)
            bounds = self.system.variable(link.target).bounds if guessing else Bounds()
            if (link.gain, link.offset, bounds) != (1, 0, Bounds()):
                scaled = self.slot("input", link.target)
                numbers = link.gain, link.offset, bounds.lowest, bounds.highest
                target = link.target.component
                scalings.append(Operation(Action.SCALE, target, (), (slot, scaled), numbers))
                slot = scaled
            slots[link.target] = slot
        calls = self._calls(Action.SET, slots)
        last = {call.component: call for call in calls}
        return scalings + [replace(call, completes=last[call.component] is call) for call in calls]

    def _links_into(self, signal: Signal, dependencies: Dependencies) -> list[Link]:
        """The links to the inputs that a signal depends on at once: all, if its FMU is silent."""
        links = self._links[signal.component]
        declared = dependencies[signal.component].get(signal.variable)
        if declared is not None:
            return [links[name] for name in declared if name in links]
        feedthrough = self.system.members[signal.component].feedthrough
        if feedthrough and self.system.variable(signal).causality != "parameter":
            return list(links.values())
        return []

    def _feeding(
        self, signals: Iterable[Signal], dependencies: Dependencies, guessing: bool = False
    ) -> list[Operation]:
        """Sets the inputs that signals depend on at once."""
        links = (link for signal in signals for link in self._links_into(signal, dependencies))
        return self._setting(links, guessing)

    def _sampling(self, kind: SlotKind, signals: list[Signal]) -> Program:
        """Reads into slots of their own, so that what is recorded cannot change the run."""
        return (*self._feeding(signals, self._direct), *self._getting(kind, signals, always=True))

    def _needs(self, dependencies: Dependencies) -> dict[Signal, set[Signal]]:
        """For each connected output, the outputs that it depends on at once."""
        return {
            signal: {link.source for link in self._links_into(signal, dependencies)}
            for signal in self._sources
        }

    def _initialising(self) -> Program:
        """Settles every output, and then sets every input.

        A load of constant power meets its source at two voltages, and the lower is a collapse. So
        a loop through such a voltage is solved for its upper solution, which the run then follows.
        """
        members = self.system.members
        dependencies = {name: each.interface.initial_dependencies for name, each in members.items()}
        settling = self._settling(dependencies, self._sources)
        program: list[Operation] = []
        unloaded: dict[int, int] = {}  # by the slot of the guess, that of the voltage at no load
        for voltage in self._collapsible_voltages(settling):
            program += self._getting("unloaded", [voltage], always=True)
            unloaded[self.slot("output", voltage)] = self.slot("unloaded", voltage)
        for operation in settling:
            if operation.action == Action.SOLVE:
                operation = _for_upper_solution(operation, unloaded)
            program.append(operation)
        return (*program, *self.connecting())

    def _collapsible_voltages(self, program: Program) -> list[Signal]:
        """The voltages that a program's loops guess, and whose ports say that they can collapse."""
        guessed = {slot for each in program if each.action == Action.SOLVE for slot in each.slots}
        if not guessed:
            return []
        voltages = dict.fromkeys(
            Signal(name, port.across)
            for name, member in self.system.members.items()
            for port in member.interface.ports.values()
            if port.kind and port.kind.can_collapse
        )
        return [signal for signal in voltages if self.slots.get(("output", signal)) in guessed]

    def _settling(self, dependencies: Dependencies, stale: Iterable[Signal]) -> Program:
        """Brings the stale outputs, and all that follow from them, up to date at one instant.

        An output's level is one more than the highest that it needs. Those of one level are
        independent of each other, so they can share their calls.
        """
        needs, stale = self._needs(dependencies), set(stale)
        levels: dict[Signal, int] = {}
        plain: dict[int, list[Signal]] = defaultdict(list)
        loops: dict[int, list[Operation]] = defaultdict(list)
        for part in strong_components(needs):
            before = [levels[need] for signal in part for need in needs[signal] if need in levels]
            if before or not stale.isdisjoint(part):
                level = max(before, default=0) + 1
                levels.update(dict.fromkeys(part, level))
                is_loop = len(part) > 1 or part[0] in needs[part[0]]
                if is_loop:
                    loops[level].append(self._solving(part, needs, dependencies))
                else:
                    plain[level] += part
        program: list[Operation] = []
        for level in sorted({*plain, *loops}):
            program += self._feeding(plain[level], dependencies)
            program += self._getting("output", plain[level]) + loops[level]
        return tuple(program)

    def _solving(
        self, loop: list[Signal], needs: Mapping[Signal, set[Signal]], dependencies: Dependencies
    ) -> Operation:
        """Solves one algebraic loop, by guessing the signals at which it is torn open."""
        variables = {signal: self.system.variable(signal) for signal in loop}
        continuous = {signal for signal in loop if variables[signal].kind == "real"}
        torn, rest = tear(loop, needs, continuous)
        if len(torn) > MOST_UNKNOWNS:
            raise self._too_many_unknowns(loop, len(torn))
        body: list[Operation] = []
        for signal in rest:
            body += self._feeding([signal], dependencies, guessing=True)
            body += self._getting("output", [signal])
        body += self._feeding(torn, dependencies, guessing=True)
        body += self._getting("trial", torn)

        is_coarse = any(each.type == "Float32" for each in variables.values())
        tolerance = _FLOAT32_TOLERANCE if is_coarse else _TOLERANCE
        guesses = [self.slot("output", signal) for signal in torn]
        answers = [self.slot("trial", signal) for signal in torn]
        return Operation(
            Action.SOLVE,
            torn[0].component,
            variables=tuple(map(str, (*torn, *rest))),
            slots=(*guesses, *answers),
            numbers=(tolerance, *(signal in continuous for signal in torn)),
            body=tuple(body),
            always=True,
        )

    def _too_many_unknowns(self, loop: list[Signal], count: int) -> InputError:
        cause = f"the algebraic loop through {loop[0]} has {count:,} unknowns"
        remedy = "join fewer components in it, as with a lower count"
        members = self.system.members
        partners = [each.component for each in loop if not members[each.component].interface.ours]
        if partners:
            remedy += f", or set feedthrough = false on its FMUs, such as {partners[0]}"
        return InputError(
            self.system.origin, f"{cause}, and the limit is {MOST_UNKNOWNS}; {remedy}"
        )

    def _stepping(self) -> Program:
        """Orders the components, and returns the serial step. `staged` builds on that order."""
        schedule, needs = self.system.schedule, self._needs(self._direct)
        self._outputs: dict[str, list[Signal]] = {name: [] for name in self._links}
        coming = [
            signal
            for signal in sorted(self._sources)
            if signal.variable in self.system.members[signal.component].coming_outputs
        ]
        for signal in sorted(self._sources.keys() - coming):
            self._outputs[signal.component].append(signal)
        self._drivers = {
            name: {link.source.component for link in links.values()}
            for name, links in self._links.items()
        }
        direct_drivers = {
            name: {need.component for signal in outputs for need in needs[signal]}
            for name, outputs in self._outputs.items()
        }
        self._order = stepping_order(self._drivers, direct_drivers)
        waves = [self._order] if schedule.jacobi else [[name] for name in self._order]

        # An output is stale after the step if it needs one that was not ready before it.
        turn = {name: number for number, wave in enumerate(waves) for name in wave}
        stale = [
            signal
            for signal, needed in needs.items()
            if any(turn[need.component] >= turn[signal.component] for need in needed)
            or not needed.isdisjoint(coming)
        ]
        settling = self._settling(self._direct, stale) if schedule.solve_loops else ()
        # What holds for the coming step is read last, or Gauss-Seidel would use it a step early.
        self._after_steps = (*self._getting("output", coming), *settling)
        return self._in_waves(waves, {})

    def _in_waves(self, waves: list[list[str]], ranks: Mapping[str, int]) -> Program:
        """A step in which each wave of components takes its inputs, steps, and gives its outputs.

        Args:
            waves: The components, in their order.
            ranks: The costly components, which step at once in their wave, the lowest rank first.
        """
        program: list[Operation] = []
        for wave in waves:
            program += self._setting(link for name in wave for link in self._links[name].values())
            program += [Operation(Action.STEP, name) for name in wave if name not in ranks]
            costly = sorted(filter(ranks.__contains__, wave), key=ranks.__getitem__)
            steps = tuple(Operation(Action.STEP, name) for name in costly)
            if len(steps) > 1:
                program.append(Operation(Action.TOGETHER, wave[0], body=steps, always=True))
            else:
                program += steps
            outputs = (signal for name in wave for signal in self._outputs[name])
            program += self._getting("output", outputs)
        return (*program, *self._after_steps)

    def _stages(self, costly: Mapping[str, int]) -> dict[str, int]:
        """The earliest stage at which each component sees the inputs that it sees in `step`.

        Costly components have odd stages, where they step at once. The others have even ones, where
        they keep their order.
        """
        stages: dict[str, int] = {}
        earliest = dict.fromkeys(self._order, 0)
        for name in self._order:
            stage = earliest[name]
            for driver in self._drivers[name]:
                if driver in stages:
                    ready = stages[driver] + 1 if driver in costly else stages[driver]
                    stage = max(stage, ready)
            is_odd = stage % 2 == 1
            if is_odd != (name in costly):
                stage += 1
            stages[name] = stage
            for driver in self._drivers[name]:  # a later one, whose old outputs this one reads
                earliest[driver] = max(earliest[driver], stage)
        return stages


def _for_upper_solution(solve: Operation, unloaded: Mapping[int, int]) -> Operation:
    """A SOLVE as a SOLVE_UPPER, if it guesses any of the slots that `unloaded` has as its keys."""
    voltages = sorted(unloaded.keys() & solve.slots)
    if not voltages:
        return solve
    return Operation(
        Action.SOLVE_UPPER,
        solve.component,
        solve.variables,
        slots=(*voltages, *(unloaded[slot] for slot in voltages)),
        numbers=(_NOSE_POINT,),
        body=(solve,),
        always=True,
    )


_latest: list[tuple[object, Plan]] = []  # the last plan made, if any, with its system's shape


def plan_of(system: System) -> Plan:
    """A system's plan. Runs that differ only in their values, as in a search, share programs."""
    if not all(member.interface.content for member in system.members.values()):
        return Plan(system)  # an FMU without a hash of its content cannot be recognised
    members = [
        (name, each.interface.content, each.interface.kind, each.step, each.feedthrough)
        for name, each in system.members.items()
    ]
    shape = (
        system.schedule,
        members,
        [(each.coming_outputs, each.mean_outputs) for each in system.members.values()],
        list(system.links.values()),
        list(system.events),
        list(system.recorded),
        [(figure.take, figure.of) for figure in system.figures.values()],
    )
    for known_shape, known in _latest.copy():  # which another thread may change
        if known_shape == shape:
            plan = copy.copy(known)
            plan.system = system
            return plan
    plan = Plan(system)
    _latest[:] = [(shape, plan)]
    return plan
