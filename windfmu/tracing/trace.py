"""Runs a model's kernel on symbols, to learn what it computes and what depends on what."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeAlias, cast

from windfmu.cache import digest
from windfmu.component.layout import Layout
from windfmu.component.variable import ModelError, Variable

from .algebra import mask, reads
from .cautions import cautions
from .continuous import Continuous
from .events import EventKernel
from .proof import prove
from .symbols import Graph, Operand, key

Writes: TypeAlias = dict[int, Operand]  # what a function writes to which slot


@dataclass(frozen=True)
class FmiUnknown:
    variable: Variable
    dependencies: list[Variable]  # on inputs and states
    initial_dependencies: list[Variable]  # on inputs and parameters
    state: Variable | None = None  # of which it is the derivative


class Trace:
    def __init__(self, layout: Layout) -> None:
        self.layout, self._graph = layout, Graph()
        self._data: Any = self._graph.symbol("data")
        prove(layout)
        self.kernel = kernel = EventKernel(layout, cast(Any, self._data))
        self.continuous = Continuous(kernel)
        self._slots: list[Any] = [self._graph.slot(slot) for slot in range(self.continuous.size)]
        slots, variables = self._slots[: layout.size], layout.variables.values()
        self.parameters = mask(each.slot for each in variables if each.causality == "parameter")
        self.inputs = mask(each.slot for each in variables if each.causality == "input")
        self.stages = {"parameters": self.parameters, "inputs": self.parameters | self.inputs}
        self.unmet = self._graph.operand(kernel.unmet(slots))
        periods = [scope.within(kernel.view(slots)).sample_period() for scope in kernel.sampled]
        if reads(self.unmet, *periods) & ~self.parameters:
            raise ModelError("sample_period and @requires methods may read parameters alone")
        if tuned := [v.name for v in variables if v.tunable and reads(*periods) >> v.slot & 1]:
            raise ModelError(f"{tuned[0]} sets the sample period, and so cannot be tunable")
        self._started = kernel.start(slots)

    @cached_property
    def cautions(self) -> list[str]:
        return cautions(self.kernel.outline)

    @cached_property
    def fingerprint(self) -> str:
        """It differs if any operation, constant or declaration does."""
        kernel, outline = self.kernel, self.kernel.outline
        limits = [scope.within(outline.kernel.view(outline.slots)) for scope in self.layout.scopes]
        values = [
            *(*outline.rates.values(), *outline.outputs.values()),
            *outline.kernel.updated(outline.slots),
            *outline.kernel.start(outline.slots),
            *(each for model in limits for each in (model.max_step(), model.sample_period())),
            outline.kernel.unmet(outline.slots),
        ]
        declared: list[object] = [
            *self.layout.variables.values(),
            *map(vars, self.layout.model.presets.values()),
        ]
        declared += [self.layout.model.__doc__, self.layout.model.usually_fitted, kernel.complaints]
        keys = [key(outline.graph.operand(value)) for value in values]
        return digest(
            repr([*outline.graph.known, *declared, *keys, [s.nominal for s in kernel.states]])
        )

    def _written(self, values: Iterable[tuple[int, Any]]) -> Writes:
        return {i: self._graph.operand(new) for i, new in values if new is not self._slots[i]}

    @cached_property
    def functions(self) -> dict[str, Writes]:
        """Those of co-simulation."""
        kernel, slots = self.kernel, self._slots[: self.layout.size]
        found = {"start": self._started, "outputs": kernel.outputs(slots)}
        found["substep"] = kernel.substep(slots)
        return {name: self._written(enumerate(values)) for name, values in found.items()}

    @cached_property
    def exchange_functions(self) -> dict[str, Writes]:
        found = self.continuous.functions(self._slots, self._data)
        return {name: self._written(values.items()) for name, values in found.items()}

    def variables(self, exchange: bool) -> list[Variable]:
        """Model exchange adds the states that are no outputs, and every derivative."""
        shown = self.layout.variables
        if not exchange:
            return list(shown.values())
        states = [each.variable for each in self.kernel.integrated]
        found = [
            *shown.values(),
            *(replace(each, causality="local") for each in states if each.name not in shown),
            *map(_derivative, states, self.continuous.derivatives),
        ]
        if len({each.reference for each in found}) < len(found):
            raise ModelError("the value reference of a state is taken; rename the state")
        return found

    def unknowns(self, exchange: bool) -> list[FmiUnknown]:
        """Every variable that the model works out."""
        variables, kernel = self.variables(exchange), self.kernel
        now, first = (
            [
                *kernel.outputs(slots),
                *(self.continuous.rates(slots, self._data) if exchange else ()),
            ]
            for slots in (self._slots[: self.layout.size], self._started)
        )
        states = dict(zip(self.continuous.derivatives, kernel.integrated, strict=True))
        moving = self.inputs | exchange * mask(each.slot for each in kernel.integrated)

        places: dict[int, list[int]] = {}
        for place, each in enumerate(variables):
            places.setdefault(each.slot, []).append(place)

        def among(value: Any, slots: int) -> list[Variable]:
            found, left = [], reads(value) & slots
            while left:  # a node may have thousands of variables, each of which reads few
                found += places.get(slot := left.bit_length() - 1, [])
                left ^= 1 << slot
            return [variables[place] for place in sorted(found)]

        return [
            FmiUnknown(
                each,
                among(now[each.slot], moving),
                among(first[each.slot], self.inputs | self.parameters),
                states[each.slot].variable if each.slot in states else None,
            )
            for each in variables
            if each.causality == "output"
            or (each.causality == "local" and each.name not in self.layout.variables)
        ]


def _derivative(state: Variable, slot: int) -> Variable:
    name, description = f"der({state.name})", f"Rate of change of {state.name}"
    return Variable(name=name, causality="local", description=description, slot=slot)
