import runpy

import pytest

from support.fmus import Fmu
from support.needs import ROOT


def power(**values):
    with Fmu("MeanTurbine", **values) as fmu:
        assert fmu["dc_current"] * values["dc_voltage"] == pytest.approx(fmu["power"])
        return fmu["power"]


@pytest.mark.parametrize(("voltage", "intensity"), [(77, 0.22), (55, 0.1)])
def test_between_its_points_the_table_gives_the_dynamic_models_mean(voltage, intensity):
    measure = runpy.run_path(str(ROOT / "tools" / "turbine_table.py"))["curve"]
    speeds, given = (6.5, 11.5), {"dc_voltage": voltage, "turbulence_intensity": intensity}
    ours = [power(mean_speed=speed, **given) for speed in speeds]
    assert ours == pytest.approx(measure(voltage, intensity, speeds), rel=0.03)


@pytest.mark.parametrize(("speed", "each"), [(2, 0), (7.5, 4550), (20, 9000), (26, 0)])
def test_a_given_curve_holds_at_any_voltage_and_is_zero_outside_its_points(speed, each):
    curve = [(3, 100), (12, 9000), (25, 9000)]
    assert power(power_curve=curve, count=3, dc_voltage=600, mean_speed=speed) == 3 * each


def test_outages_losses_and_the_limit_each_take_their_part_of_the_curves_energy():
    values = {"count": 4, "running_count": 3, "loss_fraction": 0.2, "power_limit": 2000}
    curve = [(3, 1000), (25, 1000)]
    with Fmu("MeanTurbine", power_curve=curve, dc_voltage=50, mean_speed=9, **values) as fmu:
        fmu.step(10)
        assert (fmu["unlimited_power"], fmu["dc_current"]) == pytest.approx((2400, 40))
        flows = ("wind", "outage_loss", "plant_loss", "curtailment_loss", "dc")
        energies = [fmu[f"{flow}_energy"] for flow in flows]
        assert energies == pytest.approx([40_000, 10_000, 6000, 4000, 20_000])
