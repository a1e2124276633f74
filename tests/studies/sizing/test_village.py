"""The study on village_year: its assumed prices, its baseline and its proof."""

import numpy as np
import pandas as pd
import pytest

import windfmu
from windfmu.errors import InputError
from windfmu.models.plant.daily_load import HOUSEHOLDS
from windfmu.studies import SizingStudy, run_study

DAY = 86400
LITHIUM = {"model": "CircuitBattery", "preset": "lg_m50", "parameters": {"series": 20}}


def sized(out=None, **keys):
    usual = {"sizes": {"battery.capacity": 100}, "simulation": {"stop": "6 d"}}
    usual |= {"effects": {"wind": []}, "proof": {"duration": "1 d"}}
    return run_study(SizingStudy(**usual | keys), workers=0, out=out)


@pytest.fixture(scope="module")
def calm_on_day_3(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sizing")
    hours = pd.date_range("2021-07-01", periods=6 * 24 + 1, freq="h")
    speed = np.where(hours.day == 4, 1.0, 6 + np.sin(np.arange(len(hours)) / 5))
    pd.DataFrame({"time": hours, "speed (m/s)": speed}).to_csv(folder / "mast.csv", index=False)
    result = sized(
        folder / "out",
        description="<b>Site</b>",
        wind={"file": folder / "mast.csv"},
        sizes={"turbines.count": [1, 2], "battery.capacity": 100},
        set={"pv.rated_power": 300},
        require={"wind_share": {"at_least": "1 %"}},
        effects={"wind": [0.8]},
        prices={"turbines": {"price": 500}},
    )
    return result, folder / "out"


def test_the_hardest_span_is_the_calm_and_both_levels_agree_on_it(calm_on_day_3):
    result, _ = calm_on_day_3
    hardest, ordinary = result.figures["proof"]
    assert result.figures["best"]["turbines.count"] == 2
    assert (hardest["start"], hardest["stop"]) == (3 * DAY, 4 * DAY)
    assert ordinary["dynamic"]["fuel"] < 0.5 * hardest["dynamic"]["fuel"]
    # The study's own mark of a difference. A day's end cuts one of the genset's few runs short.
    assert hardest["dynamic"]["fuel"] == pytest.approx(hardest["as_searched"]["fuel"], rel=0.05)
    dumped = (ordinary[level]["dumped_energy"] for level in ("dynamic", "as_searched"))
    assert next(dumped) == pytest.approx(next(dumped), rel=0.1)
    assert "2021-07-04 00:00" in set(result.tables["proof"].data["from"])
    assert "keep within all operating limits" in result.answer


def test_diesel_alone_burns_what_its_fuel_curve_says(calm_on_day_3):
    """The load of 0.8 kW peaks at 1.6 kW. The genset makes 0.48 kW at least."""
    baseline = calm_on_day_3[0].figures["baseline"]
    load = 0.8 * np.interp(np.arange(0, 24, 0.01), range(24), HOUSEHOLDS, period=24)
    litres = 144 * (0.033 * 1.6 + 0.273 * load.clip(0.48).mean())
    assert baseline["fuel"] == pytest.approx(litres, rel=0.005)
    assert baseline["investment"] == pytest.approx(1.6 * 500)


def test_less_wind_costs_more_and_given_prices_are_not_marked_assumed(calm_on_day_3):
    result, _ = calm_on_day_3
    calmer, usual = result.tables["wind"].data.itertuples()
    assert calmer.mean_wind == pytest.approx(0.8 * usual.mean_wind)
    assert calmer.this_design > usual.this_design == result.figures["winner"]["cost"]
    assert "prices.battery.price" in result.figures["assumed"]
    assert "prices.turbines.price" not in result.figures["assumed"]


def test_the_written_scenarios_are_the_best_design_and_the_report_keeps_text(calm_on_day_3):
    result, out = calm_on_day_3
    fuel = windfmu.run(out / "best.toml").summary["figures"]["fuel"]["value"]
    assert fuel == result.figures["winner"]["fuel"]
    dynamic = windfmu.load_scenario(out / "best_dynamic.toml").with_simulation(stop=60)
    assert "HawtRotor" in {c["model"] for c in windfmu.run(dynamic).summary["components"].values()}
    page = (out / "report.html").read_text("utf-8")
    assert "<b>Site" not in page and "Diesel alone" in page and "Cost against wind share" in page


def test_a_limit_passed_in_the_proof_is_in_the_answer():
    weak = {"manager.dump_resistance": 1000, "wind.speed_factor": 2.5}
    result = sized(simulation={"stop": "6 h"}, proof={"set": weak})
    assert "go outside the limits of battery.voltage" in result.answer
    assert any("dynamic models" in each and "battery.voltage" in each for each in result.warnings)


def test_a_lithium_bank_is_replaced_when_its_health_is_spent():
    values = {"battery.cycle_life": 300, "battery.calendar_life": "8766 d"}
    result = sized(components={"battery": LITHIUM}, set=values, proof={"enabled": False})
    assert "battery.cycle_life" not in result.figures["assumed"]
    bank = result.tables["parts"].data.set_index("part").loc["battery"]
    assert bank["size"] == pytest.approx(100 * 20 * 3.7 / 1e3, rel=0.02)
    cycles = result.figures["winner"]["battery_throughput"] * 365 / 6 / bank["size"]
    assert bank["life"] == pytest.approx(1 / (cycles / 300 + 1 / 24), rel=0.05)
    with pytest.raises(InputError, match=r"prices\.battery: life_cycles: .*battery\.cycle_life"):
        sized(components={"battery": LITHIUM}, prices={"battery": {"life_cycles": 5000}})


def test_a_design_must_serve_its_load_unless_told_otherwise():
    result = sized(
        set={"demand.mean_power": "9 kW", "genset.rated_power": "12 kW"}, costs={"currency": "INR"}
    )
    assert result.answer.startswith("No design is feasible")
    assert "peaks at 18 kW, above inverter.rated_power (5 kW)" in result.answer
    assert any("give manager.max_charger_current" in each for each in result.warnings)
    assert any("assumed in EUR" in each for each in result.warnings)


def test_a_high_voltage_bus_does_not_collapse_as_it_starts():
    values = {"battery.blocks": 50, "battery.capacity": 1000, "turbines.count": 0}
    values |= {"demand.mean_power": "200 kW", "inverter.rated_power": "500 kW"}
    village = windfmu.load_scenario("village_year").with_values(values)
    table = windfmu.run(village.with_simulation(stop="20 min", record_interval=120)).table
    assert table["battery.voltage"].between(50 * 11, 50 * 13).all()


@pytest.mark.parametrize(
    ("output", "values", "message"),
    [
        ("power", {"demand.mean_power": 900}, "set.demand.mean_power: demand is a file here"),
        ("load", {}, "components.demand.columns: the scenario reads demand.power"),
    ],
)
def test_a_load_file_that_does_not_fit_is_refused_with_the_remedy(output, values, message):
    with pytest.raises(InputError, match=message):
        sized(components={"demand": {"file": "load.csv", "columns": {output: "Load"}}}, set=values)


def test_files_that_overlap_in_part_meet_by_day_and_hour(tmp_path):
    """The load is in July alone, and the wind blows in July alone."""
    for name, first, heading, july in (
        ("mast", "2016-06-01", "speed (m/s)", 9),
        ("load", "2016-01-01", "load (W)", 500),
    ):
        hours = pd.date_range(first, periods=8760, freq="h")
        table = pd.DataFrame({"time": hours, heading: july * (hours.month == 7)})
        table.to_csv(tmp_path / f"{name}.csv", index=False)
    result = sized(
        wind={"file": tmp_path / "mast.csv"},
        components={"demand": {"file": tmp_path / "load.csv", "columns": {"power": "load"}}},
        simulation={"step": "5 min"},
        set={"inverter.standby_power": 0},
        proof={"enabled": False},
    )
    assert result.figures["winner"]["served"] == pytest.approx(0.5 * 31 * 24, rel=1e-3)
    assert result.figures["winner"]["fuel"] == 0


def test_a_sun_in_utc_needs_the_sites_zone_and_then_costs_as_it_does_in_local_time(save):
    hours = pd.date_range("2019-06-01", periods=4 * 24, freq="h")  # in UTC
    sun = np.sin((hours.hour + 8 - 6) * np.pi / 12).to_numpy().clip(0) * 800  # at 120° E

    def cost(preamble, stamps, date):
        rows = [
            f"{stamp:%Y%m%d:%H%M},{value:.1f}" for stamp, value in zip(stamps, sun, strict=True)
        ]
        path = save(preamble + "\n".join(["time,G (W/m2)", *rows]), f"sun{len(preamble)}.csv")
        result = sized(
            components={"sun": {"file": path, "columns": {"irradiance": "G (W/m2)"}}},
            set={"pv.rated_power": 2000},
            simulation={"stop": "2 d"} | ({"date": date} if date else {}),
            proof={"enabled": False},
        )
        return result.figures["winner"]["cost"]

    pvgis = "Latitude (decimal degrees):\t30.000\n"
    with pytest.raises(InputError, match=r"sun is in UTC, but demand .* set simulation\.date"):
        cost(pvgis, hours, None)
    local = cost("", hours + pd.Timedelta("8h"), "2019-06-02")
    assert cost(pvgis, hours, "2019-06-02 00:00 Asia/Shanghai") == pytest.approx(local, rel=1e-9)
