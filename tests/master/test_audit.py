"""The energy audit, and what a run says when it goes wrong."""

import re

import pytest

import windfmu
from support.systems import cells, part, scenario


def leaky(declared_share):
    parts = {"store": part("LeakyCapacitor", declared_share=declared_share)}
    parts["load"] = part("DcLoad", power_demand=500.0)
    wires = "store.voltage -> load.dc_voltage", "load.dc_current -> store.current"
    return scenario(parts, *wires, stop=60, step=0.05)


def test_a_leaky_model_is_caught_and_named():
    with pytest.warns(windfmu.RunWarning, match="arises in store itself"):
        energy = windfmu.run(leaky(0.9)).summary["energy"]
    honest = windfmu.run(leaky(1.0)).summary["energy"]
    assert honest["residual_fraction"] < 1e-4
    assert honest["delivered"] == pytest.approx(500 * 60)
    assert energy["residual"] == pytest.approx(0.1 * honest["lost"], rel=1e-2)
    assert energy["residual_fraction"] == pytest.approx(energy["residual"] / -energy["stored"])


def test_a_port_with_no_partner_is_the_systems_border():
    parts = {"cell": part("Supercapacitor", current=-10.0, leakage_resistance=1e12)}
    energy = windfmu.run(scenario(parts, stop=33)).summary["energy"]
    assert energy["stored"] == pytest.approx(0.5 * 165 * (50**2 - 48**2))
    assert energy["lost"] == pytest.approx(100 * 6.3e-3 * 33)
    assert energy["border"] == energy["entered"] == pytest.approx(energy["stored"] + energy["lost"])
    assert energy["residual_fraction"] < 1e-9


def test_a_current_that_is_counted_twice_is_caught():
    parts = {"a": part("Supercapacitor"), "b": part("Supercapacitor")}
    parts["load"] = part("DcLoad", power_demand=500.0)
    wires = ["a.voltage -> load.dc_voltage", *(f"load.dc_current -> {n}.current" for n in "ab")]
    with pytest.warns(windfmu.RunWarning, match="load.dc_current -> b.current"):
        energy = windfmu.run(scenario(parts, *wires)).summary["energy"]
    assert energy["residual_fraction"] == pytest.approx(0.5, abs=0.01)


def test_a_system_at_rest_has_no_residual():
    parts = {"cell": part("Supercapacitor", initial_voltage=0.0)}
    assert windfmu.run(scenario(parts)).summary["energy"]["residual_fraction"] == 0


def test_too_long_a_step_names_the_connection_and_a_step_that_mends_it():
    settings = {"capacitor_voltage": 10.0, "stop": 60, "algorithm": "jacobi"}
    with pytest.warns(windfmu.RunWarning, match="cable.current_b -> capacitor.current") as caught:
        windfmu.run(cells(step=1, **settings))
    step = float(re.search(r"try a step of (\S+) s", str(caught[0].message))[1])
    assert windfmu.run(cells(step=step, **settings)).summary["energy"]["residual_fraction"] < 0.01


@pytest.mark.parametrize("flavour", ["native", "python"])
def test_a_diverging_run_fails_with_its_connection_and_keeps_its_rows(flavour):
    parts = {"gain": part("Gain", gain=-1e3), "lag": part("Lag", initial=1.0)}
    with pytest.raises(
        windfmu.RunError, match=r"(gain|lag)\.y -> .*try a step of 0\.01 s"
    ) as failure:
        windfmu.run(
            scenario(parts, "gain.y -> lag.u", "lag.y -> gain.u", stop=100), flavour=flavour
        )
    result = failure.value.result
    assert (result.summary["status"], result.summary["complete"]) == ("failed", False)
    assert list(result.table["time"])[:4] == [0, 0.1, 0.2, 0.3]


@pytest.mark.parametrize("flavour", ["native", "python"])
def test_a_value_past_an_inputs_bounds_is_traced_to_its_connection(flavour):
    wire = windfmu.Connection(source="c.y", target="cell.current", factor=1e6, convert_units=False)
    parts = {"c": part("Clock"), "cell": part("Supercapacitor")}
    words = r"at 0\.2 s, cell: current must be .* from the connection c\.y -> cell\.current"
    with pytest.raises(windfmu.RunError, match=words):
        windfmu.run(scenario(parts, wire), flavour=flavour)
