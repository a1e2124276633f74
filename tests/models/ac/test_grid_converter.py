import numpy as np
import pytest

import windfmu
from support.ac_plants import FLYWHEEL_WIRES, model, one_genset, plant, rows_of

each_mode = pytest.mark.parametrize("mode", ["droop", "grid_forming"])
ALONE = 60 * 0.04 * 50 / 499  # Hz, the genset's own steady answer to the step of 50 kW
STORES = {
    "flywheel": model("Flywheel", initial_soc=0.5),
    "battery": model("Battery", blocks=50, capacity=400, initial_soc=0.5),
    "supercapacitor": model("Supercapacitor", capacitance=20, initial_voltage=650),
}


@each_mode
@pytest.mark.parametrize("store", STORES)
def test_each_store_takes_its_share_of_a_step_by_the_droop(mode, store):
    last = rows_of(one_genset(converter={"mode": mode}, store=STORES[store]))[0].iloc[-1]
    fall = 50e3 / (499e3 / (0.04 * 60) + 200e3)
    assert 60 - last["bus.frequency"] == pytest.approx(fall, rel=1e-3)
    assert last["converter.power"] == pytest.approx(200e3 * fall, rel=1e-3)


@each_mode
@pytest.mark.parametrize(
    ("store", "load_step"),
    [
        (model("Flywheel", capacity=5e4, initial_soc=0.5, bearing_loss=0, windage_loss=0), 50e3),
        (model("Flywheel", capacity=5e4, initial_soc=0.5, bearing_loss=0, windage_loss=0), -50e3),
        (
            model("Supercapacitor", capacitance=0.3, initial_voltage=600, leakage_resistance=1e9),
            50e3,
        ),
        (
            model("Supercapacitor", capacitance=0.3, initial_voltage=600, leakage_resistance=1e9),
            -50e3,
        ),
    ],
)
def test_a_store_that_runs_empty_or_full_stops_helping(mode, store, load_step):
    warns = "it lost its inertia" if mode == "grid_forming" else None
    rows, _ = rows_of(one_genset(load_step, {"mode": mode}, store, stop=15), warns)
    assert rows["converter.power"].abs().max() > 20e3 and abs(rows["converter.power"][15]) < 1
    assert 60 - rows["bus.frequency"][15] == pytest.approx(np.sign(load_step) * ALONE, rel=1e-3)
    if store.model == "Supercapacitor":
        assert rows["store.cell_voltage"].between(524.9, 705.1).all()


def test_a_flat_battery_stops_helping():
    store = model("Battery", blocks=50, capacity=10, initial_soc=0.02)
    rows, _ = rows_of(one_genset(converter={}, store=store, stop=60))
    assert rows["converter.power"].max() > 5e3 and rows["converter.power"][60] < 0.05 * 24.5e3
    assert 60 - rows["bus.frequency"][60] > 0.95 * ALONE  # a full one gives 24.5 kW, and halves it


@pytest.mark.parametrize(
    ("store", "load_step"),
    [
        (model("Battery"), 50e3),
        (model("Supercapacitor", capacitance=20, initial_voltage=705), -50e3),
    ],
)
def test_a_dc_store_that_cannot_answer_does_not_lower_the_rate_of_change(store, load_step):
    scenario = one_genset(load_step, {"mode": "grid_forming"}, store, stop=3, step=0.002)
    rows, _ = rows_of(scenario, warns="it lost its inertia")
    assert rows["converter.inertia"][0.5] == 5e5 and rows["converter.inertia"][3] == 0
    alone = 50e3 * 60 / (2 * 499e3)  # Hz/s, by the swing equation
    assert rows["bus.highest_rate"][3] == pytest.approx(alone, rel=0.02)


def test_an_empty_flywheel_loses_the_inertia_after_a_tenth_of_a_second():
    empty = model("Flywheel", initial_soc=0)
    scenario = one_genset(converter={"mode": "grid_forming"}, store=empty, stop=3, step=0.002)
    rows, _ = rows_of(scenario, warns="the rate of change just before may read too low")
    assert rows["converter.inertia"][1.09] == 5e5 and rows["converter.inertia"][1.12] == 0


def test_as_the_only_source_it_serves_no_more_than_its_store_gave():
    members = {
        "converter": model(
            "GridConverter", mode="grid_forming", rated_power=250e3, scheduled_power=100e3
        ),
        "load": model("AcLoad", power_demand=100e3),
    }
    store = {"store": model("Battery", blocks=50, capacity=400, initial_soc=0.01)}
    scenario = plant(members, [], store, ["store.terminals -- converter.dc"], 5, 0.001)
    rows, _ = rows_of(scenario, warns="This is a blackout")
    last = rows.iloc[-1]
    # The load takes two hundredths of a second to drop out.
    assert last["load.served_energy"] == pytest.approx(last["converter.dc_energy"], abs=3e3)


def test_the_limit_holds_for_the_inertias_power_too():
    converter = {"mode": "grid_forming", "rated_power": 10e3, "inertia_constant": 50}
    rows, _ = rows_of(one_genset(converter=converter), warns="takes more than its rating")
    assert rows["converter.power"].max() == pytest.approx(10e3)
    # What the genset's rotor gives shows what the converter truly gives, whatever it reports.
    window = rows.loc[1.15:1.3]
    speed = window["bus.frequency"].to_numpy() / 60
    from_rotor = 499e3 * (speed[0] ** 2 - speed[-1] ** 2) / 0.15
    lacking = 350e3 - window["first.power"].iloc[:-1].mean() - from_rotor
    assert lacking < 10e3 * 1.05


@pytest.mark.parametrize("algorithm", ["gauss-seidel", "jacobi"])
def test_grid_forming_it_holds_a_plant_with_no_genset(algorithm):
    members = {
        "converter": model("GridConverter", mode="grid_forming", scheduled_power=40e3),
        "load": model("AcLoad", power_demand=40e3),
    }
    events, store = [(1, {"load.power_demand": 70e3})], {"store": STORES["flywheel"]}
    rows, _ = rows_of(
        plant(members, events, store, FLYWHEEL_WIRES, step=0.005, algorithm=algorithm)
    )
    assert rows["bus.frequency"][10] == pytest.approx(60 - 0.5 * 0.3, abs=1e-4)


def test_a_store_of_another_voltage_gets_a_warning():
    (warning,) = windfmu.run(one_genset(converter={}, store=model("Battery"))).summary["warnings"]
    assert "set min_voltage and max_voltage" in warning
