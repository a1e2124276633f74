"""Chooses a model's reference run, and computes it from the Python equations."""

import statistics
import struct
from collections.abc import Mapping

from windfmu.component.instance import Instance
from windfmu.component.integrators import Reals
from windfmu.component.kernel import Kernel
from windfmu.component.layout import Layout
from windfmu.component.variable import ModelError, Variable

from .experiment import STEPS, Experiment, pulse, wave

# For an input that starts at zero: a working value for a small turbine.
_LEVELS = {"A": 20.0, "V": 48.0, "W": 2000.0, "m/s": 14.0, "rad/s": 25.0, "N.m": 2.0, "rad": 0.3}
_SUBSTEPS = 64  # in one step; a model that needs more gets shorter steps
_LENGTHS = [4.0 / 8**i for i in range(10)]  # exact in binary, so no importer's time drifts


class _Thrifty(Kernel):
    left = _SUBSTEPS

    def substep(self, values: Reals) -> Reals:
        self.left -= 1
        if self.left < 0:
            raise ModelError("the step is too long")
        return super().substep(values)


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


def _run(kernel: _Thrifty, inputs: Mapping[str, list[float]], step: float) -> Experiment:
    instance, variables = Instance(kernel), kernel.layout.variables
    outputs: dict[str, list[float]]
    outputs = {name: [] for name, each in variables.items() if each.causality == "output"}
    kinds = {name: each.kind.replace("Enumeration", "Integer") for name, each in variables.items()}
    instance.enter_initialisation()
    for row in range(STEPS + 1):
        if row:
            kernel.left = _SUBSTEPS
            instance.step((row - 1) * step, step)
        for name, values in inputs.items():
            instance.set(kinds[name], [variables[name].reference], [values[row]])
        if not row:
            instance.exit_initialisation()
        for name, column in outputs.items():
            column += instance.get(kinds[name], [variables[name].reference])
    return Experiment([row * step for row in range(STEPS + 1)], step, inputs, outputs)


def numbers_of(data: bytes) -> list[float]:
    return [number for (number,) in struct.iter_unpack("<d", data)]


def model_experiment(layout: Layout, data: bytes) -> Experiment | None:
    """With moving inputs if the model takes them; None if it cannot run from its start values."""
    kernel = _Thrifty(layout, numbers_of(data))
    inputs = [each for each in layout.variables.values() if each.causality == "input"]
    moving = {each.name: _stimulus(each, layout, i) for i, each in enumerate(inputs)}
    for stimuli in (moving, {each.name: [each.start] * (STEPS + 1) for each in inputs}):
        for step in _LENGTHS:
            try:
                return _run(kernel, stimuli, step)
            except (ValueError, ArithmeticError):
                continue
    return None
