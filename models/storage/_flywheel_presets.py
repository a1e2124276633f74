"""Flywheel units of three sizes."""

from windfmu.component import Preset
from windfmu.component.maths import pi

RPM = pi / 30  # rad/s
KWH = 3.6e6  # J


def _unit(kwh: float, rated_power: float, description: str, *assumed: str) -> Preset:
    """A preset for a unit that loses 2 % of its capacity an hour at its highest speed.

    Args:
        kwh: Its usable energy.
        rated_power: Its power limit, in W.
        description: Where the figures come from.
        *assumed: The parameters whose values are assumed, besides the losses.
    """
    return Preset(
        description,
        {
            "capacity": kwh * KWH,
            "rated_power": rated_power,
            "min_speed": 8000 * RPM,
            "max_speed": 16000 * RPM,
            "bearing_loss": 8.0 * kwh,
            "windage_loss": 12.0 * kwh,
        },
        assumed=(*assumed, "bearing_loss", "windage_loss"),
    )


# What the generic units take or scale from the one that is reported.
_SCALED = ("rated_power", "min_speed", "max_speed")

PRESETS = {
    "flywheel6": _unit(6, 50e3, "A generic unit of 6 kWh and 50 kW", *_SCALED),
    "flywheel25": _unit(25, 100e3, "25 kWh and 100 kW, as reported for Beacon Power's unit"),
    "flywheel100": _unit(100, 250e3, "A generic unit of 100 kWh and 250 kW", *_SCALED),
}
