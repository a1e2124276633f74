"""The graph on which a model's own code runs, which can record loops."""

from collections.abc import Callable

from windfmu.component.maths import Real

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
        self._open_roots = 0

    def root(self, f: Callable[[Real], Real], low: Real, high: Real) -> Real:
        """Record the solution of f(x) = 0."""
        unknown = self.argument(_MATRIX_AXES + self._open_roots)
        self._open_roots += 1
        try:
            residual = f(unknown)
        finally:
            self._open_roots -= 1
        solution = record_loop(ROOT, residual, unknown, low, high)
        if self.annotated and self.places[solution.id] not in self.root_places:
            self.root_places.append(self.places[solution.id])
        return solution
