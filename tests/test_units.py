"""Quantities whose units no plain factor converts."""

import math

import pytest
from pytest import approx

from windfmu.units import Unit, UnitError, convert, quantity, unit


@pytest.mark.parametrize(
    ("text", "target", "value"),
    [
        ("3000 rpm", "Hz", 50),
        ("3000 rpm", "kHz", 0.05),
        ("360 deg/s", "Hz", 1),
        ("3000 rpm", "rad/s", 100 * math.pi),
        ("3 dB", "dB", 3),
    ],
)
def test_a_turn_a_second_is_one_hertz(text, target, value):
    assert quantity(text, unit(target)) == approx(value)


def test_a_result_in_radians_a_second_is_shown_in_hertz_by_its_turns():
    assert convert("rad/s", "Hz") == (approx(1 / math.tau), 0)


def test_a_partners_rpm_that_lists_no_radians_counts_turns():
    rpm = Unit("rpm", (0, 0, -1, 0, 0, 0, 0, 0), 1 / 60)
    assert quantity("1 rad/s", rpm) == approx(30 / math.pi)


@pytest.mark.parametrize(
    ("text", "target", "cause"),
    [
        ("30 dBm", "W", "dBm is logarithmic.*in W"),
        ("3 dB", "1", "dB is logarithmic"),
        ("3000 rpm", "1/s", "turns or radians"),
    ],
)
def test_a_quantity_that_no_factor_converts_is_refused(text, target, cause):
    with pytest.raises(UnitError, match=cause):
        quantity(text, unit(target))
