"""Lays out equations: the methods that have a decorator."""

from typing import Any

from ..arrays import element_names
from ..equations import Equation
from ..scope import Scope
from .constants import ConstantReader
from .energy import add_flow
from .flat_model import FlatModel, Flow
from .readers import as_array


def add_equation(layout: FlatModel, scope: Scope, equation: Equation[Any]) -> None:
    """Note what a method is for. A rate is noted with its state, and a feed with its part."""
    name = scope.name(equation.name)
    formula = scope.formula(equation)
    size, about = scope.sizes.get(equation.name), f"{name} ({equation.place})"
    scope.readers[equation.name] = lambda view: scope.support.run(equation.evaluate, view)
    if size is not None:
        scope.readers[equation.name] = as_array(
            scope, equation.name, scope.readers[equation.name], about
        )
    if equation.is_constant:
        scope.readers[equation.name] = ConstantReader(
            layout, scope, equation.name, scope.readers[equation.name]
        )
    if equation.variable:
        formulas = scope.element_formulas(about, size, formula)
        for element, its_formula in zip(element_names(name, size), formulas, strict=True):
            layout.add_output(equation.variable, element, its_formula)
    if equation.term or equation.requirement:
        (formula,) = scope.element_formulas(about, None, formula)
    if equation.update_of:
        scope.updates.append((equation, list(equation.update_of)))
    if equation.requirement:
        prefix = f"{'.'.join(scope.path)}: " if scope.path else ""
        if equation.naming:
            layout.named_elements[len(layout.requirements)] = scope.formula(equation.naming)
        layout.requirements.append((prefix + equation.requirement, formula))
    if equation.term == "stored":
        layout.stores.append(formula)
    elif equation.term:
        flow = Flow(name, f"{name}_energy", equation.term)
        add_flow(layout, flow, equation.description, formula)
