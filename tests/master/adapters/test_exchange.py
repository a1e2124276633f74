"""Model exchange, against closed forms and OpenModelica's FMUs."""

import math

import numpy as np
import pytest

import windfmu
from support.modelica import partner_fmu
from support.partners_habits import ball, tiny
from support.systems import interrupted, part, scenario
from windfmu import InputError, RunError, RunWarning

versions = pytest.mark.parametrize("version", [2, 3])
pytestmark = pytest.mark.filterwarnings("error::windfmu.RunWarning")


@versions
@pytest.mark.parametrize("step", [0.001, 0.1, 0.37, 6.5])
def test_state_and_time_events_fall_at_their_times_at_any_step(fmu, version, step):
    table = windfmu.run(scenario({"m": fmu(ball(version), u=2)}, stop=6.5, step=step)).table
    time = table["time"].to_numpy()
    assert list(table["m.height"]) == pytest.approx(5 - 5 * ((time + 1) % 2 - 1) ** 2, abs=1e-3)
    assert list(table["m.lag"]) == pytest.approx(2 - 2 * np.exp(-time), abs=1e-4)
    assert list(table["m.ticks"]) == list(np.floor(10 * time + 1e-6))
    assert table["m.bounces"].iloc[-1] == 3


@versions
def test_events_reach_inputs_and_tunable_parameters_and_show_at_once(fmu, version):
    events = [{"at": 1, "set": {"m.u": 2}}, {"at": 1.75, "set": {"m.rate": 3}}]
    table = windfmu.run(scenario({"m": fmu(ball(version))}, stop=2, step=0.5, events=events)).table
    assert list(table["m.high"]) == [0, 0, 1, 1, 1]
    assert table["m.lag"].iloc[-1] == pytest.approx(2 - 2 * math.exp(-0.75 - 0.75), rel=1e-4)


def coupled(fmu, version, **options):
    parts = {"a": fmu(ball(version), u=2, period=1e3), "b": fmu(ball(version))}
    return scenario(parts, "a.lag -> b.u", stop=4, step=0.01, **options)


@versions
def test_both_engines_and_threads_give_the_same_bits(fmu, version):
    system = coupled(fmu, version, algorithm="jacobi", threads=1)
    table = windfmu.run(system).table
    assert table["b.lag"].iloc[-1] == pytest.approx(2 - 10 * math.exp(-4), rel=2e-3)
    assert table.equals(windfmu.run(system, engine="python").table)
    assert table.equals(windfmu.run(system.with_simulation(threads=2)).table)


@versions
def test_a_resumed_run_equals_an_unbroken_one_bit_for_bit(fmu, version, tmp_path):
    system, out = coupled(fmu, version), tmp_path / "out"
    interrupted(system, out, at=1.5)
    interrupted(system, out, at=3.2, resume=True)
    resumed = windfmu.run(system, out=out, resume=True, report=False)
    assert resumed.table.equals(windfmu.run(system).table)


@versions
def test_a_restored_run_repeats_itself(fmu, version):
    with windfmu.Simulator(coupled(fmu, version)) as simulator:
        simulator.advance(0.55)
        snapshot, seen = simulator.snapshot(), []
        for _ in range(2):
            simulator.advance(3.5)
            seen.append([simulator[name] for name in ("a.height", "b.lag", "b.ticks")])
            simulator.restore(snapshot)
    assert seen[0] == seen[1] and seen[0][2] == 35


@versions
@pytest.mark.parametrize("engine", ["compiled", "python"])
def test_a_model_ends_the_run_at_its_own_time(fmu, version, engine):
    result = windfmu.run(scenario({"m": fmu(ball(version), most=2)}, stop=9, step=2), engine=engine)
    assert list(result.table["time"]) == pytest.approx([0, 2, 3], abs=1e-4)


def test_a_model_that_chatters_is_stopped_and_told_why(fmu):
    with pytest.raises(RunError, match=r"without end at 0\.5"):
        windfmu.run(scenario({"m": fmu(ball(), chatters=1)}))


def test_an_interface_that_is_not_offered_is_refused(fmu):
    with pytest.raises(InputError, match="offers co-simulation and not model-exchange"):
        windfmu.run(scenario({"m": fmu(tiny()) | {"interface": "model-exchange"}}))


def modelica(name, interface=None, **options):
    return scenario({"m": {"fmu": partner_fmu(name), "interface": interface}}, **options)


@pytest.mark.parametrize("step", [1, 60, 3600])
def test_openmodelicas_thermostat_follows_its_closed_form(step):
    limit, lag = 72**2 / 4 / 10, 2000  # K above the room; s
    heating, cooling = lag * math.log((limit - 30) / (limit - 40)), lag * math.log(40 / 30)
    third_start = lag * math.log(limit / (limit - 40)) + 3 * cooling + 2 * heating
    expected = 293.15 + 40 * math.exp(-(3600 - third_start - heating) / lag)
    row = windfmu.run(modelica("Thermostat", stop=3600, step=step)).table.iloc[-1]
    assert (row["m.temperature"], row["m.starts"]) == (pytest.approx(expected, abs=0.01), 3)


def test_a_stiff_filter_settles_as_model_exchange_and_is_warned_of_otherwise():
    row = windfmu.run(modelica("Filter", "model-exchange", stop=10, step=1)).table.iloc[-1]
    assert list(row) == pytest.approx([10, 7.2, 64.8], rel=1e-5)
    with pytest.warns(RunWarning, match='diverges.*interface = "model-exchange"'):
        windfmu.run(modelica("Filter", stop=10, step=1))


def test_openmodelicas_terminate_is_an_error_only_where_the_fmu_says_so():
    with pytest.raises(RunError, match="fmi2DoStep returned error"):
        windfmu.run(modelica("Trip", stop=10, step=1))


@pytest.mark.parametrize("interface", [None, "model-exchange"])
def test_openmodelicas_pv_string_and_controller_work_with_our_models(interface):
    parts = {"battery": part("Battery"), "rotor": part("HawtRotor", wind_speed=8, initial_speed=15)}
    for name, model in {"pv": "PvString", "control": "SampledController"}.items():
        parts[name] = {"fmu": partner_fmu(model), "interface": interface}
    charge = {"source": "pv.current", "target": "battery.current", "factor": -1}
    wires = "battery.voltage -> pv.voltage", "rotor.speed -> control.speed"
    wires += charge, "control.torque -> rotor.load_torque"
    row = windfmu.run(scenario(parts, *wires, stop=200, step=0.1)).table.iloc[-1]
    inner = row["battery.voltage"] + 0.5 * row["pv.current"]
    assert row["pv.current"] == pytest.approx(
        9 - 1e-9 * math.exp(inner / 4) - inner / 600, rel=1e-5
    )
    assert row["rotor.speed"] == pytest.approx(15, rel=1e-3)


def test_a_snapshot_is_refused_by_name_where_the_fmu_cannot_save():
    with (
        windfmu.Simulator(modelica("Thermostat")) as simulator,
        pytest.raises(InputError, match="m: its FMU cannot save its state"),
    ):
        simulator.snapshot()
