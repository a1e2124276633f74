"""A design cannot live on the charge that its stores start with."""

import pytest

from windfmu.studies import SizingStudy, run_study


def one_day(sizes, **keys):
    options = {"simulation": {"stop": "1 d"}, "effects": {"wind": []}, "proof": {"enabled": False}}
    return run_study(SizingStudy(sizes=sizes, **options, **keys), workers=0)


@pytest.mark.parametrize("require", [{}, {"unserved_energy": {"at_most": "0.1 kWh"}}])
def test_a_design_with_no_source_or_too_small_a_one_is_not_feasible(require):
    sizes = {"genset.rated_power": [0, "200 W"], "battery.capacity": [1000]}
    result = one_day(sizes, set={"turbines.count": 0, "manager.start_soc": 0.59}, require=require)
    assert not result.figures["feasible"]
    designs = result.tables["designs"].data.sort_values("genset.rated_power")
    # The load takes 800 W, of which the small genset could make a quarter at the most.
    assert designs["unserved_share"].iloc[0] == pytest.approx(100)
    assert designs["unserved_share"].iloc[1] > 50
    assert any("first charge does not count" in warning for warning in result.warnings)


def test_the_best_design_makes_the_energy_that_it_serves():
    sizes = {"turbines.count": [0, 1], "genset.rated_power": [0, "3 kW"]}
    best = one_day(sizes | {"battery.capacity": [200, 1000]}).figures["winner"]
    assert best["turbines.count"] or best["fuel"] > 0
    assert best["served"] > 0.5 * 0.8 * 8760
