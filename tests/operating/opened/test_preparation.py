"""What `trim` changes in a system before it searches."""

import windfmu
from windfmu.operating.opened.preparation import calm_settings
from windfmu.system.resolve import resolve
from windfmu.system.system import Signal


def test_a_farm_loses_its_gusts_and_keeps_the_intensity_that_its_wakes_need():
    tables = {"simulation": {"stop": 1, "step": 1}, "components": {"farm": {"model": "FarmWind"}}}
    system = resolve(windfmu.Scenario.from_dict(tables))
    assert calm_settings(system) == {Signal("farm", "gusts"): 0.0}
