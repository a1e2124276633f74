"""The preset of a real power house. tools/fit_chevak.py writes this file."""

from windfmu.component import Preset

PRESETS: dict[str, Preset] = {}
