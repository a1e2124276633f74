"""Turns a system into flat programs of set, step and get calls.

Every rule of scheduling is here. The Python loop and the compiled one only carry programs out.
"""

import copy
import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from fractions import Fraction
from itertools import groupby
from typing import TypeAlias

from windfmu.component.variable import Bounds
from windfmu.errors import InputError
from windfmu.system.system import Link, Signal, System

from .graphs import stepping_order, strong_components, tear

MOST_UNKNOWNS = 32  # as in loops/c/solver.h
Dependencies: TypeAlias = Mapping[str, Mapping[str, list[str]]]
_latest: list[tuple[object, "Plan"]] = []


class Action(IntEnum):
    SET, GET, STEP, SCALE, SOLVE, TOGETHER = range(6)


@dataclass(frozen=True, eq=False)
class Operation:
    """One call on a component, between its `variables` and the `slots` of the value table.

    SCALE takes slots[0] to slots[1] by `numbers`: a gain, an offset, a lowest and a highest value.
    A third slot holds the lowest.
    SOLVE repeats `body` until the first half of `slots`, the guesses, equals the second half; its
    `numbers` are the tolerance and then, for each guess, 1 if it is continuous.
    TOGETHER has steps as its `body` that may be taken in any order, or at once.
    """

    action: Action
    component: str
    variables: tuple[str, ...] = ()
    slots: tuple[int, ...] = ()
    numbers: tuple[float, ...] = ()
    body: tuple["Operation", ...] = ()
    always: bool = False  # even between the component's own steps
    any_number: bool = False  # a get that only fills a row, or a solve that another follows
    completes: bool = False  # a set that is the last of several on its component


Program: TypeAlias = tuple[Operation, ...]


def ticks_per_second(system: System) -> int:
    """Time is counted in whole ticks, of a size that holds every time of the system exactly."""
    schedule = system.schedule
    times = [schedule.start, schedule.stop, schedule.step, schedule.record_interval, *system.events]
    times += [member.step for member in system.members.values() if member.step]
    exact = math.lcm(*(time.denominator for time in times))
    # Spare resolution serves an adaptive step, and a caller who stops between steps.
    for rate in (math.lcm(exact, 10**6, schedule.step.denominator * 1024), exact):
        if rate * max(map(abs, times)) < 2**60:
            return rate
    cause = "its times are too finely divided for so long a run; use rounder ones"
    raise InputError(system.origin, "simulation", cause)


class Plan:
    def __init__(self, system: System) -> None:
        self.system, schedule = system, system.schedule
        self.slots: dict[tuple[str, Signal], int] = {}
        self._links: dict[str, dict[str, Link]] = {name: {} for name in system.members}
        self._driven: dict[Signal, list[Link]] = defaultdict(list)
        for link in system.links.values():
            self._links[link.target.component][link.target.variable] = link
            self._driven[link.source].append(link)
        self._direct = {name: m.interface.dependencies for name, m in system.members.items()}
        initial = {name: m.interface.initial_dependencies for name, m in system.members.items()}
        self._readings: dict[Signal, Program] = {}
        self._set_clock()
        self.watched = list(
            dict.fromkeys(s for f in system.figures.values() if f.take != "final" for s in f.of)
        )
        if schedule.statistics and any(
            system.variable(s).kind == "string" for s in system.recorded
        ):
            raise InputError(
                system.origin, "simulation.record_as", "text has no mean; record samples"
            )
        # The gauges come first in the table, where the loops expect them.
        for kind, signals in (("row", system.recorded), ("watch", self.watched)):
            for signal in signals:
                self.slot(kind, signal)
        for signal in sorted(self._driven):  # side by side, so that one get fills them in place
            self.slot("output", signal)
        first = self._settling(initial, self._driven)
        self.initialise = (*self._upright(first), *self._setting_all())
        self.settle = self._settling(self._direct, self._driven)
        self.step = self._stepping()
        self.record = tuple(
            replace(each, any_number=True) if each.action == Action.GET else each
            for each in self._sampling("row", system.recorded)
        )
        self.watch = self._sampling("watch", self.watched)
        self.energies = [
            Signal(name, flow.variable)
            for name, member in system.members.items()
            for flow in member.interface.flows
        ]
        self.audit = tuple(self._getting("energy", self.energies, always=True))

    def slot(self, kind: str, signal: Signal) -> int:
        return self.slots.setdefault((kind, signal), len(self.slots))

    def ticks(self, time: Fraction) -> int:
        return round(time * self.rate)

    def guesses(self) -> dict[int, float]:
        """By slot. The first guess in a loop is the start value of the input that it drives."""
        return {
            self.slot("output", link.source): (start - link.offset) / link.gain
            for link in self.system.links.values()
            if isinstance(start := self.system.variable(link.target).start, float) and link.gain
        }

    def _upright(self, program: Program) -> list[Operation]:
        """Solves each loop again from half its source's voltage at no load, if it ended lower.

        A load of constant power meets its source twice, and the lower voltage is a collapse.
        """
        solved = {slot for each in program if each.action == Action.SOLVE for slot in each.slots}
        first, lifts = list[Operation](), dict[int, Operation]()
        for name, member in self.system.members.items() if solved else ():
            ports = member.interface.ports.values()
            voltages = [port.across for port in ports if port.kind and port.kind.can_collapse]
            for signal in dict.fromkeys(Signal(name, each) for each in voltages):
                slot = self.slots.get(("output", signal), -1)
                if slot in solved:
                    half, free = self.slot("unloaded", signal), (0.0, -math.inf, math.inf)
                    first += self._getting("unloaded", [signal], always=True)
                    first.append(Operation(Action.SCALE, name, (), (half, half), (0.5, *free)))
                    lifts[slot] = Operation(Action.SCALE, name, (), (slot, slot, half), (1, *free))
        for each in program:
            if each.action == Action.SOLVE and (own := lifts.keys() & each.slots):
                first += [replace(each, any_number=True), *(lifts[slot] for slot in sorted(own))]
            first.append(each)
        return first

    def inputs_for(self, signal: Signal) -> Program:
        """Sets the connected inputs that a variable depends on."""
        if signal not in self._readings:
            self._readings[signal] = tuple(self._feeding([signal], self._direct))
        return self._readings[signal]

    def _set_clock(self) -> None:
        """Components with equal steps share a group."""
        schedule, members = self.system.schedule, self.system.members
        steps = {name: member.step or schedule.step for name, member in members.items()}
        periods = {
            step: i for i, step in enumerate(dict.fromkeys([schedule.step, *steps.values()]))
        }
        self.rate = ticks_per_second(self.system)
        self.periods = [self.ticks(period) for period in periods]
        self.group_of = {name: periods[step] for name, step in steps.items()}

    def _calls(
        self, action: Action, slots: Mapping[Signal, int], always: bool = False
    ) -> list[Operation]:
        """One call for each component and type."""
        batches: dict[tuple[str, str], dict[str, int]] = defaultdict(dict)
        for signal, slot in slots.items():
            batches[signal.component, self.system.variable(signal).type][signal.variable] = slot
        return [
            Operation(action, component, tuple(batch), tuple(batch.values()), always=always)
            for (component, _), batch in batches.items()
        ]

    def _getting(
        self, kind: str, signals: Iterable[Signal], always: bool = False
    ) -> list[Operation]:
        return self._calls(Action.GET, {s: self.slot(kind, s) for s in signals}, always)

    def _setting(self, links: Iterable[Link], guessing: bool = False) -> list[Operation]:
        """A guess is held to its input's bounds. Any other value past them, the FMU refuses."""
        scalings, slots = [], {}
        for link in dict.fromkeys(links):
            slots[link.target] = self.slot("output", link.source)
            bounds = self.system.variable(link.target).bounds if guessing else Bounds()
            if (link.gain, link.offset, bounds) != (1, 0, Bounds()):
                pair = slots[link.target], self.slot("input", link.target)
                numbers = link.gain, link.offset, bounds.lowest, bounds.highest
                scalings.append(Operation(Action.SCALE, link.target.component, (), pair, numbers))
                slots[link.target] = pair[1]
        calls = self._calls(Action.SET, slots)
        last = {call.component: call for call in calls}
        return scalings + [replace(call, completes=last[call.component] is call) for call in calls]

    def _setting_all(self) -> list[Operation]:
        return self._setting(self.system.links.values())

    def _links_into(self, signal: Signal, dependencies: Dependencies) -> list[Link]:
        links, known = self._links[signal.component], dependencies[signal.component]
        fed = self.system.members[signal.component].feedthrough
        everything = (
            list(links) if fed and self.system.variable(signal).causality != "parameter" else []
        )
        return [links[name] for name in known.get(signal.variable, everything) if name in links]

    def _feeding(self, signals: Iterable[Signal], dependencies: Dependencies) -> list[Operation]:
        return self._setting(link for s in signals for link in self._links_into(s, dependencies))

    def _needs(self, dependencies: Dependencies) -> dict[Signal, set[Signal]]:
        return {
            s: {link.source for link in self._links_into(s, dependencies)} for s in self._driven
        }

    def _settling(self, dependencies: Dependencies, stale: Iterable[Signal]) -> Program:
        """Brings the stale outputs, and all that follow from them, up to date at one instant."""
        needs, stale = self._needs(dependencies), set(stale)
        depth: dict[Signal, int] = {}
        plain: dict[int, list[Signal]] = defaultdict(list)
        loops: dict[int, list[Operation]] = defaultdict(list)
        for part in strong_components(needs):
            before = [depth[need] for signal in part for need in needs[signal] if need in depth]
            if before or not stale.isdisjoint(part):
                level = max(before, default=0) + 1
                depth.update(dict.fromkeys(part, level))
                if len(part) > 1 or part[0] in needs[part[0]]:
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
        variables = {signal: self.system.variable(signal) for signal in loop}
        smooth = {signal for signal in loop if variables[signal].kind == "real"}
        torn, rest = tear(loop, needs, smooth)
        if len(torn) > MOST_UNKNOWNS:
            cause = f"the algebraic loop through {loop[0]} has over {MOST_UNKNOWNS} unknowns"
            raise InputError(self.system.origin, f"{cause}; set feedthrough = false on its FMUs")
        body: list[Operation] = []
        for kind, signals in [*(("output", [signal]) for signal in rest), ("trial", torn)]:
            links = (link for each in signals for link in self._links_into(each, dependencies))
            body += self._setting(links, guessing=True) + self._getting(kind, signals)
        tolerance = 1e-6 if any(each.type == "Float32" for each in variables.values()) else 1e-9
        numbers = [tolerance, *(signal in smooth for signal in torn)]
        slots = tuple(self.slot(kind, signal) for kind in ("output", "trial") for signal in torn)
        names = tuple(map(str, (*torn, *rest)))
        return Operation(
            Action.SOLVE, torn[0].component, names, slots, tuple(numbers), tuple(body), True
        )

    def _stepping(self) -> Program:
        schedule, needs = self.system.schedule, self._needs(self._direct)
        self._outputs: dict[str, list[Signal]] = {name: [] for name in self._links}
        for signal in sorted(self._driven):
            self._outputs[signal.component].append(signal)
        self._drivers = {
            name: {link.source.component for link in links.values()}
            for name, links in self._links.items()
        }
        at_once = {
            name: {need.component for signal in outputs for need in needs[signal]}
            for name, outputs in self._outputs.items()
        }
        self._order = order = stepping_order(self._drivers, at_once)
        place = {name: 0 if schedule.jacobi else i for i, name in enumerate(order)}
        stale = [
            s for s in needs if any(place[n.component] >= place[s.component] for n in needs[s])
        ]
        self._closing = self._settling(self._direct, stale) if schedule.solve_loops else ()
        return self._in_waves([order] if schedule.jacobi else [[name] for name in order], {})

    def _in_waves(self, waves: list[list[str]], ranks: Mapping[str, int]) -> Program:
        """A wave's components take their inputs, then step: those with ranks, all at once."""
        program: list[Operation] = []
        for wave in waves:
            program += self._setting(link for name in wave for link in self._links[name].values())
            program += [Operation(Action.STEP, name) for name in wave if name not in ranks]
            costly = sorted(filter(ranks.__contains__, wave), key=ranks.__getitem__)
            steps = tuple(Operation(Action.STEP, name) for name in costly)
            together = Operation(Action.TOGETHER, wave[0], body=steps, always=True)
            program += [together] if steps[1:] else steps
            program += self._getting("output", (s for name in wave for s in self._outputs[name]))
        return (*program, *self._closing)

    def staged(self, costly: Sequence[str]) -> Program:
        """As `step`, and to the same bits, but costly components step together where they can."""
        ranks = {name: rank for rank, name in enumerate(costly)}
        if self.system.schedule.jacobi:
            return self._in_waves([self._order], ranks)
        # Costly components have odd stages. The others have even ones, and keep their order there.
        stages: dict[str, int] = {}
        earliest = dict.fromkeys(self._order, 0)
        for name in self._order:
            before = [stages[d] + (d in ranks) for d in self._drivers[name] if d in stages]
            stage = max([earliest[name], *before])
            stages[name] = stage + (stage % 2 != (name in ranks))
            for driver in self._drivers[name]:  # a later one, whose old outputs this one reads
                earliest[driver] = max(earliest[driver], stages[name])
        waves: list[list[str]] = []
        for stage, names in groupby(
            sorted(self._order, key=stages.__getitem__), stages.__getitem__
        ):
            wave = list(names)
            waves += [wave] if stage % 2 else [[name] for name in wave]
        return self._in_waves(waves, ranks)

    def _sampling(self, kind: str, signals: list[Signal]) -> Program:
        """Reads into slots of their own, so that what is recorded cannot change the run."""
        return (*self._feeding(signals, self._direct), *self._getting(kind, signals, always=True))


def plan_of(system: System) -> Plan:
    """Runs that differ only in their values share their programs, as those of a search do."""
    members = [
        (name, each.interface.content, each.interface.kind, each.step, each.feedthrough)
        for name, each in system.members.items()
    ]
    if not all(content for _, content, *_ in members):
        return Plan(system)
    figures = [(figure.take, figure.of) for figure in system.figures.values()]
    shape = members, [*system.links.values()], [*system.events], [*system.recorded], figures
    for key, known in _latest[:]:
        if key == (system.schedule, shape):
            (plan := copy.copy(known)).system = system
            return plan
    _latest[:] = [((system.schedule, shape), plan := Plan(system))]
    return plan
