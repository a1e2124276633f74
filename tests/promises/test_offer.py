"""Programs written against a released version keep working: its names, flags and variables."""

import importlib
import json
from pathlib import Path

import pytest
from promises import offer

from support import released


def offered(commit):
    return json.loads((Path(__file__).with_name(commit) / "offer.json").read_text())


@pytest.fixture(params=released.COMMITS)
def release(request):
    """What each release offered."""
    return offered(request.param)


@pytest.fixture(scope="module")
def todays_variables():
    return offer.variables()


def is_same_argument(new, old):
    """Whether they have one name, kind and default. The new one may have gained a default."""
    return new == old or new.startswith(f"{old}=")


def test_every_released_call_takes_its_released_arguments(release):
    for name, then in release["calls"].items():
        now = offer.call(name)
        by_place = [argument for argument in then if not argument.startswith("*")]
        for old, new in zip(by_place, now, strict=False):
            assert is_same_argument(new, old), name
        for old in then:
            assert any(is_same_argument(new, old) for new in now), (name, old)

        known = {argument.partition("=")[0] for argument in then}
        required = {new for new in now if "=" not in new and not new.startswith(("**", "..."))}
        assert required <= known, name


def test_every_released_command_takes_its_released_flags_and_choices(release):
    commands = offer.commands()
    for name, flags in release["commands"].items():
        for flag, choices in flags.items():
            assert set(choices.split()) <= set(commands[name][flag].split()), (name, flag)


def test_every_released_model_module_can_be_imported_and_offers_its_names(release):
    for name, names in release["models"].items():
        module = importlib.import_module(f"windfmu.models.{name}")
        assert [gone for gone in names if not hasattr(module, gone)] == [], name


def test_every_released_model_class_keeps_its_public_members():
    for name, members in offered(released.SECOND)["model_members"].items():
        module, class_name = name.split(".")
        model = getattr(importlib.import_module(f"windfmu.models.{module}"), class_name)
        assert set(members.split()) - set(dir(model)) == set(), name


def test_every_released_fmu_keeps_its_variables_and_value_references(release, todays_variables):
    for model, then in release["variables"].items():
        now = set(todays_variables[model])
        # A variable that had no unit may have gained one.
        without_units = {" ".join(line.split()[:4]) for line in now}
        assert set(then) - now - without_units == set(), model
