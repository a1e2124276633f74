"""Small AC plants, among them those that ANDES 2.0.0 ran for ../shared/reference/andes."""

import pandas as pd

import windfmu
from support.needs import shared
from windfmu import Event, Model, Scenario, Simulation

FIRST = {"rated_power": 499e3, "inertia_constant": 1.0, "actuator_time": 0.05, "lag_time": 0.4}
SECOND = {"rated_power": 824e3, "inertia_constant": 1.5, "actuator_time": 0.08, "lag_time": 0.6}
FLYWHEEL_WIRES = [
    "converter.power_request -> store.power_request",
    "store.terminals -- converter.storage",
]
ANDES_CASES = [
    *("one_step", "one_step_zload", "two_step", "two_trip"),
    *("one_step_droop", "two_trip_droop", "one_step_vsm", "two_trip_vsm"),
]


def model(name, **parameters):
    return Model(model=name, parameters=parameters)


def changed(section, **fields):
    """A scenario or a component with some other fields."""
    kept = {name: getattr(section, name) for name in section.model_fields_set}
    return type(section)(**kept | fields)


def plant(members, events=(), beside=None, wires=(), stop=10, step=0.01, **simulation):
    """A bus with members on its node, components beside it, and events as (time, values)."""
    node = " -- ".join(["bus.terminals", *(f"{name}.ac" for name in members)])
    return Scenario(
        simulation=Simulation(stop=stop, step=step, **simulation),
        components={"bus": model("AcBus"), **members, **(beside or {})},
        connections=[node, *wires],
        events=[Event(at=time, set=values) for time, values in events],
    )


def one_genset(load_step=50e3, converter=None, store=None, **simulation):
    """The first genset at 300 kW, a step in the load at 1 s, and perhaps a store."""
    members = {
        "first": model("GovernedGenset", **FIRST, initial_power=300e3),
        "load": model("AcLoad", power_demand=300e3),
    }
    events = [(1, {"load.power_demand": 300e3 + load_step})]
    return _with_store(members, events, converter, store, simulation)


def two_gensets(event, converter=None, store=None, **simulation):
    """Both gensets with 400 kW shared by rating, an event at 1 s, and perhaps a store."""
    loading = 400 / (499 + 824)
    members = {
        "first": model("GovernedGenset", **FIRST, initial_power=loading * 499e3),
        "second": model("GovernedGenset", **SECOND, initial_power=loading * 824e3),
        "load": model("AcLoad", power_demand=400e3),
    }
    return _with_store(members, [(1, event)], converter, store, simulation)


def _with_store(members, events, converter, store, simulation):
    if converter is None:
        return plant(members, events, **simulation)
    store = store or model("Flywheel", rated_power=1e6, initial_soc=0.5)
    wires = FLYWHEEL_WIRES if store.model == "Flywheel" else ["store.terminals -- converter.dc"]
    members = members | {"converter": model("GridConverter", **converter)}
    return plant(members, events, {"store": store}, wires, **simulation)


def andes_plant(case, **simulation):
    """Our plant for one of ANDES's runs. Its stores give 200 kW/Hz, which is our default."""
    converter = None
    if case.endswith("droop"):
        converter = {"mode": "droop"}
    elif case.endswith("vsm"):
        # ANDES has no current limit, so ours has ten times the rating, and the same H S and gain.
        converter = {"mode": "grid_forming", "rated_power": 1e6, "inertia_constant": 0.5}
        converter["droop"] = 5 / 60
    if case.startswith("one"):
        return one_genset(converter=converter, **simulation)
    event = {"first.online": False} if "trip" in case else {"load.power_demand": 450e3}
    return two_gensets(event, converter, **simulation)


def andes_frequency(case):
    """ANDES's frequency, by the time."""
    rows = pd.read_csv(shared(f"reference/andes/{case}.csv"))
    return rows.set_index("time (s)")["frequency (Hz)"]


def rows_of(scenario, warns=None):
    """The rows of a run by time, and its summary.

    It must close its energy, with no remark unless `warns` gives some words of a warning.
    """
    result = windfmu.run(scenario)
    if warns:
        assert any(warns in warning for warning in result.summary["warnings"])
    else:
        assert result.summary["warnings"] == [] and result.summary["notes"] == []
    assert result.summary["energy"]["residual_fraction"] < 0.005
    return result.table.set_index(result.table["time"].round(6)), result.summary
