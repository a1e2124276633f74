"""Generators, each matched to the rotor preset of the same name."""

from windfmu.component import Preset

GENERATORS = {
    "breeze5000": Preset(
        "The Breeze 5000's generator as published: 550 V peak between lines at 1000 rpm",
        {"resistance": 0.22, "inductance": 1.65e-3, "flux_linkage": 0.151614, "pole_pairs": 20},
    ),
}
