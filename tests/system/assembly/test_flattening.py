"""The typed, flat form of a scenario: paths, wires, and each item's place in the user's file."""

import pytest

import windfmu
from support.needs import ROOT
from support.systems import interrupted, own, part, scenario
from windfmu.studies import SweepStudy, run_study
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


def as_flat(nested):
    return windfmu.Scenario.from_dict(assemble(nested).as_scenario().to_dict())


def test_the_flat_scenario_is_the_same_system_where_a_node_overrules_a_value():
    turbine = {"components": {"generator": part("PmsgRectifier", dc_voltage=48, speed=20)}}
    components = {"turbine": {"scenario": turbine, "count": 2}, "battery": part("Battery")}
    nested = scenario(components, "battery.terminals -- turbine.generator.dc")
    flat = resolve(as_flat(nested))
    assert flat.links == resolve(nested).links
    assert flat.members["turbine_2.generator"].values == {"speed": 20}


def test_the_flat_scenario_still_refuses_a_value_beside_its_connection():
    nested = rows(pair=PAIR | {"components": {"first": part("Gain"), "second": part("Gain", u=5)}})
    for each in (nested, as_flat(nested)):
        assert "it has a value, and" in refusal(each).cause


def test_a_step_that_a_subsystem_hands_down_is_blamed_on_the_subsystem():
    error = refusal(rows(step=0.2).with_simulation(tolerance=1e-3))
    assert error.place[1:] == ("components.row.step",)


def two_dice(values):
    inner = {"components": {"dice": own("TwoDice")}}
    table = {"scenario": inner, "count": 3, "copies": {2: values}}
    return scenario({"table": table})


def test_a_copy_that_is_given_one_of_two_seeds_does_not_share_the_other():
    members = resolve(two_dice({"dice.red.throw": 5})).members
    assert len({member.start_value("blue.throw") for member in members.values()}) == 3


def test_a_copy_keeps_its_seeds_if_it_is_given_them_all_and_so_does_the_flat_scenario():
    nested = two_dice({"dice.red.throw": 5, "dice.blue.throw": 6})
    values = [member.values for member in resolve(nested).members.values()]
    assert values[1] == {"red.throw": 5, "blue.throw": 6}
    assert [member.values for member in resolve(as_flat(nested)).members.values()] == values


def test_copies_with_values_of_their_own_resume_once_the_file_of_their_model_is_gone(tmp_path):
    file = tmp_path / "gone_models.py"
    file.write_text((ROOT / "tests/support/probes.py").read_text())
    inner = {"components": {"lag": {"model": f"{file}:Lag"}}}
    lags = {"scenario": inner, "count": 2, "copies": {2: {"lag.time_constant": 7}}}
    system = scenario({"lags": lags}, stop=20, step=1)
    whole = windfmu.run(system).table
    interrupted(system, tmp_path / "out")
    file.unlink()
    again = windfmu.run(system, out=tmp_path / "out", resume=True).table
    assert again.to_numpy().tolist() == whole.to_numpy().tolist()


def test_patterns_are_recorded_in_the_order_of_the_members_and_not_of_the_alphabet():
    components = {name: part("Gain") for name in ("b.z", "a", "b", "b.c", "bc")}
    recorded = resolve(scenario(components, record=["b.*", "*c.y"])).recorded
    assert list(map(str, recorded)) == ["b.z.y", "b.y", "b.c.y", "bc.y"]


def test_ports_of_two_kinds_are_blamed_on_the_line_and_the_file_that_join_them(tmp_path):
    file = tmp_path / "mill.toml"
    file.write_text(
        'connections = ["generator.dc -- rotor.shaft"]\n'
        'components = { rotor.model = "HawtRotor", generator.model = "PmsgRectifier" }\n'
    )
    components = {"mill": {"scenario": file}, "battery": part("Battery")}
    error = refusal(scenario(components, "battery.terminals -- mill.generator.dc"))
    assert error.place[1:] == ("components.mill", str(file), "connections[1]")
    assert "mill.rotor.shaft carries rad/s and N.m" in error.cause


def test_a_sweep_varies_the_count_of_a_subsystem_inside_another():
    pairs = rows().model_copy(update={"summary": {"all": windfmu.Figure(of="row.pair.first.y")}})
    study = SweepStudy(scenario=pairs, grid={"row.pair.count": [1, 4]})
    assert run_study(study, workers=0).tables["runs"].data["all"].tolist() == [2, 8]
