"""The model description of one model."""

import pytest

from windfmu.fmu.description import per_second
from windfmu.units import unit


@pytest.mark.parametrize(
    ("state", "rate"),
    [
        ("1", "1/s"),
        ("N.m", "N.m/s"),
        ("rad/s", "rad/s2"),
        ("m/s2", "m/s3"),
        ("A.h", "A.h/s"),
        ("kg/m3", "kg/(m3.s)"),
        ("J/(kg.K)", "(J/(kg.K))/s"),
        ("degC", "degC/s"),
    ],
)
def test_the_unit_of_a_rate_is_defined_as_its_name_reads(state, rate):
    assert per_second(unit(state)) == unit(rate)
