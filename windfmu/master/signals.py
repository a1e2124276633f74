"""A running system's variables by name, for a controller and for the stepping API."""

from collections.abc import Callable
from typing import Any

from windfmu.component.variable import Value
from windfmu.errors import InputError
from windfmu.system.names import elements_of, find_signal, running_values

from .runner import Master

_IGNORED = (
    "What the controller returned was not used. Return a dictionary of values by their names, "
    'or set them as in signals["rotor.load_torque"] = 50.'
)


class Signals:
    """The variables of a running system, by "component.variable". A controller gets this."""

    def __init__(self, runner: Master) -> None:
        self._open = runner

    @property
    def _runner(self) -> Master:
        if self._open.closed:
            raise InputError("this simulation is closed")
        return self._open

    @property
    def time(self) -> float:
        """Simulated time, in s."""
        return self._runner.time

    def __getitem__(self, name: str) -> Any:
        if (elements := elements_of(self._runner.system, name)) is not None:
            return [self[element] for element in elements]
        signal = find_signal(self._runner.system, name)
        with self._runner.reporting():
            value = self._runner.read(signal)
        kind = self._runner.system.variable(signal).kind
        return {"integer": int, "boolean": bool}.get(kind, type(value))(value)

    def __setitem__(self, name: str, value: Value) -> None:
        plain = value.tolist() if hasattr(value, "tolist") else value  # numpy's
        checked = running_values(self._runner.system, name, plain)
        with self._runner.reporting():
            self._runner.write(checked)


def controlling(controller: Callable[[Signals], Any], runner: Master) -> Callable[[], None]:
    """Calls a controller, and sets the values that it returns by name."""
    signals, warnings = Signals(runner), runner.system.warnings

    def control() -> None:
        if (returned := controller(signals)) is None or returned is signals:
            return
        if hasattr(returned, "items"):
            for name, value in returned.items():
                signals[str(name)] = value
        elif _IGNORED not in warnings:
            warnings.append(_IGNORED)

    return control
