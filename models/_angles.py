"""Angles that are the same after a full turn."""

from windfmu.component import Real
from windfmu.component.maths import floor, pi


def short_way(turn: Real) -> Real:
    """The turn from -pi up to pi that ends where the given turn does. Both are in rad."""
    return turn - 2 * pi * floor(turn / (2 * pi) + 0.5)
