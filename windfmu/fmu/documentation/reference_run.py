"""Chooses a model's reference run, and computes it from the Python equations."""

import statistics
from collections.abc import Mapping, Sequence
from dataclasses import replace

from windfmu.component.instance import Program
from windfmu.component.layout import Layout
from windfmu.component.variable import ModelError, Variable
from windfmu.fmu.plain import StartedProgram, plain_program

from .experiment import STEPS, ReferenceExperiment, pulse, wave

# For an input that starts at zero: a working value for a small turbine.
_LEVELS = {"A": 20.0, "V": 48.0, "W": 2000.0, "m/s": 14.0, "rad/s": 25.0, "N.m": 2.0, "rad": 0.3}
_AC_DEVIATION, _AC_INERTIA = 0.005, 1e6  # the same for an AC port: 0.3 Hz of 60, and J
_SUBSTEPS = 64  # in one step; a model that needs more gets shorter steps
# Each state of a large array makes a sub-step dearer, so such a model is allowed fewer.
_STATES_TIMES_SUBSTEPS = 640
_LEAST_SUBSTEPS = 3
_LENGTHS = [4.0 / 8**i for i in range(10)]  # exact in binary, so no importer's time drifts
_HOURS = 2048.0  # a step for a model in which nothing happens for minutes, as at night
_PAST_RATING = 1.4  # so that a wave, which swings down to half its peak, crosses the rating


def _level(variable: Variable, layout: Layout) -> float:
    """The peak of a real input's stimulus.

    A voltage or a power swings past the model's own ratings and set points, if it has any. Each
    further input of one unit is smaller, so that their differences are not all zero.
    """
    if variable.start:
        return variable.start
    for flow in layout.flows:
        if flow.kind and flow.kind.inertia_unit and variable.name in (flow.across, flow.inertia):
            return _AC_DEVIATION if variable.name == flow.across else _AC_INERTIA
    alike = [each for each in layout.variables.values() if each.unit == variable.unit]
    ratings = [each.start for each in alike if each.start > 0]
    if ratings and variable.unit in ("V", "W"):
        usual = _PAST_RATING * statistics.median_high(ratings)
    else:
        usual = _LEVELS.get(variable.unit, 1.0)
    rank = [each for each in alike if each.causality == "input"].index(variable)
    return usual / (1 + 2 * rank)


def _stimulus(variable: Variable, layout: Layout, position: int) -> list[float]:
    if variable.kind == "Real":
        return wave(_level(variable, layout), variable.bounds, position)
    start = variable.start
    others = [1 - start] if variable.kind == "Boolean" else [start + 1, start - 1, start]
    return pulse(start, next(filter(variable.bounds.hold, others)))


def _most_substeps(layout: Layout) -> int:
    if not layout.arrays:
        return _SUBSTEPS
    affordable = _STATES_TIMES_SUBSTEPS // max(len(layout.states) + len(layout.totals), 1)
    return min(max(affordable, _LEAST_SUBSTEPS), _SUBSTEPS)


def _run(
    program: Program, inputs: Mapping[str, list[float]], step: float, most_substeps: int
) -> ReferenceExperiment:
    """Runs the model, and raises a `ModelError` at a step that needs too many sub-steps."""
    substeps = 0

    def counted_substep(values: list[float], data: Sequence[float]) -> None:
        nonlocal substeps
        substeps += 1
        if substeps > most_substeps:
            raise ModelError("the step is too long")
        program.substep(values, data)

    first_inputs = {name: values[0] for name, values in inputs.items()}
    model = StartedProgram(replace(program, substep=counted_substep), first_inputs)
    outputs: dict[str, list[float]] = {
        each.name: [] for each in program.variables if each.causality == "output"
    }
    for row in range(STEPS + 1):
        if row > 0:
            substeps = 0
            model.step(step)
        for name, values in inputs.items():
            model[name] = values[row]
        for name, column in outputs.items():
            column.append(model[name])
    return ReferenceExperiment([row * step for row in range(STEPS + 1)], step, inputs, outputs)


def _attempt(
    program: Program, inputs: Mapping[str, list[float]], step: float, most_substeps: int
) -> ReferenceExperiment | None:
    """The run at this step, or None if the model fails in it."""
    try:
        return _run(program, inputs, step, most_substeps)
    except (ValueError, ArithmeticError):
        return None


def model_experiment(layout: Layout, data: bytes) -> ReferenceExperiment | None:
    """Finds a model's reference run: with moving inputs if it takes them, and at its longest step.

    Args:
        layout: The model, laid out with its start values.
        data: The recipe's data, for a model that reads any.

    Returns:
        The run, or None if the model cannot run from its start values.
    """
    program = plain_program(layout, data)
    most_substeps = _most_substeps(layout)
    inputs = [each for each in layout.variables.values() if each.causality == "input"]
    moving = {each.name: _stimulus(each, layout, i) for i, each in enumerate(inputs)}
    still = {each.name: [each.start] * (STEPS + 1) for each in inputs}
    for stimuli in (moving, still):
        for step in _LENGTHS:
            found = _attempt(program, stimuli, step, most_substeps)
            if found is None:
                continue
            nothing_happens = all(len(set(column)) == 1 for column in found.outputs.values())
            if nothing_happens:
                return _attempt(program, stimuli, _HOURS, most_substeps) or found
            return found
    return None
