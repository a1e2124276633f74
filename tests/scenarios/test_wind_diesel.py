import pytest

import windfmu
from support.needs import ROOT


def days(count):
    return windfmu.load_scenario("wind_diesel").with_simulation(stop=f"{count} d")


def figures(result):
    return {name: each["value"] for name, each in result.summary["figures"].items()}


def test_it_serves_its_load_with_no_note_and_no_warning():
    result = windfmu.run("wind_diesel")
    found = figures(result)
    assert not result.summary["notes"] and not result.summary["warnings"]
    assert result.summary["energy"]["residual_fraction"] < 0.005
    assert found["served_energy"] == pytest.approx(0.330 * 30 * 24)
    surplus = (found["boiler_energy"] + found["spilled_energy"]) / 1e3
    generated = found["diesel_energy"] + found["wind_energy"]
    assert generated == pytest.approx(found["served_energy"] + surplus)


def test_a_trip_sheds_load_for_a_minute_and_the_energy_still_closes():
    trip = {"at": "3 h", "set": {"house.available[2]": 0}}
    result = windfmu.run(windfmu.Scenario.from_dict(days(1).to_dict() | {"events": [trip]}))
    rows = result.table.set_index("time")
    assert rows.loc[3 * 3600 - 600, ["house.running[1]", "house.running[2]"]].tolist() == [0, 1]
    assert rows.loc[3 * 3600 + 600, ["house.running[1]", "house.running[2]"]].tolist() == [1, 0]
    load = 0.76 * 330e3  # the shape's mean is 1
    shed = (load - rows.loc[3 * 3600, "turbines.power"]) * 60
    assert rows["house.unserved_energy"].iloc[-1] == pytest.approx(shed)
    assert result.summary["energy"]["residual_fraction"] < 0.005


def test_a_measured_wind_takes_the_place_of_the_climate():
    mast = ROOT / "scenarios" / "examples" / "synthetic_mast.csv"
    measured = days(2).with_wind(mast, "Spd40m")
    assert "climate" not in measured.components
    assert figures(windfmu.run(measured))["wind_energy"] > 0


def test_logged_wind_power_can_feed_it_as_its_comments_say(tmp_path):
    (tmp_path / "log.csv").write_text("time (s),wind (kW)\n0,100\n86400,100\n")
    tables = days(1).to_dict()
    del tables["components"]["climate"], tables["components"]["wind"]
    tables["simulation"]["record"].remove("wind.speed")
    tables["connections"][:3] = ["turbines.power -> house.wind"]
    columns = {"power": {"column": "wind", "unit": "kW"}}
    tables["components"]["turbines"] = {"file": str(tmp_path / "log.csv"), "columns": columns}
    result = windfmu.run(windfmu.Scenario.from_dict(tables))
    assert figures(result)["diesel_energy"] == pytest.approx(0.230 * 24)
    assert result.summary["energy"]["residual_fraction"] < 0.005
