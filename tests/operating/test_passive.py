"""States that would only add a mode are left out of a linear model."""

import numpy as np
import pytest
from pytest import approx

import windfmu
from support.operating import island, simple
from support.systems import part, scenario


def test_an_island_has_no_mode_of_its_books_or_of_an_unused_integral():
    point = windfmu.trim(island())
    linear = windfmu.linearise(point, inputs="load.power_demand", outputs="bus.frequency")
    assert linear.states == windfmu.linearise(point).states
    assert linear.states == ["bus.deviation", "set.rack", "set.lagged_rack"]
    assert "drives them: set.reset." in repr(linear) and "else: bus.booked_inertia." in repr(linear)
    assert (linear.C @ np.linalg.solve(-linear.A, linear.B)).item() == approx(-50 * 0.04 / 800e3)
    assert "bus.booked_inertia" in windfmu.linearise(point, outputs="bus.stored_energy").states


def test_a_state_that_grows_stays_though_nothing_drives_it_and_one_at_rest_goes():
    block = simple("Block", a=[2, 0, 0, 0], b=[0] * 4)
    assert windfmu.linearise(windfmu.trim(scenario({"b": block}))).states == ["b.x[1]"]


@pytest.mark.filterwarnings("ignore::windfmu.RunWarning")
def test_the_kink_of_an_engine_at_its_limit_is_noted_only_where_the_model_has_that_slope():
    point = windfmu.trim(island(power_demand=1e6))
    assert "kink" not in repr(windfmu.linearise(point))
    assert "set.power by set.lagged_rack" in windfmu.linearise(point, outputs="set.power").notes[-1]


@pytest.mark.filterwarnings("ignore::windfmu.RunWarning")
def test_the_rounding_in_a_node_of_two_engines_at_their_limits_drives_no_state():
    tables = island(power_demand=1.3e6).to_dict()
    tables["components"]["second"] = part(
        "GovernedGenset", rated_power=300e3, initial_power=100e3, droop=0.05
    )
    tables["connections"] = ["bus.terminals -- set.ac -- second.ac -- load.ac"]
    point = windfmu.trim(windfmu.Scenario.from_dict(tables))
    assert windfmu.linearise(point).states == ["bus.deviation"]
