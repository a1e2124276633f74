"""The parameters by which a wind is told of the record that drives its mean."""

from windfmu.component import Parameter
from windfmu.component.roles import LONGEST_INTERVAL


def averaging_time_parameter() -> Parameter:
    """Declares the record's interval."""
    description = "Interval of the record that drives the mean; 0 if none"
    return Parameter(
        0.0, "s", description, at_least=0, at_most=LONGEST_INTERVAL, role="averaging_time"
    )


def intensity_time_parameter() -> Parameter:
    """Declares the interval that the turbulence intensity is for."""
    description = "Interval within which the intensity is measured"
    return Parameter(
        600.0, "s", description, at_least=0, at_most=LONGEST_INTERVAL, role="intensity_time"
    )
