from itertools import groupby

import pytest
from hypothesis import given
from hypothesis import strategies as st

from support.fmus import Fmu

KWH = 3.6e6
IDEAL = {"charge_efficiency": 1, "discharge_efficiency": 1, "bearing_loss": 0, "windage_loss": 0}
LINKS = {"store_power": "power", "store_soc": "soc", "store_shortfall": "shortfall"}
COUNTS = ("gaps", "admissible_gaps", "eliminated_gaps")
STATES = ("autonomous", "parallel", "charging", "idle")

# The floor is 50 kW and own use 10 kW, so a calm takes 1 kWh a minute. The store holds 4.5 kWh,
# and gaps of up to 5 minutes are admissible. Minutes, kW generated, and what follows:
ON_PAPER = [
    (2, 120),  # idle, full
    (3, 0),  # gap 1, eliminated: autonomous, down to 1.5 kWh
    (1, 120),  # charging, up to 2.5 kWh
    (4, 0),  # gap 2, admissible but failed: autonomous for 2.5 minutes, then idle
    (6, 120),  # charging for 4.5 minutes, then idle
    (5, 30),  # gap 3, just admissible, eliminated: parallel, down to 2 kWh
    (3, 120),  # charging for 2.5 minutes, then idle
    (7, 30),  # gap 4, too long: parallel for 5 minutes, then idle at 2 kWh
    (1, 60),  # exactly at the floor, which is no gap: idle
    (1, 0),  # gap 5, eliminated: autonomous, down to 1 kWh
    (1, 120),  # charging, up to 2 kWh
]


def simulate(kilowatts, step, *, delayed=False, flavour="native", capacity=4.5 * KWH):
    """One generation a minute. `delayed` sets all inputs, steps both FMUs, then reads all."""
    settings = {"floor": 50e3, "own_use": 10e3, "max_gap": 300, "full_soc": 1}
    grid = []
    with (
        Fmu("FlywheelDispatcher", flavour, **settings) as dispatcher,
        Fmu("Flywheel", flavour, capacity=capacity, **IDEAL) as store,
    ):
        for power in kilowatts:
            for _ in range(round(60 / step)):
                late_request = dispatcher["power_request"] if dispatcher.time else 0.0
                late = {target: store[source] for target, source in LINKS.items()}
                dispatcher["generation"] = 1e3 * power
                store["power_request"] = late_request if delayed else dispatcher["power_request"]
                for target, source in LINKS.items():
                    dispatcher[target] = late[target] if delayed else store[source]
                grid.append(dispatcher["grid_power"])
                dispatcher.step(step)
                store.step(step)
        dispatcher["store_shortfall"] = store["shortfall"]
        outputs = {name: dispatcher[name] for name in dispatcher.names("output")}
        return outputs | {"grid": grid, "store": store["energy"]}


def paper_series():
    return [power for minutes, power in ON_PAPER for _ in range(minutes)]


def test_gaps_and_states_are_those_worked_out_on_paper(validate):
    """Three times the store runs full or empty just as a step ends, and shows it a step late."""
    run, source = simulate(paper_series(), 0.125), "worked out on paper for 34 minutes"
    assert [run[name] for name in COUNTS] == [5, 4, 3]
    validate("Wind farm", "k_L", run["eliminated_share"], 0.75, source)
    for state, minutes in zip(STATES, (6.5, 10, 9, 8.5), strict=True):
        ours = run[f"{state}_time"] / 60
        validate("Wind farm", f"Time {state} (min)", ours, minutes, source, abs=0.01)
    assert run["store"] == pytest.approx(2 * KWH, rel=1e-4)
    generated, own_use = sum(paper_series()) / 60, 34 / 6
    assert run["grid_energy"] / KWH == pytest.approx(generated - own_use + 2.5, rel=1e-3)


@pytest.mark.parametrize("flavour", ["native", "python"])
@pytest.mark.parametrize("delayed", [False, True])
def test_counts_hold_at_long_steps_and_with_every_connection_delayed(flavour, delayed):
    run = simulate(paper_series(), 60, delayed=delayed, flavour=flavour)
    assert [run[name] for name in COUNTS] == [5, 4, 3]


def test_steps_that_are_no_binary_fraction_keep_a_gap_of_max_gap_admissible():
    assert [simulate([120, *[30] * 5, 120], 0.1)[name] for name in COUNTS] == [1, 1, 1]


def test_with_no_admissible_gap_none_has_failed():
    run = simulate([0] * 6, 60)
    assert (run["gaps"], run["admissible_gaps"], run["eliminated_share"]) == (1, 0, 1)


@given(st.lists(st.sampled_from([0, 0, 24, 48, 72, 150]), min_size=1, max_size=40))
def test_a_gap_is_eliminated_exactly_when_grid_power_held_the_floor(kilowatts):
    """The capacity makes the store run empty well within a step, so that the samples show it."""
    run = simulate(kilowatts, 2, capacity=3.05 * KWH)
    minutes = [min(run["grid"][30 * i : 30 * i + 30]) for i in range(len(kilowatts))]
    stretches = groupby(zip(kilowatts, minutes, strict=True), lambda pair: pair[0] < 60)
    lows = [(is_gap, [low for _, low in pairs]) for is_gap, pairs in stretches]
    gaps = [each for is_gap, each in lows if is_gap]
    admissible = [gap for gap in gaps if len(gap) <= 5]
    held = [gap for gap in admissible if min(gap) > 50e3 - 1]
    assert [run[name] for name in COUNTS] == [len(gaps), len(admissible), len(held)]
    assert all(min(each) > 50e3 - 1 for is_gap, each in lows if not is_gap)
    assert simulate(kilowatts, 60, capacity=3.05 * KWH)["eliminated_gaps"] == len(held)
