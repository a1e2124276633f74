"""A built-in model is one class, by whichever path it is imported."""

import importlib
import json

import pytest

import windfmu.models
from support import released
from support.needs import ROOT
from windfmu.fmu.sources import builtin_models


def test_the_package_offers_each_model_that_a_scenario_can_name():
    from windfmu.models import Battery

    assert Battery is builtin_models()["Battery"]
    offered = {name: getattr(windfmu.models, name) for name in windfmu.models.__all__}
    assert offered == dict(builtin_models())


@pytest.mark.parametrize("commit", released.COMMITS)
def test_each_released_module_path_gives_the_class_that_the_package_offers(commit):
    offer = json.loads((ROOT / "tests/promises" / commit / "offer.json").read_text())
    for module_name, names in offer["models"].items():
        module = importlib.import_module(f"windfmu.models.{module_name}")
        [model] = set(names) & set(windfmu.models.__all__)
        assert getattr(module, model) is getattr(windfmu.models, model), module_name
        assert getattr(windfmu.models, module_name) is module
