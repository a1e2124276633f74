"""PowerHouse's preset `chevak` against that plant's logs."""

import runpy
from functools import cache
from types import SimpleNamespace

import pandas as pd
import pytest

from support.needs import ROOT, shared
from windfmu.models import PowerHouse

TOPIC = "PowerHouse beside Chevak's log"
SOURCE = "the plant's log"
PERIODS = {
    "jan01_09": "January, 8 days, held out",
    "mar29_31": "March, 3 days, held out",
    "feb01_28": "February, 28 days, fitted",
    "apr09_may20": "April and May, 42 days, fitted",
}


@cache
def chevak():
    shared("data/chevak")
    return SimpleNamespace(**runpy.run_path(str(ROOT / "tools" / "chevak.py")))


@cache
def simulated(period):
    return chevak().simulated(period, PowerHouse.presets["chevak"].values)


def test_the_periods_are_labelled_as_the_fit_takes_them():
    assert {each for each in PERIODS if "fitted" in PERIODS[each]} == set(chevak().FITTED)


@pytest.mark.parametrize("period", PERIODS)
def test_the_sets_run_as_in_the_log(period, validate):
    ours, name = chevak().totals(simulated(period)), PERIODS[period]
    logged = pd.read_csv(shared("data/chevak/totals.csv"), index_col="period").loc[period]
    hours = logged[["hours1", "hours2", "hours3"]].sum()
    for what, found, expected, allowed in [
        ("run hours of all sets", ours.hours, hours, 0.05),
        ("hours of the second set", ours.second_hours, logged["hours1"], 0.15),
        ("starts of the second set", ours.second_starts, logged["starts1"], 0.3),
        ("diesel energy (MWh)", ours.diesel, logged["diesel (MWh)"], 0.04),
    ]:
        validate(TOPIC, f"{name}: {what}", found, expected, SOURCE, rel=allowed)
    wrong = 100 * (1 - chevak().right_count(simulated(period), chevak().log(period)))
    what = f"{name}: minutes with another number of sets (%)"
    validate.error(TOPIC, what, wrong, SOURCE, at_most=10)


@pytest.mark.parametrize("period", ["jan01_09", "mar29_31"])
def test_the_boiler_is_within_a_factor_of_two_in_the_held_out_periods(period):
    ours, logged = (chevak().totals(each) for each in (simulated(period), chevak().log(period)))
    assert 0.5 < ours.boiler / logged.boiler < 2


@pytest.mark.parametrize("period", ["jan01_09", "mar29_31"])
def test_it_burns_what_the_plant_reported_for_the_year(period, validate):
    what = f"{PERIODS[period]}: fuel (L/kWh)"
    source = "Alaska Energy Statistics for 2017, to which the other periods are fitted"
    validate(TOPIC, what, chevak().litres_per_kwh(simulated(period)), 0.290, source, rel=0.03)
