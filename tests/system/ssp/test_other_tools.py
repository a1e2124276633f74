"""SSP files as other tools write them."""

import math
import shutil
import subprocess
import zipfile

import pytest

import windfmu
from support.modelica import partner_fmu
from support.needs import conda
from support.partners import echo_files, saved, ssd
from support.partners_habits import U, Y, arrays, ball, tiny, var
from support.partners_ssp import annotation, binding, body, component, mapping, values, wire
from windfmu import InputError
from windfmu.fmu.recipe import Recipe, built
from windfmu.fmu.sources import find_model


@pytest.fixture
def ssp(tmp_path):
    def make(fmu, *elements, rest='<ssd:DefaultExperiment stopTime="1"/>', files=None, **parts):
        content = saved(tmp_path / "echo.fmu", fmu).read_bytes()
        own = {
            "SystemStructure.ssd": ssd(body(*elements, **parts), rest),
            "resources/echo.fmu": content,
        }
        return saved(tmp_path / "case.ssp", own | (files or {}))

    return make


def outcome(path, column="a.y"):
    result = windfmu.run(path)
    return result.table[column].iloc[-1], " ".join(result.summary["notes"])


def bound(given, **options):
    return component("a", bind=[binding(given, **options)])


def test_values_are_set_after_the_experiment_and_may_have_a_unit_in_brackets(ssp):
    k = var("k", 2, "parameter", '<Real start="2" unit="m"/>')
    path = ssp(
        tiny("defaults_in_setup", (U, Y, k)), bound({"k": 'Real value="300" unit="[cm]"', "u": 1})
    )
    assert outcome(path)[0] == pytest.approx(4)


def test_a_repeated_name_is_refused_only_if_it_reaches_a_variable(ssp):
    def twice(name):
        files = {
            "a.ssv": values({"k": 3, "u": 1, "A": 7, "B": 8})
            .replace('"A"', name)
            .replace('"B"', name)
        }
        return ssp(tiny(), bound(None, attributes='source="a.ssv"'), files=files)

    y, notes = outcome(path := twice('"cad.x"'))
    assert (
        y == pytest.approx(4) and "cad.x is given twice" in notes and not windfmu.check(path).valid
    )
    with pytest.raises(InputError, match="k is given twice"):
        outcome(twice('"k"'))
    both = f"<ssd:ParameterMapping>{mapping(('p', 'k'), ('q', 'k'))}</ssd:ParameterMapping>"
    with pytest.raises(InputError, match="k is given twice"):
        outcome(ssp(tiny(), bound({"p": 1, "q": 2}, mapping=both)))


def test_prefixes_that_were_not_declared_are_read_past(ssp):
    step = annotation(
        '<osp:Algorithm><osp:FixedStepAlgorithm baseStepSize="0.25"/></osp:Algorithm>'
    )
    rest = f'<ssd:DefaultExperiment stopTime="1">{step}</ssd:DefaultExperiment>'
    files = {"a.ssv": values({"k": 3, "u": 1}).replace("xmlns:ssv", "xmlns:other")}
    result = windfmu.run(
        path := ssp(tiny(), bound(None, attributes='source="a.ssv"'), rest=rest, files=files)
    )
    assert list(result.table["a.y"]) == [3, 3.25, 3.5, 3.75, 4]
    assert "does not declare" in result.summary["notes"][0] and not windfmu.check(path).valid


def test_infinity_and_text_in_an_element_are_values(ssp):
    text = 'String><ssv:Value value="ab"/></ssv:String><ssv:Annotations'
    path = ssp(echo_files(), bound({"string_add": text, "fault": 'Real value="0"'}))
    assert outcome(path, "a.string_out")[0] == "ab"
    scenario = windfmu.load_scenario(ssp(ball(), bound({"most": 'Real value="INF"'})))
    with windfmu.Simulator(scenario) as simulator:
        assert simulator["a.most"] == math.inf


def test_arrays_are_given_and_joined_whole(ssp):
    path = ssp(
        arrays(), bound({"u": 'Float64 value="10 20"'}), component("b"), wires=[wire("a.y", "b.u")]
    )
    assert outcome(path, "b.y[2]")[0] == pytest.approx(24)


def test_model_exchange_that_a_binary_lacks_gives_way_to_co_simulation(ssp):
    both = tiny(kinds='<ModelExchange modelIdentifier="tiny"/>')
    y, notes = outcome(ssp(both, component("a", attributes='implementation="ModelExchange"')))
    assert y == pytest.approx(1) and "it runs as co-simulation" in notes


def test_a_system_runs_and_is_checked_unpacked(ssp, tmp_path):
    with zipfile.ZipFile(ssp(tiny(), component("a"))) as archive:
        archive.extractall(folder := tmp_path / "plant")
    for path in (folder, folder / "SystemStructure.ssd"):
        assert outcome(path)[0] == pytest.approx(1) and windfmu.check(path).can_run
        assert windfmu.load_scenario(path).name == "plant"


def test_an_osp_system_is_refused_by_its_name(tmp_path):
    (file := tmp_path / "OspSystemStructure.xml").write_text("<OspSystemStructure/>")
    for path in (file, tmp_path):
        with pytest.raises(InputError, match="OSP system files are not supported"):
            windfmu.run(path)


SYSTEMS = """
oms_newModel("plant") oms_addSystem("plant.root", oms_system_wc)
oms_addSubModel("plant.root.battery", "Battery.fmu") oms_addSystem("plant.root.ac", oms_system_sc)
oms_addConnector("plant.root.ac.u", oms_causality_input, oms_signal_type_real)
oms_addConnector("plant.root.ac.i", oms_causality_output, oms_signal_type_real)
oms_addSubModel("plant.root.ac.filter", "Filter.fmu")
oms_addConnection("plant.root.battery.voltage", "plant.root.ac.u")
oms_addConnection("plant.root.ac.u", "plant.root.ac.filter.voltage")
oms_addConnection("plant.root.ac.filter.current", "plant.root.ac.i")
oms_addConnection("plant.root.ac.i", "plant.root.battery.current")
oms_setReal("plant.root.ac.filter.load", 4) oms_setFixedStepSize("plant.root", 1)
oms_setStopTime("plant", 20) oms_export("plant", "plant.ssp")

oms_newModel("table") oms_addSystem("table.root", oms_system_wc)
oms_addSubModel("table.root.rotor", "HawtRotor.fmu") oms_addSubModel("table.root.wind", "wind.csv")
oms_addConnection("table.root.wind.speed", "table.root.rotor.wind_speed")
oms_setReal("table.root.rotor.initial_speed", 12) oms_setFixedStepSize("table.root", 0.1)
oms_setStopTime("table", 120) oms_export("table", "table.ssp")
"""


def test_omsimulators_own_files_give_its_results(tmp_path):
    for fmu in (
        partner_fmu("Filter"),
        *(built(Recipe(find_model(n))) for n in ("Battery", "HawtRotor")),
    ):
        shutil.copy(fmu, tmp_path)
    (tmp_path / "wind.csv").write_text("time,speed\n0,8\n60,8\n200,9\n")
    (tmp_path / "systems.lua").write_text(SYSTEMS)
    subprocess.run([*conda("modelica", "OMSimulator"), "systems.lua"], cwd=tmp_path, check=True)
    plant, table = (windfmu.run(tmp_path / f"{name}.ssp").table for name in ("plant", "table"))
    assert len(plant) == 21 and plant["ac.filter.current"].iloc[-1] == pytest.approx(
        10.05, abs=0.005
    )
    assert list(table[["wind.speed", "rotor.speed"]].iloc[-1]) == pytest.approx(
        [8.4286, 32.13], rel=3e-4
    )
