"""A model with every type of number, which the tests pass off as a partner's FMU."""

from windfmu.component import (
    BooleanInput,
    BooleanParameter,
    Component,
    Input,
    Parameter,
    Total,
    boolean_output,
    output,
    rate_of,
)


class Mirror(Component):
    """Each output joins an input and a parameter."""

    real_in = Input(0.0, "mm", "Input")
    real_add = Parameter(0.0, "mm", "Added")
    integer_in = Input(0, "1", "Input", integer=True)
    integer_add = Parameter(0, "1", "Added", integer=True)
    boolean_in = BooleanInput(False, "Input")
    boolean_add = BooleanParameter(False, "Alternative")
    integral = Total("mm.s", "Integral of real_in")

    @rate_of(integral)
    def summing(self):
        return self.real_in

    @output("mm")
    def real_out(self):
        """The sum."""
        return self.real_in + self.real_add

    @output("1", integer=True)
    def integer_out(self):
        """The sum."""
        return self.integer_in + self.integer_add

    @boolean_output
    def boolean_out(self):
        """Either."""
        return self.boolean_in | self.boolean_add
