"""PitchTurbine and its two parts against closed forms, through starts, storms and limits."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import windfmu
from support.fmus import Fmu
from windfmu import InputError

RATED_SPEED = 12.1 * math.pi / 30
INERTIA = 38.677e6 + 534.116 * 97**2
AREA = math.pi * 63**2
OUTPUTS = ["power", "speed", "pitch", "thrust"]


def test_below_rated_wind_it_runs_at_the_peak_of_its_cp():
    with Fmu("PitchTurbine", wind_speed=8, initial_speed=0.7, air_density=1.1) as turbine:
        turbine.step(300)
        assert turbine["speed"] == pytest.approx(7.5 * 8 / 63, rel=0.005)
        assert turbine["power"] == pytest.approx(0.944 * 0.55 * AREA * 0.4659 * 8**3, rel=0.005)
        assert turbine["pitch"] == 0


def test_in_a_calm_a_torque_slows_the_rotor_by_its_inertia():
    with Fmu("PitchRotor", initial_speed=1, torque_demand=2e6) as rotor:
        rotor.step(10)
        assert rotor["speed"] == pytest.approx(1 - 2e7 / INERTIA, rel=1e-6)
        given_up = 0.5 * INERTIA * (1 - rotor["speed"] ** 2)
        assert rotor["terminals_energy"] == pytest.approx(0.944 * given_up, rel=1e-6)


def test_the_blades_turn_no_faster_than_their_rate():
    with Fmu("PitchRotor", pitch_demand=1.5) as rotor:
        rotor.step(3)
        assert math.degrees(rotor["pitch"]) == pytest.approx(30)


@pytest.mark.parametrize("limit", [1e9, 2e6, 0])
@pytest.mark.parametrize("wind", [0, 2, 3.2, 8, 8.6, 10.7, 11, 11.3, 11.5, 18, 24.9, 30])
def test_it_starts_settled_in_any_wind_and_under_any_limit(wind, limit):
    with Fmu("PitchTurbine", wind_speed=wind, power_limit=limit) as turbine:
        run = turbine.run(60, 5, OUTPUTS)
    for name, scale in zip(OUTPUTS, (5e6, 1, 1, 5e5), strict=True):
        assert np.ptp(run[name]) < 1e-4 * scale, name


@pytest.mark.parametrize("wind", [4, 8, 12, 17, 24])
def test_from_rest_it_reaches_its_settled_power_without_racing(wind):
    with (
        Fmu("PitchTurbine", wind_speed=wind, initial_speed=0) as turbine,
        Fmu("PitchTurbine", wind_speed=wind) as settled,
    ):
        run = turbine.run(300, 1, OUTPUTS)
        assert run["power"][0] == 0
        assert run["power"][-1] == pytest.approx(settled["power"], rel=0.01)
    assert run["speed"].max() < 1.2 * RATED_SPEED


def test_it_stops_in_a_storm_and_starts_again_only_below_the_restart_wind():
    def wind(time):
        return np.interp(time, [0, 30, 300, 330, 700, 730], [20, 30, 30, 23, 23, 18])

    with Fmu("PitchTurbine", wind_speed=20) as turbine:
        run = turbine.run(1000, 1, OUTPUTS, {"wind_speed": wind})
        assert abs(turbine.energy_residual()) < 1e-6 * turbine["wind_energy"]
    assert run["power"][40] == pytest.approx(5e6, rel=0.05)
    assert not run["power"][100:700].any()
    assert run["pitch"][100:700] == pytest.approx(math.pi / 2, abs=1e-4)
    assert run["speed"][100:700].max() < 0.03 * RATED_SPEED
    assert run["power"][-1] == pytest.approx(5e6)
    assert run["speed"].max() < 1.2 * RATED_SPEED


def test_the_storm_is_judged_by_the_averaged_wind():
    with Fmu("PitchController", wind_speed=20) as controller:
        controller["wind_speed"] = 30
        controller.step(60 * math.log(2) - 0.01)
        assert controller["stopped"] == 0
        controller.step(0.02)
        assert controller["stopped"] == 1


@pytest.mark.parametrize("wind", [9, 16])
def test_it_keeps_to_a_power_limit_and_comes_back_when_that_is_lifted(wind):
    limit = {"power_limit": lambda time: 1.5e6 if 10 <= time < 150 else 1e9}
    with Fmu("PitchTurbine", wind_speed=wind) as turbine:
        run = turbine.run(400, 1, OUTPUTS, limit)
    assert run["power"][10:150] == pytest.approx(1.5e6)
    assert run["speed"][149] == pytest.approx(RATED_SPEED, rel=1e-3)
    assert run["power"][-1] == pytest.approx(run["power"][0], rel=1e-3)


@pytest.mark.parametrize(("rating", "diameter"), [(1e5, 21), (3e6, 130), (15e6, 240)])
def test_a_rating_and_a_diameter_give_a_similar_turbine(rating, diameter):
    size = diameter / 126
    wind_ratio = (rating / 5e6 / size**2) ** (1 / 3)
    scaled = {"rated_power": rating, "diameter": diameter}
    for wind in (7, 16):
        with (
            Fmu("PitchTurbine", wind_speed=wind) as reference,
            Fmu("PitchTurbine", wind_speed=wind * wind_ratio, initial_speed=0, **scaled) as turbine,
        ):
            turbine.step(500)
            factors = (rating / 5e6, wind_ratio / size, 1, (size * wind_ratio) ** 2)
            for name, factor in zip(OUTPUTS, factors, strict=True):
                assert turbine[name] == pytest.approx(factor * reference[name], rel=1e-4, abs=1e-6)


def test_a_rating_that_cannot_suit_the_diameter_is_refused():
    turbine = {"model": "PitchTurbine", "parameters": {"rated_power": 1e5}}
    scenario = windfmu.Scenario(simulation={"stop": 1, "step": 1}, components={"turbine": turbine})
    with pytest.raises(InputError, match="set diameter to suit it"):
        windfmu.run(scenario)


def test_with_tables_of_its_own_it_tracks_their_peak():
    axes = {"tip_speed_ratio": [0, 9, 18], "pitch": [0, 0.5]}
    tables = {
        "cp": axes | {"values": [[0, 0], [0.4, -1], [0, -3]]},
        "ct": axes | {"values": [[0, 0], [0.6, 0], [0.9, 0]]},
    }
    turbine = windfmu.PlainModel("PitchTurbine", {"wind_speed": 7, **tables})
    assert turbine["speed"] == pytest.approx(9 * 7 / 63)
    assert turbine["power"] == pytest.approx(0.944 * 0.5 * 1.225 * AREA * 0.4 * 7**3)
    assert turbine["thrust"] == pytest.approx(0.5 * 1.225 * AREA * 0.6 * 7**2)
    with pytest.raises(ValueError, match="give both cp and ct"):
        windfmu.PlainModel("PitchTurbine", {"cp": tables["cp"]})


def test_rotor_and_controller_as_two_fmus_come_to_the_whole_as_the_step_shrinks():
    start = {"initial_speed": 1.0}
    components = {
        "wind": {"model": "WindField", "parameters": {"mean_speed": 9, "rotor_radius": 63}},
        "whole": {"model": "PitchTurbine", "parameters": start},
        "rotor": {"model": "PitchRotor", "parameters": start},
        "controller": {"model": "PitchController"},
    }
    connections = [
        *(f"wind.speed -> {name}.wind_speed" for name in ("whole", "rotor", "controller")),
        *(f"rotor.{name} -> controller.{name}" for name in ("speed", "pitch")),
        *(f"controller.{name} -> rotor.{name}" for name in ("torque_demand", "pitch_demand")),
    ]
    limit = {"whole.power_limit": 3e6, "controller.power_limit": 3e6}
    events = [{"at": 20, "set": {"wind.mean_speed": 15}}, {"at": 100, "set": limit}]
    errors = []
    for step in (0.05, 0.01):
        scenario = windfmu.Scenario(
            simulation={"stop": 150, "step": step, "record_interval": 0.5},
            components=components,
            connections=connections,
            events=events,
        )
        table = windfmu.run(scenario).table
        whole, apart = (table[[f"{x}.{y}" for y in OUTPUTS]].values for x in ("whole", "rotor"))
        errors.append(np.abs(apart - whole).max(axis=0) / whole.max(axis=0))
    assert table["whole.pitch"].max() > 0.1
    assert errors[1].max() < 0.005
    assert (errors[1] < 0.3 * errors[0]).all()


@settings(max_examples=25)
@given(
    initial_speed=st.sampled_from([-1, 0, 0.5, 1.5]),
    spells=st.lists(
        st.tuples(st.floats(0, 40), st.floats(0, 6e6), st.floats(0.1, 150)), min_size=1, max_size=6
    ),
)
def test_its_energy_closes_through_any_winds_and_limits(initial_speed, spells):
    with Fmu("PitchTurbine", wind_speed=spells[0][0], initial_speed=initial_speed) as turbine:
        for wind, limit, length in spells:
            turbine["wind_speed"], turbine["power_limit"] = wind, limit
            before = turbine["terminals_energy"]
            turbine.step(length)
            assert -1 <= turbine["terminals_energy"] - before <= 1.0001 * limit * length + 1
            kinetic = 0.5 * INERTIA * RATED_SPEED**2
            assert abs(turbine.energy_residual()) < 1e-5 * (turbine["terminals_energy"] + kinetic)
