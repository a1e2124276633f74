from math import pi

import numpy as np
import pytest
from fmpy.fmi1 import FMICallException

from support.fmus import Fmu

METHODS = ["optimal_torque", "tip_speed_ratio", "perturb_and_observe"]
VAWT = "VawtRotor", "rooftop_vawt10k", {}
HAWT = "HawtRotor", "breeze5000", {
    "radius": 2.2, "swept_area": pi * 2.2**2, "inertia": 40, "peak_power_coefficient": 0.488,
    "best_tip_speed_ratio": 4.46, "max_speed": 30, "trip_speed": 40,
}  # fmt: skip


def controlled(wind, stop, start, turbine=VAWT, **values):
    """Run a rotor whose generator gives what is asked; keep the last 100 s."""
    model, preset, settings = turbine
    with (
        Fmu(model, preset=preset, initial_speed=start) as rotor,
        Fmu("MpptController", speed=start, **settings | values) as mppt,
    ):
        rows = []
        for _ in range(10 * stop):
            rotor["wind_speed"] = mppt["wind_speed"] = wind(rotor.time)
            speed = mppt["speed"] = rotor["speed"]
            mppt.step(0.1)
            power = mppt["power"] = mppt["power_request"]
            rotor["load_torque"], rotor["brake"] = power / 0.96 / max(speed, 1e-3), mppt["brake"]
            rotor.step(0.1)
            rows.append((rotor["power_coefficient"], speed, power))
    return dict(zip(("cp", "speed", "power"), np.array(rows[-1000:]).T, strict=True))


@pytest.mark.parametrize(("method", "least"), list(zip(METHODS, (98, 98, 95), strict=True)))
def test_each_method_holds_the_peak_in_a_steady_wind(method, least):
    shares = [
        controlled(lambda t, wind=wind: wind, 400, start, turbine, method=method)["cp"].mean()
        / peak
        for turbine, peak in ((VAWT, 0.39), (HAWT, 0.488))
        for wind, start in ((5, 16), (9, 10))
    ]
    assert 100 * min(shares) >= least


def test_perturb_and_observe_needs_no_curve_and_only_a_rough_inertia():
    wrong = {"best_tip_speed_ratio": 2, "peak_power_coefficient": 0.1, "inertia": 110}
    run = controlled(lambda t: 8, 400, 9, method="perturb_and_observe", **wrong)
    assert run["cp"].mean() > 0.95 * 0.39


@pytest.mark.parametrize("method", METHODS)
def test_it_finds_the_peak_again_after_a_calm(method):
    run = controlled(lambda t: 0 if t < 100 else 7, 600, 14, method=method)
    assert run["cp"].mean() > 0.95 * 0.39


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("wind", [14, 22])
def test_above_rated_wind_it_holds_the_rated_power(method, wind):
    run = controlled(lambda t: wind, 300, 18, method=method)
    assert run["power"].mean() == pytest.approx(1e4, rel=0.06)
    assert run["speed"].max() < 22


@pytest.mark.parametrize("method", METHODS)
def test_it_keeps_the_speed_limit(method):
    run = controlled(lambda t: 10, 200, 14, method=method, max_speed=16)
    assert 15 < run["speed"].min() <= run["speed"].max() < 16.2


def test_a_storm_brakes_the_rotor_until_it_has_passed():
    assert controlled(lambda t: 45, 150, 18)["speed"].max() == 0
    assert controlled(lambda t: 45 if t < 50 else 9, 500, 18)["cp"].min() > 0.38


def test_overspeed_holds_the_brake_for_its_time():
    with Fmu("MpptController", brake_time=5) as fmu:
        run = fmu.run(10, 0.1, ["brake"], {"speed": lambda t: 27 if 0.95 < t < 1.95 else 20})
    assert run["brake"].sum() * 0.1 == pytest.approx(6, abs=0.11)


def test_optimal_torque_asks_for_the_power_of_the_best_point():
    with Fmu("MpptController", speed=5.2 * 8 / 2.5, efficiency=1) as fmu:
        fmu.step(1)
        assert fmu["power_request"] == pytest.approx(0.5 * 1.225 * 26 * 0.39 * 8**3)


def test_the_callers_step_does_not_matter():
    requests = []
    for step in 0.03, 3:
        with Fmu("MpptController", method="tip_speed_ratio", speed=15, wind_speed=7) as fmu:
            requests.append(fmu.run(3, step, ["power_request"])["power_request"][-1])
    assert requests[0] == requests[1] > 0


def test_speeds_out_of_order_are_refused(capfd):
    with pytest.raises(FMICallException):
        Fmu("MpptController", max_speed=30)
    assert "must rise in that order" in capfd.readouterr().out
