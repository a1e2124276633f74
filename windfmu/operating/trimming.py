"""`trim`: from a scenario to its operating point."""

import math
import re
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from functools import partial
from os import PathLike

from windfmu.errors import InputError, RunWarning, at, listing, suggest
from windfmu.master.failures import Failure, describe
from windfmu.master.graphs import strong_components
from windfmu.system.assembly.assembly import Assembly
from windfmu.system.definition.field_types import plain_value, with_dotted_keys
from windfmu.system.definition.scenario import Scenario
from windfmu.system.loading import load_scenario
from windfmu.system.measured.means import plays_data
from windfmu.system.names import find_signal, scalars_of
from windfmu.system.resolve import assemble, build_system
from windfmu.system.system import Signal, System
from windfmu.system.values import by_element, checked

from .equations import SystemEquations
from .point import OperatingPoint, TrimRecord
from .preparation import Settings, calm_settings, opened, with_settings
from .remedies import none_found, too_many
from .search import Finding, Reason, SteadySearch, TrimRequest, reaching
from .spelling import CallSpelling
from .steadying import steady_scenario

_MOST_NAMED = 8  # in a note
_LEFT_ALONE: dict[Reason, str] = {
    "frozen": "Frozen at the start, though a run moves them",
    "wear": "Wear is left as it is at the start",
    "counter": "Left at the start, since they only count on, as clocks do",
}


def named(signals: Iterable[object]) -> str:
    """The first few of some variables or components, for a note."""
    return listing(list(dict.fromkeys(map(str, signals))), _MOST_NAMED)


@contextmanager
def refusing(system: System, where: str) -> Iterator[None]:
    """Turns a call that an FMU refuses into an error that says so."""
    try:
        yield
    except Failure as failure:
        raise InputError(where, describe(failure, system, [])) from None


def real_signals(system: System, names: Iterable[str], *causalities: str) -> list[Signal]:
    """The real variables with some whole names, where that of an array stands for its elements."""
    scalars = [scalar for name in names for scalar in scalars_of(system, name)]
    signals = [find_signal(system, scalar, *causalities) for scalar in scalars]
    for signal in signals:
        if system.variable(signal).kind != "real":
            raise InputError(signal, "it is no real number, and so cannot change by a little")
    return list(dict.fromkeys(signals))


def whole_names(assembly: Assembly, names: str | Iterable[str]) -> list[str]:
    """What one name or some stand for, where a plain name stands for all its copies."""
    given = [names] if isinstance(names, str) else names
    return [whole for name in given for whole in assembly.scope.expand(str(name))]


def _held(
    assembly: Assembly, system: System, hold: Mapping[str, object], spelling: CallSpelling
) -> dict[Signal, float]:
    if not isinstance(hold, Mapping):
        raise InputError('it takes names with their values, as in {"rotor.speed": 18}')
    values = {}
    for name, given in with_dotted_keys(hold).items():
        for whole in whole_names(assembly, name):
            signals = real_signals(system, [whole])
            with at(name):
                try:
                    elements = by_element([str(each) for each in signals], plain_value(given))
                except ValueError as error:
                    raise InputError(error) from None
                for signal, value in zip(signals, elements.values(), strict=True):
                    causality = system.variable(signal).causality
                    if causality == "parameter" or (
                        causality == "input" and signal not in system.links
                    ):
                        raise InputError(
                            f"it is no state and no output; set it with {spelling.setting}"
                        )
                    values[signal] = float(checked(system.variable(signal), value))
    return values


def _free(assembly: Assembly, system: System, names: str | Iterable[str]) -> tuple[Signal, ...]:
    signals = real_signals(system, whole_names(assembly, names), "input")
    for signal in signals:
        if signal in system.links:
            source = system.links[signal].source
            remedy = f"free an input of {source.component}, or take that connection out"
            raise InputError(signal, f"{source} drives it; {remedy}")
    return tuple(signals)


def _frozen(
    assembly: Assembly, equations: SystemEquations, patterns: str | Iterable[str]
) -> frozenset[Signal]:
    """The states that some names stand for: their own, an array's, a component's, or one with *."""
    frozen = set()
    for pattern in whole_names(assembly, patterns):
        expression = re.compile(
            ".*".join(map(re.escape, re.split(r"\*+", pattern))) + r"([.\[].*)?"
        )
        found = [signal for signal in equations.places if expression.fullmatch(str(signal))]
        if not found:
            states = [str(state.signal) for state in equations.states if state.kind != "total"]
            raise InputError(
                pattern, f"no state matches; {suggest(pattern, states)}", kind="unknown name"
            )
        frozen.update(found)
    return frozenset(frozen)


def _check_held_states(equations: SystemEquations, request: TrimRequest) -> None:
    lowest, highest = equations.bounds()
    for signal, value in request.hold.items():
        place = equations.places.get(signal)
        if place is not None and not lowest[place] <= value <= highest[place]:
            raise InputError(
                signal, f"it must be from {lowest[place]:g} to {highest[place]:g}, not {value:g}"
            )


def _all_values(equations: SystemEquations) -> dict[Signal, float | str]:
    """Every variable's value. One that its FMU refuses to give, not being finite, is NaN."""
    values: dict[Signal, float | str] = {}
    for name, member in equations.system.members.items():
        slave = equations.master.slaves[name]
        for variable in equations.own_variables[name]:
            described = member.interface.variables[variable]
            try:
                (value,) = slave.get([described])
            except Failure:
                value = math.nan
            values[Signal(name, variable)] = bool(value) if described.kind == "boolean" else value
    return values


def _timed_inputs(equations: SystemEquations) -> tuple[list[Signal], list[Signal]]:
    """The inputs that a source drives with time, and whatever else changes with time.

    A source is a member that nothing acts back on, so a constant can take its place.
    """
    system = equations.system
    drivers: dict[str, set[str]] = {name: set() for name in system.members}
    for link in system.links.values():
        drivers[link.target.component].add(link.source.component)
    in_loops = {name for part in strong_components(drivers) if part[1:] for name in part}
    changing = equations.changing_with_time()
    sources = {x for x in changing if x.component not in in_loops and x not in equations.places}
    for link in system.links.values():
        if plays_data(system.members[link.source.component]):
            sources.add(link.source)
    inputs = [target for target, link in system.links.items() if link.source in sources]
    return inputs, [signal for signal in changing if signal not in sources]


def _driving_counters(equations: SystemEquations, left_alone: Mapping[int, Reason]) -> list[Signal]:
    """The totals and clocks that count on at the point, and on which a steady state depends."""
    states, rates = equations.states, equations.rates()
    counting = [i for i, why in left_alone.items() if why in ("total", "counter") and rates[i] != 0]
    if not counting:
        return []
    slopes = equations.slopes([], []).matrix
    solved = [i for i in range(len(states)) if i not in left_alone]
    rows = [i for i in solved if states[i].kind == "continuous"]
    rows += reaching(slopes, rows, [i for i in solved if states[i].kind == "follower"])
    return [states[i].signal for i in counting if slopes[rows, i].any()]


def _notes_on_sources(
    system: System, calm: Settings, timed: Sequence[Signal], changing: Sequence[Signal]
) -> list[str]:
    notes, start = [], f"{float(system.schedule.start):g} s"
    if calm:
        notes.append(
            f"The random wind is taken at its mean, with no gusts, by setting {named(calm)}."
        )
    if timed:
        sources = named(system.links[target].source for target in timed)
        notes.append(
            f"Data and other sources that change with time keep their values at {start}: {sources}."
        )
    if changing:
        notes.append(
            f"These change with time, so they are steady only at {start}: {named(changing)}."
        )
    return notes


def _notes_on_states(
    equations: SystemEquations, left_alone: Mapping[Signal, Reason], finding: Finding
) -> list[str]:
    notes = []
    for reason, words in _LEFT_ALONE.items():
        signals = [signal for signal, its_reason in left_alone.items() if its_reason == reason]
        if signals:
            notes.append(f"{words}: {named(signals)}.")
    sampled = [
        x.signal.component for x in equations.states if x.period and x.signal not in left_alone
    ]
    if sampled:
        notes.append(f"Sampled parts are steady from one sample to the next: {named(sampled)}.")
    if finding.resting or finding.on_bound:
        notes.append(f"On a bound: {named([*finding.resting, *finding.on_bound])}.")
    return notes


def trim(
    scenario: Scenario | str | PathLike[str],
    *,
    hold: Mapping[str, float | str | Sequence[float | str]] | None = None,
    free: str | Sequence[str] = (),
    frozen: str | Sequence[str] = (),
) -> OperatingPoint:
    """Finds the steady state of a scenario that lies near its start.

    Random wind is taken at its mean, and data at their values at the start. Events after the start
    are left out, and so are totals, clocks and wear.

    Args:
        scenario: A scenario, the name of a built-in one, or the path of a scenario file.
        hold: The values that some states or outputs are to have, keyed "component.variable". As a
            rule, each needs one free input.
        free: The unconnected inputs that the solver may move.
        frozen: The slow states that stay at their start, with * for anything, as in "battery.*".

    Raises:
        InputError: If there is no steady state, or too many are possible. It names the states, and
            what to hold, free or freeze. Also if an FMU offers no model exchange.
    """
    return trimmed(load_scenario(scenario), hold or {}, free, frozen, CallSpelling())


def trimmed(
    scenario: Scenario,
    hold: Mapping[str, object],
    free: str | Sequence[str],
    frozen: str | Sequence[str],
    spelling: CallSpelling,
) -> OperatingPoint:
    """Does the work of `trim`. Its errors write their remedies in the given spelling."""
    assembly = assemble(scenario)
    system = build_system(assembly)
    calm = calm_settings(system)
    settings = system.events.get(system.schedule.start, {}) | calm
    with at(scenario.origin):
        prepared = opened(with_settings(system, settings))
        with (
            closing(SystemEquations(prepared)) as equations,
            refusing(prepared.system, "at the start"),
        ):
            with at("hold"):
                held = _held(assembly, prepared.system, hold, spelling)
            with at("free"):
                freed = _free(assembly, with_settings(system, settings), free)
            with at("frozen"):
                request = TrimRequest(held, freed, _frozen(assembly, equations, frozen))
            with at("hold"):
                _check_held_states(equations, request)

            inputs = equations.open_inputs
            first_inputs = dict(zip(inputs, equations.read(inputs).tolist(), strict=True))
            search = SteadySearch(equations, request, first_inputs)
            finding = search.find()
            if finding.trouble:
                raise none_found(equations, request, first_inputs, finding, spelling)
            if finding.undetermined:
                raise too_many(equations, request, finding, spelling)
            search.move_to(finding.values)
            values = _all_values(equations)
            driving = _driving_counters(equations, search.left_alone)
            timed, changing = _timed_inputs(equations)

    count = len(equations.states)
    left_alone = {equations.states[place].signal: why for place, why in search.left_alone.items()}
    free_values = dict(zip(freed, finding.values[count:].tolist(), strict=True))
    shared_notes = _notes_on_sources(system, calm, timed, changing)
    notes = [*shared_notes, *_notes_on_states(equations, left_alone, finding)]
    if driving:
        cause = "A rate depends on these totals and clocks, so a run drifts from the point"
        notes.append(f"{cause} as they count on: {named(driving)}.")
    if assembly.events and system.events.keys() - {system.schedule.start}:
        notes.append("The events after the start are left out.")
    collapsed = search.collapsed(finding)
    if collapsed and not held:
        notes.append(
            f"The only steady state found has {named(collapsed)} far below the start. It may be a "
            "stall or a collapse, as under too high a load."
        )
        warnings.warn(notes[-1], RunWarning, stacklevel=2)

    record = TrimRecord(
        assembly,
        system,
        prepared,
        finding.values[:count],
        free_values,
        list(held),
        left_alone,
        finding.resting,
        finding.on_bound,
        shared_notes,
    )
    settings = settings | free_values | {target: values[target] for target in timed}
    starts = {
        signal: (float(equations.start[place]), float(finding.values[place]))
        for signal, place in equations.places.items()
        if left_alone.get(signal) != "total"
    }
    steady = [
        x.signal for x in equations.states if x.kind == "continuous" and x.signal not in left_alone
    ]
    write = partial(steady_scenario, assembly, system, settings, starts, values.__getitem__)
    return OperatingPoint(scenario.name, record, values, steady, notes, write)
