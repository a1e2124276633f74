import math

import pytest
from fmpy.fmi1 import FMICallException

import windfmu
from support.fmus import Fmu
from support.systems import part, scenario


def test_within_its_limits_a_steady_error_gives_the_textbook_ramp():
    with Fmu("PiController", gain=2, integral_time=4, setpoint=3, measured=1) as fmu:
        rows = fmu.run(10, 2.5)
    assert rows["output"] == pytest.approx(2 * 2 * (1 + rows["time"] / 4), rel=1e-9)


@pytest.mark.parametrize("gain", [2.0, -2.0])
def test_after_a_long_saturation_it_leaves_the_limit_as_the_error_turns(gain):
    with Fmu("PiController", gain=gain, lowest=-5, highest=5, setpoint=10) as fmu:
        fmu.step(1000.0)
        assert fmu["output"] == math.copysign(5, gain)
        fmu["measured"] = 10.1
        assert fmu["output"] == pytest.approx(math.copysign(5, gain) - 0.1 * gain, rel=1e-6)


def test_with_the_plants_lag_as_integral_time_the_loop_is_of_first_order():
    parts = {
        "pi": part("PiController", gain=3, integral_time=2, setpoint=1),
        "plant": part("Lag", time_constant=2),
    }
    wires = "pi.output -> plant.u", "plant.y -> pi.measured"
    table = windfmu.run(scenario(parts, *wires, stop=2, step=1e-3)).table
    assert table["plant.y"].to_numpy() == pytest.approx(
        1 - math.e ** (-1.5 * table["time"]), abs=2e-3
    )


@pytest.mark.parametrize("flavour", ["native", "python"])
def test_its_gain_can_be_tuned_in_a_run_and_is_checked_again(flavour, capsys):
    with Fmu("PiController", flavour, setpoint=1, highest=100) as fmu:
        fmu.step(1.0)
        fmu["gain"] = 3
        assert fmu["output"] == pytest.approx(3 + 1)
        fmu.step(1.0)
        assert fmu["output"] == pytest.approx(3 + 4)
        fmu["lowest"] = 200
        with pytest.raises(FMICallException):
            fmu.step(1.0)
    assert "lowest must not be above highest" in capsys.readouterr().out


def test_an_event_tunes_it():
    events = [{"at": 1, "set": {"pi.gain": 3}}]
    system = scenario({"pi": part("PiController", setpoint=1)}, events=events, stop=2)
    assert windfmu.run(system).table["pi.output"].iloc[-1] == pytest.approx(7)
