"""The integrator's tolerance, as a scenario, an importer and an export set it."""

import math

import fmpy
import pytest

import windfmu
from support.fmus import Fmu, fmu_path
from support.systems import scenario

every_flavour = pytest.mark.parametrize("flavour", ["native", "python"])

# A capacitor that leaks with a time constant of 1 s, over one step of 3 s.
LEAKING = {"capacitance": 1.0, "leakage_resistance": 1.0, "initial_voltage": 40.0}
STOP = 3.0
EXACT = 40.0 * math.exp(-STOP)


def leaking(**keys):
    cell = {"model": "Supercapacitor", "parameters": LEAKING, **keys}
    return scenario({"cell": cell}, stop=STOP, step=STOP, record=["cell.voltage"])


def in_windfmu(flavour="native", **keys):
    return windfmu.run(leaking(**keys), flavour=flavour).table["cell.voltage"].iloc[-1]


def set_up_with(tolerance, flavour):
    with Fmu("Supercapacitor", flavour, initialise=False, **LEAKING) as fmu:
        fmu["voltage"]  # what is worked out before the set-up must not outlast it
        fmu.slave.setupExperiment(tolerance=tolerance)
        fmu.slave.enterInitializationMode()
        fmu.slave.exitInitializationMode()
        fmu.step(STOP)
        return fmu["voltage"]


def test_the_error_follows_a_components_tolerance_in_both_flavours():
    errors = []
    for tolerance in (1e-3, 1e-5, 1e-7, 1e-9):
        voltage = in_windfmu(tolerance=tolerance)
        assert in_windfmu("python", tolerance=tolerance) == voltage
        errors.append(abs(voltage / EXACT - 1))
        assert errors[-1] < 100 * tolerance  # each of the sub-steps may add one tolerance
    assert errors == sorted(set(errors), reverse=True)


@every_flavour
def test_an_importer_that_gives_no_usable_tolerance_gets_the_default(flavour):
    for tolerance in (None, 0.0, -1.0, math.nan):
        assert set_up_with(tolerance, flavour) == set_up_with(1e-7, flavour) == in_windfmu()


@every_flavour
def test_a_tolerance_out_of_range_counts_as_the_nearest_in_range(flavour):
    assert set_up_with(1e-300, flavour) == set_up_with(1e-10, flavour) != in_windfmu()
    assert set_up_with(math.inf, flavour) == set_up_with(1e-3, flavour) != in_windfmu()


def test_an_fmu_states_its_default_so_that_importers_pass_no_other():
    description = fmpy.read_model_description(str(fmu_path("Supercapacitor")))
    assert float(description.defaultExperiment.tolerance) == 1e-7


def test_a_system_as_one_fmu_keeps_its_members_tolerances_whatever_it_is_given(tmp_path):
    path = windfmu.export_scenario(leaking(tolerance=1e-4), "fmu", tmp_path).path
    rows = fmpy.simulate_fmu(str(path), stop_time=STOP, relative_tolerance=1e-9)
    assert rows["cell.voltage"][-1] == in_windfmu(tolerance=1e-4) != in_windfmu()


def test_an_exported_part_has_its_tolerance_built_in(tmp_path):
    path = windfmu.export_scenario(leaking(tolerance=1e-4), "osp", tmp_path).path
    with Fmu("Supercapacitor") as usual:
        reference = usual.layout.variables["voltage"].reference
    folder = fmpy.extract(str(path.parent / "resources/cell.fmu"), tmp_path / "cell")
    slave = fmpy.instantiate_fmu(folder, fmpy.read_model_description(folder), "CoSimulation")
    slave.setupExperiment()  # with no tolerance, as libcosim and ecos call it
    slave.enterInitializationMode()
    slave.exitInitializationMode()
    slave.doStep(0.0, STOP)
    assert slave.getReal([reference]) == [in_windfmu(tolerance=1e-4)]
    slave.freeInstance()
