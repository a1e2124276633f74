import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from support.fmus import Fmu

KWH = 3.6e6
LOW, HIGH = 8000 * math.pi / 30, 16000 * math.pi / 30
INERTIA = 2 * 25 * KWH / (HIGH**2 - LOW**2)
NO_DRAG = {"bearing_loss": 0, "windage_loss": 0}


def round_trip(**values):
    """Fill an empty unit at its rated power, and empty it at once."""
    with Fmu("Flywheel", initial_soc=0, power_request=-1e9, **values) as fmu:
        while fmu["soc"] < 1:
            fmu.step(1.0)
        taken = -fmu["terminals_energy"]
        fmu["power_request"] = 1e9
        fmu.step(3600)
        return (fmu["terminals_energy"] + taken) / taken


def test_round_trip_without_drag_is_the_product_of_the_efficiencies(validate):
    ours = round_trip(charge_efficiency=0.9, discharge_efficiency=0.8, **NO_DRAG)
    validate("Flywheel", "Round trip with no drag", ours, 0.9 * 0.8, "closed form", rel=1e-5)


def test_round_trip_of_the_25_kwh_unit_is_the_reported_one(validate):
    source = "reported for Beacon Power's unit; the efficiencies are fitted to it"
    ours = round_trip(preset="flywheel25")
    validate("Flywheel", "Round trip of flywheel25", ours, 0.85, source, abs=0.005)


@pytest.mark.parametrize("flavour", ["native", "python"])
def test_spin_down_follows_the_closed_form(flavour, validate):
    """J w' = -a - b w^2 is solved by a tangent."""
    a, b = 200 / HIGH, 300 / HIGH**3
    top, rate, time = math.sqrt(a / b), math.sqrt(a * b) / INERTIA, 48 * 3600
    expected = top * math.tan(math.atan(HIGH / top) - rate * time)
    with Fmu("Flywheel", flavour) as fmu:
        fmu.step(time)
        what = f"Speed after 48 h of spinning down, {flavour} FMU (rad/s)"
        validate("Flywheel", what, fmu["speed"], expected, "closed form", rel=1e-6)
        fmu.step(math.atan(HIGH / top) / rate)
        assert fmu["speed"] == 0
        assert fmu["standby_energy"] == pytest.approx(0.5 * INERTIA * HIGH**2, rel=1e-5)


@pytest.mark.parametrize("kwh", [6, 25, 100])
def test_a_bank_gives_its_usable_energy_and_reports_the_rest_as_shortfall(kwh):
    with Fmu("Flywheel", preset=f"flywheel{kwh}", count=3, power_request=1e5, **NO_DRAG) as fmu:
        assert fmu["energy"] == pytest.approx(3 * kwh * KWH)
        fmu.step(4 * 3600)
        given = 0.925 * 3 * kwh * KWH
        assert fmu["terminals_energy"] == pytest.approx(given, rel=1e-5)
        assert fmu["shortfall"] == pytest.approx(4e2 * KWH - given, rel=1e-5)
        assert (fmu["power"], fmu["energy"]) == (0, 0)
        assert fmu["speed"] == pytest.approx(LOW, rel=1e-5)


@pytest.mark.parametrize("request_", [1e6, -1e6])
def test_power_stops_at_the_rating_of_the_bank(request_):
    with Fmu("Flywheel", count=2, initial_soc=0.5, power_request=request_) as fmu:
        assert fmu["power"] == pytest.approx(math.copysign(200e3, request_))


def test_below_the_base_speed_the_torque_limits_the_power():
    with Fmu("Flywheel", base_speed_ratio=2, initial_soc=0.25, power_request=1e6) as fmu:
        assert fmu["power"] == pytest.approx(100e3 * fmu["speed"] / HIGH)


def test_a_wheel_at_rest_spins_up_at_the_torque_limit():
    with Fmu("Flywheel", windage_loss=0) as fmu:
        fmu.step(2e6)
        assert fmu["speed"] == 0
        fmu["power_request"] = -1e6
        fmu.step(100)
        torque = 100e3 / (0.925 * LOW) - 200 / HIGH
        assert fmu["speed"] == pytest.approx(100 * torque / INERTIA, rel=1e-6)


def test_a_full_bank_takes_only_its_standby_loss():
    with Fmu("Flywheel", count=4, power_request=-1e6) as fmu:
        fmu.step(3600)
        assert fmu["soc"] == 1
        assert fmu["power"] == pytest.approx(-4 * 500 / 0.925)


def test_a_bank_of_no_units_moves_no_power():
    with Fmu("Flywheel", count=0) as fmu:
        run = fmu.run(100, 10, inputs={"power_request": lambda t: 1e5 if t < 50 else -1e5})
    assert not np.any([run["power"], run["energy"], run["lost_energy"]])
    assert run["shortfall"][-1] == pytest.approx(50 * 1e5)


@given(st.lists(st.floats(-3e5, 3e5), min_size=1, max_size=8), st.floats(0, 1))
def test_any_requests_conserve_energy_and_give_the_same_at_any_step(requests, soc):
    with Fmu("Flywheel", initial_soc=soc) as coarse, Fmu("Flywheel", initial_soc=soc) as fine:
        for request in requests:
            coarse["power_request"] = fine["power_request"] = request
            coarse.step(600)
            for _ in range(20):
                fine.step(30)
            assert 0 <= coarse["speed"] <= HIGH
            assert coarse["speed"] == pytest.approx(fine["speed"], rel=1e-4)
        assert abs(coarse.energy_residual()) < 1e-4 * 25 * KWH


@pytest.mark.parametrize("step", [3600, 86400])
def test_a_large_bank_runs_empty_within_a_long_step(step):
    values = {"preset": "flywheel100", "count": 10, "power_request": 1e6}
    with Fmu("Flywheel", **values, **NO_DRAG) as fmu:
        fmu.step(step)
        assert fmu["shortfall"] == pytest.approx(1e6 * step - 0.925 * 1000 * KWH, rel=1e-4)
