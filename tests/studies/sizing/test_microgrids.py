"""One design against the package microgrids, under its dispatch rule."""

import microgrids as mg
import numpy as np
import pandas as pd
import pytest

from support.needs import shared
from windfmu.studies import SizingStudy, run_study

CURVE = [[3, 0], [5, 500], [8, 2200], [12, 5000], [30, 5000]]
KWH, FLOOR, STEP = 400 * 72 / 1e3, 0.35, 1 / 6
TOPIC = "Sizing against microgrids"


@pytest.fixture(scope="module")
def ours():
    file = shared("data/load/ouessant_2016.csv")
    study = SizingStudy(
        wind={"file": file, "column": "Wind"},
        components={
            "demand": {
                "file": file,
                "columns": {"power": {"column": "Load", "unit": "W", "scale": 2}},
            },
            "sun": {"file": file, "columns": {"irradiance": {"column": "Ppv1k", "unit": "W/m2"}}},
        },
        sizes={"battery.capacity": 400},
        set={
            "turbines.power_curve": CURVE,
            "pv": {"rated_power": "2 kW", "temperature_coefficient": 0},
            "inverter": {"efficiency": 1, "standby_power": 0},
            "genset": {"rated_power": "4 kW", "minimum_load": 0, "minimum_run_time": 0},
            "manager": {"strategy": "load_following", "start_soc": FLOOR, "charger_efficiency": 1},
        },
        costs={"interest_rate": 0.05, "lifetime_years": 25, "fuel_price": 1.2},
        prices={
            "turbines": {"price": 15_000, "upkeep": 0.02, "life_years": 20},
            "pv": {"price": 1200, "upkeep": 0.015, "life_years": 30},
            "battery": {"price": 200, "upkeep": 0.01, "life_years": 15, "life_cycles": 500},
            "genset": {"price": 400, "upkeep_per_hour": 0.02, "life_hours": 9e3, "life_years": 99},
            "inverter": {"price": 0},
        },
        effects={"wind": []},
        proof={"enabled": False},
    )
    return run_study(study, workers=0).figures["winner"]


def microgrid(kwh, loss=0.05):
    """In kW and hours. windfmu joins a file's rows by straight lines, and so this does too."""
    rows = pd.read_csv(shared("data/load/ouessant_2016.csv"), skiprows=1)
    load, sun, wind = (
        np.interp(np.arange(0, 8760, STEP), rows.index, rows[name])
        for name in ("Load", "Ppv1k", "Wind")
    )
    return mg.Microgrid(
        mg.Project(lifetime=25, discount_rate=0.05, timestep=STEP),
        2 * load / 1e3,
        mg.DispatchableGenerator(4, 0.033, 0.273, 1.2, 400, 0.02, 9000),
        mg.Battery(
            kwh,
            200 * KWH / kwh,
            2 * KWH / kwh,
            15,
            500 * KWH / kwh,
            SoC_min=FLOOR,
            SoC_ini=0.6,
            loss_factor=loss,
        ),
        {
            "pv": mg.Photovoltaic(2, sun / 1e3, 1200, 18, 30, derating_factor=1),
            "wind": mg.WindPower(5, np.interp(wind, *np.transpose(CURVE)) / 5e3, 3000, 60, 20),
        },
    )


def held_by_our_bank():
    """In kWh, by Battery's equations: 6 % over the 20-hour capacity, at its mean rest voltage."""
    return 400 * (1 + 0.55 / 0.45 / 20) * 6 * (11.7 + 1.15 * (1 + FLOOR) / 2) / 1e3


@pytest.mark.parametrize(
    ("battery", "source", "fuel_apart", "cost_apart"),
    [
        ((KWH, 0.05), "its battery of 28.8 kWh, with its 5 % loss each way", 0.1, 0.03),
        ((held_by_our_bank(), 0), "its battery of 31.8 kWh, with no loss", 0.02, 0.005),
    ],
)
def test_fuel_and_cost_differ_by_the_battery(
    ours, validate, battery, source, fuel_apart, cost_apart
):
    grid, source = microgrid(*battery), f"microgrids; {source}"
    year = mg.sim_operation(grid)
    cost = mg.sim_economics(grid, year).lcoe
    assert ours["served"] == pytest.approx(year.served_energy, rel=1e-4)
    validate(TOPIC, "Fuel in a year (L)", ours["fuel"], year.gen_fuel, source, rel=fuel_apart)
    validate(TOPIC, "Cost of energy (EUR/kWh)", ours["cost"], cost, source, rel=cost_apart)


def test_from_the_same_year_the_costs_are_the_same(ours, validate):
    year = mg.operation.OperationStats(
        served_energy=ours["served"],
        gen_hours=ours["genset_hours"],
        gen_fuel=ours["fuel"],
        storage_cycles=ours["battery_throughput"] / KWH,
    )
    costs, source = mg.sim_economics(microgrid(KWH), year), "microgrids, from windfmu's year"
    validate(TOPIC, "Net present cost (EUR)", ours["net_present_cost"], costs.npc, source, rel=1e-9)
    validate(TOPIC, "Cost of energy (EUR/kWh)", ours["cost"], costs.lcoe, source, rel=1e-9)
