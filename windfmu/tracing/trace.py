"""Runs a model's kernel on symbols, to learn what it computes and what depends on what."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, cast

from windfmu.cache import digest
from windfmu.component.kernel import Kernel
from windfmu.component.layout import Layout
from windfmu.component.variable import ModelError

from .symbols import Graph, Operand, Symbol, key


@dataclass(frozen=True)
class Trace:
    layout: Layout
    functions: dict[str, dict[int, Operand]]  # what each writes to which slot
    unmet: Operand
    dependencies: dict[str, list[str]]  # of each output, on inputs
    initial_dependencies: dict[str, list[str]]  # on inputs and parameters
    parameters: int  # masks, with a bit for each slot
    inputs: int
    fingerprint: str  # differs if any operation, constant or declaration does


def _reads(value: object) -> int:
    return value.reads if isinstance(value, Symbol) else 0


def trace(layout: Layout) -> Trace:
    graph = Graph()
    slots: list[Any] = [graph.symbol("slot", float(slot)) for slot in range(layout.size)]
    kernel = Kernel(layout, cast(Sequence[float], graph.symbol("data")))
    variables = layout.variables.values()
    parameters, inputs = (
        sum(1 << each.slot for each in variables if each.causality == causality)
        for causality in ("parameter", "input")
    )

    def written(values: Sequence[float]) -> dict[int, Operand]:
        return {i: graph.operand(new) for i, new in enumerate(values) if new is not slots[i]}

    def dependencies(values: Sequence[float], among: int) -> dict[str, list[str]]:
        reads = {v.name: _reads(values[v.slot]) for v in variables if v.causality == "output"}
        return {
            name: [each.name for each in variables if (mask & among) >> each.slot & 1]
            for name, mask in reads.items()
        }

    started, outputs, unmet = kernel.start(slots), kernel.outputs(slots), kernel.unmet(slots)
    periods = [scope.within(kernel.view(slots)).sample_period() for scope in kernel.sampled]
    if any(_reads(value) & ~parameters for value in (unmet, *periods)):
        raise ModelError("sample_period and @requires methods may read parameters alone")
    results = {"start": started, "outputs": outputs, "substep": kernel.substep(slots)}
    functions = {name: written(values) for name, values in results.items()}
    written_to = (repr({i: key(x) for i, x in each.items()}) for each in functions.values())
    return Trace(
        layout,
        functions,
        graph.operand(unmet),
        dependencies(outputs, inputs),
        dependencies(kernel.outputs(started), inputs | parameters),
        parameters,
        inputs,
        digest(
            repr([*graph.known, *variables, *map(vars, layout.model.presets.values())]), *written_to
        ),
    )
