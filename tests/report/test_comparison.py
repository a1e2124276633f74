"""What a comparison lists as the difference between two runs."""

import re

import pytest

import windfmu
from support.systems import part, scenario


def house(current=2, at=0.5, factor=2.0, **placing):
    """A run whose subsystem holds an event and a scaled connection."""
    inner = {
        "components": {"cell": part("Supercapacitor"), "cable": part("Resistor")},
        "connections": [{"source": "cell.voltage", "target": "cable.voltage_a", "factor": factor}],
        "events": [{"at": at, "set": {"cell.current": current}}],
    }
    return windfmu.run(scenario({"house": {"scenario": inner, **placing}}))


@pytest.mark.filterwarnings("ignore::windfmu.RunWarning")  # these cells are not balanced
@pytest.mark.parametrize(
    ("change", "rows"),
    [
        ({}, []),
        ({"current": 3}, [("house: cell.current at 0.5", "2", "3")]),
        (
            {"at": 0.7},
            [("house: cell.current at 0.5", "2", "–"), ("house: cell.current at 0.7", "–", "2")],
        ),
        ({"factor": 3.0}, [("factor into house.cable.voltage_a", "2", "3")]),
        ({"step": 0.05}, [("house: step", "–", "0.05")]),
    ],
)
def test_a_change_inside_a_subsystem_is_listed(change, rows, tmp_path):
    page = windfmu.compare(house(), house(**change), tmp_path / "both.html").read_text("utf-8")
    section = page.partition("What differs in the input")[2].partition("<h2>")[0]
    assert re.findall("<tr><td>(.*?)</td><td>(.*?)</td><td>(.*?)</td></tr>", section) == rows
