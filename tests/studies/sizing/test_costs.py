import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from windfmu.studies.sizing.costs import Use, bill, life
from windfmu.studies.sizing.schema import Prices, SizingCosts


@pytest.mark.parametrize(
    ("use", "years"),
    [(Use(), 10), (Use(hours=2000), 4), (Use(throughput=5000), 2), (Use(wear=0.125), 8)],
)
def test_a_life_ends_at_the_first_of_its_limits(use, years):
    assert life(Prices(life_years=10, life_hours=8000, life_cycles=500), 20, use) == years


def test_a_part_that_never_wears_is_sold_as_new():
    found = bill(SizingCosts(interest_rate=0), Prices(price=7, life_hours=100), 3, Use())
    assert (found.investment, found.replacement, found.salvage) == (21, 0, -21)


def test_what_has_no_size_has_no_base_price():
    assert not any(bill(SizingCosts(), Prices(price=7, base_price=100, life_years=3), 0, Use()))


@given(st.integers(-20, 30), st.integers(1, 60), st.integers(1, 400))
def test_purchases_and_salvage_are_those_of_a_ledger(percent, project, quarters):
    costs, years = SizingCosts(interest_rate=percent / 100, lifetime_years=project), quarters / 4
    dates = [quarter / 4 for quarter in range(0, 4 * project, quarters)]
    left = (dates[-1] + years - project) / years
    ledger = [(1, date) for date in dates] + [(-left, project)]
    expected = math.fsum(50 * share / (1 + percent / 100) ** date for share, date in ledger)
    found = bill(costs, Prices(price=10, life_years=years), 5, Use())
    assert sum(found) == pytest.approx(expected, rel=1e-9, abs=1e-6)
