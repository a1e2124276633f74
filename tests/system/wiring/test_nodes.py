"""Ports joined in nodes, and sums of outputs."""

import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import windfmu
from support.systems import part, scenario

# A model with its values, and its port, current and voltage, and the side of a DcBus that it is on.
FEEDERS = {
    "load": lambda x: ("DcLoad", {"power_demand": 900 * x}, "terminals", "load"),
    "sun": lambda x: ("PvArray", {"irradiance": 1000 * x}, "dc", "source"),
    "generator": lambda x: ("PmsgRectifier", {"speed": 12 + 8 * x}, "dc", "source"),
}
feeders = st.lists(
    st.tuples(st.sampled_from(list(FEEDERS)), st.floats(0.1, 1)), min_size=1, max_size=2
)
stores = st.sampled_from(["Battery", "Supercapacitor", "DcGrid"])


def wired_twice(nodes, shuffle):
    """Stores in a chain of cables, each with its feeders: by ports, and by hand through buses."""
    components, buses, ports, hand = {}, {}, [], []
    for n, (model, members) in enumerate(nodes):
        values = {"Supercapacitor": {"initial_voltage": 44}, "DcGrid": {"rated_voltage": 47}}
        components[store := f"store{n}"] = part(model, **values.get(model, {}))
        buses[bus := f"bus{n}"] = part("DcBus")
        ends = []
        for k, (kind, size) in enumerate(members):
            feeder, values, port, side = FEEDERS[kind](size)
            components[name := f"{kind}{n}{k}"] = part(feeder, **values)
            ends.append((name, port, "dc_current", "dc_voltage", side))
        for cable, end in ((n - 1, "b"), (n, "a")):
            if 0 <= cable < len(nodes) - 1:
                components[name := f"cable{cable}"] = part("Resistor", resistance=0.5)
                ends.append((name, f"end_{end}", f"current_{end}", f"voltage_{end}", "load"))
        for k, (name, _, current, voltage, side) in enumerate(ends, 1):
            hand += [f"{name}.{current} -> {bus}.{side}_current_{k}"]
            hand += [f"{store}.voltage -> {name}.{voltage}"]
        sign = -1 if model == "DcGrid" else 1  # its current is that into it
        hand += [{"source": f"{bus}.current", "target": f"{store}.current", "factor": sign}]
        hand += [f"{store}.voltage -> {bus}.voltage"]
        names = [f"{store}.terminals", *(f"{name}.{port}" for name, port, *_ in ends)]
        shuffle.shuffle(names)
        cut = shuffle.randrange(len(names))  # two statements that share a port
        ports += [" -- ".join(each) for each in (names[: cut + 1], names[cut:]) if each[1:]]
    shuffle.shuffle(ports)
    times = {"stop": 2, "step": 0.1, "algorithm": "jacobi"}  # so that no order of stepping counts
    return scenario(components, *ports, **times), scenario(components | buses, *hand, **times)


@settings(max_examples=20)
@given(st.lists(st.tuples(stores, feeders), min_size=1, max_size=3), st.randoms())
def test_a_random_network_gives_the_same_results_by_ports_and_by_hand(nodes, shuffle):
    ours, theirs = map(windfmu.run, wired_twice(nodes, shuffle))
    expected = theirs.table[ours.table.columns].to_numpy(float)
    assert ours.table.to_numpy(float) == pytest.approx(expected, rel=1e-7, abs=1e-6)
    assert ours.summary["energy"]["entered"] > 1
    for key in ("supplied", "delivered", "lost", "residual"):
        wanted = pytest.approx(theirs.summary["energy"][key], rel=1e-7, abs=1e-5)
        assert ours.summary["energy"][key] == wanted


PARTS = {
    "grid": part("DcGrid", rated_voltage=100),
    "battery": part("Battery"),
    "load": part("DcLoad", power_demand=300),
    "sun": part("PvArray", irradiance=1000, heating=0, air_temperature="25 degC"),
    "rotor": part("HawtRotor"),
    "generator": part("PmsgRectifier"),
    "wind": part("WindField"),
    "bus": part("DcBus"),
}


def only(*wires, **more):
    used = {name: each for name, each in PARTS.items() if f"{name}." in str(wires)}
    return scenario(used, *wires, **more)


@pytest.mark.parametrize("flavour", ["native", "python"])
def test_the_currents_of_a_node_add_up_with_the_signs_of_their_ports(flavour):
    system = only("load.terminals -- grid.terminals -- sun.dc", record=["grid.current"])
    result = windfmu.run(system, flavour=flavour)
    assert result.table["grid.current"].to_numpy() == pytest.approx((1000 - 300) / 100)
    assert result.summary["energy"]["residual"] == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize(
    ("wires", "words"),
    [
        (["load.terminals -- sun.dc"], "nothing sets the voltage of load.terminals and sun.dc"),
        (
            ["load.terminals -- grid.terminals", "battery.terminals -- load.terminals"],
            "grid.terminals and battery.terminals each set the voltage; keep one in this node, or "
            "put a Resistor",
        ),
        (["rotor.shaft -- generator.dc"], "but generator.dc carries V and A; join ports of one"),
        (["load.terminal -- grid.terminals"], "no such port; did you mean terminals?"),
        (["load.dc_current -- grid.current"], "it is a variable, not a port; join it with ->"),
        (["load.terminals -> grid.terminals"], "it is a port; join ports with --"),
        (["wind.speed -- rotor.wind_speed"], "WindField has no ports"),
        (["load.terminals -- load.terminals"], "joined only to itself"),
        (["load.terminals -- "], 'write "component.port -- component.port"'),
        (["battery.terminals -- bus.source_1 -- sun.dc"], "a node needs no DcBus"),
        (["sun.dc -- grid.terminals -> load.dc_voltage"], "has both -- and ->"),
        (["sun.dc -- bus.source_1"], "nothing sets bus.voltage"),
        (["sun.dc -- grid.terminals", "load.dc_current -> grid.current"], "it is driven twice"),
        (["sun.power + sun.dc_current -> load.dc_voltage"], "sun.power -> load.dc_voltage"),
        (["sun.power + sun.power -> load.connected"], "a sum cannot drive a boolean input"),
    ],
)
def test_what_makes_no_node_is_refused_with_the_remedy(wires, words):
    with pytest.raises(windfmu.InputError, match=rf"connections\[\d\].*{re.escape(words)}"):
        windfmu.run(only(*wires))


@pytest.mark.parametrize(
    ("source", "total"),
    [("a.y + b.y - c.y", 2 + 30 - 400), ("sum(a.y, b.y) - c.y", -368), ("a.y+b.y - c.y", -368)],
)
def test_an_input_takes_a_sum_at_once(source, total):
    terms = {name: part("Gain", bias=x) for name, x in (("a", 2), ("b", 30), ("c", 400))}
    wire = {"source": source, "target": "out.u", "factor": 2, "offset": 1}
    table = windfmu.run(scenario(terms | {"out": part("Gain")}, wire)).table
    assert list(table) == ["time", "a.y", "b.y", "c.y", "out.y"]
    assert np.all(table["out.y"] == 2 * total + 1)


def test_each_term_of_a_sum_is_converted_to_the_unit_of_the_input(save):
    file = save("time (s),a (kW),b (W)\n0,2,30\n1,2,30\n")
    components = {"meter": {"file": file, "columns": {"a": "a", "b": "b"}}, "load": part("DcLoad")}
    wire = "meter.a + meter.b -> load.power_demand"
    result = windfmu.run(scenario(components, wire, record="load.power_demand"))
    assert result.table["load.power_demand"].to_numpy() == pytest.approx(2030)


def test_a_models_description_names_its_ports_and_which_sets_the_voltage():
    assert re.search(r"Ports\n  terminals .* sets voltage", windfmu.describe("Battery"))
    assert re.search(r"Ports\n  dc .* positive out$", windfmu.describe("PvArray"))


def test_a_second_bus_on_a_source_input_is_said_to_disagree_in_sign():
    components = {name: PARTS[name] for name in ("battery", "sun", "bus")} | {"bus2": part("DcBus")}
    wires = ["sun.dc -- bus2.source_1", "battery.terminals -- bus.storage"]
    wrong = "bus2.current -> bus.source_current_1", "battery.voltage -> bus2.voltage"
    with pytest.warns(windfmu.RunWarning) as said:
        windfmu.run(scenario(components, *wires, *wrong))
    assert all("disagree in sign" in str(each.message) for each in said)
    assert not any("step" in str(each.message) for each in said)
    remedy = re.search(r'as in "(.*?)"', str(said[0].message))[1]
    mended = windfmu.run(scenario(components, *wires, remedy))
    assert mended.summary["warnings"] == []
    assert mended.summary["energy"]["components"]["battery"]["stored"] > 500
