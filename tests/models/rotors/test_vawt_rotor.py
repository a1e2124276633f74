import numpy as np
import pytest
from fmpy.fmi1 import FMICallException

from support.fmus import Fmu
from support.rotors import held, steady_power, torque_coefficient

TOPIC = "Rotors"


def test_default_curve_has_the_figures_of_the_sandia_rotor():
    reported = {3: 0.18, 4: 0.33, 5.2: 0.39, 7: 0.24, 7.9: 0}
    error = max(
        abs(ratio * torque_coefficient("VawtRotor", ratio, 2 * 2.5 * 5.2, 2.5) - cp)
        for ratio, cp in reported.items()
    )
    assert error <= 1e-3


def test_rotor_starts_by_itself_and_runs_away_at_zero_cp():
    with Fmu("VawtRotor", wind_speed=6) as fmu:
        fmu.step(600)
        assert fmu["speed"] * 2.5 / 6 == pytest.approx(7.9, rel=1e-5)
        assert (fmu["best_tip_speed_ratio"], fmu["peak_power_coefficient"]) == (5.2, 0.39)


def test_rooftop_preset_leaves_room_for_losses_above_10_kw_at_12_m_s():
    assert 10e3 < steady_power("VawtRotor", "rooftop_vawt10k", 12) < 11e3


def test_area_is_two_r_h_times_the_shape_factor():
    with held("VawtRotor", 16, wind_speed=8, radius=2, height=3, shape_factor=2 / 3) as fmu:
        assert fmu["power"] == pytest.approx(0.5 * 1.225 * 8 * 0.33 * 8**3)
        assert fmu["power_coefficient"] == pytest.approx(0.33)


@pytest.mark.parametrize("blades", [2, 3])
def test_ripple_comes_at_blade_passing_frequency_about_the_same_mean(blades):
    with held("VawtRotor", 16, wind_speed=8) as smooth:
        steady = smooth.run(2, 0.01, ["torque"])["torque"]
    with held("VawtRotor", 16, wind_speed=8, ripple=0.3, blades=blades) as fmu:
        result = fmu.run(2, 0.01, ["torque"])
    assert result["torque"] == pytest.approx(
        steady[0] * (1 + 0.3 * np.sin(blades * 16 * result["time"]))
    )
    assert steady == pytest.approx(steady[0])


def test_ripple_averages_out_within_a_long_step():
    with held("VawtRotor", 16, wind_speed=8, ripple=1) as fmu:
        mean = fmu["power"]
        fmu.step(np.pi * 15)  # a whole number of passes, so every stage could meet the same phase
        fmu.step(61.3)
        assert fmu["captured_energy"] == pytest.approx(mean * fmu.time, rel=1e-3)


@pytest.mark.parametrize("wind", [25, 45, 70])
def test_spoilers_hold_an_unloaded_rotor_in_a_storm(wind):
    with Fmu("VawtRotor", wind_speed=wind) as fmu:
        assert 120 < fmu.run(60, 0.5, ["speed"])["speed"].max() * 2.5 < 160


@pytest.mark.parametrize("wind", [12, 25, 45, 70])
def test_brake_stops_and_holds_the_rotor_from_its_rated_speed(wind):
    with Fmu("VawtRotor", preset="rooftop_vawt10k", wind_speed=wind, initial_speed=25) as fmu:
        fmu["brake"] = True
        fmu.step(30)
        assert fmu["speed"] == 0


def test_ripple_does_not_stall_the_integrator_at_an_absurd_speed():
    with Fmu("VawtRotor", inertia=0.01, ripple=1, blades=12, height=0.1, load_torque=-1e8) as fmu:
        fmu.step(60)
        assert fmu["torque"] == pytest.approx(-1e8)


@pytest.mark.parametrize(("wind", "cp"), [(20, 0.4), (6, 0.35), (4, 0.3), (3, 0.2), (1, 0.1)])
def test_cp_is_linear_in_the_inverse_of_the_reynolds_number_and_level_beyond(wind, cp):
    names = {"cp_table": 0.4, "cp_table_2": 0.3, "cp_table_3": 0.1}
    values = {name: [(1, 0.05), (4, peak), (8, 0)] for name, peak in names.items()}
    values |= {"radius": 0.5, "viscosity": 1e-5, "reynolds_numbers": [12e5, 4e5, 2.4e5]}
    with Fmu("VawtRotor", wind_speed=wind, initial_speed=8 * wind, **values) as fmu:
        assert (fmu["reynolds_number"], fmu["power_coefficient"]) == pytest.approx((wind * 1e5, cp))


@pytest.mark.parametrize("numbers", [[], [1e5, 2e5], [3e5, 2e5, 1e5]])
def test_reynolds_numbers_that_do_not_suit_the_tables_are_refused(capsys, numbers):
    with pytest.raises(FMICallException):
        Fmu("VawtRotor", cp_table_2=[(1, 0.1), (4, 0.3)], reynolds_numbers=numbers)
    assert "reynolds_numbers must fall" in capsys.readouterr().out
