import numpy as np
import pvlib
import pytest

import windfmu


def sun(stop, step, date=None, **parameters):
    scenario = windfmu.Scenario(
        simulation=windfmu.Simulation(stop=stop, step=step, date=date),
        components={"sun": windfmu.Model(model="SunClimate", parameters=parameters)},
    )
    return windfmu.run(scenario).table["sun.irradiance"].to_numpy()


@pytest.mark.parametrize("latitude", [50, -35])
def test_a_clear_day_has_pvlibs_angle_of_incidence_from_the_runs_date_on(latitude):
    ours = sun("12 h", "1 h", "2023-06-10 09:00", latitude=f"{latitude} deg", clearness=1)
    position, north = pvlib.solarposition, np.radians(latitude)
    hour, declination = (
        np.radians(15 * (np.arange(9, 22) - 12.0)),
        position.declination_cooper69(161),
    )
    zenith = position.solar_zenith_analytical(north, hour, declination)
    azimuth = position.solar_azimuth_analytical(north, hour + 1e-3, declination, zenith)
    facing = pvlib.irradiance.aoi_projection(
        abs(latitude), 180 * (latitude > 0), np.degrees(zenith), np.degrees(azimuth)
    )
    high, night = np.cos(zenith) > 0.1, np.cos(zenith) < 0
    assert ours[high] == pytest.approx(1000 * facing[high].clip(0), abs=1)
    assert night.any() and not ours[night].any()


def test_a_year_on_the_equator_brings_what_its_page_says():
    assert sun("365 d", "20 min", latitude=0, clearness=0.8).sum() / 3e3 == pytest.approx(
        0.8 * 2650, rel=0.02
    )
