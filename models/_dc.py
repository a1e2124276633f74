"""What the members of a DC bus share: their inputs, and the limits of a store."""

from windfmu.component import Input, OperatingLimit, Parameter, Real
from windfmu.component.maths import clip, where

_TAPER = 0.05  # of a store's range of voltages, over which its power falls to zero before each end
_STRAY = 0.05  # the share by which a store may pass a voltage limit with no warning


def voltage_input(description: str = "Voltage of the DC bus", *, optional: bool = False) -> Input:
    """Declare an input for a DC voltage, with the bounds that all members of a bus accept."""
    return Input(0.0, "V", description, optional=optional, at_least=-100, at_most=5e3)


def current_input(description: str, *, optional: bool = False) -> Input:
    """Declare an input for a DC current, with the bounds that all members of a bus accept."""
    return Input(0.0, "A", description, optional=optional, at_least=-1e5, at_most=1e5)


def store_voltage_limit(voltage: Input, lowest: Parameter, highest: Parameter) -> OperatingLimit:
    """Declare the range of voltages that a converter's store should keep to. 0 V is no store."""

    def least(self: object) -> Real:
        has_store = getattr(self, voltage.name) > 0
        return where(has_store, (1 - _STRAY) * getattr(self, lowest.name), 0.0)

    return OperatingLimit(
        voltage,
        "Range of a DC store; set min_voltage and max_voltage to suit it",
        at_least=least,
        at_most=(1 + _STRAY) * highest,
    )


def allowed_power(request: Real, rated: Real, voltage: Real, lowest: Real, highest: Real) -> Real:
    """The part of a request that a converter passes, so that its store keeps within its voltages.

    Args:
        request: The power asked for, positive to discharge.
        rated: The converter's limit, either way.
        voltage: The store's voltage.
        lowest: The voltage at which discharge ends.
        highest: The voltage at which charge ends.
    """
    taper = _TAPER * (highest - lowest)
    may_give = clip((voltage - lowest) / taper, 0.0, 1.0)
    may_take = clip((highest - voltage) / taper, 0.0, 1.0)
    # An empty store is charged at no more current than one at the lowest voltage.
    may_take *= clip(voltage / lowest, 0.0, 1.0)
    return clip(request, -may_take * rated, may_give * rated)
