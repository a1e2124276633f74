"""The energy in a file is the energy that is served, in the right hour and at any step."""

import numpy as np
import pytest

import windfmu
from support import released
from support.ecos import run_ecos
from support.systems import interrupted, part, scenario

HOUR, KWH = 3600, 3.6e6
ALGORITHMS = ["gauss-seidel", "jacobi"]
TO_LOAD = "demand.power -> load.power_demand"


def load(step=None):
    return part("DcLoad", step=step, dc_voltage=48)


@pytest.fixture
def demand(tmp_path):
    """Writes powers in W against seconds, and gives the component that plays them."""

    def component(times, powers, interpolation="linear", name="load.csv", **more):
        rows = "".join(
            f"{time:.17g},{power:.17g}\n" for time, power in zip(times, powers, strict=True)
        )
        (tmp_path / name).write_text("time (s),load (W)\n" + rows)
        parameters = {"interpolation": interpolation}
        return {
            "file": tmp_path / name,
            "columns": {"power": "load"},
            "parameters": parameters,
            **more,
        }

    return component


def minutes(seed, count=181):
    """A random load for each minute: its times, and its powers."""
    return 60.0 * np.arange(count), np.random.default_rng(seed).uniform(0, 5000, count)


def energy_until(moments, times, powers, interpolation="hold"):
    """A load's energy from time 0 to each moment, added up over single seconds."""
    middles = np.arange(int(np.max(moments))) + 0.5
    if interpolation == "hold":
        each_second = np.asarray(powers)[np.searchsorted(times, middles) - 1]
    else:
        each_second = np.interp(middles, times, powers)
    return np.append(0, np.cumsum(each_second))[np.asarray(moments, int)]


def close(expected):
    return pytest.approx(expected, rel=1e-9, abs=1e-3)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.parametrize("interpolation", ["linear", "hold"])
def test_a_load_that_switches_each_minute_is_served_at_a_step_of_two(
    demand, algorithm, interpolation
):
    file = demand(60 * np.arange(61), [0, 3000] * 30 + [0], interpolation)
    system = scenario(
        {"demand": file, "load": load()}, TO_LOAD, stop=HOUR, step=120, algorithm=algorithm
    )
    assert windfmu.run(system).table["load.load_energy"].iloc[-1] == close(1.5 * KWH)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_a_held_load_acts_in_its_own_hour(save, algorithm):
    rows = [f"2024-06-01 {hour}:00,{10 * (hour == 16)}\n" for hour in (14, 15, 16, 17)]
    file = {"file": save("time,load (kW)\n" + "".join(rows)), "columns": {"power": "load"}}
    parts = {"demand": file | {"parameters": {"interpolation": "hold"}}, "load": load()}
    times = {"date": "2024-06-01 14:00", "stop": "3 h", "step": "1 h"}
    table = windfmu.run(scenario(parts, TO_LOAD, algorithm=algorithm, **times)).table
    assert table["load.load_energy"].tolist() == close([0, 0, 0, 10 * KWH])
    assert table["demand.power"].tolist() == table["load.power"].tolist() == [0, 0, 10_000, 0]


@pytest.mark.parametrize("seed", range(12))
def test_random_loads_are_served_in_full_at_any_interval_and_step(demand, seed):
    random = np.random.default_rng(seed)
    step = int(random.choice([60, 120, 300, 900, 1800]))
    start = int(random.choice([0, 17, 250]))
    finer = random.choice([7, 20, 45]) if step < 300 else random.choice([45, 60, 130])
    for interval in (finer, step * random.choice([2, 3.5, 4])):
        # Linear rows that are coarser than the step are sampled, so a run needs many of them.
        stop = start + max(
            6 * HOUR, int(np.ceil(2000 * interval / HOUR)) * HOUR * (interval > step)
        )
        times = interval * np.arange(stop // interval + 2.0)
        powers = random.uniform(0, 5000, len(times))
        for interpolation in ("hold", "linear"):
            parts = {"demand": demand(times, powers, interpolation), "load": load()}
            hours = np.arange(start, stop + 1, HOUR)
            if interpolation == "hold":
                knots = np.append(0, np.cumsum(powers[:-1] * interval))
                expected = np.diff(np.interp(hours, times, knots))
            else:
                knots = np.union1d(times[(times > start) & (times < stop)], [start, stop])
                expected = np.trapezoid(np.interp(knots, times, powers), knots)
            for algorithm in ALGORITHMS:
                simulation = {"start": start, "stop": stop, "step": step, "record_interval": HOUR}
                table = windfmu.run(
                    scenario(parts, TO_LOAD, algorithm=algorithm, **simulation)
                ).table
                served = table["load.load_energy"].to_numpy()
                assert served[-1] == pytest.approx(np.sum(expected), rel=1e-3)
                if interpolation == "hold":
                    np.testing.assert_allclose(np.diff(served), expected, rtol=1e-7)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("kind", ["cumulative", "interval"])
def test_a_meter_with_irregular_rows_is_served_hour_by_hour(save, kind, seed):
    random = np.random.default_rng(seed)
    times = np.append(0, np.cumsum(random.integers(20, 1500, 80)))
    energies = random.uniform(0, 0.5, len(times))
    counts = np.cumsum(energies) - energies
    stamps = np.datetime64("2024-06-01T00:00:00") + times
    written = zip(stamps, counts if kind == "cumulative" else energies, strict=True)
    path = save("time,E (kWh)\n" + "".join(f"{stamp},{value}\n" for stamp, value in written))
    parts = {"demand": {"file": path, "columns": {"power": "E"}, "read": {"energy": kind}}}
    simulation = {"stop": "10 h", "step": 300, "record_interval": HOUR}
    for algorithm in ALGORITHMS:
        system = scenario(parts | {"load": load()}, TO_LOAD, algorithm=algorithm, **simulation)
        table = windfmu.run(system).table
        expected = KWH * np.interp(table["time"], times, counts)
        assert table["load.load_energy"].tolist() == close(expected)


@pytest.mark.parametrize("options", [{"engine": "python"}, {"flavour": "python"}])
def test_both_loops_and_both_flavours_give_the_same_means(demand, options):
    system = scenario({"demand": demand(*minutes(1)), "load": load()}, TO_LOAD, stop=5000, step=420)
    assert windfmu.run(system, **options).table.equals(windfmu.run(system).table)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_a_store_behind_the_load_gives_the_energy_in_the_same_hour(demand, algorithm):
    file = demand(HOUR * np.arange(4), [0, 500, 0, 0], "hold")
    parts = {"demand": file, "load": part("DcLoad"), "battery": part("Battery")}
    wires = TO_LOAD, "battery.terminals -- load.terminals"
    table = windfmu.run(scenario(parts, *wires, stop="3 h", step="1 h", algorithm=algorithm)).table
    before, during, after = -np.diff(table["battery.soc"])
    assert max(abs(before), abs(after)) < during / 100


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_components_with_steps_of_their_own_each_get_their_own_means(demand, algorithm):
    times, powers = minutes(2)
    steps = {"load": None, "slow": 1800, "quick": 100, "odd": 450}
    parts = {name: load(step) for name, step in steps.items()}
    parts |= {"demand": demand(times, powers, "hold"), "both": load(225)}
    wires = [f"demand.power -> {name}.power_demand" for name in steps]
    wires.append("demand.power + demand.power -> both.power_demand")
    simulation = {"stop": "3 h", "step": 300, "record_interval": 1800, "algorithm": algorithm}
    table = windfmu.run(scenario(parts, *wires, **simulation)).table
    expected = energy_until(table["time"], times, powers)
    for name in steps:
        assert table[f"{name}.load_energy"].tolist() == close(expected), name
    assert table["both.load_energy"].tolist() == close(2 * expected)
    assert [name for name in table if name.startswith("demand")] == ["demand.power"]


@pytest.mark.parametrize("own_step", [None, 1800])
def test_an_event_and_a_stop_inside_a_step_split_its_energy_where_they_fall(demand, own_step):
    times, powers = minutes(3)
    parts = {"demand": demand(times, powers, "hold"), "load": load(own_step)}
    collapse = {"at": 1000, "set": {"load.dc_voltage": 0}}  # after which nothing is served
    system = scenario(parts, TO_LOAD, stop=2500, step=600)
    with_event = scenario(parts, TO_LOAD, events=[collapse], stop=2500, step=600)
    served = [windfmu.run(each).table["load.load_energy"].iloc[-1] for each in (with_event, system)]
    assert served == close(energy_until([1000, 2500], times, powers))


@pytest.mark.parametrize("own_step", [None, 1800])
@pytest.mark.parametrize("interpolation", ["linear", "hold"])
def test_a_simulator_has_served_the_files_energy_wherever_it_halts(demand, interpolation, own_step):
    times, powers = minutes(4)
    parts = {"demand": demand(times, powers, interpolation), "load": load(own_step)}
    with windfmu.Simulator(scenario(parts, TO_LOAD, stop="3 h", step=600)) as simulator:
        simulator.step()
        snapshot = simulator.snapshot()
        for halts in ([700, 701, 1333], [700, 1250, 2450, 5000]):
            simulator.restore(snapshot)
            for halt in halts:
                simulator.advance(halt)
                expected = energy_until(halt, times, powers, interpolation)
                assert simulator["load.load_energy"] == close(expected)


def test_an_adaptive_step_serves_the_files_energy(demand):
    times, powers = minutes(5, count=21)
    parts = {
        "demand": demand(times, powers / 5, "hold"),
        "load": part("DcLoad"),
        "battery": part("Battery"),
    }
    simulation = {"stop": 1200, "step": 7, "tolerance": 1e-3, "record_interval": 400}
    table = windfmu.run(
        scenario(parts, TO_LOAD, "battery.terminals -- load.terminals", **simulation)
    ).table
    assert table["load.load_energy"].tolist() == close(
        energy_until(table["time"], times, powers / 5)
    )


def test_a_resumed_run_gives_the_same_rows_without_the_file(demand, tmp_path):
    file = demand(*minutes(6))
    parts = {"demand": file, "load": load(), "slow": load(1260)}
    system = scenario(parts, TO_LOAD, "demand.power -> slow.power_demand", stop=10_000, step=420)
    straight = windfmu.run(system, out=tmp_path / "straight", report=False).table
    interrupted(system, tmp_path / "out", at=2000, report=False)
    file["file"].unlink()
    assert windfmu.run(system, out=tmp_path / "out", resume=True, report=False).table.equals(
        straight
    )


def test_a_jump_between_breakpoints_acts_at_its_time(demand):
    file = demand([0, HOUR, HOUR, 3 * HOUR], [0, 0, 1000, 1000])
    table = windfmu.run(
        scenario({"demand": file, "load": load()}, TO_LOAD, stop="2 h", step="1 h")
    ).table
    assert table["load.load_energy"].tolist() == pytest.approx([0, 0, KWH], abs=1e-2)


def test_a_meters_energies_are_served_in_their_intervals_beside_a_linear_column(save):
    rows = [f"2024-06-01 0{hour}:00,{used},{hour}\n" for hour, used in enumerate([1, 4, 2, 3])]
    path = save("time,consumption (kWh),level\n" + "".join(rows))
    parts = {"demand": {"file": path, "columns": {"power": "consumption", "level": "level"}}}
    parts |= {"load": load(), "gain": part("Gain")}
    table = windfmu.run(
        scenario(parts, TO_LOAD, "demand.level -> gain.u", stop="4 h", step=1800)
    ).table
    assert table["load.load_energy"][::2].tolist() == close(KWH * np.array([0, 1, 5, 7, 10]))
    assert table["demand.level"][:4].tolist() == [0, 0.5, 1, 1.5]


def test_the_mean_of_directions_on_both_sides_of_north_is_north(save):
    rows = [f"{60 * row},{(340, 10)[row % 2]},{row % 2}\n" for row in range(21)]
    path = save("time (s),wind direction (deg),level\n" + "".join(rows))
    parts = {"vane": {"file": path, "columns": {"to": "wind direction", "level": "level"}}}
    parts |= {"wind": part("WindField"), "gain": part("Gain")}
    wires = "vane.to -> wind.mean_direction", "vane.level -> gain.u"
    table = windfmu.run(scenario(parts, *wires, stop=960, step=240)).table
    assert np.degrees(table["vane.to"]).tolist() == pytest.approx([355] * 5)
    assert table["vane.level"].tolist() == pytest.approx([0.5] * 5)


def test_a_column_that_drives_nothing_is_recorded_as_its_rows_have_it(demand):
    times, powers = minutes(7)
    table = windfmu.run(scenario({"demand": demand(times, powers)}, stop=HOUR, step=600)).table
    assert table["demand.power"].tolist() == pytest.approx(powers[:61:10])


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_a_table_of_signals_acts_at_its_times_and_only_its_powers_by_their_means(save, algorithm):
    rows = [f"{60 * row},{3000 * (row % 2)},{row}\n" for row in range(7)]
    table = {"file": save("time,power,mode\n" + "".join(rows))}
    parts = {"demand": table | {"signals": {"power": "discrete", "mode": "discrete"}}}
    parts |= {"load": load(), "tank": part("Tank", height=1e4, initial_level=0)}
    wires = TO_LOAD, "demand.mode -> tank.flow"
    rows = windfmu.run(scenario(parts, *wires, stop=360, step=120, algorithm=algorithm)).table
    assert rows["load.load_energy"].iloc[-1] == close(1500 * 360)
    assert np.diff(rows["tank.level"]).tolist() == close([0, 2 * 120, 4 * 120])


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_linear_rows_coarser_than_the_step_give_the_released_bits(demand, tmp_path, algorithm):
    times, powers = minutes(8)
    parts = {
        "demand": demand(times, powers / 5),
        "load": part("DcLoad"),
        "battery": part("Battery"),
    }
    simulation = {"start": 3.3, "stop": 900, "step": 0.7, "algorithm": algorithm}
    system = scenario(parts, TO_LOAD, "battery.terminals -- load.terminals", **simulation)
    script = (
        f"import numpy, windfmu; system = windfmu.Scenario.from_dict({system.to_dict()!r});"
        "numpy.save('rows.npy', windfmu.run(system).table.to_numpy(float))"
    )
    released.python(released.SECOND, "-c", script, cwd=tmp_path)
    now = windfmu.run(system).table.to_numpy(float)
    assert now.tobytes() == np.load(tmp_path / "rows.npy").tobytes()


@pytest.mark.parametrize("step", [600, 200])
def test_ecos_serves_the_files_energy_at_the_exports_step_and_at_a_part_of_it(
    demand, tmp_path, step
):
    times, powers = minutes(9)
    system = scenario(
        {"demand": demand(times, powers, "hold"), "load": load()}, TO_LOAD, stop="3 h", step=600
    )
    exported = windfmu.export_scenario(system, "ssp", tmp_path / "house.ssp")
    assert any("step by 600 s or a whole fraction" in note for note in exported.notes)
    table = run_ecos(exported.path, 3 * HOUR, step, tmp_path)
    table = table[table["time"] % 600 == 0]
    assert len(table) > 10
    expected = energy_until(table["time"], times, powers)
    assert table["load.load_energy"].tolist() == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("form", ["ssp", "fmu"])
def test_an_exported_system_serves_the_files_energy_here_too(demand, tmp_path, form):
    times, powers = minutes(10)
    parts = {"demand": demand(times, powers, "hold"), "load": load(), "slow": load(1800)}
    wires = TO_LOAD, "demand.power -> slow.power_demand"
    system = scenario(parts, *wires, stop="3 h", step=600, record=["*.load_energy"])
    exported = windfmu.export_scenario(system, form, tmp_path / f"house.{form}").path
    last = windfmu.run(exported).table.filter(like="load_energy").iloc[-1]
    assert last.tolist() == close([energy_until(3 * HOUR, times, powers)] * 2)
