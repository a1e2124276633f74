"""Runs a model's kernel on symbols, to learn what it computes and what depends on what."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

from windfmu.cache import digest
from windfmu.component.integrators import Reals
from windfmu.component.layout import Layout
from windfmu.component.maths import Real
from windfmu.component.slots import TOLERANCE
from windfmu.component.variable import ModelError, Variable

from .algebra import SlotMask, Writes, has_slot, slot_mask, slots_in, slots_read
from .cautions import cautions
from .events.kernel import EventKernel
from .events.model_exchange import ExchangeModel
from .loop_graph import LoopGraph
from .symbols import identity
from .verification import verify


@dataclass(frozen=True)
class FmiUnknown:
    """A variable that the model works out, as FMI's `ModelStructure` lists it.

    Attributes:
        variable: An output or a derivative.
        dependencies: The inputs that it depends on at once, and in model exchange the states too.
        initial_dependencies: The inputs and parameters that its first value depends on.
        state: The state of which it is the derivative, if it is one.
    """

    variable: Variable
    dependencies: list[Variable]
    initial_dependencies: list[Variable]
    state: Variable | None = None


class Trace:
    """All that a model's FMU computes, as one graph.

    Attributes:
        layout: The model, with the slots that events need added to it.
        kernel: Its co-simulation.
        exchange: Its model exchange.
        parameters: The slots of its parameters.
        inputs: The slots of its inputs.
        stages: The functions that run early, by name, each with the slots that it may read.
        unmet: The index of the first requirement that fails, or -1.
    """

    def __init__(self, layout: Layout, *, is_verified: bool = False) -> None:
        """Trace a model.

        Args:
            layout: The model.
            is_verified: Whether its trace is known to be what its code means. The tests show that
                for the built-in models, which saves a tenth of a first run.

        Raises:
            ModelError: If the model cannot be traced, or its trace is not what its code means.
        """
        if not is_verified:
            verify(layout)
        self.layout = layout
        self._graph = LoopGraph()
        self.kernel = EventKernel(layout, self._graph.data())
        self.exchange = ExchangeModel(self.kernel)
        # Model exchange has slots for its results, after the model's own.
        self._all_slots = [self._graph.slot(slot) for slot in range(self.exchange.size)]
        self._slots = self._all_slots[: layout.size]

        variables = layout.variables.values()
        self.parameters = slot_mask(v.slot for v in variables if v.causality == "parameter")
        self.inputs = slot_mask(v.slot for v in variables if v.causality == "input")
        settings = self.parameters | slot_mask([TOLERANCE])
        self.stages = {"parameters": settings, "inputs": settings | self.inputs}
        self.unmet = self._graph.operand(self.kernel.unmet(self._slots))
        self._check_what_must_be_constant()
        self._started = self.kernel.start(self._slots)

    @cached_property
    def cautions(self) -> list[str]:
        """Warnings of whatever makes the model's results depend on the step."""
        return cautions(self.kernel.model_graph)

    @cached_property
    def fingerprint(self) -> str:
        """A hash of the model, which differs if any operation, constant or declaration does."""
        model = self.kernel.model_graph
        values = [
            *model.rates.values(),
            *model.outputs.values(),
            *model.kernel.updated(model.slots),
            *model.kernel.start(model.slots),
            model.kernel.unmet(model.slots),
        ]
        for scope in self.layout.scopes:
            part = scope.within(model.kernel.view(model.slots))
            values += [part.max_step(), part.sample_period()]
        results = [identity(model.graph.operand(value)) for value in values]

        declared = [
            *self.layout.variables.values(),
            *(vars(preset) for preset in self.layout.model.presets.values()),
            self.layout.model.__doc__,
            self.layout.model.usually_fitted,
            self.kernel.complaints,
            [state.nominal for state in self.kernel.states],
        ]
        return digest(repr([*model.graph.symbols, *results, *declared]))

    @cached_property
    def functions(self) -> dict[str, Writes]:
        """What each function of co-simulation writes, by its name."""
        results = {
            "start": self._started,
            "outputs": self.kernel.outputs(self._slots),
            "substep": self.kernel.substep(self._slots),
        }
        return {name: self._changed(enumerate(values)) for name, values in results.items()}

    @cached_property
    def exchange_functions(self) -> dict[str, Writes]:
        """What each function of model exchange writes, by its name."""
        results = self.exchange.functions(self._all_slots)
        return {name: self._changed(writes.items()) for name, writes in results.items()}

    def variables(self, exchange: bool) -> list[Variable]:
        """The variables of the FMU's description.

        Args:
            exchange: Whether it offers model exchange, which adds every derivative, and the
                states that are no outputs.
        """
        shown = self.layout.variables
        if not exchange:
            return list(shown.values())
        states = [state.variable for state in self.kernel.integrated]
        variables = [
            *shown.values(),
            *(replace(state, causality="local") for state in states if state.name not in shown),
            *map(_derivative_variable, states, self.exchange.derivatives),
        ]
        if len({variable.reference for variable in variables}) < len(variables):
            raise ModelError("the value reference of a state is taken; rename the state")
        return variables

    def unknowns(self, exchange: bool) -> list[FmiUnknown]:
        """Every variable that the model works out, with what it depends on.

        Args:
            exchange: Whether the FMU offers model exchange.
        """
        variables = self.variables(exchange)
        now = self._results(self._slots, exchange)
        at_start = self._results(self._started, exchange)
        states = [state.variable for state in self.kernel.integrated]
        state_by_derivative = dict(zip(self.exchange.derivatives, states, strict=True))
        knowns = self.inputs
        if exchange:
            knowns |= slot_mask(state.slot for state in states)

        # A node may have thousands of variables, each of which reads few. So they are indexed.
        positions: dict[int, list[int]] = {}
        for position, variable in enumerate(variables):
            positions.setdefault(variable.slot, []).append(position)

        def read_by(value: Real, among: SlotMask) -> list[Variable]:
            slots = slots_in(slots_read(value) & among)
            found = [position for slot in slots for position in positions.get(slot, [])]
            return [variables[position] for position in sorted(found)]

        unknowns = []
        for variable in variables:
            is_added = variable.causality == "local" and variable.name not in self.layout.variables
            if variable.causality == "output" or is_added:
                dependencies = read_by(now[variable.slot], knowns)
                initial = read_by(at_start[variable.slot], self.inputs | self.parameters)
                state = state_by_derivative.get(variable.slot)
                unknowns.append(FmiUnknown(variable, dependencies, initial, state))
        return unknowns

    def _check_what_must_be_constant(self) -> None:
        model = self.kernel.view(self._slots)
        periods = [scope.within(model).sample_period() for scope in self.kernel.sampled]
        if slots_read(self.unmet, *periods) & ~self.parameters:
            raise ModelError("sample_period and @requires methods may read parameters alone")
        for variable in self.layout.variables.values():
            if variable.tunable and has_slot(slots_read(*periods), variable.slot):
                cause = f"{variable.name} sets the sample period, and so cannot be tunable"
                raise ModelError(cause)

    def _changed(self, values: Iterable[tuple[int, Real]]) -> Writes:
        """Of some slots with their new values, those that do not simply keep the old one."""
        return {
            slot: self._graph.operand(new)
            for slot, new in values
            if new is not self._all_slots[slot]
        }

    def _results(self, values: Reals, exchange: bool) -> list[Real]:
        """The slots with the outputs, and for model exchange the derivatives, which follow them."""
        results = list(self.kernel.outputs(values))
        if exchange:
            results += self.exchange.rates(values)
        return results


def _derivative_variable(state: Variable, slot: int) -> Variable:
    return Variable(
        name=f"der({state.name})",
        causality="local",
        description=f"Rate of change of {state.name}",
        slot=slot,
    )
