import numpy as np
import pytest
from fmpy.fmi1 import FMICallException
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq

from support.fmus import Fmu
from support.needs import shared
from support.rotors import held, steady_power, torque_coefficient
from windfmu.site import PowerCurve, Weibull, annual_energy

TOPIC = "Rotors"
FASTEST_TIP = 150 + 70 * np.sqrt(0.13 / 0.2)  # where drag cancels the highest Ct at 70 m/s
PUBLISHED = "published polynomial"


def ct(ratio, **values):
    return torque_coefficient("HawtRotor", ratio, np.pi * 2.2**2, 2.2, **values)


def test_standard_curve_has_the_published_landmarks(validate):
    with Fmu("HawtRotor") as fmu:
        best, peak = fmu["best_tip_speed_ratio"], fmu["peak_power_coefficient"]
    dip, place = min((ct(ratio), ratio) for ratio in np.arange(0, 1, 0.02))
    validate(TOPIC, "HAWT Cp at λ = 4", 4 * ct(4), 0.475, PUBLISHED, abs=5e-4)
    validate(TOPIC, "HAWT peak Cp", best * ct(best), 0.488, PUBLISHED, abs=5e-4)
    validate(TOPIC, "HAWT λ at that peak", best, 4.46, PUBLISHED, abs=5e-3)
    validate(TOPIC, "HAWT lowest Ct below λ = 1", dip, 0.0046, PUBLISHED, abs=5e-5)
    assert place == pytest.approx(0.5, abs=0.05)
    assert peak == pytest.approx(best * ct(best))
    assert peak > max(ratio * ct(ratio) for ratio in (best - 0.01, best + 0.01))
    assert ct(0) == pytest.approx(0.025)


def test_unloaded_rotor_starts_from_rest_and_runs_away(validate):
    with Fmu("HawtRotor", wind_speed=6) as fmu:
        fmu.step(300)
        validate(TOPIC, "HAWT runaway λ", fmu["speed"] * 2.2 / 6, 8.41, PUBLISHED, abs=5e-3)
        assert fmu["tip_speed_ratio"] == pytest.approx(8.41, abs=5e-3)
        assert fmu["captured_energy"] == pytest.approx(0.5 * 40 * fmu["speed"] ** 2, rel=1e-5)


def test_ct_keeps_falling_where_the_polynomial_turns_upward():
    assert np.all(np.diff([ct(ratio) for ratio in np.arange(4, 25, 0.25)]) < 0)


def test_rotor_slows_down_in_a_calm_by_quadratic_drag():
    with Fmu("HawtRotor", initial_speed=30) as fmu:
        result = fmu.run(600, 10)
        assert abs(fmu.energy_residual()) < 0.1
    drag = 0.5 * 1.225 * np.pi * 2.2**5 * 2e-4
    assert result["speed"] == pytest.approx(30 / (1 + 30 * drag * result["time"] / 40), rel=1e-5)
    assert not result["captured_energy"].any()


def test_friction_stops_the_rotor_exponentially():
    # So small a rotor has next to no drag.
    with Fmu("HawtRotor", radius=0.1, initial_speed=30, friction=2) as fmu:
        fmu.step(20)
        assert fmu["speed"] == pytest.approx(30 / np.e, rel=1e-5)


@pytest.mark.parametrize("cause", [{"brake": True, "brake_torque": 200}, {"load_torque": 200}])
def test_brake_or_load_stops_the_rotor_on_time_and_never_reverses_it(cause):
    with Fmu("HawtRotor", radius=0.1, initial_speed=30, **cause) as fmu:
        result = fmu.run(10, 0.7, ["speed"])
        assert fmu["shaft_energy"] + fmu["lost_energy"] == pytest.approx(18000, rel=1e-6)
    assert result["speed"] == pytest.approx(np.maximum(30 - 5 * result["time"], 0), abs=1e-4)


def test_load_above_the_starting_torque_holds_the_rotor_and_gets_no_energy():
    with Fmu("HawtRotor", wind_speed=8, load_torque=50) as fmu:
        fmu.step(100)
        assert fmu["torque"] > 0
        assert (fmu["speed"], fmu["shaft_energy"], fmu["captured_energy"]) == (0, 0, 0)


@pytest.mark.parametrize("preset", ["breeze5000", "furling10k", "fortis_montana"])
@pytest.mark.parametrize("wind", [45, 70])
def test_furling_keeps_an_unloaded_rotor_physical_in_a_sudden_storm(preset, wind):
    with Fmu("HawtRotor", preset=preset, initial_speed=30, wind_speed=wind) as fmu:
        tip_speed = fmu.run(60, 0.1, ["speed"])["speed"] * fmu["radius"]
        assert tip_speed.max() < FASTEST_TIP
        assert tip_speed[-1] < 8.41 * 12
        fmu["brake"] = True
        fmu.step(10)
        assert fmu["speed"] == 0


def test_furl_angle_follows_the_second_order_step_response(validate):
    zeta, natural, final = 0.4, 2.0, np.arccos(12 / 20)
    values = {"furl_damping": zeta, "furl_frequency": natural, "furling_exponent": 1}
    with Fmu("HawtRotor", wind_speed=20, **values) as fmu:
        result = fmu.run(10, 0.25, ["furl_angle"])
    time, damped = result["time"], natural * np.sqrt(1 - zeta**2)
    swing = np.cos(damped * time) + zeta * natural / damped * np.sin(damped * time)
    error = np.abs(result["furl_angle"] - final * (1 - np.exp(-zeta * natural * time) * swing))
    what = "Furl angle after a wind step, worst error (deg)"
    validate.error(TOPIC, what, np.degrees(error.max()), "closed form", at_most=0.01)


def test_tail_rests_on_its_stops_and_leaves_them_at_once():
    with Fmu("HawtRotor", wind_speed=120, furl_damping=0.1) as fmu:
        out = fmu.run(20, 0.1, ["furl_angle"])["furl_angle"]
        fmu["wind_speed"] = 5
        back = fmu.run(40, 0.1, ["furl_angle"])["furl_angle"]
        assert fmu["time_furled"] == pytest.approx(20.85, abs=0.1)
    assert out.max() == out[-1] == pytest.approx(np.radians(85))
    assert back[1] < back[0]
    assert back.min() == 0
    assert not back[20:].any()


def test_furled_rotor_sees_the_wind_times_the_cosine():
    with held("HawtRotor", 15, wind_speed=20, furl_table=[(10, 0), (30, 2 * np.pi / 6)]) as fmu:
        fmu.step(60)
        assert fmu["furl_angle"] == pytest.approx(np.pi / 6, abs=1e-4)
        with held("HawtRotor", 15, wind_speed=20 * np.cos(np.pi / 6), furling_speed=99) as facing:
            assert fmu["torque"] == pytest.approx(facing["torque"], rel=1e-3)


def test_nothing_furls_at_the_rated_wind():
    with Fmu("HawtRotor", wind_speed=12) as fmu:
        fmu.step(100)
        assert (fmu["furl_angle"], fmu["time_furled"]) == (0, 0)


def test_rotor_lags_a_veering_wind_and_turns_the_short_way_round():
    with held("HawtRotor", 16, wind_speed=8, wind_direction=np.radians(340)) as fmu:
        facing = fmu["power"]
        fmu["wind_direction"] = np.radians(20)
        assert fmu["tip_speed_ratio"] == pytest.approx(16 * 2.2 / 8 / np.cos(np.radians(40)))
        assert fmu["power"] < 0.5 * facing
        fmu.step(5)
        assert np.degrees(fmu["heading"]) == pytest.approx(380 - 40 / np.e, abs=0.01)
        fmu.step(100)
        assert fmu["power"] == pytest.approx(facing, rel=1e-6)


def test_available_energy_is_that_of_the_free_wind_at_peak_cp():
    with Fmu("HawtRotor", wind_speed=8, air_density=1.1) as fmu:
        fmu.step(100)
        expected = 0.5 * 1.1 * np.pi * 2.2**2 * 8**3 * 0.4877 * 100
        assert fmu["available_energy"] == pytest.approx(expected, rel=1e-4)


def test_preset_breeze5000_is_the_default():
    with Fmu("HawtRotor") as fmu:
        preset = fmu.layout.model.presets["breeze5000"].values
        assert {name: fmu[name] for name in preset} == preset


def test_furling10k_peaks_at_10_kw_near_12_m_s_and_then_falls(validate):
    winds = np.arange(8, 30.5, 0.5)
    powers = np.array([steady_power("HawtRotor", "furling10k", wind) for wind in winds])
    top, source = powers.argmax(), "reported rating"
    what = "furling10k under optimal torque: peak shaft power (kW)"
    validate(TOPIC, what, powers[top] / 1e3, 10, source, rel=0.05)
    validate(TOPIC, "furling10k: wind at that peak (m/s)", winds[top], 12, source, abs=0.5)
    assert np.all(np.diff(powers[top:]) < 0)
    assert powers[-1] < 0.7 * powers[top]


def test_fortis_montana_yields_and_falls_as_its_published_curve(validate):
    path = shared("data/turbines/fortis_montana.csv")
    winds, kilowatts = np.loadtxt(path, delimiter=",", skiprows=1, usecols=(0, 1), unpack=True)
    powers = np.array([steady_power("HawtRotor", "fortis_montana", wind) for wind in winds])
    curves = PowerCurve(winds, powers), PowerCurve(winds, 1e3 * kilowatts)
    source = "NREL turbine-models, to which the preset is fitted"
    yields = {v: [annual_energy(c, Weibull.rayleigh(v)) for c in curves] for v in (5, 6, 7, 8)}
    ours, published = max(yields.values(), key=lambda pair: abs(pair[0] / pair[1] - 1))
    what = "fortis_montana under optimal torque: worst Rayleigh yield, 5 to 8 m/s (kWh/a)"
    validate(TOPIC, what, ours, published, source, rel=0.05)
    top = winds[powers.argmax()]
    validate(TOPIC, "fortis_montana: wind at peak power (m/s)", top, 14.5, source, abs=0.5)
    assert np.all(np.diff(powers[(winds >= top) & (winds < 19.1)]) < 0)
    assert powers[winds > 18].max() < 0.85 * powers.max()


@pytest.mark.parametrize("model", ["HawtRotor", "VawtRotor"])
@pytest.mark.parametrize(
    "curve", [{"ct_polynomial": [0, 0.014, -0.001]}, {"cp_polynomial": [0, 0, 0.014, -0.001]}]
)
def test_own_polynomial_holds_to_its_runaway_however_late(model, curve):
    values = {"radius": 1, "height": np.pi / 2} if model == "VawtRotor" else {"radius": 1}
    values |= curve
    for ratio in (0, 3, 9, 13, 15):
        expected = 0.014 * ratio - 0.001 * ratio**2
        assert torque_coefficient(model, ratio, np.pi, **values) == pytest.approx(expected)
    with Fmu(model, **values) as fmu:
        assert fmu["best_tip_speed_ratio"] == pytest.approx(28 / 3, rel=1e-4)


def test_polynomial_that_turns_upward_before_zero_still_has_a_runaway():
    terms = [0.2, -0.05, 0.0032]  # Ct is lowest, and just positive, at 7.8
    assert ct(3, ct_polynomial=terms) == pytest.approx(0.0788)
    assert 7 < brentq(lambda ratio: ct(ratio, ct_polynomial=terms), 3, 20) < 9


def test_constant_term_of_a_cp_polynomial_counts_but_leaves_standstill_finite():
    terms = [0.01, 0.2, -0.025]
    assert 4 * ct(4, cp_polynomial=terms) == pytest.approx(0.41)
    assert 0 < ct(0, cp_polynomial=terms) < 0.3


@pytest.mark.parametrize("origin", [[], [(0, 0)], [(0, 0.01)]])
def test_own_table_is_interpolated_and_continued_at_both_ends(origin):
    table = [*origin, (2, 0.1), (6, 0.45), (9, 0.3)]
    assert 4 * ct(4, cp_table=table) == pytest.approx(0.275)
    assert ct(0, cp_table=table) == ct(1, cp_table=table) == pytest.approx(0.05)
    beyond = [ct(ratio, cp_table=table) for ratio in (8.999, 9.001, 11, 14)]
    assert beyond[0] == pytest.approx(beyond[1], rel=1e-2)
    assert beyond == sorted(beyond, reverse=True)
    assert beyond[-1] < 0
    with Fmu("HawtRotor", cp_table=table) as fmu:
        assert (fmu["best_tip_speed_ratio"], fmu["peak_power_coefficient"]) == (6, 0.45)


@pytest.mark.parametrize(
    ("values", "complaint"),
    [
        ({"ct_polynomial": [13.6e-6, -49.9e-5, 69.1e-4, -44.5e-3, 0.125, -0.093, 0.025]}, "Betz"),
        ({"cp_table": [(0, 0), (5, -0.1)]}, "above 0"),
        ({"cp_table": [(-1, 0), (5, 0.4)]}, "must start"),
        ({"ct_polynomial": [0.1, -0.01], "cp_polynomial": [0, 0.1, -0.01]}, "not both"),
    ],
)
def test_impossible_curve_is_refused_with_its_cause(values, complaint, capfd):
    with Fmu("HawtRotor", initialise=False, **values) as fmu, pytest.raises(FMICallException):
        fmu.initialise()
    assert complaint in capfd.readouterr().out


moments = st.tuples(st.floats(0, 70), st.floats(0, 400), st.booleans(), st.floats(0.01, 30))


@given(st.sampled_from(["HawtRotor", "VawtRotor"]), st.lists(moments, min_size=1, max_size=12))
def test_any_weather_leaves_a_physical_speed_and_a_closed_balance(model, weather):
    with Fmu(model, initial_speed=10, friction=0.1) as fmu:
        start = fmu["stored_energy"]
        for fmu["wind_speed"], fmu["load_torque"], fmu["brake"], length in weather:
            fmu.step(length)
            assert 0 <= fmu["speed"] * fmu["radius"] < FASTEST_TIP
        assert fmu["captured_energy"] <= fmu["available_energy"] * (1 + 1e-6) + 1e-6
        assert abs(fmu.energy_residual()) < 1e-4 * (start + fmu["captured_energy"])


def test_thrust_furls_it_until_the_tail_balances_it():
    values = {"thrust_table": [(0, 0.6), (20, 0.6)], "furling_thrust": 800, "resting_yaw": 0.3}
    for wind in (10, 20):
        with held("HawtRotor", 30, wind_speed=wind, **values) as fmu:
            fmu.step(200)
            furl = fmu["furl_angle"]
            thrust = 0.5 * 1.225 * np.pi * 2.2**2 * 0.6 * (wind * np.cos(0.3 + furl)) ** 2
            assert (fmu["thrust"], fmu["yaw_error"]) == pytest.approx((thrust, 0.3 + furl))
            tail = 800 * np.sin(furl + 0.9) / np.sin(0.9)
            assert thrust == pytest.approx(tail) if wind == 20 else furl == 0 < thrust < 800


def test_the_yaw_error_follows_a_wind_that_veers():
    with Fmu("HawtRotor", wind_speed=8) as fmu:
        fmu["wind_direction"] = -0.5
        fmu.step(5)
        assert fmu["yaw_error"] == pytest.approx(0.5 / np.e, rel=1e-5)
