"""Errors keep their place, cause and kind as fields, so that no code has to read a message."""

import pickle

import pytest

from windfmu.errors import InputError, Place, RunError, at, listing


def nested():
    with pytest.raises(InputError) as raised, at("village.toml"), at("components.rotor"):
        raise InputError("raduis", "there is no such parameter", kind="unknown name")
    return raised.value


def test_an_error_gathers_its_places_and_keeps_its_cause_and_kind():
    error = nested()
    assert error.place == ("village.toml", "components.rotor", "raduis")
    assert (error.cause, error.kind) == ("there is no such parameter", "unknown name")
    assert str(error) == "village.toml: components.rotor: raduis: there is no such parameter"


def test_a_place_that_the_error_names_already_is_said_once():
    with pytest.raises(InputError) as raised, at(Place.of("a.toml", "rotor.speed")):
        raise InputError("rotor.speed", "it is an output")
    assert str(raised.value) == "a.toml: rotor.speed: it is an output"


def test_a_cause_that_looks_like_a_place_is_not_taken_for_one():
    with pytest.raises(InputError) as raised, at("wind"):
        raise InputError("wind: calm is no speed")
    assert (raised.value.place, raised.value.cause) == (("wind",), "wind: calm is no speed")


def test_the_outer_places_can_be_dropped():
    assert str(nested().below("components.rotor")) == "raduis: there is no such parameter"
    assert nested().below("elsewhere").place == nested().place


@pytest.mark.parametrize(
    "error", [nested(), RunError("it stalls", 3, place="a.toml", kind="failed to start")]
)
def test_the_fields_reach_another_process(error):
    copy = pickle.loads(pickle.dumps(error))
    assert (str(copy), vars(copy)) == (str(error), vars(error))


def test_a_long_list_says_how_many_names_it_leaves_out():
    assert listing(["a", "b"], 2) == "a, b"
    assert listing(["a", "b", "c", "d"], 2) == "a, b and 2 more"
