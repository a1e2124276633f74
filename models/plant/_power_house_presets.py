"""The preset of a real power house. tools/fit_chevak.py writes this file."""

from windfmu.component import Preset

PRESETS = {
    "chevak": Preset(
        "The plant of Chevak, Alaska. Its rules are fitted to 70 days of its logs, from February, "
        "April and May 2017. Its fuel_slope gives the 0.290 L/kWh that Alaska Energy Statistics "
        "reports for that year. Data: Alaska Center for Energy and Power, MiGRIDS, MIT licence.",
        {
            "rated_power": [505000.0, 499000.0, 824000.0],
            "priority": [2, 1, 3],
            "sequence": "add",
            "load_reserve": 0,
            "minimum_load": 0.14,
            "boiler_rating": 78000.0,
            "wind_reserve": 0.7,
            "start_loading": 0.725,
            "hysteresis": 0.06,
            "start_time": 180,
            "stop_time": 600,
            "minimum_run_time": 4500,
            "fuel_intercept": 5.556e-12,
            "fuel_slope": 6.719e-11,
        },
        assumed=("fuel_intercept",),
    ),
}
