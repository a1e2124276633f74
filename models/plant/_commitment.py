"""Which of a power house's gensets should run.

The sets have an order of priority: A, B, C and so on. Their combinations are tried in one of two
sequences:

    swap:  A,  B,  A + B,  C,  A + C,  B + C,  A + B + C,  ...
    add:   A,  A + B,  A + B + C,  ...

The first counts in binary, with A as the lowest bit. So neither needs a list of combinations.
"""

from collections.abc import Sequence
from typing import NamedTuple

from windfmu.component import Array, Real
from windfmu.component.maths import add_up, pick, power, where


class Ranking(NamedTuple):
    """The order of the gensets. All of its numbers count from 0.

    Attributes:
        places: For each set, its place in the order.
        sets: For each place, the set that has it.
    """

    places: Sequence[Real]
    sets: Sequence[Real]


def places_by(priority: Array) -> list[Real]:
    """For each set, how many go before it. Of two with equal priority, the earlier one does."""
    places = []
    for index, own in enumerate(priority):
        earlier = [where(other <= own, 1.0, 0.0) for other in priority[:index]]
        later = [where(other < own, 1.0, 0.0) for other in priority[index + 1 :]]
        places.append(add_up([0.0, *earlier, *later]))
    return places


def sets_in(places: Sequence[Real]) -> list[Real]:
    """For each place in the order, the set that has it."""
    return [
        add_up(where(own == place, float(index), 0.0) for index, own in enumerate(places))
        for place in range(len(places))
    ]


def first_combination(need: Real, ratings: Array, ranking: Ranking, swaps: bool) -> list[Real]:
    """The first combination whose ratings cover a need, or all the sets if none does.

    Args:
        need: The power to cover.
        ratings: Each set's rating, or 0 for one that cannot run.
        ranking: The order of the sets.
        swaps: Whether the sequence is "swap", and not "add".

    Returns:
        For each set, 1 if it is in the combination, and otherwise 0.
    """
    in_order = [pick(list(ratings), index) for index in ranking.sets]
    taken: list[Real] = []
    # From the last set to the first: one is taken if all those before it would not be enough.
    for place in reversed(range(len(in_order))):
        rating = in_order[place]
        is_needed = (need > add_up([0.0, *in_order[:place]])) & (rating > 0)
        taken.insert(0, where(is_needed, 1.0, 0.0))
        need = where(is_needed & swaps, need - rating, need)
    return [pick(taken, place) for place in ranking.places]


def position(combination: Array, ranking: Ranking) -> Real:
    """A number that grows along both sequences of combinations."""
    bits = zip(combination, ranking.places, strict=True)
    return add_up(is_in * power(2.0, place) for is_in, place in bits)
