"""Steps one of windfmu's own FMUs by bare calls, for searches that run it thousands of times.

The master loads the FMU and starts it, and then stands aside. With one FMU there is nothing to
couple, and a search makes millions of steps, each of which would cost more through the master.
"""

import ctypes
import weakref
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from ctypes import c_double, c_int, c_size_t, c_uint, c_void_p
from dataclasses import replace
from functools import partial

from windfmu.errors import RunError
from windfmu.master.failures import Failure
from windfmu.master.runner import Master
from windfmu.system.system import Signal, System

# FMI 2.0's fmi2GetReal and fmi2SetReal, and its fmi2DoStep.
_AccessFunction = ctypes.CFUNCTYPE(c_int, c_void_p, c_void_p, c_size_t, c_void_p)
_StepFunction = ctypes.CFUNCTYPE(c_int, c_void_p, c_double, c_double, c_int)


def with_start_values(system: System, values: Mapping[Signal, float | str]) -> System:
    """A copy of a system that starts with some other values, and that records nothing."""
    members = {
        name: replace(member, values=dict(member.values)) for name, member in system.members.items()
    }
    for (component, variable), value in values.items():
        members[component].values[variable] = value
    return replace(system, members=members, recorded=[], figures={})


class DirectInstance:
    """One instance of the FMU. Its bare functions return FMI's status, which is 0 if all is well.

    Attributes:
        do_step: Takes the time, the length of the step, and 1 to promise that it is final.
    """

    def __init__(self, master: Master) -> None:
        (self._adapter,) = master.slaves.values()
        function = _StepFunction(self._address("DoStep"))
        self.do_step: Callable[[float, float, int], int] = partial(function, self._adapter.instance)

    def _address(self, function: str) -> int:
        return self._adapter.library.address(function) or 0

    def _access(self, function: str, names: Sequence[str]) -> Callable[[int], int]:
        variables = self._adapter.interface.variables
        references = (c_uint * len(names))(*(variables[name].reference for name in names))
        bare = _AccessFunction(self._address(function))
        return partial(bare, self._adapter.instance, references, len(names))

    def setter(self, names: Sequence[str]) -> Callable[[int], int]:
        """A bare function that sets some real variables from the doubles at an address."""
        return self._access("SetReal", names)

    def getter(self, names: Sequence[str]) -> Callable[[int], int]:
        """A bare function that writes some real variables as doubles at an address."""
        return self._access("GetReal", names)

    def value(self, name: str) -> float:
        """The present value of any numeric variable. An integer's is an int."""
        variable = self._adapter.interface.variables[name]
        try:
            (found,) = self._adapter.get([variable])
        except Failure as failure:
            raise RunError(f"{name} cannot be read: {'; '.join(failure.said)}") from None
        return int(found) if variable.kind == "integer" else float(found)

    def restart(self, values: Mapping[str, float | str], stop: float) -> None:
        """Resets the FMU, and initialises it at time 0 for a run that ends by `stop`."""
        adapter = self._adapter
        adapter.start, adapter.stop = 0.0, stop
        try:
            adapter.call("Reset")
            adapter.initialise(values)
            adapter.exit_initialisation()
        except Failure as failure:
            cause = f"at the start, {'; '.join(failure.said)}"
            raise RunError(cause, kind="failed to start") from None

    def error_at(self, time: float) -> RunError:
        """The error for a bare call that has just failed, with what the FMU logged."""
        return RunError(f"at {time:.10g} s, {'; '.join(self._adapter.log.reason())}")


def _close_all(masters: list[Master]) -> None:
    for master in masters:
        master.close()


class DirectFmu:
    """An FMU that stays loaded from one run to the next. Threads may share it.

    Args:
        system: Has one member, which is a co-simulation FMU of a windfmu model.
    """

    def __init__(self, system: System) -> None:
        self._system = system
        ((self._name, self._member),) = system.members.items()
        self._idle: list[Master] = []
        weakref.finalize(self, _close_all, self._idle)

    @contextmanager
    def started(self, values: Mapping[str, float | str], stop: float) -> Iterator[DirectInstance]:
        """Lends an instance that is initialised at time 0.

        Args:
            values: By variable, those that overrule the member's own. They are not checked here.
            stop: A time that the run will not pass, in s.

        Raises:
            InputError: Of the kind "failed to start", if a new instance refuses the values.
            RunError: Of that kind too, if a used one does.
        """
        try:
            master = self._idle.pop()
        except IndexError:
            signals = {Signal(self._name, name): value for name, value in values.items()}
            master = Master(with_start_values(self._system, signals))
        try:
            instance = DirectInstance(master)
            instance.restart({**self._member.values, **values}, stop)
            yield instance
        finally:
            self._idle.append(master)
