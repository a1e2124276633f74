"""The inputs that the members of a DC bus share."""

from windfmu.component import Input


def voltage_input(description: str = "Voltage of the DC bus", *, optional: bool = False) -> Input:
    """Declare an input for a DC voltage, with the bounds that all members of a bus accept."""
    return Input(0.0, "V", description, optional=optional, at_least=-100, at_most=5e3)


def current_input(description: str, *, optional: bool = False) -> Input:
    """Declare an input for a DC current, with the bounds that all members of a bus accept."""
    return Input(0.0, "A", description, optional=optional, at_least=-1e5, at_most=1e5)
