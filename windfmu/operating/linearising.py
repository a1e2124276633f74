"""`linearise`: from an operating point to a linear model."""

from collections.abc import Sequence
from contextlib import closing

import numpy as np

from windfmu.errors import InputError, at
from windfmu.system.system import Signal

from .arguments import real_inputs, real_signals, whole_names
from .kinks import sided_slopes
from .linear_model import LinearModel
from .opened.dynamics import ExchangeDynamics, Floats
from .opened.equations import SystemEquations
from .opened.opening import INSTANT
from .participation import reaching
from .passive import PassiveStates
from .point import OperatingPoint, TrimRecord
from .trimming import named, refusing


def _kept_states(equations: SystemEquations, record: TrimRecord, slopes: Floats) -> list[int]:
    """The places of the states that the linear model has.

    Those are the continuous ones that were solved for, and the followers that anything depends on.
    A total or a counter is kept only if an output shows it.
    """
    outputs = range(len(equations.states), len(slopes))
    resting = set(record.resting)
    kept, followers = [], []
    for place, state in enumerate(equations.states):
        reason = record.left_alone.get(state.signal)
        if state.kind == "logic" or state.signal in resting:
            continue
        if reason is None and state.kind == "follower":
            followers.append(place)
        elif reason is None or (reason in ("total", "counter") and slopes[outputs, place].any()):
            kept.append(place)
    followers = reaching(slopes, [*kept, *outputs], followers)
    # One with no period that nothing here can move, such as a source's lag, would only add a mode.
    sampled = [place for place in followers if equations.states[place].period]
    inputs = range(len(equations.states), slopes.shape[1])
    moved = reaching(slopes.T, [*kept, *sampled, *inputs], followers)
    return sorted({*kept, *sampled, *moved})


def _without(matrix: Floats, instant: Sequence[int]) -> Floats:
    """The matrix [[A, B], [C, D]] without some states, which are taken to settle at once."""
    rows = [i for i in range(matrix.shape[0]) if i not in instant]
    columns = [i for i in range(matrix.shape[1]) if i not in instant]
    settled = np.linalg.solve(matrix[np.ix_(instant, instant)], matrix[np.ix_(instant, columns)])
    return matrix[np.ix_(rows, columns)] - matrix[np.ix_(rows, instant)] @ settled


def _notes(
    equations: SystemEquations,
    record: TrimRecord,
    slopes: Floats,
    kept: Sequence[int],
    inputs: Sequence[Signal],
) -> list[str]:
    states, notes = equations.states, list(record.shared_notes)

    def note(words: str, signals: Sequence[object]) -> None:
        if signals:
            notes.append(f"{words}: {named(signals)}.")

    periods = [
        f"{states[i].signal.component} (every {states[i].period:g} s)"
        for i in kept
        if states[i].period
    ]
    words = (
        "Sampled parts are taken as continuous, which holds for modes far slower than their samples"
    )
    note(words, periods)
    logic = [state.signal.component for state in states if state.kind == "logic"]
    note("Switches, timers and other discrete states stay as they are in", logic)
    partners = [
        name for name, each in equations.members.items() if isinstance(each, ExchangeDynamics)
    ]
    note("Model exchange hides sampled and discrete states, so any stay as they are in", partners)
    note(
        "Derivatives come from differences in",
        [x for x in partners if not equations.members[x].is_exact],
    )
    read = [
        signal
        for signal, reason in record.left_alone.items()
        if reason in ("total", "counter")
        and equations.places[signal] not in kept
        and slopes[list(kept), equations.places[signal]].any()
    ]
    note("These totals and clocks are left out, as constants, though a rate depends on them", read)
    note("States that rest on a bound are left out", record.resting)
    note("The model holds only for moves away from the bound of", record.on_bound)
    note(
        "The input is added to what its connection gives for",
        [x for x in inputs if x in equations.system.links],
    )
    return notes


def linearise(
    point: OperatingPoint, *, inputs: str | Sequence[str] = (), outputs: str | Sequence[str] = ()
) -> LinearModel:
    """Gives the linear model of a system about an operating point.

    Args:
        point: What `trim` gave.
        inputs: The real inputs that make up u, as "component.variable". The change of one that a
            connection drives is added to what that gives.
        outputs: The real variables that make up y: outputs, states or inputs.

    Raises:
        InputError: If a name is wrong, or the system has no derivative at the point.
    """
    if not isinstance(point, OperatingPoint):
        raise InputError("linearise takes an operating point; give it what windfmu.trim returns")
    record = point._record
    system = record.opened.system
    with at(system.origin):
        with at("inputs"):
            given = whole_names(record.assembly, inputs)
            driving = real_inputs(record.system, given, may_be_driven=True)
        with at("outputs"):
            shown = real_signals(system, whole_names(record.assembly, outputs))
        with closing(SystemEquations(record.opened)) as equations, refusing(system, "at the point"):
            equations.move(record.states, record.inputs)
            passive = PassiveStates(equations, record, shown)
            slopes, is_kinked = sided_slopes(equations, record, shown, driving)

    count = len(equations.states)
    kept = _kept_states(equations, record, slopes)
    undriven, unread = passive.among(kept, slopes)
    kept = sorted(set(kept).difference(undriven, unread))
    rows, columns = [*kept, *range(count, slopes.shape[0])], [*kept, *range(count, slopes.shape[1])]
    matrix = slopes[np.ix_(rows, columns)]
    notes = _notes(equations, record, slopes, kept, driving)
    for why, places in (("nothing drives them", undriven), ("they act on nothing else", unread)):
        if places:
            left_out = named(equations.states[place].signal for place in places)
            notes.append(f"States are left out since {why}: {left_out}.")
    states = [equations.states[place].signal for place in kept]
    effects, causes = [*(f"the rate of {x}" for x in states), *shown], [*states, *driving]
    kinked = [
        f"{effects[row]} by {causes[column]}"
        for row, column in np.argwhere(is_kinked[np.ix_(rows, columns)])
    ]
    if kinked:
        cause = "The point lies on a kink, so the model has the mean of the slopes on its two sides"
        notes.append(f"{cause} for: {named(kinked)}.")
    # A discrete state with no period that takes its signal's value at each update has no lag.
    instant = [
        i
        for i, place in enumerate(kept)
        if equations.states[place].kind == "follower"
        and equations.states[place].period is None
        and matrix[i, i] < -0.5 / INSTANT
    ]
    if instant:
        matrix = _without(matrix, instant)
    names = [
        str(equations.states[place].signal) for i, place in enumerate(kept) if i not in instant
    ]
    order = len(names)
    return LinearModel(
        A=matrix[:order, :order],
        B=matrix[:order, order:],
        C=matrix[order:, :order],
        D=matrix[order:, order:],
        states=names,
        inputs=[str(signal) for signal in driving],
        outputs=[str(signal) for signal in shown],
        point=point,
        notes=notes,
    )
