"""The copies of a subsystem are known from the scenario, and not from a number in a name."""

import pytest

import windfmu
from support.systems import part, scenario
from windfmu.report.diagram import diagram
from windfmu.report.sankey import sankey
from windfmu.results.wording import energy_lines

CELL = part("Supercapacitor", resistance=0.5, current=6, leakage_resistance=1e12)
ROOF = {"scenario": {"components": {"cell": CELL}}}
LOSS = 6**2 * 0.5  # J in each cell, over the run of 1 s


@pytest.mark.parametrize(
    ("components", "cells_by_label"),
    [
        ({"roof": CELL, "roof_2": CELL}, {"roof": 1, "roof_2": 1}),
        ({"roof_1": CELL, "roof_2": CELL}, {"roof_1": 1, "roof_2": 1}),
        ({"roof": ROOF, "roof_2": ROOF}, {"roof.cell": 1, "roof_2.cell": 1}),
        ({"roof": ROOF | {"count": 2}}, {"2 × roof.cell": 2}),
        ({"roof": ROOF | {"count": 2}, "roof_7": ROOF}, {"2 × roof.cell": 2, "roof_7.cell": 1}),
    ],
)
def test_only_true_copies_count_as_one_in_the_losses_and_the_diagrams(components, cells_by_label):
    summary = windfmu.run(scenario(components)).summary

    losses = {
        label.strip().partition(":")[0]: text
        for label, text in energy_lines(summary)
        if ":" in label
    }
    assert losses == {label: f"{cells * LOSS:g} J" for label, cells in cells_by_label.items()}
    boxes = diagram(summary)["boxes"]
    assert {box["name"]: box["block"].members for box in boxes} == cells_by_label
    bars = sankey(summary)["bars"]
    assert {bar["name"] for bar in bars if bar["term"] == "block"} == set(cells_by_label)


def test_a_stepped_run_knows_the_copies_of_a_subsystem_that_python_names_by_its_file(tmp_path):
    roof = tmp_path / "roof.toml"
    roof.write_text('[components.cell]\nmodel = "Supercapacitor"\nparameters = { current = 6 }\n')
    houses = windfmu.Scenario(
        simulation=windfmu.Simulation(stop=1, step=0.1),
        components={"roof": windfmu.Subsystem(scenario=str(roof), count=2)},
    )
    with windfmu.Simulator(houses, record=True) as simulator:
        simulator.advance(1)
        result = simulator.result()
    assert "2 × roof.cell" in result._repr_html_()
    assert [box["name"] for box in diagram(result.summary)["boxes"]] == ["2 × roof.cell"]
