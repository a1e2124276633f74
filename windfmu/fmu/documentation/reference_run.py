"""Chooses a model's reference run, and computes it from the Python equations."""

import statistics
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

from windfmu.component.instance import Program
from windfmu.component.layout import Layout
from windfmu.component.variable import ModelError, Variable
from windfmu.fmu.plain import Named, plain_program

from .experiment import STEPS, ReferenceExperiment, pulse, wave

# For an input that starts at zero: a working value for a small turbine.
_LEVELS = {"A": 20.0, "V": 48.0, "W": 2000.0, "m/s": 14.0, "rad/s": 25.0, "N.m": 2.0, "rad": 0.3}
_SUBSTEPS = 64  # in one step; a model that needs more gets shorter steps
_LENGTHS = [4.0 / 8**i for i in range(10)]  # exact in binary, so no importer's time drifts
_HOURS = 2048.0  # a step for a model in which nothing happens for minutes, as at night


def _level(variable: Variable, layout: Layout) -> float:
    """A voltage or a power swings past the model's own ratings and set points, if it has any.

    Each further input of one unit is smaller, so that their differences are not all zero.
    """
    alike = [each for each in layout.variables.values() if each.unit == variable.unit]
    ratings = [each.start for each in alike if each.start > 0 and variable.unit in ("V", "W")]
    rank = [each for each in alike if each.causality == "input"].index(variable)
    usual = 1.4 * statistics.median_high(ratings) if ratings else _LEVELS.get(variable.unit, 1.0)
    return variable.start or usual / (1 + 2 * rank)


def _stimulus(variable: Variable, layout: Layout, position: int) -> list[float]:
    if variable.kind == "Real":
        return wave(_level(variable, layout), variable.bounds, position)
    start = variable.start
    others = [1 - start] if variable.kind == "Boolean" else [start + 1, start - 1, start]
    return pulse(start, next(filter(variable.bounds.hold, others)))


def _run(program: Program, inputs: Mapping[str, list[float]], step: float) -> ReferenceExperiment:
    def thrifty(values: list[float], data: Sequence[float]) -> None:
        if next(budget, None) is None:
            raise ModelError("the step is too long")
        program.substep(values, data)

    model = Named(replace(program, substep=thrifty), {k: v[0] for k, v in inputs.items()})
    outputs = {v.name: list[float]() for v in program.variables if v.causality == "output"}
    for row in range(STEPS + 1):
        if row:
            budget = iter(range(_SUBSTEPS))
            model.step(step)
        for name, values in inputs.items():
            model[name] = values[row]
        for name, column in outputs.items():
            column.append(model[name])
    return ReferenceExperiment([row * step for row in range(STEPS + 1)], step, inputs, outputs)


def model_experiment(layout: Layout, data: bytes) -> ReferenceExperiment | None:
    """With moving inputs if the model takes them; None if it cannot run from its start values."""
    program = plain_program(layout, data)
    inputs = [each for each in layout.variables.values() if each.causality == "input"]
    moving = {each.name: _stimulus(each, layout, i) for i, each in enumerate(inputs)}
    for stimuli in (moving, {each.name: [each.start] * (STEPS + 1) for each in inputs}):
        for step in _LENGTHS:
            found = None
            with suppress(ValueError, ArithmeticError):
                found = _run(program, stimuli, step)
                if all(len(set(column)) == 1 for column in found.outputs.values()):
                    found = _run(program, stimuli, _HOURS)
            if found:
                return found
    return None
