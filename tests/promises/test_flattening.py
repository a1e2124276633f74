"""Scenarios flatten to the members, links, events and columns that 30269f8 made of them."""

import pytest
from promises import flattening

SEPARATE_WEATHER = (
    "Each copy of {} has weather of its own, from {}, so their sum is steadier than that of "
    "neighbours. Drive them from one FarmWind or one WindField outside the subsystem, or give it "
    "separate_weather = true if they stand far apart."
)
NESTED = [
    ("row.turbine", "row.turbine.wind"),
    ("row", "row.climate, row.turbine.wind"),
    ("spare", "spare.wind"),
]
# All that today's text adds: that warning, with each subsystem that gets it and its sources.
WARNED_SINCE = {
    "nested": NESTED,
    "nested_with_values": NESTED,
    "nested_with_wind": [NESTED[0], ("row", "row.turbine.wind"), NESTED[2]],
    "overruled": [("turbine", "turbine.wind")],
    "sums": [("front", "front.wind"), ("back", "back.wind")],
}


@pytest.mark.parametrize("case", flattening.CASES)
def test_a_scenario_flattens_as_it_did_when_released(case):
    then = (flattening.PINNED / f"{case}.txt").read_text("utf-8")
    lines = then.splitlines()
    first_warning = lines.index("[warnings]") + 1
    added = [SEPARATE_WEATHER.format(*names) for names in WARNED_SINCE.get(case, [])]
    lines[first_warning:first_warning] = added
    assert flattening.flattened(case).splitlines() == lines
