"""Sliding modes: the motion along a surface at which the rates on both sides point.

The state would chatter across such a surface without end. In the limit it moves with the mixture
of the two sides' rates that keeps it on the surface, which is Filippov's solution:

    rate = below + share * (above - below),  with the share at which the indicator stands still.

See "Sliding" in docs/events.md.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from windfmu.component.integrators import TINY, Reals
from windfmu.component.maths import Real, add_up, clip, maximum, not_, where

from ..algebra import (
    Override,
    SlotMask,
    any_of,
    evaluate_writes,
    is_zero,
    slot_mask,
    slots_read,
    with_writes,
)
from ..derivatives import derivative
from ..symbols import Symbol
from .model_graph import ModelGraph
from .modes import ModeSlots
from .surfaces import (
    COMPARISONS,
    KINKS,
    Compared,
    Surface,
    compared_values,
    on_given_side,
    unordered_key,
)
from .tolerances import time_tolerance, tolerance_band

# A crossing step is two time tolerances long, and may leave a state that far past the surface. So
# a state counts as on the surface if it could get there in twice that time.
_CAPTURE_TOLERANCES = 4
_LEAST_PIVOT = 1e-9  # two forms of one surface leave a share open, and so give a pivot of 0
_CORRECTING_SWEEPS = 2


@dataclass(frozen=True)
class _SlidingSurface:
    """A surface along which a state may come to slide.

    Attributes:
        number: Its place among the model's surfaces.
        surface: The surface.
        indicator: Its event indicator.
        below: The rates and outputs on the side where the indicator is negative.
        above: Those on the other side.
        changed: The slots of the states whose rate on either side is not the free one.
    """

    number: int
    surface: Surface
    indicator: Real
    below: list[Real]
    above: list[Real]
    changed: SlotMask


def with_sliding(
    model: ModelGraph, surfaces: Sequence[Surface], mode_slots: ModeSlots, equations: Reals
) -> list[Real]:
    """Add a sliding mode for each surface that can have one.

    Args:
        model: The model.
        surfaces: All its surfaces.
        mode_slots: Gets the new modes.
        equations: The rates of the states and totals, followed by any outputs.

    Returns:
        The same equations, each as the mixture of the two sides while a state slides.
    """
    free = model.without_no_event(equations)
    candidates = _candidates(model, surfaces, equations, free)
    inner = [_inner_surfaces(candidates, i) for i in range(len(candidates))]

    # A state starts to slide where it is on a surface, and some of each side can keep it there.
    reached: list[bool] = []
    for candidate, its_inner in zip(candidates, inner, strict=True):
        slides_by_inner = any_of(reached[i] for i in its_inner)
        reached.append(_is_reached(model, candidate) & not_(slides_by_inner))
    shares = _shares(model, candidates, reached, free)
    modes = [
        mode_slots.add_mode(where(is_reached, (share > 0) & (share < 1), False))
        for is_reached, share in zip(reached, shares, strict=True)
    ]

    # Within the sub-step the modes are fixed, and the shares follow the states.
    sliding = [mode_slots.is_set(mode) for mode in modes]
    shares = _shares(model, candidates, sliding, free)
    mixed = list(free)
    for i, candidate in enumerate(candidates):
        mode_slots.modes_by_surface[candidate.number] += [modes[k] for k in (i, *inner[i])]
        for k, (below, above) in enumerate(zip(candidate.below, candidate.above, strict=True)):
            if not is_zero(above - below):
                # Each surface adds its own difference from the free motion.
                mixture = mixed[k] + (below - free[k]) + shares[i] * (above - below)
                mixed[k] = where(sliding[i], mixture, mixed[k])
    return mixed


def _candidates(
    model: ModelGraph, surfaces: Sequence[Surface], equations: Reals, free: Reals
) -> list[_SlidingSurface]:
    """The surfaces whose two sides may both point at them."""
    candidates = []
    for number, surface in enumerate(surfaces):
        if not surface.compared or not surface.jumps:
            continue
        (indicator,) = model.without_no_event(surface.indicators)
        below = _on_side(model, surface, surface.compared, equations, free, is_below=True)
        above = _on_side(model, surface, surface.compared, equations, free, is_below=False)
        rates = zip(model.rates, below, above, free, strict=False)
        changed = slot_mask(slot for slot, low, high, own in rates if not low is high is own)
        candidate = _SlidingSurface(number, surface, indicator, below, above, changed)
        attraction = _slope_drop(model, candidate, candidate)
        if isinstance(attraction, Symbol) or attraction > 0:
            candidates.append(candidate)
    return candidates


def _on_side(
    model: ModelGraph,
    surface: Surface,
    compared: Compared,
    equations: Reals,
    free: Reals,
    is_below: bool,
) -> list[Real]:
    """The equations on one side of a surface, as they are while the state chatters across it.

    So the discrete states that switch there are updated on the other side first, and then on this
    one. A relay, such as a thermostat's switch, then has the value of this side. A latch, which
    one side sets and neither clears, is set on both.
    """
    left, right = model.without_no_event(compared)
    switched = {
        slot: update
        for slot, update in model.event_updates.items()
        if slot not in (*model.rates, *model.cumulative, *model.timers)
        and surface.appears_in(update)
    }
    slots = model.slots
    for left_is_less in (not is_below, is_below):
        forcing = _forcing_side(left, right, left_is_less)
        slots = with_writes(slots, evaluate_writes(switched, slots, override=forcing))

    # An equation that reads neither the surface nor a switched state is the same on both sides.
    switched_slots, compared_slots = slot_mask(switched), slots_read(left, right)
    affected = {
        k: equation
        for k, equation in enumerate(equations)
        if slots_read(equation) & (switched_slots | compared_slots)
    }
    forcing = _forcing_side(left, right, is_below)
    return with_writes(free, evaluate_writes(affected, slots, override=forcing))


def _forcing_side(left: Real, right: Real, left_is_less: bool) -> Override:
    """Decides every comparison and kink between two values, in whichever order it has them."""

    def override(symbol: Symbol, operands: list[Real]) -> Real | None:
        if symbol.operation not in (*COMPARISONS, *KINKS):
            return None
        first, second = compared_values(operands)
        if unordered_key(first, second) != unordered_key(left, right):
            return None
        same_order = unordered_key(first) == unordered_key(left)
        first_is_less = left_is_less if same_order else not left_is_less
        return on_given_side(symbol.operation, operands, first_is_less)

    return override


def _inner_surfaces(candidates: Sequence[_SlidingSurface], index: int) -> list[int]:
    """The earlier candidates that lie inside one's indicator.

    A test of a clipped value, as in `clip(u, -5, 5) >= 5`, slides by the surface of the clip.
    """
    indicator = candidates[index].surface.indicators[0]
    return [i for i in range(index) if candidates[i].surface.appears_in(indicator)]


def _is_reached(model: ModelGraph, candidate: _SlidingSurface) -> bool:
    """Whether the state is on a surface, within the tolerances, and that surface attracts."""
    attraction = _slope_drop(model, candidate, candidate)
    band = tolerance_band(model, candidate.indicator, with_nominals=False)
    overshoot = _CAPTURE_TOLERANCES * time_tolerance(model.slots) * attraction
    return (abs(candidate.indicator) <= band + overshoot) & (attraction > 0)


def _slope(model: ModelGraph, candidate: _SlidingSurface, rates: Reals) -> Real:
    """How fast a surface's indicator changes, if the states have these rates."""
    return derivative(candidate.indicator, model.time_direction(rates))


def _slope_drop(model: ModelGraph, candidate: _SlidingSurface, crossed: _SlidingSurface) -> Real:
    """By how much the slope of one indicator falls when a surface is crossed upward.

    For its own surface this is the attraction, which must be positive for sliding.
    """
    return _slope(model, candidate, crossed.below) - _slope(model, candidate, crossed.above)


def _shares(
    model: ModelGraph, candidates: Sequence[_SlidingSurface], active: Sequence[bool], free: Reals
) -> list[Real]:
    """The share of each upper side that keeps all the active indicators still, as far as any can.

    Each active surface i gives one linear equation, in which j runs over the active surfaces:

        sum of drop(i, j) * share(j) = slope of i when the state is below every j

    An inactive surface gives share(i) = 0.
    """
    rows = []
    for i, candidate in enumerate(candidates):
        free_slope = _slope(model, candidate, free)
        drops = []
        changes_below = []
        read = slots_read(candidate.indicator)
        for other, is_active in zip(candidates, active, strict=True):
            if other is not candidate and not other.changed & read:
                drops.append(0.0)
                continue
            drops.append(_only_if(is_active, _slope_drop(model, candidate, other)))
            change = _slope(model, candidate, other.below) - free_slope
            changes_below.append(_only_if(is_active, change))
        slope_below = free_slope + add_up(changes_below)

        # The row is scaled to have 1 on the diagonal.
        attraction = maximum(_slope_drop(model, candidate, candidate), TINY)
        row = [_only_if(active[i], term / attraction) for term in (*drops, slope_below)]
        row[i] = 1.0
        rows.append(row)
    return _solve_for_shares(rows)


def _only_if(condition: bool, value: Real) -> Real:
    """The value, or 0. A known 0 stays a number, which keeps the equations sparse."""
    return value if is_zero(value) else where(condition, value, 0.0)


def _solve_for_shares(rows: Sequence[Reals]) -> list[Real]:
    """Solve linear equations for unknowns between 0 and 1. Each row ends with its right side."""
    count = len(rows)
    shares = [0.0] * count

    def solved(row: Reals, i: int) -> Real:
        others = add_up(row[k] * shares[k] for k in range(count) if k != i and not is_zero(row[k]))
        return clip((row[count] - others) / row[i], 0.0, 1.0)

    # Gaussian elimination, and substitution backward.
    triangle = [list(row) for row in rows]
    for i, pivot_row in enumerate(triangle):
        pivot_row[i] = maximum(pivot_row[i], _LEAST_PIVOT)
        for row in triangle[i + 1 :]:
            if is_zero(row[i]):
                continue
            factor = row[i] / pivot_row[i]
            row[:] = [x - factor * y for x, y in zip(row, pivot_row, strict=True)]
    for i in reversed(range(count)):
        shares[i] = solved(triangle[i], i)

    # Gauss-Seidel sweeps let the others make up for a share that has met 0 or 1.
    for _ in range(_CORRECTING_SWEEPS):
        for i in range(count):
            shares[i] = solved(rows[i], i)
    return shares
