"""The FMI shell and its Python twin, under callers who are careless or unusual."""

import gc
import os
import re
import shutil
import subprocess
import sys
from ctypes import byref
from urllib.parse import quote

import fmpy
import pytest
from fmpy import fmi2
from fmpy.fmi1 import FMICallException

from support.fmus import Fmu, fmu_path
from support.needs import program
from support.systems import probe, scenario
from windfmu.system.resolve import assemble, build_system

every_flavour = pytest.mark.parametrize("flavour", ["native", "python"])


def reference(fmu, name):
    return [fmu.layout.variables[name].reference]


def test_a_costly_output_is_right_however_late_it_is_first_read():
    with Fmu("WindField") as late, Fmu("WindField", "python") as twin:
        for fmu in (late, twin):
            fmu.step(3.0)
            fmu["mean_speed"] = 9.0
        for name in ("hub_mean_speed", "speed", "intensity"):
            assert late[name] == twin[name]
        assert late["speed"] != late["hub_mean_speed"]


MISUSES = {
    "value reference 12345": lambda fmu: fmu.slave.getReal([12345]),
    "has the value reference": lambda fmu: fmu.slave.getInteger(reference(fmu, "u")),
    "u must be finite": lambda fmu: fmu.slave.setReal(reference(fmu, "u"), [float("nan")]),
    "y is an output": lambda fmu: fmu.slave.setReal(reference(fmu, "y"), [1.0]),
    "initial is fixed": lambda fmu: fmu.slave.setReal(reference(fmu, "initial"), [1.0]),
    "fmi2EnterInitializationMode is out of order": lambda fmu: fmu.slave.enterInitializationMode(),
    "fmi2DoStep is out of order": lambda fmu: (fmu.slave.terminate(), fmu.step(1.0)),
    "a step starts at 5": lambda fmu: fmu.slave.doStep(5.0, 1.0),
    "saved by another FMU": lambda fmu: fmu.slave.setFMUstate(fmu.slave.deSerializeFMUstate(b"x")),
}


@every_flavour
@pytest.mark.parametrize("words", MISUSES)
def test_misuse_is_refused_and_logged(flavour, words, capsys):
    with Fmu(probe("Lag"), flavour) as fmu, pytest.raises(FMICallException) as refusal:
        MISUSES[words](fmu)
    assert refusal.value.status == {"native": fmi2.fmi2Error, "python": fmi2.fmi2Fatal}[flavour]
    assert words in capsys.readouterr().out


@every_flavour
def test_a_last_step_may_pass_the_stop_time_by_rounding_alone(flavour, capsys):
    with Fmu(probe("Clock"), flavour, initialise=False) as fmu:
        fmu.slave.setupExperiment(startTime=0.0, stopTime=0.3)
        fmu.slave.enterInitializationMode()
        fmu.slave.exitInitializationMode()
        for _ in range(3):
            fmu.step(0.1)
        assert fmu["y"] > 0.3
        with pytest.raises(FMICallException):
            fmu.step(0.001)
    assert "past the stop time 0.3" in capsys.readouterr().out.replace("0.29999999999999999", "0.3")


@every_flavour
def test_terminating_after_a_failed_start_adds_no_message(flavour, capsys):
    with Fmu(probe("Lag"), flavour, initialise=False) as fmu:
        fmu.slave.terminate()
    assert capsys.readouterr().out == ""


@every_flavour
def test_errors_are_logged_when_the_declared_categories_are_enabled(flavour, capsys):
    with Fmu(probe("Lag"), flavour) as fmu, pytest.raises(FMICallException):
        assert fmu.description.coSimulation.needsExecutionTool == (flavour == "python")
        fmu.slave.setDebugLogging(True, [each.name for each in fmu.description.logCategories])
        fmu.step(-1.0)
    assert "the step must be above 0" in capsys.readouterr().out


@every_flavour
def test_three_hundred_instantiations_survive_garbage_collection(flavour):
    gc.freeze()  # or each collection would also walk all that earlier tests left
    try:
        for level in range(300):
            with Fmu("Supercapacitor", flavour, initial_voltage=level) as fmu:
                assert fmu["voltage"] == level
            gc.collect()
    finally:
        gc.unfreeze()


@pytest.fixture
def series(tmp_path):
    """A native FMU that reads a resource, unpacked under an awkward name."""
    (tmp_path / "rows.csv").write_text("time,level\n0,1.5\n10,2.5\n")
    source = {"file": tmp_path / "rows.csv", "columns": {"level": "level"}}
    member = build_system(assemble(scenario({"source": source})), data_inside=True).members[
        "source"
    ]
    folder = fmpy.extract(member.fmu, tmp_path / "Jörg (1) 100%20 +#")
    slave = fmi2.FMU2Slave(
        guid=member.interface.guid, unzipDirectory=folder, modelIdentifier="TimeSeries"
    )

    def instantiate(location, guid=slave.guid):
        arguments = b"m", 1, guid.encode(), location.encode(), byref(fmi2.defaultCallbacks), 0, 0
        slave.component = slave.fmi2Instantiate(*arguments)
        return slave.component and slave.getReal([member.interface.variables["level"].reference])

    return f"{folder}/resources", instantiate


@pytest.mark.parametrize("scheme", ["file:", "file://", "file://localhost"])
def test_the_native_flavour_finds_its_resources_by_any_file_uri(series, scheme):
    path, instantiate = series
    every_byte = "".join(c if c == "/" else "".join(f"%{b:02x}" for b in c.encode()) for c in path)
    for spelling in (quote(path), quote(path) + "/", every_byte, path):
        assert instantiate(scheme + spelling) == [1.5]


def test_the_native_flavour_refuses_a_wrong_guid_or_missing_resources(series, capsys):
    path, instantiate = series
    assert not instantiate(f"file://{quote(path)}", guid="{another}")
    assert not instantiate(f"file://{quote(path)}/elsewhere")
    assert re.search("the GUID must be.*cannot read data.f64", capsys.readouterr().out, re.S)


def test_a_decimal_comma_in_the_locale_changes_nothing(tmp_path):
    subprocess.run(
        [program("localedef"), "-i", "de_DE", "-f", "UTF-8", tmp_path / "de_DE"],
        capture_output=True,
    )
    if not (tmp_path / "de_DE" / "LC_NUMERIC").exists():
        pytest.skip("the locale sources are not installed")
    (tmp_path / "rows.csv").write_text("time,level\n0,1.5\n10,2.5\n")
    script = (
        "import locale, windfmu; locale.setlocale(locale.LC_ALL, 'de_DE');"
        "assert locale.localeconv()['decimal_point'] == ',';"
        "source = windfmu.File(file='rows.csv', columns={'level': 'level'});"
        "simulation = windfmu.Simulation(stop=2.5, step=2.5);"
        "scenario = windfmu.Scenario(simulation=simulation, components={'s': source});"
        "windfmu.run(scenario, out='out', report=False)"
    )
    environment = os.environ | {"LOCPATH": str(tmp_path)}
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, env=environment, check=True)
    assert (tmp_path / "out/results.csv").read_text() == "time,s.level\n0,1.5\n2.5,1.75\n"


@pytest.mark.parametrize("model", ["HawtRotor", "WindField", "TimeSeries"])
def test_the_library_exports_fmi_alone_and_needs_only_an_old_glibc(model, tmp_path):
    shutil.unpack_archive(fmu_path(model), tmp_path, "zip")
    library = tmp_path / "binaries" / "linux64" / f"{model}.so"
    symbols = subprocess.check_output([program("nm"), "-D", library], text=True)
    exported = {line.split()[-1] for line in symbols.splitlines() if line[0] != " "}
    assert exported == {
        name for name in dir(fmi2.FMU2Slave) + dir(fmi2.FMU2Model) if name.startswith("fmi2")
    }
    versions = re.findall(r"@GLIBC_([\d.]+)", symbols)
    assert max(tuple(map(int, version.split("."))) for version in versions) <= (2, 17)
    needed = subprocess.check_output([program("readelf"), "-d", library], text=True)
    assert set(re.findall(r"NEEDED.*\[(\w+)", needed)) <= {"libc", "libm", "libpthread", "libdl"}
