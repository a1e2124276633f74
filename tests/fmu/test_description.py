"""The model description of one model."""

import re

import pytest

from support.fmus import recipe_and_layout
from windfmu.fmu.description import per_second
from windfmu.fmu.sources import builtin_models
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


def test_every_variable_of_a_built_in_model_is_described_in_words_and_not_by_a_symbol():
    """A partner's tool shows a description such as "R_0" without the equations that explain it."""
    wordless = [
        f"{model}.{variable.name}"
        for model in builtin_models()
        for variable in recipe_and_layout(model)[1].variables.values()
        if not re.search("[A-Za-z]{4}", variable.description)
    ]
    assert wordless == []
