"""A script's gets, sets and steps: the same bits and refusals by every path. Snapshots' memory."""

import gc
import json
import sys
import threading
import tracemalloc

import pytest

import windfmu
from support import released
from support.moves import ODD_VALUES, outcome, play
from support.partners import echo_files
from support.partners_habits import K, U, Y, arrays, ball, tiny, tiny1, var
from support.systems import part, scenario

SEEDS = range(3)
RELEASED = """
import json, sys
from support.moves import play
print(json.dumps([play(*game) for game in json.load(open(sys.argv[1]))]))
"""


def village(_fmu):
    """It has an event inside a step, two step sizes, figures and an audit."""
    tables = windfmu.load_scenario("hybrid_village").to_dict()
    tables["simulation"] |= {"stop": 40, "record_interval": 2}
    tables["components"]["climate"]["step"] = 2
    tables["components"]["rotor"]["step"] = 0.25
    tables["events"] = [{"at": 3.1, "set": {"manager.start_soc": 0.5}}]
    ranges = {"manager.start_soc": (0.2, 0.55), "rotor.brake": (0, 1)}
    names = ["rotor.power", "bus.current", "genset.starts", "manager.contactor", "battery.current"]
    return tables, ranges, [*names, "battery.capacity", "rotor.sped", "rotr.speed"]


def adaptive(_fmu):
    tables = windfmu.load_scenario("battery_charging").to_dict()
    tables["simulation"] |= {"stop": 30, "tolerance": 1e-2, "record_interval": 1}
    return tables, {"rotor.brake": (0, 1), "wind.mean_speed": (4.0, 12.0)}, ["rotor.power"]


def partners(fmu):
    """Model exchange, which ends the run at its third bounce, and an FMU without feedthrough."""
    parts = {
        "ball": fmu(ball(3), most=3),
        "late": fmu(tiny("strict")) | {"feedthrough": False, "step": 0.3},
        "next": fmu(tiny()),
    }
    tables = scenario(parts, "late.y -> next.u", stop=9).to_dict()
    ranges = {"ball.u": (0.0, 2.0), "ball.rate": (1.0, 2.0), "late.u": (-1.0, 1.0)}
    return tables, ranges, ["ball.lag", "late.y", "next.y", "next.u"]


def every_type(fmu):
    parts = {"a": fmu(echo_files(2)), "b": fmu(echo_files(3)), "c": fmu(arrays())}
    parts["d"] = fmu(tiny1())
    wires = "a.integer_out -> b.int32_in", "a.boolean_out -> b.boolean_in", "a.real_out -> d.u"
    ranges = {"a.real_in": (-1.0, 1.0), "b.float32_in": (0.0, 1.0), "c.u[2]": (0.0, 1.0)}
    ranges |= dict.fromkeys(["a.integer_in", "b.int32_add", "b.uint8_in"], (-9, 9))
    ranges |= dict.fromkeys(["a.boolean_in", "b.boolean_add", "a.enumeration_in"], (0, 1))
    names = ["b.int32_out", "b.boolean_out", "a.boolean_out", "a.string_in", "c.u", "c.y"]
    return scenario(parts, *wires, stop=9, record=["d.y"]).to_dict(), ranges, [*names, "d.minus_y"]


def failing(fmu):
    """One FMU refuses its step at 0.5 s, and one refuses a get that follows a set."""
    parts = {"a": fmu(tiny("names_by_number")), "b": fmu(tiny("strict")), "c": fmu(tiny("ends"))}
    tables = scenario(parts, stop=9, step=0.01).to_dict()
    return tables, dict.fromkeys(["a.u", "b.u", "c.u"], (0.0, 1.0)), ["a.y", "b.y", "c.y"]


SYSTEMS = [village, adaptive, partners, every_type, failing]


@pytest.mark.parametrize("system", SYSTEMS)
def test_any_moves_give_the_bits_and_the_messages_of_the_reference_loop(fmu, system):
    game = system(fmu)
    for seed in SEEDS:
        assert play(*game, seed) == play(*game, seed, engine="python")


def test_any_moves_give_the_bits_and_the_refusals_of_the_last_release(fmu, tmp_path):
    def without_messages(seen):
        return [entry if "returned" in entry else entry[:-1] for entry in seen]

    games = [(*system(fmu), seed) for system in SYSTEMS for seed in SEEDS]
    file = tmp_path / "games.json"
    file.write_text(json.dumps(games, default=str))
    earlier = json.loads(released.python(released.SECOND, "-c", RELEASED, file, cwd=tmp_path))
    assert {entry[3] for seen in earlier for entry in seen} == {
        "returned",
        "InputError",
        "RunError",
    }
    for game, seen in zip(games, earlier, strict=True):
        assert without_messages(play(*game)) == without_messages(seen)


@pytest.mark.parametrize(
    "name",
    [
        *(f"echo.{kind}_in" for kind in ("real", "int8", "int32", "boolean", "enumeration")),
        *("echo.string_in", "manager.start_soc", "rotor.brake", "rotor.wind_speed", "arrays.u"),
    ],
)
def test_a_name_that_was_set_before_takes_and_refuses_what_a_new_one_does(fmu, name):
    parts = {"echo": fmu(echo_files(3)), "arrays": fmu(arrays())}
    parts |= {"manager": part("EnergyManager"), "rotor": part("HawtRotor")}
    component = name.partition(".")[0]
    with windfmu.Simulator(scenario({component: parts[component]})) as simulator:
        usual = simulator[name]
        for value in [*ODD_VALUES, -128, 127, 128, 2**31 - 1, 1 - 2**-53, 1 + 2**-52, -5e-324]:
            seen = []
            for signals in (simulator, windfmu.Signals(simulator._master)):
                simulator[name] = usual
                answer = outcome(signals.__setitem__, name, value)
                seen.append([answer, outcome(signals.__getitem__, name)])
            assert seen[0] == seen[1]


def test_known_names_are_refused_once_the_simulator_is_closed():
    with windfmu.Simulator(scenario({"lag": part("Lag")})) as simulator:
        simulator["lag.u"] = simulator["lag.y"]
    closed = ["InputError", "this simulation is closed"]
    assert outcome(simulator.__getitem__, "lag.y") == closed
    assert outcome(simulator.__setitem__, "lag.u", 1.0) == closed


def test_single_steps_may_write_more_rows_than_the_masters_buffer_holds():
    parts = {f"lag{number}": part("Lag", step=0.5) for number in range(50)}
    system = scenario(parts, stop=12_000, step=1)
    with windfmu.Simulator(system, record=True) as simulator:
        assert len(simulator._master.state.ring) < 12_000
        assert list(simulator.steps()) == list(range(12_000))
    assert simulator.table.equals(windfmu.run(system).table)


def test_an_fmu_holds_only_the_states_of_the_snapshots_that_are_kept(fmu):
    counter = fmu(tiny("counts_states", (U, Y, K, var("states", 4, "local"))))
    with windfmu.Simulator(scenario({"m": counter}, stop=9)) as simulator:
        kept = [simulator.snapshot(), simulator.snapshot()]
        for _ in range(20):
            simulator.snapshot()
            simulator.step()
        assert simulator["m.states"] == 2
        elsewhere = threading.Thread(target=kept.pop)
        elsewhere.start()
        elsewhere.join()
        assert simulator["m.states"] == 1
        simulator.restore(kept[0])
        assert simulator["m.y"] == 0
    kept.clear()  # after its FMU is gone
    with pytest.raises(windfmu.InputError, match="closed"):
        simulator["m.states"]


@pytest.mark.parametrize("flavour", ["native", "python"])
def test_dropped_snapshots_leave_nothing_in_pythons_memory(flavour):
    def held_after(count):
        for _ in range(count):
            snapshot = simulator.snapshot()
            simulator.step()
            simulator.restore(snapshot)
        gc.collect()
        sys._clear_type_cache()  # it keeps some of the method names that pythonfmu's binary makes
        return tracemalloc.get_traced_memory()[0]

    system = scenario({"lag": part("Lag")})
    with windfmu.Simulator(system, flavour=flavour, record=True) as simulator:
        tracemalloc.start()
        try:
            before = held_after(100)
            growth = held_after(1000) - before
        finally:
            tracemalloc.stop()
    assert growth < 8 * 1000  # less than a pointer for each
