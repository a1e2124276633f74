import pytest

from support.fmus import Fmu


@pytest.mark.parametrize(("signal", "low"), [("soc", 0.34), ("available_soc", 0.14)])
def test_the_genset_is_called_and_released_with_hysteresis(signal, low):
    with Fmu("EnergyManager", start_soc=0.35, stop_soc=0.6) as fmu:
        for level, run in [(0.5, False), (low, True), (0.5, True), (0.61, False), (0.5, False)]:
            fmu[signal] = level
            fmu.step(5)
            assert fmu["genset_run"] == run


def test_inputs_that_start_at_zero_do_not_call_the_genset_or_shed_the_load():
    with Fmu("EnergyManager", soc=0, available_soc=0) as fmu:
        fmu.step(1)
        fmu["soc"] = fmu["available_soc"] = 0.5
        fmu.step(10)
        assert fmu["load_on"]
        assert not fmu["genset_run"]


@pytest.mark.parametrize(
    ("genset", "inverter", "charger"), [(0, 1000, 0), (600, 400, 0), (2000, 0, 9), (9000, 0, 40)]
)
def test_genset_power_goes_to_the_consumers_first_and_then_to_the_bus(genset, inverter, charger):
    values = {"dc_voltage": 100, "power_demand": 1000, "charger_efficiency": 0.9}
    with Fmu("EnergyManager", genset_power=genset, **values) as fmu:
        assert fmu["contactor"] == (genset > 0)
        assert fmu["inverter_demand"] == inverter
        assert fmu["charger_current"] == pytest.approx(charger)
        fmu.step(10)
        assert fmu["direct_energy"] == pytest.approx(10 * (1000 - inverter))
        assert fmu.energy_residual() == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize(("wind", "demand"), [(0, 5000), (50, 2000), (65, 500), (90, 0)])
def test_the_genset_is_asked_only_for_what_the_wind_leaves(wind, demand):
    values = {"dc_voltage": 100, "power_demand": 1000, "charge_limit": 60, "charger_efficiency": 1}
    with Fmu("EnergyManager", source_current=wind, **values) as fmu:
        assert fmu["genset_demand"] == pytest.approx(demand)


@pytest.mark.parametrize(
    ("voltage", "drawn", "stored"), [(48, 1000, 0), (42, 750, 250), (24, 0, 1000), (0, 0, 1000)]
)
def test_the_supercapacitor_takes_less_of_an_imbalance_as_it_nears_a_limit(voltage, drawn, stored):
    with Fmu("EnergyManager", dc_voltage=100, capacitor_voltage=voltage, load_current=10) as fmu:
        assert fmu["capacitor_request"] == pytest.approx(drawn)
        fmu["source_current"] = 20
        assert fmu["capacitor_request"] == pytest.approx(-stored)


def test_what_the_supercapacitor_takes_is_not_dumped():
    currents = {"source_current": 50, "load_current": 10, "capacitor_current": -25}
    with Fmu("EnergyManager", dc_voltage=100, charge_limit=5, **currents) as fmu:
        assert fmu["dump_current"] == 10


@pytest.mark.parametrize(
    ("strategy", "wind", "soc", "run", "demand"),
    [
        ("load_following", 4, 0.349999, True, 600),
        ("load_following", 4, 0.325, True, 2600),  # and half of the charger's 40 A
        ("load_following", 11, 0.349999, False, 0),
        ("load_following", 4, 0.5, False, 600),
        ("always_on", 11, 0.9, True, 0),
    ],
)
def test_a_genset_that_follows_the_load_makes_what_the_wind_leaves(
    strategy, wind, soc, run, demand
):
    values = {"dc_voltage": 100, "power_demand": 1000, "charge_limit": 60, "charger_efficiency": 1}
    with Fmu("EnergyManager", strategy=strategy, source_current=wind, soc=soc, **values) as fmu:
        fmu.step(5)
        assert fmu["genset_run"] == run
        assert fmu["genset_demand"] == pytest.approx(demand, abs=0.1)
