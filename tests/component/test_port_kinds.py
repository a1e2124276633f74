"""A port's kind follows from its units, and decides which ports can be joined."""

import pytest

import windfmu
from support.needs import ROOT
from support.systems import part, scenario
from windfmu.component import Component, Input, Port
from windfmu.component.layout import Layout
from windfmu.component.variable import ModelError

HYDRAULICS = ROOT / "tests/support/hydraulic_models.py"


def laid_out_port(across_unit, through_unit, kind=None):
    """The port of a model that has nothing else. With no `across_unit`, it shares nothing."""
    body = {"through": Input(0.0, through_unit, "What adds up")}
    if across_unit:
        body["across"] = Input(0.0, across_unit, "What is shared")
    body["end"] = Port(
        "Power in", through=body["through"], across=body.get("across"), flows="in", kind=kind
    )
    return Layout(type("OnePort", (Component,), body)).flows[0]


def hydraulic(name, **parameters):
    return {"model": f"{HYDRAULICS}:{name}", "parameters": parameters}


@pytest.mark.parametrize(
    ("across", "through", "kind"), [("V", "A", "dc"), ("rad/s", "N.m", "shaft"), ("", "W", "power")]
)
def test_a_port_has_the_kind_of_its_units_whether_or_not_it_declares_it(across, through, kind):
    assert laid_out_port(across, through).kind.name == kind
    assert laid_out_port(across, through, kind).kind.name == kind


@pytest.mark.parametrize(
    ("across", "through", "kind", "cause"),
    [
        ("rad/s", "N.m", "dc", "a dc port carries V and A, not rad/s and N.m"),
        ("A", "V", "dc", "a dc port carries V and A, not A and V"),
        ("", "A", "dc", "a dc port carries V and A, not A"),
        ("rpm", "N.m", "shaft", "a shaft port carries rad/s and N.m, not rpm and N.m"),
        ("V", "A", "power", "a power port carries W, not V and A"),
    ],
)
def test_a_declared_kind_that_the_units_contradict_is_refused(across, through, kind, cause):
    with pytest.raises(ModelError, match=f"port end: {cause}; "):
        laid_out_port(across, through, kind)


def test_a_kind_that_does_not_exist_is_refused():
    with pytest.raises(ModelError, match="one of dc, shaft, power, ac, not 'hydraulic'"):
        laid_out_port("Pa", "m3/s", "hydraulic")


def test_ports_of_a_users_own_kind_share_their_pressure_and_add_their_flows():
    head, droop, narrow, wide = 4e5, 2e7, 1e-8, 2e-8
    components = {
        "pump": hydraulic("Pump", head=head, droop=droop),
        "narrow": hydraulic("Valve", conductance=narrow),
        "wide": hydraulic("Valve", conductance=wide),
    }
    result = windfmu.run(scenario(components, "pump.outlet -- narrow.inlet -- wide.inlet", stop=2))

    pressure = head / (1 + droop * (narrow + wide))
    last = result.table.iloc[-1]
    assert last["pump.pressure"] == pytest.approx(pressure)
    assert last["narrow.flow"] == pytest.approx(narrow * pressure)
    assert last["wide.flow"] == pytest.approx(wide * pressure)
    assert result.summary["energy"]["lost"] == pytest.approx(2 * (narrow + wide) * pressure**2)


def test_a_port_of_a_users_own_kind_does_not_join_one_of_another():
    components = {"pump": hydraulic("Pump"), "cable": part("Resistor")}
    cause = "pump.outlet carries Pa and m3/s, but cable.end_a carries V and A"
    with pytest.raises(windfmu.InputError, match=cause):
        windfmu.run(scenario(components, "pump.outlet -- cable.end_a"))
