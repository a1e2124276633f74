import re
from importlib.resources import files

import numpy as np
import pandas as pd
import pytest

import windfmu
from support.needs import shared

BLOCKS, KWH = 6, 3.6e6
WEEK_OF_DEMAND = 0.8 * 168  # kWh


@pytest.fixture(scope="module")
def village():
    return windfmu.load_scenario("hybrid_village")


@pytest.fixture(scope="module")
def demo(village):
    return windfmu.run(village)


@pytest.fixture
def steady(village, tmp_path):
    """The village under a steady mean wind, with its turbulence."""

    def make(speed, stop):
        record = tmp_path / "steady.csv"
        record.write_text(
            "time,speed (m/s)\n" + "".join(f"{600 * i},{speed}\n" for i in range(1009))
        )
        return village.with_wind(record).with_simulation(stop=stop)

    return make


def figures(result):
    return {name: each["value"] for name, each in result.summary["figures"].items()}


def delivered(result):
    return result.summary["energy"]["delivered"] / KWH


def assert_physical(result):
    table = result.table
    assert np.isfinite(table.to_numpy(dtype=float)).all()
    assert result.summary["energy"]["residual_fraction"] < 0.005
    assert table["battery.soc"].between(0, 1).all()
    assert table["battery.voltage"].between(BLOCKS * 11, BLOCKS * 14.4).all()
    assert table["supercapacitor.voltage"].between(0, 48.5).all()
    assert table["rotor.speed"].between(0, 150 / 2.2).all()


def test_the_demo_uses_wind_genset_and_dump_load_and_serves_everyone(demo):
    assert_physical(demo)
    got = figures(demo)
    assert delivered(demo) == pytest.approx(0.8 * 72, rel=1e-3)
    assert got["unserved_energy"] == pytest.approx(0, abs=1e-6)
    assert got["fuel_per_kwh"] == pytest.approx(got["fuel"] / delivered(demo))
    assert 0 < got["wind_share"] < 100
    assert min(got["dumped_energy"], got["battery_throughput"]) > 0
    assert got["genset_hours"] >= 0.5 * got["genset_starts"] > 0
    assert (demo.table["manager.contactor"].astype(int).diff() > 0).sum() == got["genset_starts"]


@pytest.mark.parametrize(
    ("change", "tolerance"), [({"step": 0.25}, 0.005), ({"algorithm": "jacobi"}, 0.01)]
)
def test_a_halved_step_or_a_delay_everywhere_changes_little(village, demo, change, tolerance):
    other = windfmu.run(village.with_simulation(**change))
    assert_physical(other)
    assert delivered(other) == pytest.approx(delivered(demo), rel=tolerance)
    for name in ("fuel", "wind_share"):
        assert figures(other)[name] == pytest.approx(figures(demo)[name], rel=tolerance)


def test_a_week_of_measured_wind_and_load_balances(tmp_path, validate):
    """The load goes in by the two-line edit that the scenario's own comment gives."""
    load = shared("data/load/ouessant_2016.csv")
    text = (files("windfmu.scenarios") / "hybrid_village.toml").read_text(encoding="utf-8")
    edit = "".join(re.findall(r"^#   (.*\n)", text, flags=re.MULTILINE))
    edit = edit.replace("load.csv", load.as_posix())
    text = re.sub(r'model = "DailyLoad"\n.*\n', lambda _: edit, text)
    (tmp_path / "island.toml").write_text(text, encoding="utf-8")
    island = windfmu.load_scenario(tmp_path / "island.toml").with_simulation(stop="7 d")
    result = windfmu.run(island.with_wind(shared("data/wind/mast_year.csv"), column="Spd40mN"))
    assert_physical(result)
    what = "hybrid_village, a measured week"
    residual = 100 * result.summary["energy"]["residual_fraction"]
    assert residual <= 0.5
    demand = np.trapezoid(pd.read_csv(load, skiprows=1)["Load"][:169]) / 1000
    source = "the island of Ouessant's load, over 1000"
    validate(
        "Scenarios", f"{what}: energy served (kWh)", delivered(result), demand, source, rel=1e-3
    )


def test_the_genset_carries_a_week_of_dead_calm(steady):
    result = windfmu.run(steady(0, "7 d"))
    assert_physical(result)
    got = figures(result)
    assert delivered(result) == pytest.approx(WEEK_OF_DEMAND, rel=1e-3)
    assert got["wind_share"] < 0.01
    assert 0.306 < got["fuel_per_kwh"] < 0.306 / 0.8  # full load, and the losses of storing
    assert result.table["battery.soc"].between(0.34, 0.61).all()
    assert result.table["rotor.speed"].iloc[-1] < 0.1


def test_the_rotor_furls_through_a_storm_of_45_m_s(steady):
    result = windfmu.run(steady(45, "12 h"))
    assert_physical(result)
    assert np.degrees(result.table["rotor.furl_angle"][1:]).min() > 60
    assert result.table["generator.power"].max() < 6.5e3
    assert figures(result)["fuel"] == 0


def test_with_a_full_battery_the_surplus_is_dumped_and_not_gassed(steady):
    result = windfmu.run(steady(11, "12 h").with_values({"battery.initial_soc": 1}))
    assert_physical(result)
    assert result.table["battery.soc"].min() > 0.999
    gassed = result.summary["energy"]["components"]["battery"]["lost"]["gassing"] / KWH
    assert gassed < 0.02 * figures(result)["dumped_energy"]


@pytest.mark.parametrize("litres", [0, 5])
def test_an_empty_tank_ends_with_the_load_shed_and_the_battery_spared(steady, litres):
    with pytest.warns(windfmu.RunWarning, match="empty tank"):
        result = windfmu.run(steady(0, "7 d").with_values({"genset.initial_fuel": f"{litres} L"}))
    assert_physical(result)
    got, last = figures(result), result.table.iloc[-1]
    assert litres - 1e-3 < got["fuel"] <= litres
    assert last["genset.power"] == last["inverter.power"] == 0
    assert last["battery.soc"] > 0.1
    assert delivered(result) + got["unserved_energy"] == pytest.approx(WEEK_OF_DEMAND, rel=1e-3)


def test_the_genset_revives_an_empty_battery(steady):
    result = windfmu.run(steady(0, "6 h").with_values({"battery.initial_soc": 0}))
    assert result.summary["energy"]["residual_fraction"] < 0.005
    assert figures(result)["unserved_energy"] < 0.01
    assert result.table["battery.soc"].iloc[-1] > 0.35


def test_a_larger_battery_saves_fuel_and_a_larger_supercapacitor_saves_cycling(village, demo):
    small = figures(windfmu.run(village.with_values({"battery.capacity": 50})))
    assert small["fuel"] > 1.1 * figures(demo)["fuel"]
    large = figures(windfmu.run(village.with_values({"supercapacitor.capacitance": 1650})))
    assert large["battery_throughput"] < 0.95 * figures(demo)["battery_throughput"]


@pytest.mark.parametrize("blocks", [2, 10])
def test_any_bank_of_two_to_ten_blocks_serves_the_village(village, blocks):
    result = windfmu.run(village.with_values({"battery.blocks": blocks}))
    assert result.summary["energy"]["residual_fraction"] < 0.005
    assert delivered(result) == pytest.approx(0.8 * 72, rel=1e-3)
