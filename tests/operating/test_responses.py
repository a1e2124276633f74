"""The lines of the Bode and step plots, against closed forms."""

import numpy as np
import pytest
from scipy import linalg, special

from windfmu.operating.responses import Channel


def channel(a, b, c, d=0.0):
    a, b, c = (np.array(each, float) for each in (a, b, c))
    return Channel(a.reshape(len(b), len(b)), b, c, d, [f"x{i}" for i in range(len(b))])


def spring(natural, damping):
    return channel([[0, 1], [-(natural**2), -2 * damping * natural]], [0, natural**2], [1, 0])


def spring_step(natural, damping):
    root = np.sqrt(1 - damping**2)

    def response(t):
        swing = np.cos(natural * root * t) + damping / root * np.sin(natural * root * t)
        return 1 - np.exp(-damping * natural * t) * swing

    return response


def atan(x):
    return np.degrees(np.arctan(x))


# Each has its channel, its gain and phase against rad/s, and its step response.
FORMS = {
    "a lag": (
        channel([-0.5], [1.5], [1]),
        lambda w: 3 / np.hypot(1, 2 * w),
        lambda w: -atan(2 * w),
        lambda t: -3 * np.expm1(-t / 2),
    ),
    "a negative washout": (
        channel([-1], [1], [1], -1),
        lambda w: w / np.hypot(1, w),
        lambda w: -90 - atan(w),
        lambda t: -np.exp(-t),
    ),
    "a sharp resonance": (
        spring(30, 0.02),
        lambda w: 900 / np.hypot(900 - w**2, 1.2 * w),
        lambda w: -np.degrees(np.arctan2(1.2 * w, 900 - w**2)),
        spring_step(30, 0.02),
    ),
    "an undamped spring": (
        spring(2 * np.pi, 0),
        lambda w: 1 / abs(1 - (w / (2 * np.pi)) ** 2),
        lambda w: np.where(w < 2 * np.pi, 0, -180),
        spring_step(2 * np.pi, 0),
    ),
    "a growing swing": (
        spring(1, -0.1),
        lambda w: 1 / np.hypot(1 - w**2, 0.2 * w),
        lambda w: np.degrees(np.arctan2(0.2 * w, 1 - w**2)),
        spring_step(1, -0.1),
    ),
    "an unstable lag": (
        channel([4], [1], [1]),
        lambda w: 1 / np.hypot(4, w),
        lambda w: atan(w / 4) - 180,
        lambda t: np.expm1(4 * t) / 4,
    ),
    "two integrators": (
        channel([[0, 1], [0, 0]], [0, 1], [1, 0]),
        lambda w: w**-2,
        lambda w: -180 + 0 * w,
        lambda t: t**2 / 2,
    ),
    "an integrator behind a lag": (
        channel([[0, 1], [0, -1]], [0, 1], [1, 0]),
        lambda w: 1 / (w * np.hypot(1, w)),
        lambda w: -90 - atan(w),
        lambda t: t + np.expm1(-t),
    ),
    "lags eleven decades apart": (
        channel([[-1e-6, 1e-6], [0, -1e5]], [0, 1e5], [1, 0]),
        lambda w: 1 / (np.hypot(1, 1e6 * w) * np.hypot(1, 1e-5 * w)),
        lambda w: -atan(1e6 * w) - atan(1e-5 * w),
        lambda t: -np.expm1(-1e-6 * t),
    ),
    "forty lags in a row": (
        channel(np.eye(40, k=-1) - np.eye(40), np.eye(40)[0], np.eye(40)[-1]),
        lambda w: np.hypot(1, w) ** -40,
        lambda w: -40 * atan(w),
        lambda t: special.gammainc(40, t),
    ),
    "a plain gain": (
        channel([], [], [], -2),
        lambda w: 2 + 0 * w,
        lambda w: -180 + 0 * w,
        lambda t: -2 + 0 * t,
    ),
}


@pytest.mark.parametrize("name", FORMS)
def test_the_gain_the_phase_and_the_step_are_those_of_the_closed_form(name):
    system, gain, phase, step = FORMS[name]
    frequencies, gains, phases = system.frequency_response()
    assert gains == pytest.approx(20 * np.log10(gain(2 * np.pi * frequencies)), abs=1e-7)
    assert phases == pytest.approx(phase(2 * np.pi * frequencies), abs=1e-7)
    times, values, _ = system.step_response()
    assert values == pytest.approx(step(times), abs=1e-9 * abs(values).max())
    # The straight lines that join the points are the curve too.
    between = step((times[1:] + times[:-1]) / 2)
    assert (values[1:] + values[:-1]) / 2 == pytest.approx(between, abs=0.01 * abs(values).max())


@pytest.mark.parametrize("lag", [1e-6, 1, 1e7])
def test_the_ranges_follow_the_time_constant(lag):
    system = channel([-1 / lag], [1 / lag], [1])
    corners = 2 * np.pi * lag * system.frequency_response().frequencies
    assert 0.01 <= corners[0] <= 0.1 and 10 <= corners[-1] <= 100
    times, _, settling_time = system.step_response()
    assert settling_time == pytest.approx(lag * np.log(50), rel=0.02)
    assert 5 * lag < times[-1] < 7 * lag and system.final_value == pytest.approx(1)


def test_a_slow_mode_that_hardly_shows_does_not_stretch_the_step_response():
    times = channel(np.diag([-1, -1e-5]), [1, 1e-5], [1, 1e-4]).step_response().times
    assert 5 < times[-1] < 7


def test_a_sharp_peak_is_drawn_to_its_top_and_endless_ringing_is_cut_short():
    system = spring(7, 1e-4)
    assert system.frequency_response().gains.max() == pytest.approx(20 * np.log10(5000), abs=0.01)
    times, _, settling_time = system.step_response()
    assert len(times) <= 3000 and settling_time is None


def test_paths_that_cancel_give_no_gain_and_a_flat_step_response():
    system = channel(-np.eye(2), [1, 1], [1, -1])
    assert np.isnan(system.frequency_response().gains).all()
    _, values, settling_time = system.step_response()
    assert not values.any() and settling_time == 0


def test_only_a_response_whose_modes_all_decay_has_a_final_value():
    endless = [name for name, (system, *_) in FORMS.items() if system.final_value is None]
    assert endless == [
        "an undamped spring",
        "a growing swing",
        "an unstable lag",
        "two integrators",
        "an integrator behind a lag",
    ]
    assert 4 * FORMS["an unstable lag"][0].step_response().times[-1] == pytest.approx(3, rel=0.02)


def test_the_units_of_the_states_do_not_change_a_response():
    system, _, _, step = FORMS["a sharp resonance"]
    scale = np.diag([1e9, 1e-6])
    scaled = channel(scale @ system.a @ linalg.inv(scale), scale @ system.b, [1e-9, 0])
    times, values, _ = scaled.step_response()
    assert values == pytest.approx(step(times), abs=1e-9)
