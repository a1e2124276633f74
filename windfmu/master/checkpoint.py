"""A run's state as plain data, keyed by names so that it does not depend on the plan's layout.

This is a stored format: a later release has to read what an earlier one wrote.
"""

import base64
from typing import Any, TypeAlias

from windfmu.system.system import Signal

from .pace import FixedSteps
from .plan import Plan
from .runner import Master, Snapshot
from .state import SavedState

CheckpointData: TypeAlias = dict[str, Any]  # as JSON holds it


def can_checkpoint(master: Master) -> bool:
    """Whether every FMU says that it can write its state as bytes."""
    return all(member.interface.serialises for member in master.system.members.values())


def _to_data(saved: SavedState, plan: Plan) -> CheckpointData:
    """A state by names. Of the values, only the outputs are carried from one step to the next."""
    outputs, accumulators = [], []
    for (kind, signal), slot in plan.slots.items():
        if kind == "output":
            outputs.append([*signal, saved.values[slot]])
        elif kind in ("row", "watch"):
            accumulators.append([kind, *signal, *saved.accumulators[slot].tolist()])
    return {
        "clock": saved.clock,
        "groups": {str(group.period): [group.at, group.next, group.due] for group in saved.groups},
        "events_done": saved.events_done,
        "outputs": outputs,
        "gauges": accumulators,
        "deferred": [[*signal, value] for signal, value in saved.deferred.items()],
    }


def _from_data(data: CheckpointData, plan: Plan, blank: SavedState) -> SavedState:
    """The state that `_to_data` was given. Its arrays are those of `blank`, filled in."""
    for group in blank.groups:
        group.at, group.next, group.due = data["groups"][str(group.period)]
    for component, variable, value in data["outputs"]:
        blank.values[plan.slots["output", Signal(component, variable)]] = value
    for kind, component, variable, *numbers in data["gauges"]:
        blank.accumulators[plan.slots[kind, Signal(component, variable)]] = numbers
    deferred = _by_signal(data.get("deferred", []))  # the first release has none
    return SavedState(
        data["clock"], blank.groups, blank.values, blank.accumulators, data["events_done"], deferred
    )


def _by_signal(entries: list[list[Any]]) -> dict[Signal, Any]:
    return {Signal(component, variable): value for component, variable, value in entries}


def _whole_run(
    saved: SavedState,
    plan: Plan,
    texts: dict[str, int],
    first_energies: dict[Signal, float],
    stepping: dict[str, float],
    fmus: dict[str, tuple[bytes, dict[str, Any]]],
) -> CheckpointData:
    """The parts of a run's state as one table. `fmus` has each one's bytes and adapter's memory."""
    return {
        "ticks_per_second": plan.rate,
        **_to_data(saved, plan),
        "texts": list(texts),
        "first_energies": [[*signal, value] for signal, value in first_energies.items()],
        "stepping": dict(stepping),
        "fmus": {name: base64.b64encode(content).decode() for name, (content, _) in fmus.items()},
        "adapters": {name: memory for name, (_, memory) in fmus.items() if memory},
    }


def capture(steps: FixedSteps) -> CheckpointData:
    """All that a new process needs to go on with a run: the master's state, and each FMU's."""
    master, state = steps.master, steps.master.state
    master.settle()
    fmus = {name: slave.saved() for name, slave in master.slaves.items()}
    return _whole_run(
        state.save(), master.plan, state.texts, master.first_energies, steps.memory, fmus
    )


def capture_snapshot(
    master: Master, snapshot: Snapshot, stepping: dict[str, float]
) -> CheckpointData:
    """What `capture` gives, but for the instant of a snapshot, at which the run may have ended.

    Args:
        master: The run that it was taken from.
        snapshot: Its state.
        stepping: The `memory` of its steps at that instant.
    """
    contents = master.serialised(snapshot)
    fmus = {name: (contents[name], held.memory) for name, held in snapshot.fmus.items()}
    data = _whole_run(
        snapshot.state, master.plan, snapshot.texts, snapshot.first_energies, stepping, fmus
    )
    data["ended"] = {
        name: [held.ended, master.slaves[name].last_messages]
        for name, held in snapshot.fmus.items()
        if held.ended is not None
    }
    return data


def reinstate(steps: FixedSteps, data: CheckpointData) -> None:
    """Takes a run to the instant at which the data was captured."""
    master, adapters = steps.master, data.get("adapters", {})
    for name, slave in master.slaves.items():
        slave.resume(base64.b64decode(data["fmus"][name]), adapters.get(name, {}))
    for name, (time, messages) in data.get("ended", {}).items():
        master.slaves[name].end(time, messages)
    master.go_on_from(
        _from_data(data, master.plan, master.state.save()),
        {text: number for number, text in enumerate(data["texts"])},
        _by_signal(data["first_energies"]),
    )
    steps.memory = dict(data["stepping"])


def recorded_in(data: CheckpointData) -> list[Signal]:
    """The signals that a checkpoint's run was recording. A later release may record more."""
    return [
        Signal(component, variable)
        for kind, component, variable, *_ in data["gauges"]
        if kind == "row"
    ]
