"""A model that stands for a partner's costly one."""

from windfmu.component import Component, Input, Parameter, Real, State, rate_of


class Costly(Component):
    """A lag that follows its input plus one, in far shorter sub-steps than it needs."""

    sub_step = Parameter(1e-4, "s", "The longest sub-step", above=0)
    u = Input(0.0, "1", "In")
    y = State("1", "Out", output=True)

    @rate_of(y)
    def follow(self) -> Real:
        return (self.u + 1 - self.y) / 100

    def max_step(self) -> Real:
        return self.sub_step
