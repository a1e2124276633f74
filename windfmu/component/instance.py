"""One running model, with FMI's rules for its calls: the python flavour's twin of fmu/c/calls.h."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

from .slots import ATTEMPTS, BEGIN, DONE, LENGTH, STUCK, TIME
from .variable import ModelError, Variable

INSTANTIATED, INITIALISING, STEPPING, TERMINATED = range(4)
CURRENT, NEW_STATES, NEW_INPUTS, NEW_PARAMETERS = range(4)
Snapshot: TypeAlias = tuple[int, tuple[float, ...]]
Function: TypeAlias = Callable[[list[float], Sequence[float]], None]


@dataclass(frozen=True)
class Program:
    """A model as functions that change its slots in place. Their second argument is `data`."""

    variables: Sequence[Variable]
    defaults: Sequence[float]
    requirements: Sequence[str]
    complaints: Sequence[str]  # by the number in STUCK, from 1
    unmet_slot: int
    data: Sequence[float]
    parameters: Function  # to run when a parameter has changed
    inputs: Function  # likewise
    check: Function
    start: Function
    outputs: Function
    substep: Function


class Instance:
    def __init__(self, program: Program) -> None:
        self.program, self.values = program, list(program.defaults)
        self.phase, self.staleness, self.stop = INSTANTIATED, NEW_PARAMETERS, math.inf
        self._variables = {
            (each.kind.replace("Enumeration", "Integer"), each.reference): each
            for each in program.variables
        }
        self._read: dict[tuple[object, ...], tuple[list[int], bool]] = {}
        self._written: dict[tuple[object, ...], list[tuple[Variable, int, float, float]]] = {}

    def set_up(self, start: float, stop: float | None = None) -> None:
        self._expect("fmi2SetupExperiment", INSTANTIATED)
        if not math.isfinite(start):
            raise ModelError(f"the start time {start} is out of range")
        self.values[TIME], self.staleness = start, max(self.staleness, NEW_STATES)
        self.stop = math.inf if stop is None else stop

    def enter_initialisation(self) -> None:
        self._expect("fmi2EnterInitializationMode", INSTANTIATED)
        self.phase = INITIALISING

    def exit_initialisation(self) -> None:
        self._expect("fmi2ExitInitializationMode", INITIALISING)
        self._refresh()
        self.phase = STEPPING

    def terminate(self) -> None:
        """It is taken at any time, since importers call it after a failed start."""
        self.phase = TERMINATED if self.phase == STEPPING else self.phase

    def get(self, kind: str, references: Sequence[int]) -> list[float]:
        if (known := self._read.get(key := (kind, *references))) is None:
            variables = self._find(kind, references)
            computed = any(not each.settable for each in variables)
            known = self._read[key] = [each.slot for each in variables], computed
        if known[1] and self.staleness:
            self._refresh()
        found = list(map(self.values.__getitem__, known[0]))
        if not all(map(math.isfinite, found)):
            variable = self._find(kind, references)[list(map(math.isfinite, found)).index(False)]
            raise ModelError(f"{variable.name} is not finite")
        return found

    def set(self, kind: str, references: Sequence[int], values: Sequence[float]) -> None:
        if self.phase == TERMINATED:
            raise ModelError("setting a variable is out of order")
        if (known := self._written.get(key := (kind, *references))) is None:
            known = self._written[key] = list(map(_settable, self._find(kind, references)))
        for (variable, slot, lowest, highest), value in zip(known, values, strict=True):
            if value == self.values[slot]:
                continue
            if (
                variable.causality == "parameter"
                and self.phase == STEPPING
                and not variable.tunable
            ):
                raise ModelError(f"{variable.name} is fixed after initialisation")
            if not (lowest < value < highest and kind == "Real"):
                value = variable.number(value)
            self.values[slot] = value
            if self.staleness != NEW_PARAMETERS:
                self.staleness = NEW_INPUTS if variable.causality == "input" else NEW_PARAMETERS

    def step(self, time: float, length: float) -> None:
        values, substep, data = self.values, self.program.substep, self.program.data
        self._expect("fmi2DoStep", STEPPING)
        if not 0 < length < math.inf:
            raise ModelError(f"the step must be above 0 and in range, not {length}")
        slack = 1e-3 * length + 1e-9 * abs(values[TIME])
        if not abs(time - values[TIME]) <= slack:
            raise ModelError(f"a step starts at {time}, but the model is at {values[TIME]}")
        if time + length > self.stop + slack:
            raise ModelError(f"a step ends at {time + length}, past the stop time {self.stop}")
        self._prepare()
        self.staleness = NEW_STATES
        values[TIME] = values[BEGIN] = time
        values[LENGTH], values[DONE], values[ATTEMPTS] = length, 0.0, 0.0
        while values[DONE] < length:
            substep(values, data)
            if values[STUCK]:
                raise ModelError(self.program.complaints[int(values[STUCK]) - 1])

    def snapshot(self) -> Snapshot:
        return self.phase, tuple(self.values)

    def restore(self, snapshot: Snapshot) -> None:
        if len(snapshot[1]) != len(self.values):
            raise ModelError("the state is cut short, or was saved by another FMU")
        self.phase, self.values, self.staleness = snapshot[0], list(snapshot[1]), NEW_PARAMETERS

    def _expect(self, call: str, phase: int) -> None:
        if self.phase != phase:
            raise ModelError(f"{call} is out of order")

    def _find(self, kind: str, references: Sequence[int]) -> list[Variable]:
        try:
            return [self._variables[kind, reference] for reference in references]
        except KeyError as error:
            cause = f"no {kind} variable has the value reference {error.args[0][1]}"
            raise ModelError(cause) from None

    def _prepare(self) -> None:
        program, values = self.program, self.values
        if self.staleness == NEW_PARAMETERS:
            program.parameters(values, program.data)
            program.check(values, program.data)
            if (unmet := values[program.unmet_slot]) >= 0:
                raise ModelError(program.requirements[int(unmet)])
        if self.staleness >= NEW_INPUTS:
            program.inputs(values, program.data)

    def _refresh(self) -> None:
        self._prepare()
        if self.phase < STEPPING:
            self.program.start(self.values, self.program.data)
        self.program.outputs(self.values, self.program.data)
        self.staleness = CURRENT


def _settable(variable: Variable) -> tuple[Variable, int, float, float]:
    if not variable.settable:
        raise ModelError(f"{variable.name} is an output, and cannot be set")
    return variable, variable.slot, variable.bounds.lowest, variable.bounds.highest
