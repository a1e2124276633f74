"""A run's state as plain data, keyed by names so that it does not depend on the plan's layout."""

import base64
from typing import Any

from windfmu.system.system import Signal

from .pace import FixedSteps
from .runner import CLOCK_FIELDS, Master

_GROUP_FIELDS = ("at", "next", "due")


def can_checkpoint(runner: Master) -> bool:
    return all(member.interface.serialises for member in runner.system.members.values())


def capture(steps: FixedSteps) -> dict[str, Any]:
    runner = steps.runner
    runner.settle()
    state, slots = runner.state, runner.plan.slots
    saved = {name: slave.saved() for name, slave in runner.slaves.items()}
    return {
        "ticks_per_second": runner.plan.rate,
        "clock": {name: getattr(runner.position, name) for name in CLOCK_FIELDS},
        "groups": {
            str(group.period): [getattr(group, name) for name in _GROUP_FIELDS]
            for group in runner.state.groups
        },
        "events_done": runner.events_done,
        "outputs": [[*s, state.values[i]] for (kind, s), i in slots.items() if kind == "output"],
        "gauges": [
            [kind, *signal, *state.accumulators[i].tolist()]
            for (kind, signal), i in slots.items()
            if kind in ("row", "watch")
        ],
        "texts": list(runner.state.texts),
        "first_energies": [[*signal, value] for signal, value in runner.first_energies.items()],
        "stepping": dict(steps.memory),
        "fmus": {name: base64.b64encode(content).decode() for name, (content, _) in saved.items()},
        "adapters": {name: memory for name, (_, memory) in saved.items() if memory},
        "deferred": [[*signal, value] for signal, value in runner.deferred.items()],
    }


def recorded_in(saved: dict[str, Any]) -> list[Signal]:
    """What the run was recording. A later release may record more unasked."""
    return [Signal(c, v) for kind, c, v, *_ in saved["gauges"] if kind == "row"]


def reinstate(steps: FixedSteps, saved: dict[str, Any]) -> None:
    runner = steps.runner
    state, slots = runner.state, runner.plan.slots
    for name, slave in runner.slaves.items():
        slave.resume(base64.b64decode(saved["fmus"][name]), saved.get("adapters", {}).get(name, {}))
    runner.deferred = {Signal(c, v): value for c, v, value in saved.get("deferred", ())}
    for name in CLOCK_FIELDS:
        setattr(runner.position, name, saved["clock"][name])
    for group in state.groups:
        for name, value in zip(_GROUP_FIELDS, saved["groups"][str(group.period)], strict=True):
            setattr(group, name, value)
    for component, variable, value in saved["outputs"]:
        state.values[slots["output", Signal(component, variable)]] = value
    for kind, component, variable, *numbers in saved["gauges"]:
        state.accumulators[slots[kind, Signal(component, variable)]] = numbers
    state.texts = {text: place for place, text in enumerate(saved["texts"])}
    runner.first_energies = {Signal(c, v): value for c, v, value in saved["first_energies"]}
    runner.events_done, steps.memory = saved["events_done"], dict(saved["stepping"])
