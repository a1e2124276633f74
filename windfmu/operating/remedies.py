"""Says why a system has no one steady state, and finds a change of the call that gives it one."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from windfmu.errors import InputError, listing
from windfmu.master.failures import Failure
from windfmu.system.system import Signal

from .opened.equations import SystemEquations
from .participation import TrimRequest, reaching
from .search import Finding, SteadySearch
from .spelling import CallSpelling, with_unit

_MOST_NAMED = 6
_MOST_INPUTS = 6  # that are tried as free ones
_MOST_REMEDIES = 3
_TROUBLES = {
    "moves": "nothing balances {}",
    "switches": "the updates keep changing {}",
    "runs full or empty": "it would first take {} to full or empty",
}


def _names(signals: Sequence[Signal]) -> str:
    return listing([str(signal) for signal in signals], _MOST_NAMED)


def too_many(
    equations: SystemEquations, request: TrimRequest, finding: Finding, spelling: CallSpelling
) -> InputError:
    """The error for a solution that is one of endlessly many."""
    remedies = []
    states = [signal for signal in finding.to_fix if signal in equations.places]
    if states:
        values = {str(x): float(f"{finding.values[equations.places[x]]:.6g}") for x in states}
        remedies.append(f"add {spelling.holding(values)}, or other values")
    inputs = [signal for signal in finding.to_fix if signal in request.free]
    if inputs:
        remedies.append(f"take {_names(inputs)} out of {spelling.argument('free')}")
    cause = (
        f"too many steady states are possible, since nothing fixes {_names(finding.undetermined)}"
    )
    return InputError(f"{cause}; {', and '.join(remedies)}")


def _inputs_to_free(
    equations: SystemEquations, request: TrimRequest, unsteady: Sequence[Signal]
) -> list[Signal]:
    """The open inputs that act on what is unsteady. Those that the scenario sets come first."""
    inputs = [signal for signal in equations.open_inputs if signal not in request.free]
    outputs = [signal for signal in unsteady if signal not in equations.places]
    slopes, total = equations.slopes(outputs, inputs).matrix, len(equations.states)
    rows = [equations.places[signal] for signal in unsteady if signal in equations.places]
    rows += range(total, len(slopes))
    rows += reaching(slopes, rows, range(total))
    acts = np.any(slopes[rows, total:] != 0, axis=0)
    members = equations.system.members

    def rank(place: int) -> tuple[bool, bool]:
        component, variable = inputs[place]
        return not acts[place], variable not in members[component].values

    return [inputs[place] for place in sorted(range(len(inputs)), key=rank)[:_MOST_INPUTS]]


def _stepwise_states(equations: SystemEquations, request: TrimRequest) -> list[Signal]:
    """The followers that keep their values between steps of their own, as a search's trials do."""
    slopes = equations.slopes([], []).matrix
    return [
        state.signal
        for place, state in enumerate(equations.states)
        if state.kind == "follower" and state.signal not in request.frozen
        if not slopes[place].any()
    ]


def _changes(
    equations: SystemEquations,
    request: TrimRequest,
    unsteady: Sequence[Signal],
    spelling: CallSpelling,
) -> Iterator[tuple[str, TrimRequest]]:
    """Changes of the call that might help, the likeliest first, each in words and as a request."""

    def freezing(names: Sequence[object], states: Sequence[Signal]) -> tuple[str, TrimRequest]:
        frozen = request.frozen | (set(states) - request.hold.keys())
        return f"add {spelling.names('frozen', names)}", replace(request, frozen=frozen)

    def freezing_all_of(components: Sequence[str]) -> tuple[str, TrimRequest]:
        states = [signal for signal in equations.places if signal.component in components]
        return freezing([f"{name}.*" for name in components], states)

    inputs = _inputs_to_free(equations, request, unsteady)
    steps = _stepwise_states(equations, request)
    unfrozen = [
        x.signal
        for x in equations.states
        if x.kind == "continuous" and x.signal not in request.frozen
    ]
    with_charge = {signal.component for signal in equations.system.find("state_of_charge")}
    stores = list(dict.fromkeys(x.component for x in unfrozen if x.component in with_charge))
    starts = [("", request)]
    if stores:
        starts.append(freezing_all_of(stores))
        yield starts[-1]
    if steps:
        yield freezing(steps, steps)
    if len(request.hold) > len(request.free):
        for words, base in starts:
            for signal in inputs:
                freeing = f"add {spelling.names('free', [signal])}"
                yield (
                    " and ".join(filter(None, (words, freeing))),
                    replace(base, free=(*base.free, signal)),
                )
    states = [x for x in unsteady if x in equations.places and x not in request.hold]
    for signal in request.hold:
        hold = {key: value for key, value in request.hold.items() if key != signal}
        free = request.free[: len(hold)]
        words = f"take {signal} out of {spelling.argument('hold')}"
        if request.free[len(hold) :]:
            words += f" and {_names(request.free[len(hold) :])} out of {spelling.argument('free')}"
        yield words, replace(request, hold=hold, free=free)
    if states:
        state = states[0]
        value = float(f"{equations.start[equations.places[state]]:.6g}")
        for signal in inputs:
            holding = spelling.holding({str(state): value})
            words = f"add {holding} and {spelling.names('free', [signal])}"
            yield (
                words,
                TrimRequest(
                    {**request.hold, state: value}, (*request.free, signal), request.frozen
                ),
            )
        yield freezing(states, states)
        yield freezing_all_of(list(dict.fromkeys(signal.component for signal in states)))


def none_found(
    equations: SystemEquations,
    request: TrimRequest,
    first_inputs: Mapping[Signal, float],
    finding: Finding,
    spelling: CallSpelling,
) -> InputError:
    """The error for a search that failed. Each remedy that it names has been tried, and works."""
    assert finding.trouble
    SteadySearch(equations, request, first_inputs)  # which puts the system back at its start
    remedies: list[str] = []
    working: list[TrimRequest] = []
    for words, changed in _changes(equations, request, finding.unsteady, spelling):
        if any(changed.frozen >= each.frozen > request.frozen for each in working):
            continue  # it would only add to a remedy that works already
        with suppress(Failure):
            trial = SteadySearch(equations, changed, first_inputs).find(is_thorough=False)
            if trial.trouble is None and not trial.undetermined:
                remedies.append(words)
                working.append(changed)
                if len(remedies) == _MOST_REMEDIES or finding.trouble == "runs full or empty":
                    break
    cause = _TROUBLES[finding.trouble].format(_names(finding.unsteady))
    remedy = ", or ".join(remedies)
    if not remedy:
        remedy = "hold less, free an input that acts there, freeze what is slow, or start nearer"
    held = [
        f"{signal} at {with_unit(f'{value:g}', equations.system.variable(signal).unit)}"
        for signal, value in request.hold.items()
    ]
    where = "near the start"
    if held:
        where += f" with {listing(held, _MOST_NAMED)}"
    return InputError(f"there is no steady state {where}, since {cause}; {remedy}")
