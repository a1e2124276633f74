"""A chain of nonlinear lags, for the benchmark of operating points."""

import numpy as np

from windfmu.component import Array, Component, Input, Parameter, Real, State, output, rate_of


class Lags(Component):
    """Lags in a row, each with a cubic leak."""

    count = Parameter(1, "1", "Number of lags", integer=True, at_least=1, at_most=1000)
    u = Input(0.0, "1", "What drives the first")
    x = State("1", "Level of each", size=count)

    @rate_of(x)
    def moving(self) -> Array:
        return -np.diff(self.x, prepend=self.u) - 0.01 * self.x**3

    @output("1")
    def y(self) -> Real:
        """Level of the last."""
        return self.x[-1]
