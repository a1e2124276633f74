"""What SSP and OSP carry beside FMUs and wires, and what they refuse."""

import zipfile
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from lxml import etree

import windfmu
from support.fmus import fmu_path
from support.importers import in_ecos, in_fmpy, in_libcosim
from support.partners import echo_files, saved
from support.systems import cli, part, scenario
from windfmu.exchange.naming import plain_names

IMPORTERS = ["ecos", "libcosim", "osp", "fmpy"]


def elsewhere(importer, system, folder, stop=2, step=0.125):
    """The last values in another master, and the export's notes."""
    done = windfmu.export_scenario(system, "osp" if importer == "osp" else "ssp", folder)
    if importer == "ecos":
        return in_ecos(done.path, stop, step, "--parameterSet", "scenario"), " ".join(done.notes)
    last = in_fmpy(done.path, stop, step) if importer == "fmpy" else in_libcosim(done.path, stop)
    return last, " ".join(done.notes)


def echo(folder, name="echo", version=2, unit="", **parameters):
    path = saved(folder / f"{name}.fmu", echo_files(version, unit=unit))
    return {"fmu": path, "parameters": parameters}


def mirror(**parameters):
    """Unlike the echo, it has every FMI function, which other masters insist on."""
    return {"fmu": fmu_path(Path(__file__).with_name("mirror.py")), "parameters": parameters}


def eventful(folder, **simulation):
    """The integral of real_in is 0.5 s * 0 + 0.5 s * 4 + 1 s * -1 = 1, and the ramp ends at 6 m."""
    (folder / "ramp.csv").write_text("time,height\n0,0\n1,6\n5,6\n")
    ramp = {"file": folder / "ramp.csv", "columns": {"y": {"column": "height", "unit": "m"}}}
    events = [
        {"at": 0.5, "set": {"echo.real_in": 4, "echo.integer_in": 7}},
        {"at": 1, "set": {"echo.real_in": -1, "echo.boolean_in": True}},
    ]
    components = {"echo": mirror(), "ramp": ramp, "gain": part("Gain", gain=2, bias=1)}
    settings = {"stop": 2, "step": 0.125, **simulation}
    return scenario(components, "ramp.y -> gain.u", events=events, **settings)


@pytest.mark.parametrize("importer", IMPORTERS)
def test_a_series_and_events_of_each_type_travel_inside(importer, tmp_path):
    last, _ = elsewhere(importer, eventful(tmp_path), tmp_path)
    found = [last[f"echo.{name}"] for name in ("integral", "integer_out", "boolean_out")]
    assert (found[0], found[1], bool(found[2]), last["gain.y"]) == (pytest.approx(1), 7, True, 13)


@pytest.mark.parametrize("importer", IMPORTERS)
def test_a_change_of_unit_is_made_or_else_named(importer, tmp_path):
    wire = {"source": "gain.y", "target": "echo.real_in", "factor": 2, "offset": 5}
    system = scenario({"gain": part("Gain", bias=3), "echo": mirror()}, wire, stop=2, step=0.125)
    last, notes = elsewhere(importer, system, tmp_path)
    assert last["echo.real_out"] == (3 if importer == "fmpy" else 6005)
    if importer == "fmpy":
        assert "ignores the factor, offset or unit conversion on gain.y -> echo.real_in" in notes


@pytest.mark.parametrize("importer", IMPORTERS)
def test_a_partners_values_are_applied_or_else_named(importer, tmp_path):
    partner = mirror(real_add=2.5, real_in=1, integer_add=3, boolean_add=True)
    last, notes = elsewhere(importer, scenario({"echo": partner}, stop=2, step=0.125), tmp_path)
    found = last["echo.real_out"], last["echo.integer_out"], bool(last["echo.boolean_out"])
    assert found == ((0, 0, False) if importer == "fmpy" else (3.5, 3, True))
    assert importer != "fmpy" or "The values of echo travel as bindings alone" in notes


@pytest.mark.parametrize("importer", IMPORTERS)
def test_one_model_with_two_sets_of_values_keeps_both_under_awkward_names(importer, tmp_path):
    components = {"Jörg's <gain>": part("Gain", bias=3), "2nd.stage": part("Gain", gain=2, bias=1)}
    system = scenario(components, "Jörg's <gain>.y -> 2nd.stage.u", stop=2, step=0.125)
    last, notes = elsewhere(importer, system, tmp_path)
    assert last["c_2nd_stage.y"] == 7 and "2nd.stage is c_2nd_stage" in notes


def test_a_state_that_starts_from_a_driven_input_starts_right_in_fmpy(tmp_path):
    components = {
        "gust": part("WindGust", base_speed=9, gust_amplitude=0),
        "turbine": part("PowerCurveTurbine", averaging_time=60),
    }
    system = scenario(components, "gust.speed -> turbine.wind_speed", stop=2, step=0.125)
    assert elsewhere("fmpy", system, tmp_path)[0]["turbine.hub_speed"] == 9


def test_osp_carries_a_components_own_step(tmp_path):
    system = scenario({"slow": part("Clock", step=0.5), "fast": part("Clock")}, stop=3, step=0.2)
    last = in_libcosim(windfmu.export_scenario(system, "osp", tmp_path).path, 3)
    assert (last["slow.steps"], last["fast.steps"]) == (6, 15)


def test_export_and_import_keeps_events_steps_names_conversions_and_text(tmp_path):
    data = eventful(tmp_path, algorithm="jacobi", record_interval=0.25).to_dict()
    data["components"] |= {
        "Jörg.1": echo(tmp_path, "mm", unit="mm", string_add='<a & "b">', enumeration_add="high"),
        "events": part("Lag", step=0.25, time_constant=0.3),
    }
    data["connections"] += [{"source": "events.y", "target": "Jörg.1.real_in", "offset": 0.1}]
    data["events"] += [{"at": 0.3, "set": {"events.u": 2}}, {"at": 0, "set": {"events.u": -1}}]
    data["summary"] = {"top": {"of": "events.y", "take": "max"}}
    system = windfmu.Scenario.from_dict(data)
    done, before = windfmu.export_scenario(system, "ssp", tmp_path), windfmu.run(system)
    (tmp_path / "ramp.csv").unlink()
    for path in (done.path, windfmu.export_scenario(done.path, "ssp", tmp_path / "2.ssp").path):
        after = windfmu.run(path)
        pd.testing.assert_frame_equal(after.table, before.table, check_exact=True)
        assert after.summary["figures"] == before.summary["figures"]
    for words in ("the events at 0.3 s", "the steps of events", "Jörg.1.enumeration_add"):
        assert words in " ".join(done.notes)


def test_openmodelicas_annotation_comes_first_and_holds_the_step(tmp_path):
    path = windfmu.export_scenario(scenario({"gain": part("Gain")}), "ssp", tmp_path).path
    with zipfile.ZipFile(path) as archive:
        first = etree.fromstring(archive.read("SystemStructure.ssd")).find(
            "{*}System/{*}Annotations"
        )[0]
    assert first.get("type") == "org.openmodelica"
    assert first.find(".//{*}FixedStepMaster").attrib == {
        "description": "oms-ma",
        "stepSize": "0.1",
        "absoluteTolerance": "1e-06",
        "relativeTolerance": "1e-06",
    }


@pytest.mark.parametrize(
    ("form", "change", "message"),
    [
        ("ssp", {"events": [{"at": 1, "set": {"a.real_add": 1}}]}, "a.real_add: .* a parameter"),
        ("osp", {"events": [{"at": 1, "set": {"a.string_in": "x"}}]}, "a.string_in: .* text"),
        ("ssp", {"connections": ["a.integer_out -> b.real_in"]}, "a.integer_out -> b.real_in"),
        ("osp", {"connections": ["a.enumeration_out -> b.enumeration_in"]}, "a.enumeration_out"),
        ("fmu", {"connections": ["a.string_out -> b.string_in"]}, "a.string_out -> b.string_in"),
        ("osp", {"simulation": {"stop": 2, "step": 1, "tolerance": 0.1}}, "simulation.tolerance"),
        ("fmu", {"simulation": {"stop": 2, "step": 1, "tolerance": 0.1}}, "simulation.tolerance"),
    ],
)
def test_what_cannot_be_carried_is_refused_by_name(form, change, message, tmp_path):
    data = scenario({"a": echo(tmp_path), "b": echo(tmp_path)}, stop=2).to_dict() | change
    (out := tmp_path / "out").mkdir()
    with pytest.raises(windfmu.InputError, match=message):
        windfmu.export_scenario(windfmu.Scenario.from_dict(data), form, out)
    assert not list(out.iterdir())


def test_a_failed_export_changes_no_file(tmp_path):
    system = scenario({"a": part("Gain"), "b": part("Lag")})
    (tmp_path / "OspSystemStructure.xml").write_text("earlier")
    (tmp_path / "resources" / "b.fmu").mkdir(parents=True)
    with pytest.raises(windfmu.InputError, match="a folder is in the way"):
        windfmu.export_scenario(system, "osp", tmp_path)
    assert [p.read_text() for p in tmp_path.rglob("*") if p.is_file()] == ["earlier"]


@pytest.mark.parametrize("name", ["echo.fmu", "ramp.csv"])
def test_an_export_never_replaces_a_file_that_the_scenario_needs(name, tmp_path):
    data = eventful(tmp_path).to_dict()
    data["components"]["other"] = echo(tmp_path)
    system, before = windfmu.Scenario.from_dict(data), (tmp_path / name).read_bytes()
    with pytest.raises(windfmu.InputError, match=name):
        windfmu.export_scenario(system, "fmu", tmp_path / name)
    assert (tmp_path / name).read_bytes() == before


def test_text_and_fmi_3_parts_travel_through_ssp(tmp_path):
    parts = {"a": echo(tmp_path, "a", string_add="x"), "b": echo(tmp_path, "b", 3, string_add="y")}
    done = windfmu.export_scenario(scenario(parts, "a.string_out -> b.string_in"), "ssp", tmp_path)
    assert "FMI 3.0, for b" in " ".join(done.notes)
    assert windfmu.run(done.path).table["b.string_out"].iloc[-1] == "xy"


def test_an_ssp_is_not_exported_over_itself(tmp_path):
    path = windfmu.export_scenario(scenario({"gain": part("Gain")}), "ssp", tmp_path).path
    with pytest.raises(windfmu.InputError, match="it is the file to be exported"):
        windfmu.export_scenario(path, "ssp", tmp_path)


@pytest.mark.parametrize("importer", ["fmpy", "libcosim"])
def test_the_python_flavour_runs_in_a_master_that_python_hosts(importer, tmp_path):
    system = scenario({"a": part("Gain", bias=3), "b": part("Gain", gain=2)}, "a.y -> b.u")
    path = windfmu.export_scenario(system, "ssp", tmp_path, flavour="python").path
    assert (in_fmpy(path, 1, 0.1) if importer == "fmpy" else in_libcosim(path, 1))["b.y"] == 6


@pytest.mark.parametrize("form", ["ssp", "fmu"])
def test_an_export_is_the_same_bytes_from_any_folder_and_cache(form, tmp_path, request):
    def exported(folder):
        folder.mkdir()
        system = scenario({"echo": echo(folder, real_add=1), "gain": part("Gain", bias=2)})
        return windfmu.export_scenario(system, form, folder).path.read_bytes()

    first = exported(tmp_path / "first")
    request.getfixturevalue("own_cache")
    assert exported(tmp_path / "second") == first


def test_the_command_takes_the_options_of_run(tmp_path):
    (tmp_path / "wind.csv").write_text("time,wind speed [m/s]\n0,11\n600,11\n1200,11\n")
    options = ["--wind", "wind.csv", "--stop", "1 min", "--step", 2, "--set", "turbines.count=3"]
    done = cli("export", "flywheel_farm", "--as", "osp", *options, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    last = in_libcosim(tmp_path / done.stdout.split()[-1], 60)
    assert (last["wind.mean_speed"], last["turbines.count"]) == (11, 3)
    refused = cli("export", "flywheel_farm", "--as", "ssp", "--input", "x", cwd=tmp_path)
    assert refused.returncode == 2 and "only for --as fmu" in refused.stderr


@given(
    st.lists(
        st.text(max_size=4) | st.sampled_from(["a", "A", "a_2", "a b", "a_b", "nul"]), unique=True
    )
)
def test_any_names_become_distinct_identifiers(names):
    found = list(plain_names(names).values())
    assert len({name.lower() for name in found}) == len(names) and "nul" not in found
    assert all(name.isascii() and name.isidentifier() for name in found)
