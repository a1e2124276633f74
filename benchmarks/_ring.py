"""The small model of the ring."""

from windfmu.component import Component, Input, Parameter, Real, State, rate_of


class Link(Component):
    """A lag that follows its input plus one, so that a ring of them never comes to rest."""

    time_constant = Parameter(100.0, "s", "Time constant", above=0)
    u = Input(0.0, "1", "In")
    y = State("1", "Out", output=True)

    @rate_of(y)
    def follow(self) -> Real:
        return (self.u + 1 - self.y) * (1 / self.time_constant)
