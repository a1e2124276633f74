"""A model's own Python code on numbers, with no FMU around it."""

import struct
from collections.abc import Callable, Mapping, Sequence
from os import PathLike

from windfmu.component import Component
from windfmu.component.instance import Function, Instance, Program
from windfmu.component.layout import Layout
from windfmu.component.slots import TIME
from windfmu.component.variable import ModelError, Value, Variable
from windfmu.errors import suggest
from windfmu.tracing.events.kernel import EventKernel

from .sources import find_model


def numbers_of(data: bytes) -> list[float]:
    return [number for (number,) in struct.iter_unpack("<d", data)]


def _in_place(function: Callable[[Sequence[float]], Sequence[float]]) -> Function:
    def run(values: list[float], _: Sequence[float]) -> None:
        values[:-1] = map(float, function(values[:-1]))

    return run


def plain_program(layout: Layout, data: bytes = b"") -> Program:
    kernel = EventKernel(layout, numbers_of(data))
    return Program(
        variables=list(layout.variables.values()),
        defaults=[*layout.defaults(), 0.0],
        requirements=[message for message, _ in layout.requirements],
        complaints=kernel.complaints,
        unmet_slot=-1,
        data=kernel.data,
        parameters=lambda *_: None,
        inputs=lambda *_: None,
        check=lambda values, _: values.__setitem__(-1, kernel.unmet(values)),
        start=_in_place(kernel.start),
        outputs=_in_place(kernel.outputs),
        substep=_in_place(kernel.substep),
    )


class Named:
    """A program that has started, with its variables by name."""

    def __init__(self, program: Program, values: Mapping[str, float]) -> None:
        self._instance = Instance(program)
        self._variables = {each.name: each for each in program.variables}
        self._instance.enter_initialisation()
        for name, value in values.items():
            self[name] = value
        self._instance.exit_initialisation()

    @property
    def time(self) -> float:
        return self._instance.values[TIME]

    def step(self, length: float) -> None:
        """Advance by this many seconds, with the inputs held."""
        self._instance.step(self.time, length)

    def __getitem__(self, name: str) -> float:
        return self._instance.get(*self._address(name))[0]

    def __setitem__(self, name: str, value: float) -> None:
        self._instance.set(*self._address(name), [value])

    def _address(self, name: str) -> tuple[str, list[int]]:
        if name not in self._variables:
            raise ModelError(f"there is no variable {name}; {suggest(name, self._variables)}")
        variable: Variable = self._variables[name]
        return variable.kind.replace("Enumeration", "Integer"), [variable.reference]


class PlainModel(Named):
    """One model, stepped by calling its own equations, so a debugger can stop in them.

    `model` is a built-in name, a file or a class.
    `values` are its parameters and first inputs, in SI.
    """

    def __init__(
        self,
        model: str | PathLike[str] | type[Component],
        values: Mapping[str, Value] | None = None,
    ) -> None:
        super().__init__(
            plain_program(
                Layout(find_model(model if isinstance(model, type) else str(model)).model, values)
            ),
            {},
        )
