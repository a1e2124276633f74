import numpy as np
import pytest
from fmpy.fmi1 import FMICallException

from support.fmus import Fmu

DAY = 86400


def test_the_default_day_has_the_asked_mean_and_an_evening_peak():
    with Fmu("DailyLoad", mean_power=1200) as fmu:
        run = fmu.run(DAY, 600, ["power"])
    assert run["power"][:-1].mean() == pytest.approx(1200)
    assert run["time"][run["power"].argmax()] == 19 * 3600


def test_a_shape_is_interpolated_round_midnight_day_after_day():
    shape = np.arange(1.0, 25.0)
    with Fmu("DailyLoad", mean_power=shape.mean(), shape=list(shape), clock_offset=7200) as fmu:
        run = fmu.run(3 * DAY, 1000, ["power"])
    expected = np.interp(run["time"] / 3600 + 2, np.arange(24), shape, period=24)
    assert run["power"] == pytest.approx(expected)


def test_a_shape_of_zeros_is_refused(capfd):
    with Fmu("DailyLoad", shape=[0] * 24, initialise=False) as fmu, pytest.raises(FMICallException):
        fmu.initialise()
    assert "set mean_power to 0" in capfd.readouterr().out
