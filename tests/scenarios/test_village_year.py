import pytest

import windfmu
from support.needs import shared


def figures(summary):
    return {name: each["value"] for name, each in summary["figures"].items()}


@pytest.mark.parametrize(("capacity", "load"), [(100, 800), (600, 1500)])
def test_ten_days_of_a_mast_agree_with_the_dynamic_village(capacity, load):
    """benchmarks/sizing.py compares whole years."""
    values, mast = {"battery.capacity": capacity, "demand.mean_power": load}, "mast_year.csv"
    coarse, fine = (
        windfmu.run(
            windfmu.load_scenario(name)
            .with_wind(shared(f"data/wind/{mast}"), "Spd40mN")
            .with_values(values)
            .with_simulation(stop="10 d", record=[])
        ).summary
        for name in ("village_year", "hybrid_village")
    )
    assert figures(coarse).keys() >= figures(fine).keys()
    assert figures(coarse)["fuel"] == pytest.approx(figures(fine)["fuel"], rel=0.03)
    assert figures(coarse)["wind_share"] == pytest.approx(figures(fine)["wind_share"], abs=2)
    assert coarse["energy"]["residual_fraction"] < 0.005 and not coarse["warnings"]


def test_its_looser_tolerance_keeps_a_years_fuel_to_a_two_thousandth():
    village = windfmu.load_scenario("village_year").with_simulation(record=[])
    tables = village.to_dict()
    del tables["components"]["battery"]["tolerance"]
    loose, tight = (windfmu.run(each) for each in (village, windfmu.Scenario.from_dict(tables)))
    assert figures(loose.summary) != figures(tight.summary)
    assert figures(loose.summary)["fuel"] == pytest.approx(figures(tight.summary)["fuel"], rel=5e-4)


def test_a_bus_beyond_the_turbines_table_gets_a_warning():
    village = windfmu.load_scenario("village_year").with_simulation(stop="1 h")
    with pytest.warns(windfmu.RunWarning, match=r"turbines\.dc_voltage.*power_curve"):
        windfmu.run(village.with_values({"battery.blocks": 20}))
