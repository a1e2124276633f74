"""A PV array charges a battery through two clear days. pvlib works out the light on its plane.

It needs pvlib: pip install pvlib, and then python pv_from_pvlib.py
"""

import pandas as pd
import pvlib

import windfmu
from windfmu import Data, Model


def weather() -> pd.DataFrame:
    """For a roof in Madrid that faces south at 35 degrees. The air's temperature is assumed."""
    site = pvlib.location.Location(40.4, -3.7, "Europe/Madrid", altitude=650)
    times = pd.date_range("2024-03-30", "2024-04-01", freq="10min", tz=site.tz)
    sun, sky = site.get_solarposition(times), site.get_clearsky(times)
    plane = pvlib.irradiance.get_total_irradiance(
        35, 180, sun["apparent_zenith"], sun["azimuth"], sky["dni"], sky["ghi"], sky["dhi"]
    )
    return pd.DataFrame({"irradiance": plane["poa_global"], "air": 15.0})


def simulate(frame: pd.DataFrame) -> windfmu.Result:
    scenario = windfmu.Scenario(
        simulation=windfmu.Simulation(stop=frame.index[-1], step=10, record_interval="10 min"),
        components={
            "weather": Data(frame=frame, units={"irradiance": "W/m2", "air": "degC"}),
            "pv": Model(model="PvArray", parameters={"rated_power": "2 kW"}),
            "battery": Model(model="Battery", parameters={"capacity": 800, "initial_soc": 0.5}),
            "load": Model(model="DcLoad", parameters={"power_demand": "500 W"}),
        },
        connections=[
            "weather.irradiance -> pv.irradiance",
            "weather.air -> pv.air_temperature",
            "battery.terminals -- pv.dc -- load.terminals",
        ],
    )
    return windfmu.run(scenario)


if __name__ == "__main__":
    table = simulate(weather()).table.set_index("date")
    print(table[["pv.power", "battery.soc"]].iloc[::18].round(2))
