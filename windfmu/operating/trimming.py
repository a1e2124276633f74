"""`trim`: from a scenario to its operating point."""

import math
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from functools import partial
from os import PathLike

from windfmu.errors import InputError, RunWarning, at, listing
from windfmu.master.failures import Failure, describe
from windfmu.master.graphs import strong_components
from windfmu.system.definition.scenario import Scenario
from windfmu.system.loading import load_scenario
from windfmu.system.measured.means import plays_data
from windfmu.system.resolve import assemble, build_system
from windfmu.system.system import Signal, System

from .arguments import check_held_states, frozen_states, held_values, real_inputs, whole_names
from .limits import limit_checks
from .opened.equations import SystemEquations
from .opened.preparation import Settings, calm_settings, opened, with_settings
from .opened.snapshots import first_values
from .participation import Reason, TrimRequest, reaching
from .point import OperatingPoint, TrimRecord
from .remedies import none_found, too_many
from .search import Finding, SteadySearch
from .spelling import CallSpelling
from .steadying import steady_scenario

_MOST_NAMED = 8  # in a note
_LEFT_ALONE: dict[Reason, str] = {
    "frozen": "Frozen at the start, as constants, though a run moves them",
    "wear": "Wear is left as it is at the start, as a constant",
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


def _notes_on_left_alone(left_alone: Mapping[Signal, Reason], *reasons: Reason) -> list[str]:
    notes = []
    for reason in reasons:
        signals = [signal for signal, its_reason in left_alone.items() if its_reason == reason]
        if signals:
            notes.append(f"{_LEFT_ALONE[reason]}: {named(signals)}.")
    return notes


def _notes_on_states(
    equations: SystemEquations, left_alone: Mapping[Signal, Reason], finding: Finding
) -> list[str]:
    notes = _notes_on_left_alone(left_alone, "counter")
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
    are left out, and so are totals, clocks and wear. A point outside an operating limit gives a
    `RunWarning`.

    Args:
        scenario: A scenario, the name of a built-in one, or the path of a scenario file.
        hold: The values that some states or outputs are to have, keyed "component.variable". As a
            rule, each needs one free input.
        free: The unconnected inputs that the solver may move.
        frozen: The slow states that stay at their start, with * for anything, as in "battery.*".
            An output stands for the states that it follows from.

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
                held = held_values(assembly, prepared.system, hold, spelling)
            with at("free"):
                names = whole_names(assembly, free)
                freed = real_inputs(with_settings(system, settings), names, may_be_driven=False)
            with at("frozen"):
                request = TrimRequest(
                    held, tuple(freed), frozen_states(assembly, equations, frozen)
                )
            with at("hold"):
                check_held_states(equations, request)

            inputs = equations.open_inputs
            first_inputs = dict(zip(inputs, equations.read(inputs).tolist(), strict=True))
            search = SteadySearch(equations, request, first_inputs)
            finding = search.find()
            if finding.trouble:
                raise none_found(equations, request, first_inputs, finding, spelling)
            if finding.undetermined:
                raise too_many(equations, request, finding, spelling)
            search.move_to(finding.values)
            records = set(search.participation.records())
            fresh = first_values(prepared, equations, records)
            finding.values = search.with_fresh_records(finding.values, fresh)
            values = _all_values(equations)
            limits = limit_checks(prepared, equations)
            reasons = search.participation.left_alone
            driving = _driving_counters(equations, reasons)
            timed, changing = _timed_inputs(equations)

    count = len(equations.states)
    left_alone = {equations.states[place].signal: why for place, why in reasons.items()}
    free_values = dict(zip(freed, finding.values[count:].tolist(), strict=True))
    shared_notes = _notes_on_sources(system, calm, timed, changing)
    shared_notes += _notes_on_left_alone(left_alone, "frozen", "wear")
    notes = [*shared_notes, *_notes_on_states(equations, left_alone, finding)]
    if driving:
        cause = "A rate depends on these totals and clocks, so a run drifts from the point"
        notes.append(f"{cause} as they count on: {named(driving)}.")
    if assembly.events and system.events.keys() - {system.schedule.start}:
        notes.append("The events after the start are left out.")
    if limits.unchecked:
        cause = "Only a run checks the operating limits of ready-made FMUs on"
        notes.append(f"{cause}: {named(limits.unchecked)}.")
    doubts = list(limits.warnings)
    collapsed = search.collapsed(finding)
    if collapsed and not held:
        doubts.append(
            f"The only steady state found has {named(collapsed)} far below the start. It may be a "
            "stall or a collapse, as under too high a load."
        )
    for doubt in doubts:
        warnings.warn(doubt, RunWarning, stacklevel=3)
    notes += doubts
    shared_notes += doubts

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
        limits.outside,
        doubts,
    )
    settings = settings | free_values | {target: values[target] for target in timed}
    starts = {
        signal: (float(equations.start[place]), float(finding.values[place]))
        for signal, place in equations.places.items()
        if left_alone.get(signal) != "total" and place not in records
    }
    steady = [
        x.signal for x in equations.states if x.kind == "continuous" and x.signal not in left_alone
    ]
    write = partial(steady_scenario, assembly, system, settings, starts, values.__getitem__)
    return OperatingPoint(scenario.name, record, values, steady, notes, write)
