import numpy as np
import pvlib
import pytest

from support.fmus import Fmu


def test_its_power_is_that_of_pvwatts(validate):
    sun, air = (each.ravel() for each in np.meshgrid([20, 200, 600, 1000, 1300], [-20, 10, 45]))
    cells = pvlib.temperature.ross(sun, air, noct=45)
    theirs, ours = pvlib.pvsystem.pvwatts_dc(sun, cells, 5000, -0.004), []
    for irradiance, temperature in zip(sun, air + 273.15, strict=True):
        given = {"irradiance": float(irradiance), "air_temperature": temperature}
        with Fmu("PvArray", rated_power=5000, dc_voltage=48, **given) as fmu:
            ours.append(48 * fmu["dc_current"])
    what = "PvArray: worst error in power, 20 to 1300 W/m2 and -20 to 45 degC, %"
    error = 100 * np.abs(ours / theirs - 1).max()
    validate.error("Photovoltaics", what, error, "pvlib's pvwatts_dc and ross", at_most=0.5)


@pytest.mark.parametrize(("irradiance", "voltage"), [(-3, 48), (800, 0), (800, -5)])
def test_night_or_a_dead_bus_gives_no_current(irradiance, voltage):
    with Fmu("PvArray", irradiance=irradiance, dc_voltage=voltage) as fmu:
        assert fmu["dc_current"] == 0
