"""The derivatives of a system at a point that may lie on a kink.

An idle flywheel gives max(P, 0) - max(-P, 0). That is plain P, but at P = 0 the rules of
differentiation take one branch of each maximum, and give the slope 2 or 0. Just beside the point
they are right. So the slopes are worked out on both sides too, and those count wherever they jump.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from windfmu.master.failures import Failure
from windfmu.system.system import Signal

from .opened.dynamics import Floats
from .opened.equations import SystemEquations
from .point import TrimRecord

_NUDGE = 1e-7  # of a value's size; well above what the master leaves in an algebraic loop
_SUDDEN = 100  # a jump is so many times what a slope changes over one further nudge
_LEAST_JUMP = 1e-6  # of the slope
_NOISE = 1e-9  # of all the terms of its row


class SidedSlopes(NamedTuple):
    """The derivatives of the rates and the outputs, by the states and the inputs.

    Attributes:
        matrix: Those derivatives. On a true kink, each is the mean of its two sides.
        is_kinked: Which of them differ between the sides.
    """

    matrix: Floats
    is_kinked: NDArray[np.bool_]


def sided_slopes(
    equations: SystemEquations,
    record: TrimRecord,
    outputs: Sequence[Signal],
    inputs: Sequence[Signal],
) -> SidedSlopes:
    """The slopes at an operating point, at which the system stands, as they are just beside it."""
    states, system, count = equations.states, equations.system, len(equations.states)
    at_point = equations.slopes(outputs, inputs).matrix
    point = np.append(record.states, equations.read(inputs))
    sizes = np.abs(point) + np.append([state.nominal for state in states], np.ones(len(inputs)))
    lowest, highest = equations.bounds()
    lowest = np.append(lowest, [system.variable(each).bounds.lowest for each in inputs])
    highest = np.append(highest, [system.variable(each).bounds.highest for each in inputs])

    # Irrational shares, so that no two nudges cancel where signals are subtracted.
    direction = sizes * (1 + np.sqrt(2) * np.arange(len(point)) % 1)
    fixed = {*record.left_alone, *record.resting}
    direction[:count] *= [state.kind != "logic" and state.signal not in fixed for state in states]

    def slopes_beside(nudge: float) -> Floats:
        change = nudge * direction
        is_outside = (point + change < lowest) | (point + change > highest)
        moved = np.clip(np.where(is_outside, point - change, point + change), lowest, highest)
        given = dict(zip(inputs, moved[count:].tolist(), strict=True))
        driven = {signal: given.pop(signal) for signal in inputs if signal in system.links}
        equations.move(moved[:count], {**record.inputs, **given})
        for (component, variable), value in driven.items():
            equations.master.slaves[component].set_named({variable: value})
            equations.master.slaves[component].settle()
        return equations.slopes(outputs, inputs).matrix

    noise = _NOISE * np.outer(np.abs(at_point) @ sizes, 1 / sizes)
    sides = []
    for nudge in (_NUDGE, -_NUDGE):
        try:
            near, further = slopes_beside(nudge), slopes_beside(2 * nudge)
        except Failure:  # that side lies beyond what an FMU takes
            continue
        least = _SUDDEN * np.abs(further - near) + _LEAST_JUMP * np.abs(at_point) + noise
        sides.append(np.where(np.abs(near - at_point) > least, 2 * near - further, at_point))
    first, last = (sides[0], sides[-1]) if sides else (at_point, at_point)
    least = _SUDDEN * _LEAST_JUMP * (np.abs(first) + np.abs(last)) + noise
    return SidedSlopes((first + last) / 2, np.abs(first - last) > least)
