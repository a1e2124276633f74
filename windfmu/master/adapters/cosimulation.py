"""FMUs that bring their own solver."""

import os
from collections.abc import Mapping, Sequence
from ctypes import byref, c_bool, c_double, c_int
from functools import cached_property
from time import sleep
from typing import Any

from fmpy import fmi1

from windfmu.master.failures import DISCARD, ENDED, PENDING, WARNING
from windfmu.system.interface import FmuVariable

from .slave import Adapter

_DO_STEP_STATUS, _LAST_SUCCESSFUL_TIME, _TERMINATED = 0, 2, 3  # values of fmi2StatusKind
_FIRST_PAUSE, _LONGEST_PAUSE = 1e-5, 0.01  # s, between two questions about a pending step


class CoSimulation(Adapter):
    """An instance of a co-simulation FMU of FMI 2.0 or 3.0."""

    fmu_type = 1

    @cached_property
    def reached(self) -> c_double:
        """Where fmi3DoStep says how far it got."""
        return c_double()

    def step(self, time: float, length: float, final: bool = True) -> None:
        arguments = c_double(time), c_double(length), final
        if self.version < 3:
            status = self.attempt("DoStep", *arguments)
        else:
            self.reached.value = time + length
            event, ends, early = c_bool(), c_bool(), c_bool()
            answers = byref(event), byref(ends), byref(early), byref(self.reached)
            status = self.attempt("DoStep", *arguments, *answers)
            if ends and status <= DISCARD:
                status = ENDED
        if status:
            self.stepped(status, time, length)

    def _status(self, name: str, kind: int, answer: Any) -> Any:
        """What a function such as GetRealStatus writes into `answer`, or None if it cannot."""
        known = self.library.function(name) and self.attempt(name, kind, byref(answer)) <= WARNING
        return answer.value if known else None

    def _has_terminated(self) -> bool:
        """Whether a step was discarded to end the simulation, which is FMI 2.0's way to do that."""
        return bool(self._status("GetBooleanStatus", _TERMINATED, c_int()))

    def _await_step(self) -> int:
        """Waits for a step that the FMU takes asynchronously, and returns that step's status."""
        # Not through `attempt`, which would forget what the FMU logs during the step.
        get_status = self.library.function("GetStatus")
        status, pause = c_int(PENDING), _FIRST_PAUSE
        while get_status and get_status(self.instance, _DO_STEP_STATUS, byref(status)) <= WARNING:
            if status.value != PENDING:
                return status.value
            sleep(pause)
            pause = min(2 * pause, _LONGEST_PAUSE)
        if self.library.function("CancelStep"):
            self.attempt("CancelStep")
        failure = self.failed(PENDING, "DoStep")
        cause = "it steps asynchronously, but does not tell when a step is done"
        failure.said.insert(0, f"{cause}; ask for an FMU that steps synchronously")
        raise failure

    def stepped(self, status: int, time: float, length: float) -> None:
        if status == PENDING and self.version < 3:
            status = self._await_step()
        if status <= WARNING:
            return
        failure = self.failed(status, "DoStep")
        if status == ENDED:
            reached = self.reached.value
        elif status == DISCARD and self.version == 2 and self._has_terminated():
            reached = self._status("GetRealStatus", _LAST_SUCCESSFUL_TIME, c_double(time + length))
        else:
            if status == DISCARD:
                failure.said.insert(0, f"it could not complete the step from {time:.10g} s")
            raise failure
        self.running = True
        self.end(time + length if reached is None else max(time, reached), failure.said)


class CoSimulation1(CoSimulation):
    """An instance of a co-simulation FMU of FMI 1.0.

    That has no initialisation mode. One call initialises, and it is put off until the first get.
    """

    def _creation(self, callbacks: Any, logging: bool) -> tuple[str, list[Any]]:
        own = fmi1.fmi1CallbackFunctions.from_buffer_copy(callbacks)  # the start of FMI 2.0's
        texts = self.interface.guid.encode(), os.fsencode(self.library.location)
        mime_type = b"application/x-fmu-sharedlibrary"
        return "InstantiateSlave", [*texts, mime_type, c_double(0), 0, 0, own, logging]

    def initialise(self, values: Mapping[str, float | str]) -> None:
        assert self.instance.value
        self.log.answer_to(self.instance.value)
        self._initialised = False
        self.set_named(values)

    def exit_initialisation(self) -> None:
        if not self._initialised:
            self.call("InitializeSlave", c_double(self.start), True, c_double(self.stop))
            self._initialised = self.running = True

    def get(self, variables: Sequence[FmuVariable]) -> list[Any]:
        self.exit_initialisation()
        return super().get(variables)
