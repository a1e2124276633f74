"""A run's state as plain data, keyed by names so that it does not depend on the plan's layout.

This is a stored format: a later release has to read what an earlier one wrote.
"""

import base64
from typing import Any, TypeAlias

from windfmu.system.system import Signal

from .pace import FixedSteps
from .plan import Plan
from .runner import Master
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


def capture(steps: FixedSteps) -> CheckpointData:
    """All that a new process needs to go on with a run: the master's state, and each FMU's."""
    master = steps.master
    master.settle()
    fmus = {name: slave.saved() for name, slave in master.slaves.items()}
    return {
        "ticks_per_second": master.plan.rate,
        **_to_data(master.state.save(), master.plan),
        "texts": list(master.state.texts),
        "first_energies": [[*signal, value] for signal, value in master.first_energies.items()],
        "stepping": dict(steps.memory),
        "fmus": {name: base64.b64encode(content).decode() for name, (content, _) in fmus.items()},
        "adapters": {name: memory for name, (_, memory) in fmus.items() if memory},
    }


def reinstate(steps: FixedSteps, data: CheckpointData) -> None:
    """Takes a run that has just started to the instant at which `capture` gave the data."""
    master, adapters = steps.master, data.get("adapters", {})
    for name, slave in master.slaves.items():
        slave.resume(base64.b64decode(data["fmus"][name]), adapters.get(name, {}))
    master.state.restore(_from_data(data, master.plan, master.state.save()))
    master.state.texts = {text: number for number, text in enumerate(data["texts"])}
    master.first_energies = _by_signal(data["first_energies"])
    steps.memory = dict(data["stepping"])


def recorded_in(data: CheckpointData) -> list[Signal]:
    """The signals that a checkpoint's run was recording. A later release may record more."""
    return [
        Signal(component, variable)
        for kind, component, variable, *_ in data["gauges"]
        if kind == "row"
    ]
