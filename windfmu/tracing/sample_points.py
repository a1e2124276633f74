"""Seeded values for a model's slots, at which its equations can be tried out."""

import random

from windfmu.component.layout import Layout
from windfmu.component.slots import TIME
from windfmu.component.variable import Variable

RANDOM_POINTS = 24
_POINTS_IN_TURN = 8  # in the first of them, Booleans and options take their values in turn


def sample_points(layout: Layout) -> list[list[float]]:
    """A model's defaults, and then the random points. Each is a value for every slot."""
    chance = random.Random(0)
    points = [_random_point(layout, number, chance) for number in range(RANDOM_POINTS)]
    return [layout.defaults(), *points]


def _random_point(layout: Layout, number: int, chance: random.Random) -> list[float]:
    point = layout.defaults()
    point[TIME] = abs(_random_number(0.0, chance))
    for slot in (*layout.memories, *(scope.since for scope in layout.scopes)):
        point[slot] = _random_number(0.0, chance)

    varies_parameters = number % 2 == 1  # the other points have parameters that make sense
    for variable in layout.variables.values():
        if variable.kind in ("Boolean", "Enumeration") and variable.causality != "output":
            count = int(variable.bounds.highest - variable.bounds.lowest) + 1
            option = number if number < _POINTS_IN_TURN else chance.randrange(count)
            point[variable.slot] = variable.bounds.lowest + option % count
        elif variable.causality == "input" or (varies_parameters and _is_scalar_setting(variable)):
            point[variable.slot] = _random_value(variable, chance)
    return point


def _is_scalar_setting(variable: Variable) -> bool:
    """Whether it is a parameter by itself. Random elements would spoil the order of a curve."""
    return variable.causality == "parameter" and not variable.name.endswith(("]", ".points"))


def _random_number(usual: float, chance: random.Random) -> float:
    """A number near the usual one or of an everyday size, or one that is often a special case."""
    scale = chance.choice([abs(usual) or 1.0, 10 ** chance.uniform(-2, 3)])
    negative = -scale * chance.random()
    positive = 2 * scale * chance.random()
    return chance.choice([usual, 0.0, 1.0, negative, positive, positive, positive])


def _random_value(variable: Variable, chance: random.Random) -> float:
    """A random number that a variable can take."""
    value = _random_number(variable.start, chance)
    value = min(max(value, variable.bounds.lowest), variable.bounds.highest)
    return value if variable.kind == "Real" else float(round(value))
