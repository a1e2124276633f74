"""One running model, with FMI's rules for its calls: the python flavour's twin of calls.h."""

import math
from collections.abc import Sequence
from typing import TypeAlias

from .kernel import STUCK_MESSAGE, Kernel
from .layout import ATTEMPTS, BEGIN, DONE, LENGTH, STUCK, TIME
from .variable import ModelError, Variable

INSTANTIATED, INITIALISING, STEPPING, TERMINATED = range(4)
Snapshot: TypeAlias = tuple[int, tuple[float, ...]]


class Instance:
    def __init__(self, kernel: Kernel) -> None:
        self.kernel = kernel
        self.values = kernel.layout.defaults()
        self.variables = {each.reference: each for each in kernel.layout.variables.values()}
        self.phase = INSTANTIATED
        self.current = False

    def set_up(self, start_time: float) -> None:
        self._expect("fmi2SetupExperiment", INSTANTIATED)
        if not math.isfinite(start_time):
            raise ModelError(f"the start time {start_time} is out of range")
        self.values[TIME], self.current = start_time, False

    def enter_initialisation(self) -> None:
        self._expect("fmi2EnterInitializationMode", INSTANTIATED)
        self.phase = INITIALISING

    def exit_initialisation(self) -> None:
        self._expect("fmi2ExitInitializationMode", INITIALISING)
        self._refresh()
        self.phase = STEPPING

    def terminate(self) -> None:
        self._expect("fmi2Terminate", STEPPING)
        self.phase = TERMINATED

    def get(self, kind: str, references: Sequence[int]) -> list[float]:
        variables = [self._find(kind, reference) for reference in references]
        if any(variable.causality == "output" for variable in variables):
            self._refresh()
        for variable in variables:
            if not math.isfinite(self.values[variable.slot]):
                raise ModelError(f"{variable.name} is not finite")
        return [self.values[variable.slot] for variable in variables]

    def set(self, kind: str, references: Sequence[int], values: Sequence[float]) -> None:
        self._expect("setting a variable", INSTANTIATED, INITIALISING, STEPPING)
        for reference, value in zip(references, values, strict=True):
            variable = self._find(kind, reference)
            if variable.causality == "output":
                raise ModelError(f"{variable.name} is an output, and cannot be set")
            if value == self.values[variable.slot]:
                continue
            if variable.causality == "parameter" and self.phase == STEPPING:
                raise ModelError(f"{variable.name} is fixed after initialisation")
            self.values[variable.slot], self.current = variable.number(value), False

    def step(self, time: float, length: float) -> None:
        self._expect("fmi2DoStep", STEPPING)
        if not 0 < length < math.inf:
            raise ModelError(f"the step must be above 0 and in range, not {length}")
        if not abs(time - self.values[TIME]) <= 1e-3 * length + 1e-9 * abs(self.values[TIME]):
            raise ModelError(f"a step starts at {time}, but the model is at {self.values[TIME]}")
        values = list(self.values)
        values[TIME] = values[BEGIN] = time
        values[LENGTH], values[DONE], values[ATTEMPTS] = length, 0.0, 0.0
        while values[DONE] < length:
            values = list(self.kernel.substep(values))
            if values[STUCK]:
                raise ModelError(STUCK_MESSAGE)
        self.values, self.current = values, False

    def snapshot(self) -> Snapshot:
        return self.phase, tuple(self.values)

    def restore(self, snapshot: Snapshot) -> None:
        self.phase, self.values, self.current = snapshot[0], list(snapshot[1]), False

    def _expect(self, call: str, *phases: int) -> None:
        if self.phase not in phases:
            raise ModelError(f"{call} is out of order")

    def _find(self, kind: str, reference: int) -> Variable:
        variable = self.variables.get(reference)
        if variable is None or variable.kind.replace("Enumeration", "Integer") != kind:
            raise ModelError(f"no {kind} variable has the value reference {reference}")
        return variable

    def _refresh(self) -> None:
        if self.current:
            return
        if self.phase < STEPPING:
            if (unmet := self.kernel.unmet(self.values)) >= 0:
                raise ModelError(self.kernel.layout.requirements[int(unmet)][0])
            self.values = list(self.kernel.start(self.values))
        self.values, self.current = list(self.kernel.outputs(self.values)), True
