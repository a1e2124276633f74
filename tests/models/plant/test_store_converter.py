import pytest

import windfmu
from support.fmus import Fmu
from support.systems import part, scenario


@pytest.mark.parametrize(
    ("asked", "voltage", "power", "current"),
    [
        (48e3, 500, 48e3, 120),
        (-50e3, 500, -50e3, -80),
        (300e3, 500, 100e3, 250),
        (300e3, 405, 50e3, 50e3 / 0.8 / 405),
        (10e3, 400, 0, 0),
        (-10e3, 600, 0, 0),
        (-300e3, 100, -25e3, -200),
    ],
)
def test_it_follows_a_request_within_its_rating_and_its_voltages(asked, voltage, power, current):
    limits = {"efficiency": 0.8, "min_voltage": 400, "max_voltage": 600}
    with Fmu("StoreConverter", **limits, power_request=asked, dc_voltage=voltage) as fmu:
        assert (fmu["power"], fmu["dc_current"]) == pytest.approx((power, current))


@pytest.mark.parametrize(("voltage", "side"), [(1100, "above"), (48, "below")])
def test_a_store_outside_its_voltages_gets_a_warning(voltage, side):
    with pytest.warns(windfmu.RunWarning, match=f"{side} .* set min_voltage and max_voltage"):
        windfmu.run(scenario({"converter": part("StoreConverter", dc_voltage=voltage)}))
