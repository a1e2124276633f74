"""Variables are found by their declared roles, whatever they and their models are called."""

import re
import zipfile
from pathlib import Path

import pandas as pd
import pytest
import tomli_w

import windfmu
from support.needs import ROOT
from support.systems import own, part, scenario
from windfmu.component import Component, Input, Parameter
from windfmu.component.layout import Layout
from windfmu.component.variable import ModelError
from windfmu.reseeding import seed_values
from windfmu.studies import run_study
from windfmu.system.interface import read_interface
from windfmu.system.resolve import resolve

DAY = 86400


def copies(component, count=2, **more):
    inner = {"components": {"one": component}}
    return scenario({"set": {"scenario": inner, "count": count, **more}})


def test_a_parameter_that_is_only_called_clock_offset_keeps_its_value_in_a_dated_run():
    table = windfmu.run(scenario({"logger": own("Logger")}, date="2024-06-01 12:00")).table
    assert set(table["logger.error"]) == {0.5}


@pytest.mark.parametrize(("date", "days_before"), [("2024-01-01", 0), ("2024-12-31", 365)])
def test_a_date_sets_the_day_of_the_year_from_1_and_the_time_of_day(date, days_before):
    system = scenario({"clock": own("Calendar"), "sun": part("SunClimate")}, date=f"{date} 06:30")
    result = windfmu.run(system)
    assert result.table["clock.local"][0] == days_before * DAY + 6.5 * 3600
    assert result.summary["components"]["sun"]["parameters"]["first_day"] == days_before + 1


def test_a_clock_of_ones_own_is_put_forward_in_spring():
    start = "2024-03-31 01:00 Europe/Berlin"  # the clocks go from 2:00 to 3:00
    result = windfmu.run(scenario({"clock": own("Calendar")}, date=start, stop="2 h", step="1 h"))
    assert (result.table["clock.local"] % DAY / 3600).tolist() == [1, 3, 4]
    assert result.summary["notes"] == []


def test_a_seed_inside_a_part_differs_by_copy_and_is_in_the_summary():
    result = windfmu.run(copies(own("Cup")))
    shown = [result.table[f"set_{n}.one.shown"][0] for n in (1, 2)]
    assert shown[0] == 1 and shown[1] != 1
    assert result.summary["seeds"] == {f"set_{n + 1}.one.dice.throw": shown[n] for n in (0, 1)}


def test_a_study_varies_a_seed_inside_a_part(tmp_path):
    assert seed_values(resolve(copies(own("Cup"))), 7, ()) == {"set.one.dice.throw": 7}
    system = scenario({"cup": own("Cup")}, summary={"shown": {"of": "cup.shown"}})
    (tmp_path / "study.toml").write_text('kind = "sweep"\nscenario = "cup.toml"\nseeds = [4, 9]\n')
    (tmp_path / "cup.toml").write_text(tomli_w.dumps(system.to_dict()))
    runs = run_study(tmp_path / "study.toml", workers=1).tables["runs"]
    assert runs.data["shown"].tolist() == [4, 9]


def test_a_copy_keeps_the_seed_that_it_is_given_under_any_name():
    table = windfmu.run(copies(own("Cup"), copies={2: {"one.dice.throw": 5}})).table
    assert table["set_2.one.shown"][0] == 5


@pytest.mark.parametrize(
    ("model", "mean"), [("CoastalWind", "mean_speed"), ("SteadyWind", "average")]
)
def test_a_record_drives_the_mean_wind_of_a_subclass_and_of_ones_own_model(model, mean):
    record = pd.Series([4.0, 6.0, 8.0], pd.to_timedelta([0, 10, 20], "min"), name="speed (m/s)")
    system = scenario({"wind": own(model, **{mean: 11})}, stop=1200, step=600).with_wind(record)
    table = windfmu.run(system.with_simulation(record=[f"wind.{mean}"])).table
    assert table[f"wind.{mean}"].tolist() == [4, 6, 8]


def test_a_wind_record_is_refused_where_nothing_takes_a_mean_wind():
    with pytest.raises(windfmu.InputError, match='role="mean_wind"'):
        scenario({"logger": own("Logger")}).with_wind(
            ROOT / "scenarios/examples/synthetic_mast.csv"
        )


@pytest.mark.parametrize(
    ("declared", "cause"),
    [
        (Parameter(1.0, "1", "A number", role="sed"), "there is no role 'sed'"),
        (Input(1.0, "km/h", "A wind", role="mean_wind"), 'is for an input with the unit "m/s"'),
    ],
)
def test_a_role_that_does_not_exist_or_does_not_fit_is_refused(declared, cause):
    with pytest.raises(ModelError, match=cause):
        Layout(type("Wrong", (Component,), {"__doc__": "Wrong.", "x": declared}))


def test_each_element_of_an_array_has_its_role_also_in_a_subclass():
    system = resolve(scenario({"sets": own("QuietSets", ratings=[1e3, 2e3, 3e3])}))
    for role, name in [("power_rating", "ratings"), ("supplied_power", "power"), ("running", "on")]:
        assert list(map(str, system.find(role))) == [f"sets.{name}[{i}]" for i in (1, 2, 3)]


def test_an_optional_input_gets_no_note_and_an_output_can_wait_to_be_named():
    system = scenario({"sets": own("QuietSets", ratings=[1e3, 2e3, 3e3])})
    result = windfmu.run(system)
    assert result.summary["notes"] == [
        "Unconnected inputs keep their start values: sets.load = 0.0."
    ]
    assert not result.table.filter(like="sets.on").size
    table = windfmu.run(system.with_simulation(record=["sets.*", "sets.on"])).table
    assert list(table.filter(like="sets.").columns)[-3:] == [f"sets.on[{i}]" for i in (1, 2, 3)]
    assert table["sets.on[1]"].all() and not table["sets.on[3]"].any()


def as_released(fmu, folder):
    """The FMU without what its annotation gained along with roles."""
    older = Path(folder, fmu.name)
    with zipfile.ZipFile(fmu) as source, zipfile.ZipFile(older, "w") as target:
        for name in source.namelist():
            content = source.read(name)
            if name == "modelDescription.xml":
                newer = rb"(?s)<Roles\s*/>|<Roles>.*</Roles>|<Declared [^>]*/>"
                newer += rb"|<Pricing>.*</Pricing>|<DynamicForm>.*</DynamicForm>"
                content, count = re.subn(newer, b"", content)
                assert count
            target.writestr(name, content)
    return older


def test_the_fmus_of_an_earlier_release_have_the_same_roles_and_ports(tmp_path):
    system = resolve(windfmu.load_scenario(ROOT / "scenarios/examples/five_turbines.toml"))
    assert system.find("junction_total") and system.find("mean_wind")
    for member in {each.fmu: each for each in system.members.values()}.values():
        older = read_interface(as_released(member.fmu, tmp_path))
        assert (older.roles, older.flows) == (member.interface.roles, member.interface.flows)
