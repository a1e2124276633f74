"""A model's own Python code on numbers, with no FMU around it."""

import struct
from collections.abc import Callable, Mapping, Sequence
from os import PathLike

from windfmu.component import Component
from windfmu.component.arrays import sizes_in
from windfmu.component.instance import Function, Instance, Program
from windfmu.component.layout import Layout
from windfmu.component.slots import TIME
from windfmu.component.variable import ModelError, PlacedError, ValueOrTable, dotted
from windfmu.errors import suggest
from windfmu.tracing.events.kernel import EventKernel
from windfmu.tracing.verification import provide_numpy, refuse_untraceable

from .sources import find_model


def numbers_of(data: bytes) -> list[float]:
    """The numbers in a recipe's data, which holds little-endian doubles."""
    return [number for (number,) in struct.iter_unpack("<d", data)]


def _in_place(function: Callable[[Sequence[float]], Sequence[float]]) -> Function:
    """Makes a kernel's function write to the values. The last is the unmet requirement's."""

    def run(values: list[float], _: Sequence[float]) -> None:
        values[:-1] = map(float, function(values[:-1]))

    return run


def plain_program(layout: Layout, data: bytes = b"") -> Program:
    """The program of a model that calls its own equations, in place of their trace.

    Args:
        layout: The model, laid out.
        data: The recipe's data, for a model that reads any.
    """
    provide_numpy(layout)
    kernel = EventKernel(layout, numbers_of(data))

    def prepare_nothing(values: list[float], data: Sequence[float]) -> None:
        """The equations keep nothing that follows from parameters or inputs alone."""

    def check(values: list[float], data: Sequence[float]) -> None:
        values[-1] = kernel.unmet(values)

    return Program(
        variables=list(layout.variables.values()),
        defaults=[*layout.defaults(), 0.0],
        requirements=[message for message, _ in layout.requirements],
        complaints=kernel.complaints,
        unmet_slot=-1,
        data=kernel.data,
        parameters=prepare_nothing,
        inputs=prepare_nothing,
        check=check,
        start=_in_place(kernel.start),
        outputs=_in_place(kernel.outputs),
        substep=_in_place(kernel.substep),
        not_finite_hint=kernel.roots.hint,
    )


class StartedProgram:
    """A program that has started, whose variables are read and set by name.

    Args:
        program: The model's functions.
        values: Parameters and inputs to set before the start.
    """

    def __init__(self, program: Program, values: Mapping[str, float]) -> None:
        self._instance = Instance(program)
        self._variables = {each.name: each for each in program.variables}
        self._instance.enter_initialisation()
        for name, value in values.items():
            self[name] = value
        self._instance.exit_initialisation()

    @property
    def time(self) -> float:
        """The time that it has reached, in seconds."""
        return self._instance.values[TIME]

    def step(self, length: float) -> None:
        """Advances with the inputs held.

        Args:
            length: The step, in seconds.
        """
        self._instance.step(self.time, length)

    def __getitem__(self, name: str) -> float:
        """The present value of a variable, in its own unit."""
        return self._instance.get(*self._address(name))[0]

    def __setitem__(self, name: str, value: float) -> None:
        """Sets an input or a tunable parameter."""
        self._instance.set(*self._address(name), [value])

    def _address(self, name: str) -> tuple[str, list[int]]:
        if name not in self._variables:
            raise ModelError(f"there is no variable {name}; {suggest(name, self._variables)}")
        variable = self._variables[name]
        accessor = "Integer" if variable.kind == "Enumeration" else variable.kind
        return accessor, [variable.reference]


class PlainModel(StartedProgram):
    """One model, stepped by calling its own equations, so a debugger can stop in them.

    It starts at time 0. `model["name"]` reads a variable, `model["name"] = value` sets an input,
    and `model.step(seconds)` advances it.

    Args:
        model: A built-in model's name, a class, or a file as "FILE.py" or "FILE.py:NAME".
        values: Its parameters and first inputs by name, in the units that it declares.

    Raises:
        InputError: If the model cannot be found.
        ModelError: If a name is unknown, a value does not fit, or the model cannot be traced.
    """

    def __init__(
        self,
        model: str | PathLike[str] | type[Component],
        values: Mapping[str, ValueOrTable] | None = None,
    ) -> None:
        source = find_model(model if isinstance(model, type) else str(model))
        given = dotted(values or {})
        layout = Layout(source.model.built_for(sizes_in(source.model, given)), given)
        try:
            refuse_untraceable(layout)
        except PlacedError as error:
            raise ModelError(f"{error.place}: {error}") from None
        super().__init__(plain_program(layout), {})
