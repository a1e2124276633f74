"""Generators, each matched to the rotor preset of the same name."""

from windfmu.component import Preset


def _assumed(description: str, **values: float) -> Preset:
    """A preset whose values are all assumed, with silicon diodes."""
    return Preset(description, {**values, "diode_drop": 0.9}, assumed=(*values, "diode_drop"))


GENERATORS = {
    "breeze5000": Preset(
        "The Breeze 5000's generator as reported, with 550 V peak between lines at 1000 rpm.",
        {"resistance": 0.22, "inductance": 1.65e-3, "flux_linkage": 0.151614, "pole_pairs": 20},
    ),
    "furling10k": _assumed(
        "Chosen to hold its rotor near the best speed at 12 m/s, and give 10 kW, into 400 V.",
        resistance=0.35,
        inductance=0.014,
        flux_linkage=0.9,
        pole_pairs=16,
    ),
    "fortis_montana": _assumed(
        "Not the maker's data: chosen to hold its rotor near the best speed at 10 m/s, into 300 V. "
        "The resistance is low, since that rotor's Cp already includes electrical losses.",
        resistance=0.1,
        inductance=0.03,
        flux_linkage=0.95,
        pole_pairs=14,
    ),
    "rooftop_vawt10k": _assumed(
        "Chosen for 10 kW at 210 rpm and about 530 V, with twice that torque to stall the rotor.",
        resistance=0.4,
        inductance=0.009,
        flux_linkage=1.0,
        pole_pairs=16,
    ),
}
