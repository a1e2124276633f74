import numpy as np
import pytest

from support.fmus import Fmu


def speeds(times, **values):
    with Fmu("WindGust", **values) as fmu:
        result = fmu.run(max(times), 0.25, ["speed"])
    return np.interp(times, result["time"], result["speed"])


def test_cosine_gust_rises_and_falls_once():
    values = {"gust_start": 2, "gust_duration": 8, "gust_amplitude": 6, "base_speed": 5}
    assert speeds([0, 2, 4, 6, 8, 10, 14], **values) == pytest.approx([5, 5, 8, 11, 8, 5, 5])


def test_operating_gust_has_the_standard_shape():
    time, size = np.arange(0, 10.75, 0.25), 8.0
    shape = np.sin(3 * np.pi * time / 10.5) * (1 - np.cos(2 * np.pi * time / 10.5))
    ours = speeds(time, gust_shape="operating", gust_start=0, gust_amplitude=0.74 * size)
    assert ours == pytest.approx(7 - 0.37 * size * shape)


def test_ramp_is_straight_and_then_level():
    values = {"ramp_start": 2, "ramp_duration": 4, "ramp_amplitude": 8}
    assert speeds([0, 2, 3, 6, 9], **values) == pytest.approx([7, 7, 9, 15, 15])


def test_ramp_without_duration_is_a_step_that_stops_at_a_calm():
    values = {"ramp_start": 2, "ramp_duration": 0, "ramp_amplitude": -20}
    assert list(speeds([1.75, 2, 3], **values)) == [7, 0, 0]
