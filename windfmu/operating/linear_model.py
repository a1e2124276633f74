"""A linear model about an operating point, with its modes."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from scipy import linalg
from scipy.io import savemat

from windfmu.cache import replacing
from windfmu.errors import InputError, listing
from windfmu.notebook import card, plain_card

from .opened.dynamics import Floats
from .point import OperatingPoint

if TYPE_CHECKING:
    import control

_LEAST_SHARE = 0.25  # of the largest participation in a mode, from which a state is a main one
_ROUNDING = 1e-13  # of the largest eigenvalue; a smaller one is 0


@dataclass(frozen=True)
class Eigenmode:
    """One mode of a linear model: a real eigenvalue, or a pair of complex ones.

    Attributes:
        eigenvalue: In 1/s. Of a pair, it is the one with a positive imaginary part.
        frequency: That at which it swings, in Hz. It is 0 for a real eigenvalue.
        damping: The damping ratio. It is 1 for a real eigenvalue that decays, and negative for a
            mode that grows.
        time_constant: The time in which it decays to 1/e, in s. It is negative if the mode grows.
        states: The names of its main states, the most involved first.
        participation: Each state's participation factor, by its name. They add up to 1.
    """

    eigenvalue: complex
    frequency: float
    damping: float
    time_constant: float
    states: list[str]
    participation: dict[str, float] = field(repr=False)


def modes_of(matrix: Floats, states: Sequence[str]) -> list[Eigenmode]:
    """The modes of a state matrix, from the one that grows fastest or decays slowest."""
    if not states:
        return []
    # scipy's type stubs know only two of the three results.
    eigenvalues, left, right = linalg.eig(matrix, left=True)  # type: ignore[misc]
    eigenvalues[np.abs(eigenvalues) < _ROUNDING * np.abs(eigenvalues).max()] = 0
    modes = []
    for i, eigenvalue in enumerate(map(complex, eigenvalues)):
        if eigenvalue.imag < 0:
            continue
        shares = np.abs(left[:, i] * right[:, i])
        if not shares.any():  # equal lags in a row have no factors, so the mode's shape serves
            shares = np.abs(right[:, i])
        shares = shares / shares.sum()
        main = [
            k
            for k in np.argsort(-shares, kind="stable")
            if shares[k] >= _LEAST_SHARE * shares.max()
        ]
        mode = Eigenmode(
            eigenvalue,
            frequency=eigenvalue.imag / (2 * math.pi),
            damping=-eigenvalue.real / abs(eigenvalue) if eigenvalue else 0.0,
            time_constant=-1 / eigenvalue.real if eigenvalue.real else math.inf,
            states=[states[k] for k in main],
            participation=dict(zip(states, shares.tolist(), strict=True)),
        )
        modes.append(mode)
    return sorted(modes, key=lambda mode: -mode.eigenvalue.real)


def _signal_names(names: Sequence[str]) -> list[str]:
    """Names as python-control takes them: with _ for each dot, and all different."""
    found: dict[str, None] = {}
    for name in names:
        plain = re.sub(r"[^\w\[\]]", "_", name)
        while plain in found:
            plain += "_"
        found[plain] = None
    return list(found)


@dataclass(frozen=True, eq=False, repr=False)
class LinearModel:
    """The model dx/dt = A x + B u, y = C x + D u, as `linearise` gives it.

    x, u and y are the deviations from the operating point, each in its variable's own unit.

    Attributes:
        A: The state matrix, as a numpy array.
        B: The input matrix.
        C: The output matrix.
        D: The matrix of direct feedthrough.
        states: The names of x, in order.
        inputs: The names of u.
        outputs: The names of y.
        point: The operating point.
        notes: What was left out or approximated, in whole sentences.
    """

    A: Floats
    B: Floats
    C: Floats
    D: Floats
    states: list[str]
    inputs: list[str]
    outputs: list[str]
    point: OperatingPoint
    notes: list[str]

    @cached_property
    def modes(self) -> list[Eigenmode]:
        """The modes, from the one that grows fastest or decays slowest. A pair is listed once."""
        return modes_of(self.A, self.states)

    def to_control(self) -> "control.StateSpace":
        """The model for python-control. Its names have _ for each dot, which that does not allow.

        Raises:
            InputError: If python-control is not installed.
        """
        try:
            import control
        except ImportError:
            raise InputError("to_control needs python-control; run pip install control") from None
        return control.StateSpace(
            self.A,
            self.B,
            self.C,
            self.D,
            states=_signal_names(self.states),
            inputs=_signal_names(self.inputs),
            outputs=_signal_names(self.outputs),
        )

    def to_mat(self, path: str | PathLike[str]) -> Path:
        """Writes a MATLAB file, and returns its path.

        It holds `A`, `B`, `C` and `D`; the names `states`, `inputs` and `outputs`; and their
        values at the point, `x0`, `u0` and `y0`.

        Args:
            path: The file to write.

        Raises:
            InputError: If it cannot be written.
        """
        arrays: dict[str, np.ndarray] = {"A": self.A, "B": self.B, "C": self.C, "D": self.D}
        lists = (
            ("states", "x0", self.states),
            ("inputs", "u0", self.inputs),
            ("outputs", "y0", self.outputs),
        )
        for key, at_point, names in lists:
            arrays[key] = np.array(names, dtype=object).reshape(-1, 1)  # a cell array
            arrays[at_point] = np.array([self.point[name] for name in names], float).reshape(-1, 1)
        try:
            with replacing(Path(path)) as pending:
                savemat(str(pending), arrays, appendmat=False)
        except OSError as error:
            raise InputError(path, f"cannot be written: {error.strerror}") from None
        return Path(path)

    def _summary(self) -> str:
        inputs, outputs = (
            listing(self.inputs, 4) or "no input",
            listing(self.outputs, 4) or "no output",
        )
        return f"of order {len(self.states)}, from {inputs} to {outputs}"

    def _table(self) -> tuple[list[str], list[list[str]]]:
        rows = []
        for mode in self.modes:
            eigenvalue = f"{mode.eigenvalue.real:.4g}"
            if mode.frequency:
                eigenvalue += f" +/- {mode.eigenvalue.imag:.4g}j"
            rows.append(
                [
                    eigenvalue,
                    f"{mode.frequency:.4g}",
                    f"{mode.damping:.3g}",
                    listing(mode.states, 4),
                ]
            )
        return ["Eigenvalue (1/s)", "Frequency (Hz)", "Damping", "Main states"], rows

    def __repr__(self) -> str:
        title = f"Linear model of {self.point.name}, {self._summary()}"
        return plain_card(title, self._table(), notes=self.notes)

    def _repr_html_(self) -> str:
        lead = f"A linear model {self._summary()}"
        return card(self.point.name, lead, self._table(), notes=self.notes)
