"""The typed, flat form of a scenario: paths, wires, and each item's place in the user's file."""

import pytest

import windfmu
from support.systems import part, scenario
from windfmu.system.assembly.flattening import flatten
from windfmu.system.assembly.paths import ComponentPath, Copy
from windfmu.system.definition.wires import LinkWire, SumWire
from windfmu.system.resolve import assemble, resolve
from windfmu.system.system import Signal

PAIR = {
    "components": {"first": part("Gain", bias=1), "second": part("Gain")},
    "connections": ["first.y -> second.u"],
}


def rows(*connections, pair=PAIR, **row):
    """Two rows, each of three pairs."""
    inner = {"components": {"pair": {"scenario": pair, "count": 3}}}
    components = {"row": {"scenario": inner, "count": 2, **row}, "meter": part("Gain")}
    return scenario(components, *connections)


def refusal(system):
    with pytest.raises(windfmu.InputError) as caught:
        resolve(system)
    return caught.value


def test_a_component_has_a_path_with_the_numbers_of_its_copies():
    path = flatten(rows()).components["row_2.pair_3.first"].path
    assert path == ComponentPath("first", (Copy("row", 2), Copy("pair", 3)))
    assert (str(path), path.plain) == ("row_2.pair_3.first", "row.pair.first")


def test_each_wire_is_typed_and_knows_where_it_was_written():
    *inner, outer = flatten(rows("sum(row_1.pair.second.y) -> meter.u")).wires
    assert len(inner) == 6
    assert inner[-1].item == LinkWire("row_2.pair_3.first.y", "row_2.pair_3.second.u")
    assert inner[-1].origin.place == ("components.row", "components.pair", "connections[1]")
    assert isinstance(outer.item, SumWire) and outer.origin.place == ("connections[1]",)
    assert outer.item.sources == tuple(f"row_1.pair_{n}.second.y" for n in (1, 2, 3))


@pytest.mark.parametrize(
    ("system", "place"),
    [
        (rows(parameters={"pair.first.bais": 2}), ("components.row.parameters.pair.first.bais",)),
        (
            rows(copies={2: {"pair_1.first.bais": 2}}),
            ("components.row.copies.2.pair_1.first.bais",),
        ),
        (
            rows(pair={"components": {"first": part("Gain", bais=1)}}),
            ("components.row", "components.pair", "components.first.parameters.bais"),
        ),
        (
            rows(pair=PAIR | {"events": [{"at": 0, "set": {"first.bais": 1}}]}),
            ("components.row", "components.pair", "events[1]", "row_1.pair_1.first.bais"),
        ),
    ],
)
def test_a_slip_inside_a_subsystem_is_blamed_on_the_key_that_the_user_wrote(system, place):
    error = refusal(system)
    assert (error.place, error.kind) == (("scenario", *place), "unknown name")


def test_an_event_before_the_start_is_refused():
    events = [{"at": 6, "set": {"gain.u": 1}}, {"at": 2, "set": {"gain.u": 2}}]
    error = refusal(scenario({"gain": part("Gain")}, events=events, start=5, stop=7))
    assert (error.place[1:], error.cause) == (("events[2]", "at"), "2 lies before the start")


@pytest.mark.parametrize("first", ["a.y -> c.u", "a.y - b.y -> c.u"])
def test_a_sum_cannot_drive_an_input_that_is_driven_already(first):
    components = {name: part("Gain") for name in "abc"}
    error = refusal(scenario(components, first, "a.y + b.y -> c.u"))
    assert error.place[1:] == ("connections[2]", "c.u") and "driven twice" in error.cause


def test_the_flat_scenario_is_the_same_system_where_a_connection_overrules_a_value():
    pair = PAIR | {"components": {"first": part("Gain", u=5), "second": part("Gain")}}
    nested = rows("meter.y -> row.pair.first.u", pair=pair)
    flat = windfmu.Scenario.from_dict(assemble(nested).as_scenario().to_dict())
    ours, theirs = resolve(flat), resolve(nested)
    assert ours.links == theirs.links
    assert ours.links[Signal("row_2.pair_1.first", "u")].source == Signal("meter", "y")
    assert [each.values for each in ours.members.values()] == [
        each.values for each in theirs.members.values()
    ]
