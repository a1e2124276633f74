"""Starting a simulator again, with the same seeds or with others."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import windfmu
from support.needs import ROOT
from support.partners import component_in, saved
from support.partners_habits import K, U, Y, tiny, var
from support.systems import part, scenario
from windfmu import InputError, Simulator
from windfmu.reseeding import seed_values
from windfmu.system.resolve import resolve


def five_turbines():
    """It has copies of a subsystem, whose seeds are shifted."""
    system = windfmu.load_scenario(ROOT / "scenarios/examples/five_turbines.toml")
    return system.with_simulation(stop=20, record_interval=5)


def gusts():
    return scenario({"wind": part("WindField")})


@pytest.mark.filterwarnings("ignore::windfmu.RunWarning")  # of the residual in so short a run
def test_a_reset_gives_the_run_that_a_study_has_for_that_seed():
    system = five_turbines()
    with Simulator(system, record=True) as simulator:
        for seed in (7, 0, np.int64(2**31 - 1), None):
            simulator["turbine_1.rotor.brake"] = True  # which the reset forgets
            simulator.reset(seed)
            simulator.advance(20)
            seeds = {} if seed is None else seed_values(resolve(system), int(seed), ())
            result, expected = simulator.result(), windfmu.run(system.with_values(seeds))
            pd.testing.assert_frame_equal(result.table, expected.table, check_exact=True)
            for key in ("seeds", "scenario", "components", "energy"):
                assert result.summary[key] == expected.summary[key]
            assert len(set(result.summary["seeds"].values())) >= 5


def test_a_snapshot_fits_only_after_a_reset_with_its_own_seed():
    with Simulator(gusts()) as simulator:
        simulator.reset(3)
        simulator.advance(0.5)
        snapshot, speed = simulator.snapshot(), simulator["wind.speed"]
        simulator.reset(4)
        with pytest.raises(InputError, match="wind has other values or another seed"):
            simulator.restore(snapshot)
        simulator.reset(3)
        simulator.restore(snapshot)
        assert simulator["wind.speed"] == speed
    with Simulator(gusts().with_values({"wind.seed": 3})) as written_out:
        written_out.restore(snapshot)
        assert written_out["wind.speed"] == speed


@pytest.mark.parametrize("seed", [-1, 2**31, 1.5, "1", True])
def test_a_bad_seed_is_refused_and_the_run_goes_on(seed):
    with Simulator(gusts()) as simulator:
        simulator.step()
        with pytest.raises(InputError, match="seed: give a whole number from 0 to"):
            simulator.reset(seed)
        simulator.step()
        assert simulator.time == 0.2


def test_a_seed_that_would_change_nothing_is_refused():
    with (
        Simulator(scenario({"lag": part("Lag")})) as simulator,
        pytest.raises(InputError, match="no component has a seed"),
    ):
        simulator.reset(1)


def test_the_bounds_of_a_partners_seed_hold_at_every_reset(tmp_path):
    seed = var("seed", 9, "parameter", '<Real start="1" min="1" max="9"/>', 'variability="fixed"')
    component = component_in(tmp_path, tiny(variables=(U, Y, K, seed)))
    with Simulator(scenario({"m": component})) as simulator:
        simulator.reset(9)
        with pytest.raises(InputError, match="seed"):
            simulator.reset(10)


def test_a_reset_does_not_take_up_an_fmu_that_was_replaced(tmp_path):
    component = component_in(tmp_path, tiny())
    with Simulator(scenario({"m": component})) as simulator:
        saved(Path(component["fmu"]), tiny("ends"))
        with pytest.raises(InputError, match="m: its FMU's file has changed"):
            simulator.reset()
