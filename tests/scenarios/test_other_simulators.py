"""The examples for Gymnasium, OpenDSS, HELICS and mosaik, each with the real package.

All run in this process, and none opens a port.
"""

import math
import runpy

import numpy as np
import pytest

import windfmu
from support.needs import ROOT

EXAMPLES = ROOT / "scenarios/examples"


def example(name, package):
    pytest.importorskip(package)
    return runpy.run_path(str(EXAMPLES / f"{name}.py"))


def farm_energy(limits):
    """The energy in J of the farm run alone, with limits in W by the time in s that they begin."""
    tables = windfmu.load_scenario(EXAMPLES / "curtailed_farm.toml").to_dict()
    tables["events"] = [{"at": at, "set": {"farm.power_limit": to}} for at, to in limits.items()]
    summary = windfmu.run(windfmu.Scenario.from_dict(tables)).summary
    return summary["figures"]["energy"]["value"] * 3.6e9


@pytest.mark.parametrize(
    ("name", "package"), [("helics_federate", "helics"), ("mosaik_simulator", "mosaik")]
)
def test_a_coupled_farm_gives_the_energy_of_the_same_farm_run_alone(name, package):
    metered = example(name, package)["simulate"]()
    limits = {0: 3e6, 6 * 3600: 8e6, 22 * 3600: 3e6, 30 * 3600: 8e6, 46 * 3600: 3e6}
    assert metered == pytest.approx(farm_energy(limits), rel=1e-12)
    a_period_late = {at + 600: limit for at, limit in limits.items()}
    assert metered != pytest.approx(farm_energy(a_period_late), rel=1e-4)


def test_a_helics_farm_that_fails_ends_the_federation_with_its_error(tmp_path):
    simulate = example("helics_federate", "helics")["simulate"]
    simulate.__globals__["FARM"] = tmp_path / "absent.toml"
    with pytest.raises(windfmu.InputError, match=r"absent\.toml"):
        simulate()


def source_voltage(farm_voltage, farm_power, load):
    """What the source must give for a voltage at the farm, in pu: Ohm's law back along the line."""
    per_km = 0.3 + 0.35j
    voltage = farm_voltage * 33e3
    current = farm_power / voltage
    voltage -= 10 * per_km * current
    current -= (load * (1 + 1j * math.tan(math.acos(0.95))) / voltage).conjugate()
    return abs(voltage - (20 * per_km + 0.3 + 3j) * current) / 33e3


def test_a_feeder_curtails_the_farm_just_enough_to_hold_its_voltage():
    table = example("opendss_feeder", "opendssdirect")["simulate"]()
    is_curtailed = table["power"] < table["available"]
    assert 0.1 < is_curtailed.mean() < 0.9
    assert table["voltage"][~is_curtailed].max() < 1.05
    for row in table[is_curtailed].itertuples():
        assert row.voltage == pytest.approx(1.05, abs=1e-6)
        assert source_voltage(1.05, row.power, row.load) == pytest.approx(1.02, abs=1e-6)


@pytest.fixture(scope="module")
def turbine():
    return example("gymnasium_turbine", "gymnasium")


@pytest.fixture
def env(turbine):
    with pytest.importorskip("gymnasium").make("windfmu/Turbine-v0") as made:
        yield made


def episode(env, seed, policy):
    """A row for each step: the wind, the rotor's speed, the reward, and the two kinds of end."""
    observation, _ = env.reset(seed=seed)
    rows, ends = [], ()
    while not any(ends):
        observation, reward, *ends, _ = env.step(policy(observation))
        rows.append([*observation, reward, *ends])
    return np.array(rows)


@pytest.mark.filterwarnings("error")
def test_the_environment_passes_gymnasiums_checker(env):
    pytest.importorskip("gymnasium.utils.env_checker").check_env(env.unwrapped)


def test_a_seed_fixes_the_episode_and_another_gives_other_wind(env, turbine):
    first, following, other, again = (
        episode(env, seed, turbine["optimal_torque"]) for seed in (1, None, 2, 1)
    )
    assert first.shape == (480, 5) and np.array_equal(first, again)
    for each in (following, other):
        assert np.std(first[:, 0] - each[:, 0]) > 0.3


def test_the_reward_is_the_generators_work_and_a_stall_ends_the_episode(env):
    rows = episode(env, 1, lambda _: np.ones(1, np.float32))
    speeds = np.array([5 * math.pi, *rows[:, 1]])  # from 150 rpm
    assert rows[:, 2].sum() == pytest.approx(400 * np.trapezoid(speeds, dx=0.25) / 1e3, rel=0.01)
    assert speeds[-1] <= 5 and list(rows[-1, 3:]) == [True, False]
