"""`Table`, against SciPy and closed forms, in real FMUs."""

import math

import numpy as np
import pytest
from fmpy import simulate_fmu
from fmpy.validation import validate_fmu
from scipy.interpolate import RegularGridInterpolator

import windfmu
from support.fmus import Fmu, fmu_path
from support.systems import scenario
from support.table_models import CP, PITCHES, RATIOS, model
from windfmu.component import Component, Input, Table, output
from windfmu.component.variable import ModelError
from windfmu.fmu import catalogue
from windfmu.fmu.native_flavour import c_sources
from windfmu.fmu.recipe import Recipe
from windfmu.fmu.sources import find_model
from windfmu.studies import run_study
from windfmu.system import bundle

# Twice the default's flow, on other axes.
DOUBLE = {"level": [0, 5], "opening": [0, 0.25, 1], "values": [[0, 0, 0], [0, 2.5, 10]]}
DOUBLE_AS_GRID = "level (cm) \\ opening,0,0.25,1\n0,0,0,0\n500,0,2.5,10\n"


def system(name="Draining", preset=None, interface=None, **parameters):
    table = {"model": model(name), "preset": preset, "interface": interface}
    return scenario({"m": table | {"parameters": parameters}}, stop=2, step=1)


def last(given, name="m.level", **options):
    return windfmu.run(given, **options).table[name].iloc[-1]


def decayed(rate):
    return pytest.approx(3 * math.exp(-2 * rate), rel=1e-5)


@pytest.mark.parametrize("flavour", ["native", "python"])
def test_a_table_gives_what_scipy_does_inside_and_outside_its_axes(flavour):
    expected = RegularGridInterpolator((RATIOS, PITCHES), CP, bounds_error=False, fill_value=None)
    random = np.random.default_rng(1).uniform([0, -10], [17, 35], (60, 2))
    with Fmu(model("Lookup"), flavour) as fmu:
        for point in [(7.0, 3.3), (2.0, -5.0), (14.5, 30.0), (7.5, 0.0), *random]:
            fmu["u"], fmu["pitch"] = point
            assert fmu["y"] == pytest.approx(expected([point])[0], abs=1e-14)


@pytest.mark.parametrize("seed", range(6))
def test_random_tables_of_one_to_three_axes_agree_with_scipy(seed):
    chance = np.random.default_rng(seed)
    names, outside = "abc"[: 1 + seed % 3], ["hold", "extend"][seed % 2]
    axes = [np.cumsum(chance.uniform(0.1, 2, chance.integers(2, 7))) - 3 for _ in names]
    values = chance.normal(size=[len(each) for each in axes])
    default = {**dict(zip(names, axes, strict=True)), "values": values}

    class Random(Component):
        a, b, c = (Input(0.0, "1", "A coordinate") for _ in range(3))
        table = Table(default, "1", "Random", axes=dict.fromkeys(names, "1"), outside=outside)

        @output("1")
        def y(self):
            """The table's value."""
            return self.table(*(self.a, self.b, self.c)[: len(names)])

    expected = RegularGridInterpolator(axes, values, bounds_error=False, fill_value=None)
    components = {"m": {"model": Random}}
    with windfmu.Simulator(scenario(components, stop=40, step=1), flavour="python") as simulator:
        for point in chance.uniform(-4, 5, (30, len(names))):
            for name, x in zip(names, point, strict=True):
                simulator[f"m.{name}"] = x
            simulator.step()
            if outside == "hold":
                point = np.clip(point, [x[0] for x in axes], [x[-1] for x in axes])
            assert simulator["m.y"] == pytest.approx(expected([point])[0], rel=1e-11, abs=1e-12)


@pytest.mark.parametrize("way", ["native", "python", "model-exchange"])
def test_a_scenario_gives_a_table_of_another_size(way):
    interface = way if way == "model-exchange" else None
    flavour = "python" if way == "python" else "native"
    assert last(system(interface=interface, flow=DOUBLE), flavour=flavour) == decayed(1)


def test_a_state_is_integrated_across_the_points_and_held_beyond_them():
    assert last(system()) == decayed(0.5)
    assert last(system(start=10)) == pytest.approx(10 - 2 * 2)


def test_a_preset_may_have_another_size_and_an_axis_one_point():
    assert last(system(preset="steady")) == pytest.approx(1)
    assert last(system(preset="steady", flow=DOUBLE)) == decayed(1)


def test_a_part_has_its_own_table_unless_it_is_given_one_and_arrays_look_up():
    def flows(values):
        plain = windfmu.PlainModel(model("Yard"), values)
        return [plain[f"flows[{i}]"] for i in (1, 2, 3)]

    assert flows({}) == pytest.approx([1, 2, 8])
    assert flows({"tank.flow": DOUBLE}) == pytest.approx([1, 2, 5])
    assert last(system("Yard"), "m.flows[3]", flavour="python") == pytest.approx(8)


def test_a_part_keeps_its_own_axis_when_the_other_is_resized():
    halved = {
        "opening": [0, 0.25, 1],
        "values": [[0, 0, 0], [0, 2, 8]],
    }  # the level still ends at 8
    plain = windfmu.PlainModel(model("Yard"), {"tank.flow": halved})
    assert [plain[f"flows[{i}]"] for i in (1, 2, 3)] == pytest.approx([0.5, 1, 4])


def test_a_file_that_is_given_again_wins_over_the_numbers_between(tmp_path):
    (tmp_path / "flow.csv").write_text(DOUBLE_AS_GRID)
    from_file = {"m.flow": {"from_file": str(tmp_path / "flow.csv")}}
    shut = {"m.flow.values": 0}
    again = system("Draining").with_values(from_file).with_values(shut).with_values(from_file)
    assert last(again, "m.level") == last(system("Draining", flow=DOUBLE), "m.level")


def test_a_file_is_found_beside_its_scenario_and_travels_with_it(tmp_path):
    (tmp_path / "flow.csv").write_text(DOUBLE_AS_GRID)
    (tmp_path / "tank.toml").write_text(f"components.m.model = '{model('Draining')}'")
    (tmp_path / "site.toml").write_text(
        "simulation = { stop = 2, step = 1 }\n[components.a]\nscenario = 'tank.toml'\n"
        "parameters.m.flow = { from_file = 'flow.csv', units.values = 'm/s' }"
    )
    site = windfmu.load_scenario(tmp_path / "site.toml")
    result = windfmu.run(site)
    assert result.table["a.m.level"].iloc[-1] == decayed(1)

    packed = bundle.pack(site)
    (tmp_path / "flow.csv").write_text(DOUBLE_AS_GRID.replace("2.5,10", "5,20"))
    assert last(site, "a.m.level") == decayed(2)
    assert last(bundle.unpack(packed, tmp_path / "elsewhere"), "a.m.level") == decayed(1)
    assert last(site.with_values({"a.m.flow": DOUBLE}), "a.m.level") == decayed(1)


def test_a_run_tells_what_was_assumed_of_a_file(tmp_path):
    (tmp_path / "flow.csv").write_text(DOUBLE_AS_GRID)
    result = windfmu.run(system(flow={"from_file": tmp_path / "flow.csv"}))
    assert any(
        "flow.csv: The file states no unit for values" in note for note in result.summary["notes"]
    )


def test_a_model_takes_its_default_from_a_file(tmp_path):
    (tmp_path / "fuel.csv").write_text("Load (%),Fuel (L/h)\n100,36\n0,3.6\n")
    fuel = Table(windfmu.TableFile(tmp_path / "fuel.csv"), "m3/s", "Fuel", axes={"load": "1"})
    assert fuel.default == {"load": [0, 1], "values": pytest.approx([1e-6, 1e-5])}


def test_an_importer_sets_the_values_and_gets_exact_derivatives():
    assert validate_fmu(str(fmu_path(model("Draining")))) == []
    with Fmu(model("Draining"), **{"flow.values[3,2]": 7, "flow.level[2]": 2}) as fmu:
        known = {each.name: each.valueReference for each in fmu.description.modelVariables}
        slopes = [
            fmu.slave.getDirectionalDerivative([known["der(level)"]], [known[by]], [1])[0]
            for by in ("level", "opening")
        ]
    assert slopes == pytest.approx([-0.5 * (7 - 1) / (4 - 2), -(1 + 7) / 2], rel=1e-14)


@pytest.mark.parametrize("flavour", ["native", "python"])
def test_the_fmu_refuses_an_axis_that_does_not_rise(flavour):
    with pytest.raises((windfmu.InputError, windfmu.RunError), match="level must rise"):
        windfmu.run(system(**{"flow.level[2]": 4}), flavour=flavour)


def test_a_built_fmu_and_an_exported_system_keep_the_table(tmp_path):
    (fmu,) = windfmu.build(
        model("Draining"), flavour="native", values={"flow": DOUBLE}, out=tmp_path
    )
    assert simulate_fmu(str(fmu), stop_time=2)["level"][-1] == decayed(1)
    ready = {"fmu": str(fmu), "parameters": {"flow.values": [[0, 0, 0], [0, 5, 20]]}}
    assert last(scenario({"m": ready}, stop=2, step=1)) == decayed(2)
    with pytest.raises(windfmu.InputError, match="for another size, build the FMU"):
        windfmu.run(scenario({"m": {"fmu": str(fmu), "parameters": {"flow.level": [0, 1, 2]}}}))

    (tmp_path / "flow.csv").write_text(DOUBLE_AS_GRID)
    windfmu.export_scenario(
        system(flow={"from_file": tmp_path / "flow.csv"}), "ssp", tmp_path / "a.ssp"
    )
    (tmp_path / "flow.csv").unlink()
    assert last(windfmu.load_scenario(tmp_path / "a.ssp")) == decayed(1)

    windfmu.export_scenario(
        system(flow=DOUBLE), "fmu", tmp_path / "all.fmu", parameters=["m.flow.values"]
    )
    assert validate_fmu(str(tmp_path / "all.fmu")) == []
    rows = simulate_fmu(str(tmp_path / "all.fmu"), start_values={"m.flow.values[2,3]": 25})
    assert rows["m.level"][-1] == decayed(2)


def test_a_fit_finds_a_tables_values_and_its_preset_brings_their_size(tmp_path):
    rows = [f"{t},{3 * math.exp(-t)}" for t in np.linspace(0, 2, 21)]
    (tmp_path / "test.csv").write_text("\n".join(["time (s),level (m)", *rows]))
    (tmp_path / "guess.csv").write_text(DOUBLE_AS_GRID.replace("10", "6"))
    (tmp_path / "fit.toml").write_text(
        f"kind = 'fit'\nmodel = '{model('Draining')}'\nfit = ['flow.values[2,3]']\n"
        "set.flow.from_file = 'guess.csv'\n"
        "tests = [{ file = 'test.csv', outputs = { level = 'level (m)' } }]"
    )
    run_study(tmp_path / "fit.toml", out=tmp_path / "out", workers=1)
    fitted = system(preset=str(tmp_path / "out" / "fitted.toml"))
    assert last(fitted) == pytest.approx(3 * math.exp(-2), rel=1e-4)


def test_a_study_takes_a_tables_file_from_its_own_folder_and_cannot_vary_it(tmp_path):
    (tmp_path / "flow.csv").write_text(DOUBLE_AS_GRID)
    (tmp_path / "tank.toml").write_text(
        f"simulation = {{ stop = 2, step = 1 }}\ncomponents.m.model = '{model('Draining')}'\n"
        "summary.level.of = 'm.level'"
    )
    sweep = "kind = 'sweep'\nscenario = 'tank.toml'\nset.m.flow.from_file = 'flow.csv'\n"
    (tmp_path / "sweep.toml").write_text(sweep + "grid.'m.flow.values[2,2]' = [2.5, 10]")
    result = run_study(tmp_path / "sweep.toml", out=tmp_path / "out", workers=1)
    assert result.tables["results"].data["level"].tolist() == [decayed(1), decayed(2)]

    (tmp_path / "sweep.toml").write_text(sweep + "grid.'m.flow.column' = ['a', 'b']")
    with pytest.raises(windfmu.InputError, match="a table's file cannot be varied"):
        run_study(tmp_path / "sweep.toml", out=tmp_path / "other", workers=1)


def test_a_larger_table_takes_no_more_look_ups_in_c():
    def look_ups(size):
        sizes = {"cp.tip_speed_ratio": 5, "cp.pitch": size}
        code = c_sources(Recipe(find_model(model("Lookup")), options=sizes).trace, "guid", 0)
        return code["Lookup.c"].count(b"pick(") + code["Lookup.c"].count(b"locate(")

    assert 0 < look_ups(3) == look_ups(60)


@pytest.mark.parametrize(
    ("flow", "message"),
    [
        ({"values": [[0, 0, 0], [0, 1, 4]]}, "a list of 3, one for each point of level, not 2"),
        (
            {"values": [[0, 0], [0], [0, 4]]},
            r"values\[2\] takes a list of 2, one for each point of op",
        ),
        ({"level": [0, 1]}, "other sizes; give flow.values too"),
        ("flow.csv", "flow is a table; give it .* from_file"),
        ({"file": "flow.csv"}, "flow is a table; give it .* from_file"),
        ({"column": "a"}, "from_file: this key is required"),
        ({"from_file": "lacking.csv"}, "components.m: flow: .*lacking.csv: there is no such file"),
        ({"level": list(range(200)), "opening": list(range(200)), "values": 0}, "20,000 at most"),
    ],
)
def test_a_table_that_does_not_fit_is_refused(flow, message):
    with pytest.raises(windfmu.InputError, match=message):
        windfmu.run(system(flow=flow))


@pytest.mark.parametrize(
    ("default", "axes", "message"),
    [
        ("cp.csv", {"x": "1"}, r"windfmu.TableFile\(path\)"),
        ({"x": [1, 1], "values": [0, 0]}, {"x": "1"}, "the points of x must rise"),
        ([0, 0], {"x": [0, 1]}, "the name and the unit of each axis"),
        ({"values": [0, 0]}, {"values": "1"}, "cannot name an axis"),
    ],
)
def test_a_table_that_is_declared_wrongly_is_refused(default, axes, message):
    with pytest.raises(ModelError, match=message):
        Table(default, "1", "Wrong", axes=axes)


def test_the_list_of_variables_has_a_row_for_each_axis_and_one_for_the_values():
    rows = catalogue.rows(Recipe(find_model(model("Draining"))).layout(), "parameter")
    names = [row.name for row in rows]
    assert names == ["start", "flow.level[1..3]", "flow.opening[1..2]", "flow.values[1..3,1..2]"]
