"""Models with arrays against closed forms: their events, stiffness, derivatives and code."""

import zipfile

import numpy as np
import pytest
from fmpy.validation import validate_fmu
from scipy.special import gammainc

import windfmu
from support.array_models import component, model
from support.exchange import model_exchange
from support.fmus import Fmu, fmu_path
from support.systems import scenario
from windfmu.fmu import catalogue
from windfmu.fmu.native_flavour import c_sources
from windfmu.fmu.recipe import Recipe, built
from windfmu.fmu.sources import find_model

every_way = pytest.mark.parametrize("way", ["native", "python", "model-exchange"])


def at_the_stop(name, way, stop, **parameters):
    """A function that gives an array's last values in a run."""
    table = component(name, **parameters)
    if way == "model-exchange":
        table["interface"] = way
    flavour = "python" if way == "python" else "native"
    row = windfmu.run(scenario({"m": table}, stop=stop, step=stop / 4), flavour=flavour).table.iloc[
        -1
    ]
    return lambda array: row.filter(regex=rf"^m\.{array}(\[|$)").to_numpy()


@every_way
def test_a_chain_of_any_length_follows_the_gamma_distribution(way):
    last = at_the_stop("Chain", way, 20, cells=45)
    assert last("x") == pytest.approx(gammainc(np.arange(1, 46), 20 / 0.5), abs=1e-5)


@every_way
def test_each_element_has_its_own_events(way):
    flows = np.array([0.3, 1.1, 2.6, 4.2, 0.7])
    last = at_the_stop("Tanks", way, 3, flows=flows.tolist())
    assert last("emptied").tolist() == np.floor(3 * flows).tolist()
    assert last("level") == pytest.approx(3 * flows % 1, abs=1e-5)
    assert last("filled") == pytest.approx(3 * flows)


@every_way
def test_one_element_slides_while_the_others_move(way):
    # The first block stops at 2 s and sticks. The third turns round at 1/3 s.
    assert at_the_stop("Blocks", way, 4)("speed") == pytest.approx([0, 9, 1 / 3 - 4], abs=1e-5)


@pytest.mark.parametrize("way", ["native", "python"])
def test_a_stiff_array_takes_long_steps_and_keeps_its_heat(way):
    # The explicit method would need 1e9 sub-steps a second, and a step may have a million.
    last = at_the_stop("Rod", way, 2, cells=12)
    lead = (1 - np.exp(-13 * 2)) / (12 * 13)  # of the cells over the jacket
    assert last("x") == pytest.approx(np.full(12, (2 + lead) / 13), rel=1e-5)
    assert last("x").sum() + last("jacket")[0] == pytest.approx(2, rel=1e-7)
    assert last("passed") == pytest.approx(2 * np.arange(11, 0, -1) / 12, rel=1e-5)


def test_states_that_all_drive_each_other_run_without_the_stiff_method():
    expected = 29.5 + (np.arange(60) - 29.5) * np.exp(-2)
    assert at_the_stop("Crowd", "native", 2)("x") == pytest.approx(expected, rel=1e-6)


@every_way
def test_a_matrix_of_pairs_follows_two_lists(way):
    last = at_the_stop("Distances", way, 1, east=[0, 3, -5], north=[0, 4, 12])
    assert last("y") == pytest.approx([5, 0, 13 + 128**0.5])


def test_a_part_takes_its_size_from_its_model_or_from_the_scenario():
    assert at_the_stop("Piped", "native", 1)("y") == pytest.approx(2 * gammainc(2, 2), abs=1e-6)
    longer = at_the_stop("Piped", "native", 1, **{"pipe.cells": 3})
    assert longer("y") == pytest.approx(2 * gammainc(3, 2), abs=1e-6)


def test_a_parts_list_is_not_stretched_to_another_size():
    with pytest.raises(windfmu.InputError, match="north needs 4 values, and its default has 3"):
        at_the_stop("Surveyed", "python", 1, **{"site.east": [1, 2, 3, 4]})


def test_a_new_array_has_the_type_and_the_axes_that_it_is_asked_for():
    assert at_the_stop("Whole", "python", 1, counts=[2.5, -1.5])("y").tolist() == [2, -1]


def test_a_debugger_can_step_a_model_with_arrays():
    plain = windfmu.PlainModel(model("Rod"), {"cells": 3})
    plain.step(2)
    assert plain["x[3]"] == pytest.approx((2 + (1 - np.exp(-8)) / 12) / 4, rel=1e-5)


def test_the_derivatives_are_exact_and_the_description_knows_their_zeros():
    assert validate_fmu(str(fmu_path(model("Chain")))) == []
    with Fmu(model("Chain")) as fmu:
        known = {each.name: each.valueReference for each in fmu.description.modelVariables}
        states = [known[f"x[{i}]"] for i in range(1, 5)]
        rates = [known[f"der(x[{i}])"] for i in range(1, 5)]
        assert fmu.slave.getDirectionalDerivative(rates, states, [0, 1, 0, 0]) == [0, -2, 2, 0]
        third = fmu.description.derivatives[2]
        assert [each.name for each in third.dependencies] == ["x[2]", "x[3]"]
    last = model_exchange(fmu_path(model("Chain")), 1, 0.5)[-1]
    assert last["x[4]"] == pytest.approx(gammainc(4, 2), abs=1e-6)


def test_the_table_of_variables_has_one_row_for_an_array():
    rows = catalogue.rows(sized("Chain", cells=3).layout(), "output")
    assert list(rows) == [("x[1..3]", "K", "", "", "Each lag")]


def sized(name, **sizes):
    return Recipe(find_model(model(name)), options=sizes)


@pytest.mark.parametrize(("name", "size"), [("Chain", "cells"), ("Rod", "cells")])
def test_three_times_the_elements_take_hardly_more_statements_of_c(name, size):
    def statements(count):
        code = c_sources(sized(name, **{size: count}).trace, "guid", 0)[f"{name}.c"]
        return code.count(b"] = ") - code.count(b"] = {")

    assert 100 < statements(120) < 1.2 * statements(40)


def test_the_python_flavour_has_loops_and_no_numpy():
    def code(count):
        with zipfile.ZipFile(built(sized("Chain", cells=count), "python")) as archive:
            (name,) = [each for each in archive.namelist() if each.endswith("traced.py")]
            return archive.read(name).decode()

    assert code(120).count("\n") < 1.2 * code(45).count("\n")
    assert "numpy" not in code(45)
