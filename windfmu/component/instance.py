"""One running model, with FMI's rules for its calls: the python flavour's twin of fmu/c/calls.h.

Each python FMU carries a copy of this file, so it imports only the others that go with it.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

from .slots import ATTEMPTS, BEGIN, DONE, LENGTH, STUCK, TIME, TOLERANCE, tolerance_in_range
from .variable import ModelError, Variable

# The phases of FMI's calling sequence, in order.
INSTANTIATED, INITIALISING, STEPPING, TERMINATED = range(4)
# What has changed since the outputs were worked out. Each level includes those before it.
CURRENT, NEW_STATES, NEW_INPUTS, NEW_PARAMETERS = range(4)
NAMING_BASE = 4096  # above the size of any array; see `unmet_message`

# An importer's clock may differ from the model's by these shares of the step and of the time.
_STEP_SLACK = 1e-3
_TIME_SLACK = 1e-9

Snapshot: TypeAlias = tuple[int, tuple[float, ...]]  # the phase, and the values of the slots
Function: TypeAlias = Callable[[list[float], Sequence[float]], None]  # of the slots and `data`
_Request: TypeAlias = tuple[object, ...]  # a kind, followed by value references
_Target: TypeAlias = tuple[Variable, int, float, float]  # with its slot, lowest and highest value


def unmet_message(message: str, unmet: float) -> str:
    """A requirement's message, with the numbers of the elements at fault in place of its braces.

    Args:
        message: As it is declared.
        unmet: The requirement's index. The numbers are its fraction's digits in `NAMING_BASE`.
    """
    fraction = unmet % 1
    while fraction > 0:
        number, fraction = divmod(fraction * NAMING_BASE, 1)
        message = message.replace("{}", str(int(number)), 1)
    return message


@dataclass(frozen=True)
class Program:
    """A model as functions that change its slots in place.

    Attributes:
        variables: All that an importer can get or set.
        defaults: The first value of each slot.
        requirements: The message of each requirement on the parameters.
        complaints: The messages with which a step can fail, by the number in `STUCK`, from 1.
        unmet_slot: Where `check` leaves its result.
        data: The FMU's file of numbers, which is each function's second argument.
        parameters: Works out what depends on the parameters alone.
        inputs: Works out what depends on the parameters and inputs alone.
        check: Finds the index of the first requirement that fails, or -1.
        start: Sets the start values.
        outputs: Works out the outputs.
        substep: Tries one sub-step.
        not_finite_hint: What to add to the message that a variable is not finite.
    """

    variables: Sequence[Variable]
    defaults: Sequence[float]
    requirements: Sequence[str]
    complaints: Sequence[str]
    unmet_slot: int
    data: Sequence[float]
    parameters: Function
    inputs: Function
    check: Function
    start: Function
    outputs: Function
    substep: Function
    not_finite_hint: str = ""


class Instance:
    """A program with values in its slots. A call that FMI does not allow raises `ModelError`.

    Attributes:
        program: The model.
        values: What each slot holds.
        phase: How far the calling sequence has come.
        staleness: What has changed since the outputs were worked out.
        stop: The time that no step may pass, in s.
    """

    def __init__(self, program: Program) -> None:
        self.program = program
        self.values = list(program.defaults)
        self.phase = INSTANTIATED
        self.staleness = NEW_PARAMETERS
        self.stop = math.inf
        self._variables = {
            (variable.kind.replace("Enumeration", "Integer"), variable.reference): variable
            for variable in program.variables
        }
        # An importer makes the same requests at every step, so each is looked up once.
        self._gets: dict[_Request, tuple[list[int], bool]] = {}
        self._sets: dict[_Request, list[_Target]] = {}

    def set_up(
        self, start: float, stop: float | None = None, tolerance: float | None = None
    ) -> None:
        """Take the start and any stop, in s, and any tolerance, as fmi2SetupExperiment does."""
        self._expect("fmi2SetupExperiment", INSTANTIATED)
        if not math.isfinite(start):
            raise ModelError(f"the start time {start} is out of range")
        self.values[TIME] = start
        if tolerance is not None and tolerance > 0:  # some importers give 0 for none
            self.values[TOLERANCE] = tolerance_in_range(tolerance)
        self.staleness = NEW_PARAMETERS
        self.stop = math.inf if stop is None else stop

    def enter_initialisation(self) -> None:
        """Begin the phase in which the start values follow the parameters and inputs."""
        self._expect("fmi2EnterInitializationMode", INSTANTIATED)
        self.phase = INITIALISING

    def exit_initialisation(self) -> None:
        """Fix the start values and the parameters, and allow steps."""
        self._expect("fmi2ExitInitializationMode", INITIALISING)
        self._refresh()
        self.phase = STEPPING

    def terminate(self) -> None:
        """End the run. This is no error at any time, since importers call it after a failure."""
        if self.phase == STEPPING:
            self.phase = TERMINATED

    def get(self, kind: str, references: Sequence[int]) -> list[float]:
        """The present values of some variables.

        Args:
            kind: "Real", "Integer" or "Boolean".
            references: Their value references.
        """
        request = (kind, *references)
        known = self._gets.get(request)
        if known is None:
            variables = self._find(kind, references)
            slots = [variable.slot for variable in variables]
            known = self._gets[request] = slots, not all(each.settable for each in variables)
        slots, has_outputs = known
        if has_outputs and self.staleness != CURRENT:
            self._refresh()

        values = list(map(self.values.__getitem__, slots))
        if not all(map(math.isfinite, values)):
            first = [math.isfinite(value) for value in values].index(False)
            name = self._find(kind, references)[first].name
            raise ModelError(f"{name} is not finite{self.program.not_finite_hint}")
        return values

    def set(self, kind: str, references: Sequence[int], values: Sequence[float]) -> None:
        """Give some parameters or inputs new values.

        Args:
            kind: "Real", "Integer" or "Boolean".
            references: Their value references.
            values: One for each.
        """
        if self.phase == TERMINATED:
            raise ModelError("setting a variable is out of order")
        request = (kind, *references)
        targets = self._sets.get(request)
        if targets is None:
            targets = self._sets[request] = [_target(each) for each in self._find(kind, references)]

        for (variable, slot, lowest, highest), value in zip(targets, values, strict=True):
            if value == self.values[slot]:
                continue
            is_parameter = variable.causality == "parameter"
            if is_parameter and self.phase == STEPPING and not variable.tunable:
                raise ModelError(f"{variable.name} is fixed after initialisation")
            is_plainly_valid = kind == "Real" and lowest < value < highest
            self.values[slot] = value if is_plainly_valid else variable.number(value)
            if self.staleness != NEW_PARAMETERS:
                self.staleness = NEW_PARAMETERS if is_parameter else NEW_INPUTS

    def step(self, time: float, length: float) -> None:
        """Take one communication step, with the inputs held.

        Args:
            time: Its start, in s, which must be the model's present time.
            length: Its length, in s.
        """
        values = self.values
        self._expect("fmi2DoStep", STEPPING)
        if not 0 < length < math.inf:
            raise ModelError(f"the step must be above 0 and in range, not {length}")
        slack = _STEP_SLACK * length + _TIME_SLACK * abs(values[TIME])
        if not abs(time - values[TIME]) <= slack:  # so written that NaN is refused
            raise ModelError(f"a step starts at {time}, but the model is at {values[TIME]}")
        if time + length > self.stop + slack:
            raise ModelError(f"a step ends at {time + length}, past the stop time {self.stop}")

        self._prepare()
        self.staleness = NEW_STATES
        values[TIME] = values[BEGIN] = time
        values[LENGTH] = length
        values[DONE] = values[ATTEMPTS] = 0.0
        substep, data = self.program.substep, self.program.data
        while values[DONE] < length:
            substep(values, data)
            if values[STUCK]:
                raise ModelError(self.program.complaints[int(values[STUCK]) - 1])

    def snapshot(self) -> Snapshot:
        """All that `restore` needs to come back to this instant."""
        return self.phase, tuple(self.values)

    def restore(self, snapshot: Snapshot) -> None:
        """Go back to the instant of a snapshot of this model."""
        phase, values = snapshot
        if len(values) != len(self.values):
            raise ModelError("the state is cut short, or was saved by another FMU")
        self.phase = phase
        self.values = list(values)
        self.staleness = NEW_PARAMETERS

    def _expect(self, call: str, phase: int) -> None:
        if self.phase != phase:
            raise ModelError(f"{call} is out of order")

    def _find(self, kind: str, references: Sequence[int]) -> list[Variable]:
        for reference in references:
            if (kind, reference) not in self._variables:
                raise ModelError(f"no {kind} variable has the value reference {reference}")
        return [self._variables[kind, reference] for reference in references]

    def _prepare(self) -> None:
        """Work out again what depends on parameters or inputs that have changed."""
        program, values = self.program, self.values
        if self.staleness == NEW_PARAMETERS:
            program.parameters(values, program.data)
            program.check(values, program.data)
            unmet = values[program.unmet_slot]
            if unmet >= 0:
                raise ModelError(unmet_message(program.requirements[int(unmet)], unmet))
        if self.staleness >= NEW_INPUTS:
            program.inputs(values, program.data)

    def _refresh(self) -> None:
        """Bring the outputs up to date, and before the first step the start values too."""
        self._prepare()
        if self.phase < STEPPING:
            self.program.start(self.values, self.program.data)
        self.program.outputs(self.values, self.program.data)
        self.staleness = CURRENT


def _target(variable: Variable) -> _Target:
    if not variable.settable:
        raise ModelError(f"{variable.name} is an output, and cannot be set")
    return variable, variable.slot, variable.bounds.lowest, variable.bounds.highest
