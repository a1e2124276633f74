"""The operations that rewire a scenario, through all its subsystems."""

import windfmu
from support.needs import ROOT
from support.systems import part, scenario
from windfmu.system.definition.scenario import draft_of
from windfmu.system.resolve import resolve
from windfmu.system.system import Signal

MAST = ROOT / "scenarios/examples/synthetic_mast.csv"
SITE = {
    "components": {"climate": part("WindClimate"), "wind": part("WindField")},
    "connections": ["climate.mean_speed -> wind.mean_speed"],
}


def sites(**more):
    site = {"scenario": SITE, "count": 2, "parameters": {"climate.weibull_scale": 9}}
    return scenario({"site": site, "site_3": part("Gain")}, **more)


def test_a_plain_name_drops_the_number_of_a_copy_and_of_nothing_else():
    draft = draft_of(sites())
    assert draft.plain("site_2.wind.speed") == "site.wind.speed"
    assert draft.plain("site_3.y") == "site_3.y"


def test_a_cut_names_what_drove_the_input_and_leaves_it_free():
    draft = draft_of(sites())
    inputs = draft.find("mean_wind")
    assert inputs == [Signal("site.wind", "mean_speed")]
    assert draft.cut(inputs) == ["site.climate"]
    assert resolve(windfmu.Scenario.from_dict(draft.data)).links == {}


def test_a_climate_that_a_record_replaces_goes_with_the_values_that_it_was_given():
    system = resolve(sites(record=["site.climate.*", "site.wind.speed"]).with_wind(MAST, "Spd40m"))
    assert list(system.members) == ["site_1.wind", "site_2.wind", "site_3", "mast"]
    assert list(map(str, system.recorded)) == ["site_1.wind.speed", "site_2.wind.speed"]


def test_a_climate_that_the_parent_still_reads_stays():
    calmest = {"of": "site_1.climate.mean_speed", "take": "min"}
    system = resolve(sites(summary={"calmest": calmest}).with_wind(MAST, "Spd40m"))
    assert system.members["site_1.climate"].values["weibull_scale"] == 9
    assert system.links[Signal("site_1.wind", "mean_speed")].source == Signal("mast", "speed")
