import numpy as np
import pytest

import windfmu
from support.fmus import Fmu
from support.systems import part, scenario

TOPIC = "Conversion and control"
START, DROP, LIMIT = 100e3, 60e3, 200.0  # W, W and W/s; the drop takes five minutes at the limit
KWH = 3.6e6
LOSSLESS = {"charge_efficiency": 1, "discharge_efficiency": 1, "bearing_loss": 0, "windage_loss": 0}
CONVERTED = ["smoother.power_request -> store.power_request", "cells.terminals -- store.dc"]


def flywheel(capacity=25 * KWH, **values):
    """A store's components and wires. That called `store` follows the request."""
    wires = ["smoother.power_request -> store.power_request", "store.soc -> smoother.store_soc"]
    values = {"capacity": capacity, "initial_soc": 0.5} | LOSSLESS | values
    return {"store": part("Flywheel", **values)}, wires


def battery():
    cells = part("Battery", blocks=50, capacity=400, initial_soc=0.5)
    wires = [*CONVERTED, "cells.soc -> smoother.store_soc"]
    return {"store": part("StoreConverter"), "cells": cells}, wires


def supercapacitor():
    cells = part("Supercapacitor", capacitance=400, initial_voltage=40)
    converter = part("StoreConverter", min_voltage=10, max_voltage=48)
    charge = {"source": "cells.cell_voltage", "target": "smoother.store_soc"}
    wires = [*CONVERTED, charge | {"factor": 1 / 48, "convert_units": False}]
    return {"store": converter, "cells": cells}, wires


def smoothed(store, changes, stop=900, step=0.25, start=START, **values):
    """The rows, by their time, of a generation that is `start` and then `changes` at some times."""
    components, wires = store
    values = {"generation": start, "ramp_limit": LIMIT, "restoring_gain": 0} | values
    system = scenario(
        {"smoother": part("PowerSmoother", **values), **components},
        "store.power -> smoother.store_power",
        *wires,
        events=[{"at": at, "set": {"smoother.generation": to}} for at, to in changes.items()],
        stop=stop,
        step=step,
        record=["smoother.*", "store.*"],
    )
    table = windfmu.run(system).table.set_index("time")
    return table.rename(columns=lambda name: name.removeprefix("smoother."))


@pytest.mark.parametrize(
    ("store", "scale"), [(flywheel(), 1), (battery(), 1), (supercapacitor(), 0.01)]
)
@pytest.mark.parametrize("sign", [-1, 1], ids=["drop", "rise"])
def test_each_store_turns_a_step_into_a_ramp_at_the_limit(store, scale, sign):
    start, change, limit = scale * START, sign * scale * DROP / 2, scale * LIMIT
    rows = smoothed(store, {120: start + change}, start=start, ramp_limit=limit)
    ramp = start + sign * limit * np.clip(rows.index - 120, 0, abs(change) / limit)
    # The ramp's last second is rounded off.
    assert rows.grid_power.to_numpy() == pytest.approx(ramp, abs=limit / 2)
    assert rows.ramp.abs().max() == pytest.approx(limit, rel=1e-3)
    last = rows.iloc[-1]
    assert (last.violations, last.violation_time) == (0, 0)
    assert (last.unsmoothed_violations, last.unsmoothed_violation_time) == (1, 60)


def test_a_ramp_takes_the_energy_of_its_triangle(validate):
    given = smoothed(flywheel(), {120: START - DROP})["store.terminals_energy"].iloc[-1]
    what = "Smoother, a drop of 60 kW at 12 kW/min: energy from the store (kWh)"
    validate(TOPIC, what, given / KWH, DROP**2 / (2 * LIMIT) / KWH, "closed form", rel=2e-3)


def test_a_running_mean_answers_a_step_with_its_exponential(validate):
    rows = smoothed(flywheel(), {120: START - DROP}, ramp_limit=0, mean_time=100, band=10e3)
    mean = START - DROP * (1 - np.exp(-np.maximum(rows.index - 120, 0) / 100))
    assert rows.grid_power.to_numpy() == pytest.approx(mean, rel=1e-5)
    what = "Smoother, that drop under a running mean of 100 s: energy from the store (kWh)"
    given = rows["store.terminals_energy"].iloc[-1] / KWH
    validate(TOPIC, what, given, DROP * 100 / KWH, "closed form", rel=2e-3)
    # With no store, the minutes' means lie 45, 25, 14 and 7.5 kW from the running mean.
    last = rows.iloc[-1]
    assert (last.violations, last.unsmoothed_violations) == (0, 1)
    assert last.unsmoothed_violation_time == 180


@pytest.mark.parametrize("restoring_gain", [0, 100e3])
def test_an_empty_store_violates_a_running_mean_as_long_as_no_store_does(restoring_gain):
    values = {"ramp_limit": 0, "mean_time": 100, "band": 10e3, "restoring_gain": restoring_gain}
    empty = flywheel(initial_soc=0.1)
    last = smoothed(empty, {120: START - DROP}, min_soc=0.1, **values).iloc[-1]
    assert last.unsmoothed_violation_time == 180  # as above: it does not depend on the store
    assert last.violation_time >= 180


def test_the_charge_returns_with_the_time_constant_of_capacity_over_gain():
    rows = smoothed(flywheel(initial_soc=0.8), {}, stop=1800, ramp_limit=1e6, restoring_gain=100e3)
    expected = 0.5 + 0.3 * np.exp(-rows.index * 100e3 / (25 * KWH))
    assert rows["store.soc"].to_numpy() == pytest.approx(expected, abs=1e-3)


def test_each_drop_that_outruns_the_stores_power_is_one_violation():
    weak = flywheel(rated_power=10e3)
    last = smoothed(weak, {120: START - DROP, 600: START}, stop=1200).iloc[-1]
    assert (last.violations, last.violation_time) == (2, 120)


@pytest.mark.parametrize("step", [0.25, 10])
def test_an_empty_store_gives_up_and_smooths_the_next_rise_from_the_true_grid_power(step):
    # 0.4 of this is usable, which is the first minute of the ramp.
    small = flywheel(capacity=(DROP - 30 * LIMIT) * 60 / 0.4)
    rows = smoothed(small, {120: START - DROP, 240: START}, stop=300, step=step, min_soc=0.1)
    assert rows.grid_power[230] == pytest.approx(START - DROP)
    assert rows.grid_power[270] == pytest.approx(START - DROP + 30 * LIMIT, rel=1e-4)
    assert (rows.violations.iloc[-1], rows.violation_time.iloc[-1]) == (1, 60)


def test_a_full_store_is_not_charged_further():
    rows = smoothed(flywheel(initial_soc=0.85), {60: START + DROP}, max_soc=0.9)
    assert rows["store.soc"].max() == pytest.approx(0.9, abs=2e-4)
    assert rows.violations.iloc[-1] == 1


@pytest.mark.parametrize(
    ("values", "message"),
    [({"ramp_limit": 0}, "give one of them"), ({"target_soc": 0.99}, "between min_soc and")],
)
def test_settings_that_cannot_work_are_refused(values, message):
    with pytest.raises(windfmu.InputError, match=message):
        windfmu.run(scenario({"smoother": part("PowerSmoother", **values)}))


def test_the_first_interval_has_no_ramp():
    with Fmu("PowerSmoother", generation=30e6) as fmu:
        fmu.step(120)
        assert (fmu["ramp"], fmu["violations"], fmu["grid_power"]) == (0, 0, 30e6)
