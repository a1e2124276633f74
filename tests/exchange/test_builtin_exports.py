"""Every built-in scenario in other people's masters, and back in ours."""

import subprocess
import sys
import zipfile
from functools import cache

import pandas as pd
import pytest
from fmpy.validation import validate_fmu
from lxml import etree

import windfmu
from support.importers import in_ecos, in_fmpy, in_libcosim, in_omsimulator
from windfmu.fmu.compiler import package_folder
from windfmu.system.definition.naming import split_name
from windfmu.system.loading import builtin_scenarios
from windfmu.system.resolve import resolve

STEPS = 4000
SCENARIOS = list(builtin_scenarios())
each_scenario = pytest.mark.parametrize("name", SCENARIOS)


@cache
def shortened(name):
    """The scenario, its stop and step, and our own run."""
    scenario = windfmu.load_scenario(name)
    # Other masters pass every signal one step late, which at minutes shifts a genset's cycles.
    step = min(float(resolve(scenario).schedule.step), 10.0)
    times = {"stop": STEPS * step, "step": step, "record_interval": 400 * step}
    members = resolve(scenario).members.items()
    # Some energies are recorded only by name.
    flows = [f"{key}.{flow.variable}" for key, each in members for flow in each.interface.flows]
    scenario = scenario.with_simulation(record=["*", *flows], record_as="samples", **times)
    return scenario, STEPS * step, step, windfmu.run(scenario)


def exported(column, result):
    """The name of a junction or a copy has a dot, which an export replaces."""
    component, variable = split_name(column, result.summary["components"])
    return f"{component.replace('.', '_')}.{variable}"


def assert_same_energy(name, theirs):
    """The totals to 1 %, and each port, store and loss to 1 % of all the energy that entered."""
    scenario, *_, result = shortened(name)
    ours, energy, totals = result.table.iloc[-1], result.summary["energy"], {}
    for component, member in resolve(scenario).members.items():
        for flow in member.interface.flows:
            key = f"{component}.{flow.variable}"
            found = theirs[key] if key in theirs else theirs[exported(key, result)]
            totals[flow.term] = totals.get(flow.term, 0) + found
            assert found == pytest.approx(ours[key], abs=0.01 * energy["entered"]), key
    for term in ("supplied", "delivered", "lost"):
        assert totals.get(term, 0) == pytest.approx(energy[term], rel=0.01), term


def test_no_built_in_scenario_is_missed():
    assert len(SCENARIOS) >= 6 and "hybrid_village" in SCENARIOS


@each_scenario
def test_the_ssp_is_valid_against_the_schema(name, tmp_path):
    with zipfile.ZipFile(windfmu.export_scenario(shortened(name)[0], "ssp", tmp_path).path) as ssp:
        structure = etree.fromstring(ssp.read("SystemStructure.ssd"))
    schemas = package_folder("fmpy") / "ssp" / "schema"
    etree.XMLSchema(file=schemas / "SystemStructureDescription.xsd").assertValid(structure)
    sets = structure.findall(".//{*}ParameterSet")
    assert sets
    for each in sets:
        etree.XMLSchema(file=schemas / "SystemStructureParameterValues.xsd").assertValid(each)


@each_scenario
@pytest.mark.parametrize("importer", ["ecos", "libcosim", "osp", "fmpy"])
def test_another_master_finds_our_energy_totals(name, importer, tmp_path):
    scenario, stop, step, _ = shortened(name)
    path = windfmu.export_scenario(scenario, "osp" if importer == "osp" else "ssp", tmp_path).path
    run = {"ecos": in_ecos, "fmpy": in_fmpy}.get(importer)
    assert_same_energy(name, run(path, stop, step) if run else in_libcosim(path, stop))


@each_scenario
def test_omsimulator_opens_it_with_no_option_and_finds_our_energy_totals(name, tmp_path):
    path = windfmu.export_scenario(shortened(name)[0], "ssp", tmp_path).path
    assert_same_energy(name, in_omsimulator(path))


@each_scenario
def test_export_and_import_changes_no_result(name, tmp_path):
    scenario, *_, before = shortened(name)
    after = windfmu.run(windfmu.export_scenario(scenario, "ssp", tmp_path).path)
    pd.testing.assert_frame_equal(after.table, before.table, check_exact=True)
    for key in ("figures", "energy"):
        assert after.summary[key] == before.summary[key]


@each_scenario
def test_as_one_fmu_it_gives_our_results_in_fmpy_and_ecos(name, tmp_path):
    scenario, stop, step, result = shortened(name)
    path = windfmu.export_scenario(scenario, "fmu", tmp_path).path
    assert validate_fmu(str(path)) == []
    options = ["--output-interval", str(400 * step), "--output-file", "fmpy.csv"]
    subprocess.run(
        [sys.executable, "-m", "fmpy", "simulate", path, *options], cwd=tmp_path, check=True
    )
    theirs = pd.read_csv(tmp_path / "fmpy.csv", engine="pyarrow").astype(float)
    renamed = {each: exported(each, result) for each in result.table if each not in theirs}
    ours = result.table.astype(float).rename(columns=renamed)
    pd.testing.assert_frame_equal(theirs[ours.columns[1:]], ours.iloc[:, 1:], check_exact=True)
    last = {key.partition(".")[2]: x for key, x in in_ecos(path, stop, 10 * step).items()}
    for column in ours.columns[1:]:  # ecos logs six decimals
        assert last[column] == pytest.approx(ours[column].iloc[-1], rel=1e-9, abs=1e-6), column
