import pytest

from support.ac_plants import model, plant, rows_of


def test_turbines_and_pv_feed_the_node_up_to_its_rating_and_the_rest_is_spilled():
    members = {
        "genset": model("GovernedGenset", initial_power=200e3),
        "feeder": model("AcInfeed", efficiency=0.96, rated_power=130e3),
        "load": model("AcLoad", power_demand=296e3),
    }
    sources = {
        "turbine": model("PowerCurveTurbine", wind_speed=3),  # 45 kW
        "pv": model(
            "PvArray", rated_power=110e3, heating=0, irradiance=500, air_temperature=298.15
        ),
    }
    wires = ["turbine.terminals -- feeder.source", "pv.dc -- feeder.dc"]
    rows, summary = rows_of(plant(members, [(1, {"pv.irradiance": 1000})], sources, wires))
    assert rows["bus.frequency"][1] == pytest.approx(60, abs=1e-9)
    assert rows["genset.power"][10] == pytest.approx(296e3 - 130e3, rel=1e-4)
    spilled = summary["energy"]["components"]["feeder"]["lost"]["spilled"]
    assert spilled == pytest.approx(9 * (0.96 * 155e3 - 130e3), rel=0.002)
