"""Scenarios flatten to the members, links, events and columns that 30269f8 made of them."""

import pytest
from promises import flattening


@pytest.mark.parametrize("case", flattening.CASES)
def test_a_scenario_flattens_as_it_did_when_released(case):
    then = (flattening.PINNED / f"{case}.txt").read_text("utf-8")
    assert flattening.flattened(case).splitlines() == then.splitlines()
