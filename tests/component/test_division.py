"""A division is the true quotient, but in the own lines of a function with `@fast_division`."""

import pytest

from support.fmus import Fmu

QUOTIENTS = """
from windfmu.component import Component, Input, Parameter, derived, output
from windfmu.component.division import fast_division


def divided(a, b):
    return a / b


class Quotients(Component):
    k = Parameter(10.0, "1", "Divisor")
    x = Input(3.0, "1", "Dividend")

    @output("1")
    @fast_division
    def fast(self):
        return self.x / self.k

    @output("1")
    @fast_division
    def by_a_number(self):
        return self.x / 10

    @output("1")
    @fast_division
    def of_a_number(self):
        return 3 / self.k

    @output("1")
    @fast_division
    def through_an_equation(self):
        return self.plain

    @output("1")
    @fast_division
    def through_a_function(self):
        return divided(self.x, self.k)

    @output("1")
    def plain(self):
        return self.x / self.k
"""


@pytest.mark.parametrize("flavour", ["native", "python"])
def test_only_the_marked_divisions_become_products(tmp_path, flavour):
    file = tmp_path / "quotients.py"
    file.write_text(QUOTIENTS, encoding="utf-8")
    quotient, product = 3 / 10, 3 * (1 / 10)
    assert quotient != product
    with Fmu(file, flavour) as fmu:
        for name in ("fast", "by_a_number", "of_a_number"):
            assert fmu[name] == product, name
        for name in ("plain", "through_an_equation", "through_a_function"):
            assert fmu[name] == quotient, name
