"""Matrix products and linear equations, on numpy's arrays of symbols and numbers."""

import math
from typing import Any

import numpy as np

from windfmu.component.maths import Array, Real, Symbolic, _LazyArray, add_up, no_event, sqrt, where
from windfmu.component.variable import ModelError

from ..numpy_functions import ELEMENTWISE, refuse

MOST_UNKNOWNS = 20  # where the matrix has variables in it; the work grows with the cube


def holds_symbols(value: object) -> bool:
    """Whether a value is a symbol, or a list or an array with one somewhere in it."""
    if isinstance(value, np.ndarray):
        return value.dtype == object and any(isinstance(each, Symbolic) for each in value.flat)
    if isinstance(value, list | tuple):
        return any(map(holds_symbols, value))
    return isinstance(value, Symbolic | _LazyArray)


def matmul(a: Array, b: Array) -> Array:
    """`a @ b`. A product with a known zero is left out, so a sparse matrix costs little."""
    if not (1 <= np.ndim(a) <= 2 and 1 <= np.ndim(b) <= 2 and a.shape[-1] == b.shape[0]):
        return np.matmul(a, b)  # which has the rules for more axes, and the errors
    rows = [_without_zeros(row) for row in np.atleast_2d(a)]
    columns = [_without_zeros(column) for column in np.atleast_2d(b.T)]
    # All products come before all sums, so that each makes one loop.
    products = [
        [factor * column[k] for k, factor in row.items() if k in column]
        for row in rows
        for column in columns
    ]
    sums = np.array([add_up(terms) + 0.0 for terms in products], dtype=object)
    return sums.reshape(a.shape[:-1] + b.shape[1:])


def _without_zeros(vector: Array) -> dict[int, Real]:
    """The elements of a vector by their indices, but for those that are the number 0."""
    if vector.dtype != object:
        indices = np.flatnonzero(vector)
        return dict(zip(indices.tolist(), vector[indices].tolist(), strict=True))
    return {k: x for k, x in enumerate(vector.tolist()) if isinstance(x, Symbolic) or x != 0}


def dot(a: Array, b: Array) -> Array:
    """`numpy.dot`, which for vectors and matrices is their product."""
    return matmul(a, b) if a.ndim in (1, 2) and b.ndim in (1, 2) else np.dot(a, b)


def solve(a: Array, b: Array) -> Array:
    """`numpy.linalg.solve`, by Gaussian elimination that takes the largest pivot at run time."""
    size = len(a) if a.ndim else 0
    if a.shape != (size, size) or b.ndim not in (1, 2) or len(b) != size:
        raise ModelError(
            "numpy.linalg.solve needs a square matrix, and a right side with as many rows; "
            f"it was given the shapes {a.shape} and {b.shape}"
        )
    if not holds_symbols(a):
        return matmul(np.linalg.inv(a.astype(float)), b)
    if size > MOST_UNKNOWNS:
        raise ModelError(
            f"numpy.linalg takes {MOST_UNKNOWNS} unknowns at most where the matrix has variables "
            f"in it, not {size}; make the matrix of plain numbers, or eliminate in a Python loop"
        )

    divide = ELEMENTWISE["divide"]
    rows = [
        left + right for left, right in zip(a.tolist(), b.reshape(size, -1).tolist(), strict=True)
    ]
    for j in range(size):
        for i in range(j + 1, size):
            # The solution does not jump when two rows change places, so that is no event.
            is_larger = no_event(abs(rows[i][j]) > abs(rows[j][j]))
            pairs = list(zip(rows[j][j:], rows[i][j:], strict=True))
            rows[j][j:] = [where(is_larger, lower, upper) for upper, lower in pairs]
            rows[i][j:] = [where(is_larger, upper, lower) for upper, lower in pairs]
        for row in rows[j + 1 :]:
            factor = divide(row[j], rows[j][j])
            for k in range(j + 1, len(row)):
                row[k] = row[k] - factor * rows[j][k]

    for i in reversed(range(size)):
        for k in range(size, len(rows[i])):
            known = add_up(rows[i][j] * rows[j][k] for j in range(i + 1, size))
            rows[i][k] = divide(rows[i][k] - known, rows[i][i])
    return np.array([row[size:] for row in rows], dtype=object).reshape(b.shape)


def inv(a: Array) -> Array:
    """`numpy.linalg.inv`."""
    return solve(a, np.eye(len(a)))


def norm(x: Array, ord: Any = None, axis: int | None = None, keepdims: bool = False) -> Array:
    """`numpy.linalg.norm`, for the usual norms of vectors, and Frobenius's of a matrix."""
    of_vectors = x.ndim == 1 or isinstance(axis, int)
    if ord is None or (of_vectors and ord == 2):
        return sqrt((x * x).sum(axis=axis, keepdims=keepdims))
    if of_vectors and ord == 1:
        return abs(x).sum(axis=axis, keepdims=keepdims)
    if of_vectors and ord == math.inf:
        return abs(x).max(axis=axis, keepdims=keepdims)
    refuse("norm")
