"""Scenarios as parts of others: in runs, checkpoints, exports, studies and the report."""

import re

import pandas as pd
import pytest

import windfmu
from support.importers import in_libcosim
from support.needs import ROOT
from support.systems import interrupted, part, scenario
from windfmu.report.blocks import blocks_of
from windfmu.reseeding import seed_values
from windfmu.studies import run_study
from windfmu.system.resolve import resolve

TURBINE = ROOT / "scenarios/examples/turbine.toml"


def farm(count=2, **turbine):
    components = {
        "turbine": {"scenario": TURBINE, "count": count, "parameters": {"wind.mean_speed": 8}}
        | {"separate_weather": True}
        | turbine,
        "battery": part("Battery", blocks=6, capacity=1000, initial_soc=0.5),
        "load": part("DcLoad"),
        "regulator": part("ChargeRegulator", charge_limit=1000),
    }
    return scenario(
        components,
        "battery.terminals -- turbine.generator.dc -- load.terminals",
        "sum(turbine.generator.dc_current) -> regulator.source_current",
        summary={
            "made": {"of": "turbine.generator.dc_energy"},
            "fastest": {"of": "turbine.rotor.speed", "take": "max"},
        },
        events=[{"at": 15, "set": {"turbine_1.rotor.brake": True}}],
        stop=20,
    )


def chain(inner, count, *wires):
    copies = windfmu.Subsystem(scenario=inner, count=count, separate_weather=True)
    return windfmu.Scenario(
        components={"part": copies, "out": part("Gain")}, connections=list(wires)
    )


ONE = windfmu.Scenario(components={"out": part("Gain", bias=1)})
TIMES = {"stop": 1, "step": 1}


def test_a_subsystem_gives_the_bits_of_its_components_written_out():
    whole = windfmu.load_scenario("battery_charging").with_simulation(stop=60)
    outer = scenario({"site": {"scenario": "battery_charging"}}, stop=60, step=0.25)
    ours, theirs = windfmu.run(outer.with_simulation(record_interval=5)), windfmu.run(whole)
    table = ours.table.rename(columns=lambda name: name.removeprefix("site."))
    pd.testing.assert_frame_equal(table, theirs.table, check_exact=True)
    assert ours.summary["figures"]["site.final_soc"] == theirs.summary["figures"]["final_soc"]


def test_the_plain_name_stands_for_every_copy():
    record = ["turbine.rotor.speed", "turbine.generator.*", "regulator.source_current"]
    result = windfmu.run(farm().with_simulation(record=record))
    table, figures = result.table, result.summary["figures"]
    speeds, currents, energies = (
        table[[f"turbine_{n}.{name}" for n in (1, 2)]]
        for name in ("rotor.speed", "generator.dc_current", "generator.dc_energy")
    )
    assert table["regulator.source_current"].to_numpy() == pytest.approx(currents.sum(axis=1))
    assert figures["made"]["value"] == pytest.approx(energies.iloc[-1].sum())
    assert figures["fastest"]["value"] == speeds.max().max()
    assert speeds.iloc[-1, 0] < 0.8 * speeds.iloc[-1, 1]  # the event braked one alone
    assert result.summary["energy"]["residual_fraction"] < 1e-3
    assert " turbine.wind.mean_direction = 0.0" in "".join(result.summary["notes"])


def test_values_reach_every_copy_or_one_and_the_later_prevails():
    system = chain(ONE, 2, "sum(part.out.y) -> out.u").with_simulation(**TIMES)
    values = {"part.count": 3, "part_1.out.bias": 7, "part.out.bias": 10, "part_3.out.bias": 300}
    assert windfmu.run(system.with_values(values)).table["out.y"][0] == 320


def test_nested_copies_multiply_and_a_wire_between_their_parts_stays_inside_each():
    inner = chain(ONE, 3)
    wires = "sum(part.part.out.y) -> part.out.u", "sum(part.out.y) -> out.u"
    last = windfmu.run(chain(inner, 2, *wires).with_simulation(**TIMES)).table.iloc[-1]
    assert (last["part_2.part_3.out.y"], last["part_2.out.y"], last["out.y"]) == (1, 3, 6)


def test_a_wire_from_outside_overrules_a_value_inside_but_not_one_beside_it():
    alone = windfmu.Scenario(components={"in": part("Gain", u=5)})
    system = chain(alone, 2, "out.y -> part_2.in.u").with_simulation(**TIMES)
    assert windfmu.run(system).table.iloc[0].tolist() == [0, 5, 0, 0]
    clash = chain(chain(ONE, 1, "part.out.y -> out.u").with_values({"out.u": 1}), 1)
    for each in (system.with_values({"part.in.u": 7}), clash.with_simulation(**TIMES)):
        with pytest.raises(windfmu.InputError, match="it has a value, and"):
            windfmu.run(each)


def test_a_sum_over_the_copies_can_drive_each_of_them():
    pair = windfmu.Scenario(components={"a": part("Gain", bias=1), "b": part("Gain")})
    system = chain(pair, 3, "sum(part.a.y) -> part.b.u").with_simulation(**TIMES)
    assert windfmu.run(system).table["part_2.b.y"][0] == 3


def test_each_copy_has_its_own_seeds_and_keeps_them_as_the_count_grows():
    wind = windfmu.Scenario(components={"wind": part("WindField", seed=5)})
    few, many = (
        windfmu.run(chain(chain(wind, 3), count).with_simulation(**TIMES)).summary["seeds"]
        for count in (2, 4)
    )
    assert len(set(many.values())) == 12 and few.items() <= many.items()
    assert many["part_1.part_1.wind"] == 5


def test_a_subsystem_that_is_named_twice_is_said_to_repeat_its_wind():
    wind = windfmu.Scenario(components={"wind": part("WindField")})
    notes = windfmu.run(scenario({"a": wind, "b": wind})).summary["notes"]
    assert any("a.wind and b.wind have the same seed" in each for each in notes)


def test_a_file_that_includes_itself_is_refused(tmp_path):
    (tmp_path / "in").mkdir()
    (tmp_path / "a.toml").write_text('components.b = { scenario = "in/b.toml" }')
    (tmp_path / "in/b.toml").write_text('components.a = { scenario = "../a.toml" }')
    with pytest.raises(windfmu.InputError, match=r"b.toml includes itself \(b.toml -> a.toml -> b"):
        windfmu.load_scenario(tmp_path / "a.toml")


def test_the_limit_on_components_holds_after_expansion(tmp_path):
    (tmp_path / "0.toml").write_text('components.x = { model = "DcLoad" }')
    for n in range(1, 10):
        (tmp_path / f"{n}.toml").write_text(
            f'components.x = {{ scenario = "{n - 1}.toml", count = 10 }}'
        )
    assert windfmu.load_scenario(tmp_path / "4.toml").components["x"].size == 10_000
    with pytest.raises(windfmu.InputError, match="100,000 components or more, and the limit is"):
        windfmu.load_scenario(tmp_path / "9.toml")


@pytest.mark.parametrize(
    ("wire", "words"),
    [
        ("part.out.y -> out.u", '2 outputs cannot drive 1 input; write "sum(part.out.y) -> out.u"'),
        ("part_3.out.y -> out.u", "there is no such component; did you mean"),
        ("part_1.y -> out.u", "part_1 is a subsystem; name its component too, as in part_1.out.y"),
    ],
)
def test_a_wire_that_fits_no_copy_is_refused(wire, words):
    with pytest.raises(windfmu.InputError, match=rf"connections\[1\].*{re.escape(words)}"):
        windfmu.run(chain(ONE, 2, wire).with_simulation(**TIMES))


def test_a_port_with_no_component_is_traced_to_the_one_that_has_it():
    system = farm().model_copy(update={"connections": ["battery.terminals -- turbine.dc"]})
    with pytest.raises(windfmu.InputError, match=r"as in turbine_1\.generator\.dc"):
        windfmu.run(system)


def test_a_simulator_asks_which_copy_is_meant():
    with windfmu.Simulator(chain(ONE, 2).with_simulation(**TIMES)) as simulator:
        assert simulator["part_2.out.y"] == 1
        with pytest.raises(windfmu.InputError, match=r"name one, as in part_1\.out\.y"):
            simulator["part.out.y"]


@pytest.fixture(scope="module")
def whole():
    return windfmu.run(farm())


def test_an_interrupted_run_resumes_to_the_same_rows(whole, tmp_path):
    interrupted(farm(), tmp_path)
    with pytest.raises(windfmu.InputError, match="components"):
        windfmu.run(farm(3), out=tmp_path, resume=True)
    again = windfmu.run(farm(), out=tmp_path, resume=True)
    pd.testing.assert_frame_equal(again.table, whole.table, check_exact=True, check_dtype=False)


def test_the_scenario_in_a_summary_runs_again_without_its_files(whole):
    again = windfmu.Scenario.from_dict(whole.summary["scenario"])
    assert "turbine.toml" not in str(again.to_dict())
    assert windfmu.run(again).table.equals(whole.table)


def test_an_ssp_comes_back_whole(whole, tmp_path):
    again = windfmu.run(windfmu.export_scenario(farm(), "ssp", tmp_path).path)
    pd.testing.assert_frame_equal(again.table, whole.table, check_exact=True)
    for key in ("figures", "energy", "seeds", "warnings"):
        assert again.summary[key] == whole.summary[key]
    assert not [note for note in again.summary["notes"] if "no unit" in note]


def test_libcosim_runs_the_osp_export(whole, tmp_path):
    theirs = in_libcosim(windfmu.export_scenario(farm(), "osp", tmp_path).path, 20)
    made = sum(theirs[f"turbine_{n}_generator.dc_energy"] for n in (1, 2))
    assert made == pytest.approx(whole.summary["figures"]["made"]["value"], rel=0.01)


def test_one_fmu_takes_plain_names_and_gives_our_results(whole, tmp_path):
    path = windfmu.export_scenario(farm(), "fmu", tmp_path, outputs=["turbine.rotor.speed"]).path
    theirs = windfmu.run(scenario({"farm": {"fmu": path}}, stop=20)).table
    for n in (1, 2):
        assert theirs[f"farm.turbine_{n}_rotor.speed"].equals(
            whole.table[f"turbine_{n}.rotor.speed"]
        )


def test_a_sweep_sets_every_copy_and_varies_their_count_and_one_of_them(tmp_path):
    (tmp_path / "one.toml").write_text('components.sun = { model = "PvArray" }')
    (tmp_path / "farm.toml").write_text(
        'connections = ["grid.terminals -- roof.sun.dc"]\n'
        "simulation = { stop = 10, step = 1 }\n"
        'components.grid = { model = "DcGrid" }\n'
        'components.roof = { scenario = "one.toml", count = 2, parameters.sun.heating = 0 }\n'
        'summary.sold = { of = "grid.exported_energy" }\n'
    )
    (tmp_path / "study.toml").write_text(
        'kind = "sweep"\nscenario = "farm.toml"\nseeds = 1\n'
        'set = { "roof.sun.air_temperature" = "25 degC", "roof.sun.irradiance" = 100 }\n'
        'grid = { "roof.count" = [2, 3], "roof_2.sun.irradiance" = [100, 500] }\n'
    )
    table = run_study(tmp_path / "study.toml", workers=0).table
    assert table["sold"].tolist() == pytest.approx([2000, 6000, 3000, 7000])


def test_a_seed_of_a_study_reaches_any_number_of_copies_and_keeps_them_apart():
    wind = windfmu.Scenario(components={"wind": part("WindField")})
    system = resolve(base := chain(wind, 2).with_simulation(**TIMES))
    cases = [
        seed_values(system, n, ()) | {"part.count": count} for n, count in enumerate((1, 3, 4))
    ]
    seeds = [x for c in cases for x in windfmu.run(base.with_values(c)).summary["seeds"].values()]
    assert len(set(seeds)) == len(seeds) == 8
    assert seed_values(system, 1, ["part.wind.seed"]) == {}
    assert list(seed_values(system, 1, ["part_1.wind.seed"])) == ["part_2.wind.seed"]


def test_measured_wind_reaches_the_field_of_every_copy():
    wind = pd.Series(11.0, pd.to_timedelta([0, 10, 20], "min"))
    system = farm().with_wind(wind).with_simulation(record="turbine.wind.mean_speed")
    assert windfmu.run(system).table.iloc[-1, 1:].tolist() == [11, 11]


def test_the_diagram_has_one_block_for_the_copies_of_a_component(whole):
    names = {block.name for block in blocks_of(whole.summary).values()}
    assert {"2 × turbine.rotor", "battery", "battery.terminals_node"} <= names and len(names) == 8
