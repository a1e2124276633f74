"""The graph on which a model's own code runs, which can record loops."""

from collections.abc import Callable, Sequence
from typing import Any

from windfmu.component.maths import Array, Real

from .bodies import ROOT, record_loop
from .symbols import Graph

_MATRIX_AXES = 2  # the first arguments are the row and the column of a matrix


class LoopGraph(Graph):
    """A graph that traces the body of a loop once. See `bodies.py`.

    Attributes:
        root_places: The "file:line" of each `root` in the model, if the graph is annotated.
    """

    def __init__(self, annotated: bool = False, has_arrays: bool = False) -> None:
        super().__init__(annotated, has_arrays)
        self.root_places: list[str] = []

    def root(self, f: Callable[[Real], Real], low: Real, high: Real) -> Real:
        """Record the solution of f(x) = 0."""
        unknown = self.argument(_MATRIX_AXES + self.open_roots)
        self.open_roots += 1
        try:
            residual = f(unknown)
        finally:
            self.open_roots -= 1
        solution = record_loop(ROOT, residual, unknown, low, high)
        if self.annotated and self.places[solution.id] not in self.root_places:
            self.root_places.append(self.places[solution.id])
        return solution

    def lazy_for_each(self, function: Callable[..., Any], operands: Sequence[Any]) -> Array | None:
        """A function of each element of some arrays as a `LazyMatrix`, if that is worth it."""
        # Imported here, since a model with no arrays should not wait for numpy.
        from .arrays.lazy_matrix import for_each

        return for_each(self, function, operands)
