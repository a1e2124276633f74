import ast
import re

import numpy as np
import pytest
from pytest import approx

import windfmu
from support.operating import AT_18, charger, island, simple
from support.systems import part, scenario


@pytest.fixture(scope="module")
def point():
    return windfmu.trim(charger(), **AT_18)


def rows_of(system, **simulation):
    return windfmu.run(system.with_simulation(**simulation)).table


def refusal(system, **arguments):
    with pytest.raises(windfmu.InputError) as caught:
        windfmu.trim(system, **arguments)
    return caught.value.cause


def remedies(cause):
    """The keyword arguments of each remedy that adds some."""
    found = []
    for remedy in cause.partition("; ")[2].split(", or "):
        pairs = re.findall(r"add (\w+)=(\[.*?\]|\{.*?\})|and (\w+)=(\[.*?\])", remedy)
        found.append({a or c: ast.literal_eval(b or d) for a, b, c, d in pairs})
    return [each for each in found if each]


def test_a_held_rotor_gives_the_power_and_voltage_that_differences_on_the_fmus_give(point):
    assert point["converter.power_request"] == approx(1924.69, rel=1e-5)
    assert point["link.voltage"] == approx(64.772, rel=1e-5)
    assert point.inputs == {"converter.power_request": point["converter.power_request"]}
    assert (point["rotor.speed"], point["rotor.furl_rate"], point["battery.blocks"]) == (18, 0, 10)
    assert point["rotor.brake"] is False


def test_the_saved_scenario_stays_at_the_point_for_ten_minutes(point, tmp_path):
    saved = windfmu.load_scenario(point.scenario.save(tmp_path / "point.toml"))
    rows = rows_of(saved, record_interval=10)
    assert len(rows) == 61
    assert rows["rotor.speed"].to_numpy() == approx(18, rel=1e-7)
    assert rows["link.voltage"].to_numpy() == approx(point["link.voltage"], rel=1e-7)


@pytest.mark.parametrize(("power", "voltage"), [(0, 200), (1e4, 1), (1500, 400)])
def test_a_poor_start_gives_the_same_point(point, power, voltage):
    poor = charger().with_values(
        {"converter.power_request": power, "link.initial_voltage": voltage}
    )
    assert windfmu.trim(poor, **AT_18).states == approx(point.states)


@pytest.mark.parametrize("speed", [2, 18])
def test_of_a_stalled_an_unstable_and_a_running_rotor_it_finds_the_running_one(speed):
    settled = rows_of(charger(), stop=100, record_interval=100)["rotor.speed"].iloc[-1]
    point = windfmu.trim(charger().with_values({"rotor.initial_speed": speed}), frozen="battery")
    assert point["rotor.speed"] == approx(settled, rel=1e-4)


def test_a_stall_comes_with_a_warning():
    overloaded = charger().with_values({"converter.power_request": 3000})
    with pytest.warns(windfmu.RunWarning, match="rotor.speed, link.voltage far below the start"):
        windfmu.trim(overloaded, frozen="battery")


@pytest.mark.parametrize(("start", "angle"), [(0.5, 0), (3.1, np.pi), (6, 2 * np.pi)])
def test_it_finds_the_point_near_the_start_even_an_unstable_one(start, angle):
    pendulum = scenario({"p": simple("Pendulum", **{"start.angle": start})})
    assert windfmu.trim(pendulum)["p.angle"] == approx(angle, abs=1e-9)


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        ({}, "battery.soc to full or empty"),
        ({"hold": {"rotor.speed": 18}, "frozen": ["battery.*"]}, "nothing balances rotor.speed"),
        ({"free": ["converter.power_request"], "frozen": ["battery.*"]}, "too many"),
    ],
)
def test_each_remedy_for_a_plant_works(arguments, named):
    cause = refusal(charger(), **arguments)
    assert named in cause and remedies(cause)
    for remedy in remedies(cause):
        assert windfmu.trim(charger(), **arguments | remedy).states


@pytest.mark.parametrize(("inflow", "named"), [(1, "nothing balances"), (0, "nothing fixes")])
def test_each_remedy_for_an_integrator_works(inflow, named):
    system = scenario({"t": simple("Tank", leak=0, inflow=inflow, brim=1e30)})
    cause = refusal(system)
    assert f"{named} t.level" in cause and remedies(cause)
    for remedy in remedies(cause):
        assert windfmu.trim(system, **remedy)["t.level"] == approx(1)


def test_clocks_and_totals_are_left_alone_and_a_state_rests_on_its_bound():
    point = windfmu.trim(scenario({"t": simple("Tank", inflow=5, brim=3)}))
    assert point.states == {"t.level": 3}
    assert (
        "as clocks do: t.clock, t.turned." in point.notes[0] and "bound: t.level" in point.notes[1]
    )


def test_a_counter_that_drives_something_is_not_left_alone():
    wire = {"source": "a.dial", "target": "b.inflow", "convert_units": False}
    cause = refusal(scenario({"a": simple("Tank", inflow=1), "b": simple("Tank")}, wire))
    assert "no steady state" in cause and "a.turned" in cause


def test_it_goes_through_copies_sums_and_unit_conversions_and_keeps_the_subsystem():
    tanks = {"scenario": {"components": {"tank": simple("Tank", inflow=2)}}, "count": 2}
    tanks["copies"] = {"2": {"tank.leak": 4}}
    wire = {"source": "sum(row.tank.level)", "target": "last.inflow", "convert_units": False}
    system = scenario({"row": tanks, "last": simple("Tank")}, wire | {"factor": 2, "offset": 1})
    point = windfmu.trim(system, hold={"last.level": "700 cm"}, free="row_1.tank.inflow")
    assert point["row_1.tank.inflow"] == approx((7 - 1) / 2 - 0.5)
    assert isinstance(point.scenario.components["row"], windfmu.Subsystem)
    last = rows_of(point.scenario).iloc[-1]
    assert {name: last[name] for name in point.states} == approx(point.states)


def test_a_sampled_controller_is_steady_and_no_trial_trips_its_latch():
    wires = "t.level -> c.measured", "c.command -> t.inflow"
    system = scenario({"t": simple("Tank", leak=2), "c": simple("Sampler", setpoint=9.9)}, *wires)
    point = windfmu.trim(system)
    assert (point["t.level"], point["c.command"], point["c.tripped"]) == approx((9.9, 19.8, 0))
    assert rows_of(point.scenario)["t.level"].to_numpy() == approx(9.9)
    assert windfmu.trim(system.with_values({"c.setpoint": 11}))["c.tripped"] == 1


@pytest.mark.parametrize("wind", [7, 13])
def test_a_sampled_tracker_in_random_wind_stays_at_its_point_below_and_above_rated_power(wind):
    system = windfmu.load_scenario("rooftop_vawt").with_values({"wind.mean_speed": wind})
    point = windfmu.trim(system)
    assert "no gusts" in point.notes[0] and point["rotor.wind_speed"] == approx(wind)
    rows = rows_of(point.scenario, stop=20, record=["rotor.speed"])
    assert rows["rotor.speed"].to_numpy() == approx(point["rotor.speed"], rel=1e-6)


def test_data_and_events_do_not_move_the_scenario_of_a_point(save):
    file = {"file": save("time (s),flow (m/s)\n0,2\n1,4\n"), "columns": {"flow": "flow"}}
    ramp = part("TimeSeries", table=[[0, 3], [1, 5]])
    tanks = {name: simple("Tank") for name in "abc"}
    mixed = {"source": "a.level - data.flow + ramp.value", "target": "b.inflow", "factor": 2}
    events = [{"at": 0, "set": {"c.inflow": 6}}, {"at": 0.5, "set": {"c.inflow": 1}}]
    wires = "data.flow -> a.inflow", mixed | {"convert_units": False}
    point = windfmu.trim(scenario({"data": file, "ramp": ramp, **tanks}, *wires, events=events))
    assert point.states == approx({"a.level": 2, "b.level": 6, "c.level": 6})
    assert "data.flow, ramp.value" in point.notes[0] and "events" in point.notes[-1]
    last = rows_of(point.scenario).iloc[-1]
    assert {name: last[name] for name in point.states} == approx(point.states)


@pytest.mark.parametrize("form", ["ssp", "fmu"])
def test_an_export_starts_at_the_point_too(form, tmp_path):
    wires = "t.level -> c.measured", "c.command -> t.inflow"
    system = scenario({"t": simple("Tank", leak=2), "c": simple("Sampler", setpoint=4)}, *wires)
    export = windfmu.export_scenario(windfmu.trim(system).scenario, form, tmp_path)
    rows = windfmu.run(export.path).table
    (level,) = [name for name in rows if name.endswith("t.level")]
    assert rows[level].to_numpy() == approx(4)
    if form == "fmu":
        assert "the scenario that it was exported from" in refusal(export.path)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"hold": {"rotor.sped": 18}}, "did you mean speed?"),
        ({"hold": {"rotor.speed": -1}}, "it must be from 0 to inf"),
        ({"hold": {"rotor.speed": "3 V"}}, "V"),
        ({"hold": {"rotor.radius": 2}}, "no state and no output"),
        ({"free": ["rotor.load_torque"]}, "drives it"),
        ({"hold": ["rotor.speed"]}, "names with their values"),
        ({"free": ["rotor.radius"]}, "inputs that would do: rotor.wind_speed"),
        ({"hold": {"rotor.speed": "1800 rpm"}, "frozen": "battery"}, "speed at 188.496 rad/s"),
        ({"free": ["rotor.brake"]}, "no real number"),
        ({"frozen": ["batery.*"]}, "no state matches"),
    ],
)
def test_a_wrong_name_or_value_is_refused(arguments, words):
    assert words in refusal(charger(), **arguments)


def test_a_point_prints_and_refuses_a_wrong_name(point):
    assert re.search(r"converter.power_request +1924.69 +W +free", repr(point))
    assert "64.7719" in point._repr_html_()
    with pytest.raises(windfmu.InputError, match="did you mean voltage"):
        point["link.voltag"]


def test_running_extremes_begin_afresh_at_the_point():
    # Before the stage trips, the search passes 49.5 Hz. With 400 kW left, the droop gives 49.75 Hz.
    point = windfmu.trim(island(shed_below=[0.992], shed_delay=[5], shed_share=[0.2]))
    extremes = ["bus.lowest_frequency", "bus.highest_frequency"]
    assert [point[name] for name in extremes] == approx([49.75, 49.75])
    assert rows_of(point.scenario)[extremes].to_numpy() == approx(49.75)


def test_an_output_freezes_the_states_that_it_follows_from():
    point = windfmu.trim(charger(), frozen="battery.soc")
    assert point["battery.soc"] == approx(point["battery.initial_soc"])
    assert "battery.available_soc, battery.bound_soc." in point.notes[0]
    assert point.notes[0] in windfmu.linearise(point).notes


@pytest.mark.parametrize("level", [0.5, 3])  # the tank starts at 1
def test_a_sampled_peak_begins_afresh_at_the_point(level):
    components = {"t": simple("Tank", inflow=level), "m": simple("PeakMeter")}
    point = windfmu.trim(scenario(components, "t.level -> m.measured"))
    assert point["m.peak"] == approx(level)
    assert rows_of(point.scenario)["m.peak"].to_numpy() == approx(level)
