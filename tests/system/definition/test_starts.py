import pytest

import windfmu
from support.operating import simple
from support.systems import scenario


def started(name, **values):
    return scenario({"m": simple(name, start=values)}, record=["*"])


@pytest.mark.parametrize("flavour", ["native", "python"])
def test_a_discrete_state_starts_from_the_value_that_it_is_given(flavour):
    rows = windfmu.run(started("Sampler", command="300 cm/s", tripped=0), flavour=flavour).table
    assert set(rows["m.command"]) == {3}


@pytest.mark.parametrize(("values", "first"), [({"x": [2, 3]}, [2, 3]), ({"x[2]": 3}, [0, 3])])
def test_a_hidden_array_starts_as_a_whole_or_by_an_element(values, first):
    rows = windfmu.run(started("Block", **values)).table
    assert rows[["m.y[1]", "m.y[2]"]].iloc[0].tolist() == first


def test_the_start_of_an_unknown_state_is_refused():
    with pytest.raises(windfmu.InputError, match=r"m: parameters.start.angel: .* mean angle"):
        windfmu.run(started("Pendulum", angel=1))
