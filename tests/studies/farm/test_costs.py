import pytest
from hypothesis import given
from hypothesis import strategies as st

from windfmu.studies.farm.costs import FarmCosts


def annuity(rate, years):
    return rate / (1 - (1 + rate) ** -years)


def test_unit_cost_is_the_annuity_and_operation_over_the_energy(validate):
    costs = FarmCosts(interest_rate=0.06, lifetime_years=25, operation_share=0.03)
    expected = 8e6 * (annuity(0.06, 25) + 0.03) / 16e6
    ours = costs.unit_cost(8e6, 16e6)
    validate("Wind farm", "Discounted cost of a kWh", ours, expected, "annuity formula", rel=1e-12)


@given(st.floats(0.001, 0.3), st.integers(1, 50))
def test_what_is_spent_in_an_earlier_building_year_bears_interest(rate, years):
    costs = FarmCosts(interest_rate=rate, lifetime_years=years, building_years=[30, 70])
    expected = (0.3 * (1 + rate) + 0.7) * annuity(rate, years) + costs.operation_share
    assert costs.unit_cost(1, 1) == pytest.approx(expected)


def test_with_no_interest_the_investment_is_spread_evenly():
    costs = FarmCosts(interest_rate=0, lifetime_years=20, operation_share=0)
    assert costs.unit_cost(100, 1) == pytest.approx(5)


def test_a_named_price_replaces_the_rates_but_not_the_tower():
    costs = FarmCosts(turbine_per_kw=1000, tower_per_m=10, prices={"mine": 7, "wheel": 3})
    assert costs.turbine("mine", 2e6, 100) == 1007
    assert costs.turbine("other", 2e6, 100) == 2_001_000
    assert costs.flywheel("wheel", 3.6e7, 1e5) == 3
    assert costs.flywheel("other", 3.6e7, 1e5) == 10 * 1500 + 100 * 250


def test_a_default_price_counts_as_assumed_even_when_it_is_written_out():
    assumed = FarmCosts(fixed=FarmCosts().fixed, tower_per_m=1).assumed()
    assert "fixed" in assumed and "tower_per_m" not in assumed
