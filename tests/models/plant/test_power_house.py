"""PowerHouse's rules, against figures that are worked out by hand."""

import itertools
import random

import numpy as np
import pytest

import windfmu
from support.fmus import Fmu
from support.systems import part, scenario

KW, KWH, MINUTE = 1e3, 3.6e6, 60.0
# The sets are the default's 200, 300 and 500 kW. With these values the need is the load less wind.
PLAIN = {"load_reserve": 0, "wind_reserve": 0, "start_loading": 1, "hysteresis": 0.1}
STORE = {"store_rating": 100 * KW, "store_capacity": 50 * KWH, "bridge_time": 12 * MINUTE}


def house(**values):
    return Fmu("PowerHouse", **PLAIN | values)


def each(fmu, name):
    return [fmu[f"{name}[{number}]"] for number in (1, 2, 3)]


def minutes_until_a_change(fmu, longest=200):
    before = each(fmu, "running")
    for minutes in range(1, longest):
        fmu.step(MINUTE)
        if each(fmu, "running") != before:
            return minutes
    return None


@pytest.mark.parametrize("priority", [[1, 1, 1], [2, 1, 3], [3, 1, 1], [2, 3, 1]])
def test_it_takes_the_first_combination_that_covers_the_need(priority):
    order = np.argsort(priority, kind="stable")
    sequences = {
        "swap": [bits[::-1] for bits in itertools.product((0, 1), repeat=3)][1:],
        "add": [(1, 0, 0), (1, 1, 0), (1, 1, 1)],
    }
    for (sequence, listed), load in itertools.product(sequences.items(), range(50, 1100, 100)):
        combinations = [np.array(bits)[np.argsort(order)].tolist() for bits in listed]
        covering = (bits for bits in combinations if np.dot(bits, [200, 300, 500]) >= load)
        with house(priority=priority, sequence=sequence, load=load * KW) as fmu:
            assert each(fmu, "running") == next(covering, [1, 1, 1]), (sequence, load)


def test_the_need_has_the_reserves_for_load_and_wind_less_the_stores():
    reserves = {"load_reserve": 0.1, "wind_reserve": 0.75}
    with house(**reserves, **STORE, load=400 * KW, wind=200 * KW, store_soc=0.2) as fmu:
        assert fmu["need"] == pytest.approx((440 - 50 - 10 / 0.2) * KW)
        fmu["store_soc"] = 1
        assert fmu["need"] == pytest.approx((440 - 50 - 100) * KW)


def test_a_step_up_waits_for_an_unbroken_start_time():
    with house(sequence="add", start_loading=0.8, start_time=3 * MINUTE, load=150 * KW) as fmu:
        for load in (170, 170, 150, 170, 170, 150):
            fmu["load"] = load * KW
            assert minutes_until_a_change(fmu, longest=2) is None
        fmu["load"] = 170 * KW
        assert minutes_until_a_change(fmu) == 3
        assert each(fmu, "running") == [1, 1, 0] and each(fmu, "starts") == [0, 1, 0]
        assert each(fmu, "power") == pytest.approx([68 * KW, 102 * KW, 0])
        assert fmu["short_time"] == 0


@pytest.mark.parametrize(
    ("load", "minimum_run_time", "expected"), [(190, 5, None), (170, 5, 15), (170, 40, 40)]
)
def test_a_step_down_waits_for_the_hysteresis_the_stop_time_and_the_least_run(
    load, minimum_run_time, expected
):
    timers = {"stop_time": 15 * MINUTE, "minimum_run_time": minimum_run_time * MINUTE}
    with house(sequence="add", **timers, load=100 * KW) as fmu:
        fmu["load"] = 400 * KW
        assert minutes_until_a_change(fmu) == 1
        fmu["load"] = load * KW
        assert minutes_until_a_change(fmu) == expected


def test_a_set_that_trips_is_replaced_at_the_next_sample_and_later_leads_again():
    with house(load=120 * KW, start_time=10 * MINUTE, minimum_run_time=30 * MINUTE) as fmu:
        fmu.step(10.5 * MINUTE)
        fmu["available[1]"] = 0
        assert each(fmu, "power") == [0, 0, 0] and fmu["served_power"] == 0
        fmu.step(0.5 * MINUTE)
        assert each(fmu, "power") == pytest.approx([0, 120 * KW, 0])
        assert fmu["unserved_energy"] == pytest.approx(1 * KWH)
        assert fmu["short_time"] == fmu["diesel_off_time"] == pytest.approx(30)
        fmu["available[1]"] = 1
        assert minutes_until_a_change(fmu) == 30
        assert each(fmu, "run_time") == pytest.approx([10.5 * MINUTE, 30 * MINUTE, 0])
        assert each(fmu, "starts") == [1, 1, 0]


@pytest.mark.parametrize(
    ("load", "wind", "diesel", "boiler", "spilled", "unserved"),
    [
        (150, 50, 100, 0, 0, 0),
        (150, 110, 60, 20, 0, 0),
        (150, 400, 60, 30, 280, 0),
        (10, 5, 40, 30, 5, 0),
        (150, -10, 160, 0, 0, 0),
        (1300, 100, 1000, 0, 0, 200),
    ],
)
def test_an_hours_energies_follow_the_order_of_sharing(
    load, wind, diesel, boiler, spilled, unserved
):
    with house(load=load * KW, wind=wind * KW, boiler_rating=30 * KW) as fmu:
        fmu.step(3600)
        found = [
            fmu[f"{name}_energy"] / KWH for name in ("diesel", "boiler", "spilled", "unserved")
        ]
    assert found == pytest.approx([diesel, boiler, spilled, unserved])


@pytest.mark.parametrize(
    ("values", "sets"),
    [
        ({"store_soc": 1}, 0),
        ({"store_soc": 0.2}, 1),
        ({"store_soc": 1, "store_min_soc": 0.8}, 1),
        ({"store_soc": 1, "diesel_off": False}, 1),
        ({"store_soc": 0, "wind": 900 * KW}, 1),
    ],
)
def test_all_sets_stop_only_while_a_stores_reserve_covers_the_need(values, sets):
    with house(**STORE | {"load": 150 * KW, "wind": 70 * KW} | values) as fmu:
        fmu.step(3600)
        assert sum(each(fmu, "running")) == sets


@pytest.mark.parametrize(
    ("load", "wind", "soc", "request_"),
    [(150, 120, 0.3, -30), (150, 900, 0.3, -100), (150, 900, 1, 0), (150, 0, 0.4, 0),
     (150, 0, 0.9, 90), (230, 0, 0.3, 30)],
)  # fmt: skip
def test_a_store_takes_the_surplus_and_keeps_its_reserve_for_an_overload(load, wind, soc, request_):
    values = {"load": load * KW, "wind": wind * KW, "store_soc": soc}
    with house(**STORE, **values, diesel_off=False) as fmu:
        assert fmu["store_request"] == pytest.approx(request_ * KW)


def test_the_balance_closes_whatever_happens():
    chance = random.Random(1)
    for _ in range(20):
        boiler, least = chance.uniform(0, 200 * KW), chance.random()
        with house(**STORE, boiler_rating=boiler, minimum_load=least) as fmu:
            demanded = 0.0
            for _ in range(30):
                fmu["load"] = chance.uniform(0, 1200 * KW)
                fmu["wind"] = chance.uniform(0, 900 * KW)
                fmu["store_soc"] = chance.random()
                fmu[f"available[{chance.randint(1, 3)}]"] = chance.random() < 0.7
                fmu["store_power"] = fmu["store_request"]
                given = sum(each(fmu, "power")) + fmu["wind_power"] + fmu["store_power"]
                assert given == pytest.approx(fmu["served_power"] + fmu["boiler_power"], abs=1e-6)
                assert fmu["boiler_power"] <= boiler and fmu["loading"] <= 1
                assert fmu["unserved_energy"] >= 0 and fmu["wind_power"] >= 0
                fmu.step(MINUTE)
                demanded += fmu["load"] * MINUTE
            assert fmu["served_energy"] + fmu["unserved_energy"] == pytest.approx(demanded)
            assert fmu.energy_residual() == pytest.approx(0, abs=1e-3)


def an_hour(**values):
    return windfmu.run(scenario({"house": part("PowerHouse", **values)}, stop=3600, step=60))


def two_sets(rows, genset=(1, 2)):
    table = {"genset": list(genset), "loading": [0.25, 0.5, 1], "values": rows}
    return {"rated_power": ["100 kW", "200 kW"], "fuel_table": table, "wind": 0}


def test_each_set_burns_by_its_own_table_or_else_by_the_line():
    last = an_hour(**two_sets([[9, 15, 29], [0, 0, 0]]), load="225 kW").table.iloc[-1]
    by_table, by_line = (15 + 29) / 2, 0.02 * 200 + 0.25 * 150
    assert last["house.fuel_flow[1]"] * 3.6e6 == pytest.approx(by_table)
    assert last["house.fuel_used"] * 1e3 == pytest.approx(by_table + by_line)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"rated_power": [1e5] * 21}, "21 gensets, and 20 is the most"),
        (two_sets([[9, 15, 29], [9, 15, 29]], genset=(1, 3)), "a row for each set"),
        (two_sets([[0.3, 0.3, 0.3], [0, 0, 0]]), "it takes L/h$"),
        (
            {
                "rated_power": [1e5],
                "fuel_table": {"genset": [1], "loading": [25, 100], "values": [[9, 27]]},
            },
            "write 0.25 for 25 %",
        ),
        ({"start_loading": 0.2, "hysteresis": 0.3}, "hysteresis must be less"),
    ],
)
def test_what_cannot_be_meant_is_refused(values, message):
    with pytest.raises(windfmu.InputError, match=message):
        an_hour(**values)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"rated_power": [100], "load": "50 kW"}, r"unserved_share reached 0\.998 .*is shed"),
        ({"rated_power": ["100 kW"], "load": 60}, "highest_load reached 60 W .*if it is in kW"),
    ],
)
def test_kilowatts_that_are_taken_for_watts_get_a_warning(values, message):
    with pytest.warns(windfmu.RunWarning, match=message):
        an_hour(**values, wind=0)


def test_a_short_outage_at_the_start_gets_no_warning():
    house = part("PowerHouse", rated_power=[1e5], load=5e4, wind=0, available=0)
    tables = scenario({"house": house}, stop=3600, step=60).to_dict()
    back = {"at": 600, "set": {"house.available[1]": 1}}
    result = windfmu.run(windfmu.Scenario.from_dict(tables | {"events": [back]}))
    assert result.table["house.unserved_energy"].iloc[-1] >= 5e4 * 600
    assert result.summary["warnings"] == []


@pytest.mark.parametrize("rated_power", [[150e3], 150e3, "150 kW"])
def test_one_rating_alone_makes_a_plant_of_one_set(rated_power):
    result = an_hour(rated_power=rated_power, load=100e3, wind=20e3)
    assert "house.power[1]" in result.table and "house.power[2]" not in result.table
    assert result.table["house.diesel_energy"].iloc[-1] == pytest.approx(80 * KWH)
    assert not result.summary["warnings"] and not result.summary["notes"]


def first_set_runs(components, *connections, events=(), **values):
    """Whether the first set runs in each minute, at a load that it would carry if it could."""
    house = part("PowerHouse", load="100 kW", wind=0, **values)
    tables = scenario({"house": house, **components}, *connections, stop=180, step=60).to_dict()
    table = windfmu.run(windfmu.Scenario.from_dict(tables | {"events": list(events)})).table
    return table["house.running[1]"].tolist()


def test_true_and_false_say_which_sets_are_available():
    assert first_set_runs({}, available=[False, True, True]) == [0, 0, 0, 0]
    trip = {"at": 120, "set": {"house.available[1]": False}}
    assert first_set_runs({}, events=[trip], available=[True, False, True]) == [1, 1, 0, 0]


@pytest.mark.parametrize("cells", [("1", "0"), ("true", "false"), ("True", "False")])
def test_a_column_says_when_a_set_is_available(cells, tmp_path):
    yes, no = cells
    (tmp_path / "log.csv").write_text(f"time (s),ready\n0,{yes}\n60,{yes}\n120,{no}\n180,{no}\n")
    log = {"file": str(tmp_path / "log.csv"), "columns": {"ready": "ready"}}
    assert first_set_runs({"log": log}, "log.ready -> house.available[1]") == [1, 1, 0, 0]


def test_a_boolean_output_says_when_a_set_is_available():
    other = {"other": part("DieselGenset", run=True, start_delay=90)}
    runs = first_set_runs(other, "other.running -> house.available[1]", stop_time=0)
    assert runs == [0, 0, 1, 1]  # from the first sample after the other set has started


CONVERTER = ["house.store_request -> converter.power_request", "converter.terminals -- house.store"]
BY_SOC = [*CONVERTER, "store.terminals -- converter.dc", "store.soc -> house.store_soc"]
# For each store: its components, their connections, and what the power house is told of it.
STORES = {
    "Flywheel": (
        {"store": part("Flywheel", count=2, rated_power="50 kW")},
        [
            "house.store_request -> store.power_request",
            "store.terminals -- house.store",
            "store.soc -> house.store_soc",
        ],
        {"store_capacity": "50 kWh"},
    ),
    "Battery": (
        {"store": part("Battery", blocks=50, capacity=600), "converter": part("StoreConverter")},
        BY_SOC,
        {"store_capacity": "360 kWh", "store_min_soc": 0.4},
    ),
    "CircuitBattery": (
        {
            "store": part("CircuitBattery", series=168, parallel=60, ambient_temperature=298.15),
            "converter": part("StoreConverter"),
        },
        BY_SOC,
        {"store_capacity": "185 kWh", "store_min_soc": 0.15},
    ),
    "Supercapacitor": (
        {
            "store": part("Supercapacitor", capacitance=360, initial_voltage=700),
            "converter": part("StoreConverter", min_voltage=300, max_voltage=1020),
        },
        [
            *CONVERTER,
            "store.terminals -- converter.dc",
            {
                "source": "store.stored_energy",
                "target": "house.store_soc",
                "factor": 1 / (50 * KWH),
                "convert_units": False,
            },
        ],
        {"store_capacity": "50 kWh", "store_min_soc": 0.25},
    ),
}


def swinging(store, **values):
    """Six hours of a load that swings by 160 kW about the wind's 150 kW."""
    components, connections, told = STORES[store]
    plant = {"wind": "150 kW", "wind_reserve": 0.2, "store_rating": "100 kW"} | told | values
    demand = part("DailyLoad", mean_power="150 kW", shape=[7, 23] * 12, clock_change=0)
    return scenario(
        {"house": part("PowerHouse", **plant), "demand": demand, **components},
        "demand.power -> house.load",
        *connections,
        stop="6 h",
        step=60,
    )


@pytest.mark.parametrize("store", STORES)
def test_each_store_carries_the_plant_with_the_diesels_off(store):
    result = windfmu.run(swinging(store))
    last = result.table.iloc[-1]
    assert last["house.diesel_off_time"] > 2 * 3600
    assert last["house.unserved_energy"] == 0
    assert abs(last["house.unbacked_energy"]) < 1e-6 * KWH
    assert result.summary["energy"]["residual_fraction"] < 0.001
    assert not result.summary["warnings"]


def test_the_default_algorithm_gives_a_store_the_results_of_jacobi():
    plant = swinging("Flywheel", boiler_rating="50 kW")
    by_default, jacobi = windfmu.run(plant), windfmu.run(plant.with_simulation(algorithm="jacobi"))
    assert by_default.table.equals(jacobi.table)
    assert any("jacobi" in note for note in by_default.summary["notes"])
    assert not any("jacobi" in note for note in jacobi.summary["notes"])


def warnings_of(tables):
    with pytest.warns(windfmu.RunWarning):
        return " ".join(windfmu.run(windfmu.Scenario.from_dict(tables)).summary["warnings"])


def test_a_store_that_answers_late_gets_a_warning():
    delayed = swinging("Flywheel").with_simulation(loops="delay").to_dict()
    assert 'set simulation.loops = "solve"' in warnings_of(delayed)
    slow = swinging("Flywheel").to_dict()
    slow["components"]["store"]["step"] = 120
    assert "give house and store the same step" in warnings_of(slow)
    assert "does not follow its request" in warnings_of(slow)


@pytest.mark.parametrize("store", STORES)
def test_a_size_that_is_not_the_stores_gets_a_warning(store):
    found = warnings_of(swinging(store, store_rating="70 kW", store_capacity="20 kWh").to_dict())
    assert "house.store_rating is 70 kW, but the store that is connected has 100 kW" in found
    assert "house.store_capacity is 20 kWh, but the store" in found


@pytest.mark.parametrize(
    ("left_out", "signal"), list(enumerate(["store_request", "store_power", "store_soc"], 1))
)
def test_a_store_that_lacks_a_connection_gets_a_warning(left_out, signal):
    tables = swinging("Flywheel").to_dict()
    del tables["connections"][left_out]
    assert f"nothing is connected to house.{signal};" in warnings_of(tables)


def test_a_simulator_warns_of_a_size_that_is_not_the_stores_too():
    simulator = windfmu.Simulator(swinging("Flywheel", store_rating="70 kW"))
    with pytest.warns(windfmu.RunWarning, match="house.store_rating is 70 kW"):
        simulator.close()


def test_a_store_with_no_rating_gets_a_warning():
    with pytest.warns(windfmu.RunWarning, match="give store_rating and store_capacity"):
        windfmu.run(swinging("Flywheel", store_rating=0))
