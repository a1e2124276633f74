import csv
import importlib.util
import math
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

import windfmu
from support.needs import ROOT
from support.partners import INTEGERS, binary_entry, echo_files, library, plain_files, saved
from support.systems import cli, part, scenario
from windfmu import InputError, RunError, RunWarning

engines = pytest.mark.parametrize("engine", ["compiled", "python"])
versions = pytest.mark.parametrize("version", [2, 3])


def rows(*arguments, engine="compiled", work_folder=None, **options):
    return windfmu.run(
        scenario(*arguments, **options), engine=engine, work_folder=work_folder
    ).table


@engines
@pytest.mark.parametrize("first, second", [(2, 3), (3, 2)])
def test_every_kind_serves_as_parameter_connection_event_and_column(fmu, engine, first, second):
    whole = {2: "integer", 3: "int32"}
    a = {"real_in": 1.5, f"{whole[first]}_in": -7, "enumeration_in": "low", "string_in": "Jörg"}
    b = {"real_add": 2, f"{whole[second]}_add": 10, "boolean_add": True, "string_add": ', "x"'}
    later = {"a.real_add": 1, f"a.{whole[first]}_add": 1, "a.boolean_in": True}
    later |= {"b.enumeration_add": "low", "a.string_add": "!"}
    table = rows(
        {"a": fmu(echo_files(first), **a), "b": fmu(echo_files(second), **b)},
        *(f"a.{kind}_out -> b.{kind}_in" for kind in ("real", "boolean", "enumeration", "string")),
        f"a.{whole[first]}_out -> b.{whole[second]}_in",
        events=[{"at": 0.5, "set": later}],
        step=0.5,
        engine=engine,
    )
    assert list(table["b.real_out"]) == [3.5, 4.5, 4.5]
    assert list(table[f"b.{whole[second]}_out"]) == [3, 4, 4]
    assert list(table["b.boolean_out"]) == [True, False, False]
    assert list(table["b.enumeration_out"]) == [1, 2, 2]
    assert list(table["b.string_out"]) == ['Jörg, "x"', 'Jörg!, "x"', 'Jörg!, "x"']
    assert list(table["b.integral"]) == [0, 0.75, 2]


@engines
def test_fmi3_types_carry_the_ends_of_their_ranges(fmu, engine):
    ends = [-128, 255, -(2**15), 2**16 - 1, -(2**31), 2**32 - 1, 1 - 2**53, 2**53 - 1]
    values = {kind.lower(): end for kind, end in zip(INTEGERS, ends, strict=True)}
    values["float32"] = 2.0**-20
    table = rows(
        {"a": fmu(echo_files(3), **{f"{k}_in": x for k, x in values.items()})}
        | {"b": fmu(echo_files(3))},
        *(f"a.{kind}_out -> b.{kind}_in" for kind in values),
        engine=engine,
    )
    assert {kind: table[f"b.{kind}_out"].iloc[-1] for kind in values} == values
    assert table["b.string_out"].iloc[-1] == ""  # the FMU gives a null pointer


@pytest.mark.parametrize(
    "values, message",
    [
        ({"uint8_in": 256}, "at most 255"),
        ({"uint16_in": 10}, "at most 9"),
        ({"uint64_in": -1}, "at least 0"),
        ({"int64_in": 2**53 + 1}, "at most"),
        ({"int8_in": 1.5}, "whole number"),
        ({"enumeration_in": "hihg"}, "did you mean high"),
        ({"string_in": 3}, "text in quotes"),
        ({"real_out": 3}, "as output"),
    ],
)
def test_a_value_that_a_variable_cannot_hold_is_refused(fmu, values, message):
    files = echo_files(3, {'name="uint16_in"': 'name="uint16_in" max="9"'})
    with pytest.raises(InputError, match=message):
        rows({"a": fmu(files, **values)})


@engines
@pytest.mark.parametrize("target", ["int8", "uint32", "int32"])
def test_an_integer_too_large_for_its_input_stops_the_run(fmu, engine, target):
    parts = {"a": fmu(echo_files(3)), "b": fmu(echo_files(3))}
    events = [{"at": 0.5, "set": {"a.int64_in": 2**40}}]
    with pytest.raises(RunError, match=f"does not fit {target}_in"):
        rows(parts, f"a.int64_out -> b.{target}_in", events=events, engine=engine)


def test_an_integer_that_loses_digits_is_reported(fmu):
    with pytest.warns(RunWarning, match="last digits"):
        rows({"a": fmu(echo_files(3), uint64_in=2**53 - 1, uint64_add=2)})


@engines
@pytest.mark.parametrize(
    "source, target, relative, given, expected",
    [
        ("degC", "degF", False, 100, 212),
        ("degF", "K", False, "25 degC", 298.15),
        ("degC", "degF", True, 100, 180),
        ("km/h", "m/s", False, 36, 10),  # known by name alone
        ("rpm", "rad/s", False, 60, 2 * math.pi),  # defined without the radian
    ],
)
def test_units_are_converted_across_a_connection(
    fmu, engine, source, target, relative, given, expected
):
    a = fmu(echo_files(2, unit=source, relative=relative), real_in=given)
    parts = {"a": a, "b": fmu(echo_files(3, unit=target))}
    table = rows(parts, "a.real_out -> b.real_in", engine=engine)
    assert list(table["b.real_out"]) == pytest.approx([expected] * 11, rel=1e-12)


@pytest.mark.parametrize(
    "unit, edit, connection, message",
    [
        ("K", None, "rotor.speed -> a.real_in", "rad/s cannot be converted to K"),
        ("Hz", None, "rotor.speed -> a.real_in", "Hz holds no angle"),
        ("", None, "a.real_out -> b.integer_in", "cannot drive"),
        ("", None, "a.string_out -> b.real_in", "cannot drive"),
        ("", {'value="2"': 'value="5"'}, "a.enumeration_out -> b.enumeration_in", "high is 5"),
    ],
)
def test_a_connection_between_unlike_variables_is_refused(fmu, unit, edit, connection, message):
    parts = {"a": fmu(echo_files(2, edit, unit=unit)), "b": fmu(echo_files())}
    with pytest.raises(InputError, match=message):
        rows(parts | {"rotor": part("VawtRotor")}, connection)


def test_a_state_takes_a_start_value_and_a_fixed_parameter_takes_no_event(fmu):
    parts = {"a": fmu(echo_files(), integral=5, real_in=2)}
    assert rows(parts)["a.integral"].iloc[-1] == pytest.approx(7)
    with pytest.raises(InputError, match="fixed once the run starts"):
        rows(parts, events=[{"at": 0.5, "set": {"a.fault": 1}}])


@engines
@versions
def test_omitted_dependencies_mean_all_so_the_loop_is_solved(fmu, engine, version):
    parts = {"a": fmu(echo_files(version, dependencies=False), real_add=3)}
    loop = {"source": "a.real_out", "target": "a.real_in", "factor": -2}
    assert list(rows(parts, loop, engine=engine)["a.real_out"]) == pytest.approx([1] * 11)


@engines
def test_without_feedthrough_an_output_changes_only_in_a_step(fmu, engine):
    events = [{"at": 0.5, "set": {"a.real_in": 1}}]
    seen = {}
    for feedthrough in (True, False):
        b = fmu(echo_files(dependencies=False)) | {"feedthrough": feedthrough}
        parts = {"a": fmu(echo_files()), "b": b}
        table = rows(parts, "a.real_out -> b.real_in", events=events, step=0.5, engine=engine)
        seen[feedthrough] = list(table["b.real_out"])
    assert seen == {True: [0, 1, 1], False: [0, 0, 1]}


def test_a_connection_to_an_alias_is_fed_through(fmu):
    old = 'valueReference="0" causality="input"   start="0">'
    b = fmu(echo_files(3, {old: old + '<Alias name="u"/>'}))
    events = [{"at": 0.5, "set": {"a.real_in": 1}}]
    table = rows({"a": fmu(echo_files()), "b": b}, "a.real_out -> b.u", events=events, step=0.5)
    assert list(table["b.real_out"]) == [0, 1, 1]


@versions
def test_a_fixed_step_fmu_runs_only_in_equal_steps(fmu, version):
    parts = {"a": fmu(echo_files(version, fixed_step=True), real_in=1)}
    assert rows(parts)["a.integral"].iloc[-1] == pytest.approx(1)
    for odd in ({"stop": 1.05}, {"tolerance": 0.01}, {"events": [{"at": 0.25, "set": {}}]}):
        with pytest.raises(InputError, match="only equal steps"):
            rows(parts, **odd)


@engines
@versions
def test_an_fmu_that_ends_the_simulation_is_named(fmu, engine, version):
    result = windfmu.run(scenario({"a": fmu(echo_files(version), fault=3)}), engine=engine)
    assert "a ended the simulation at 0.1 s." in result.summary["notes"]
    assert list(result.table["time"]) == [0, 0.1]


def test_an_untidy_description_and_archive_read_like_clean_ones(fmu):
    edit = {
        'dependencies="1"': 'dependencies=" 1\n  2 "',
        '<SimpleType name="Level">': '<SimpleType name="Level"><!-- a remark -->',
        'variability="fixed"': "",
        '"Echo" can': '"My echo-1.2" can',
    }
    xml, binary = echo_files(2, edit).values()
    entry = binary_entry(2, "My echo-1.2").replace("/", "\\")
    files = {"./modelDescription.xml": xml.decode().encode("utf-16"), entry: binary}
    assert rows({"a": fmu(files, real_in=2)})["a.integral"].iloc[-1] == pytest.approx(2)


def test_a_model_identifier_cannot_name_a_library_outside_the_fmu(fmu, tmp_path):
    outside = tmp_path / "elsewhere" / "Echo"
    xml, binary = echo_files(2, {'"Echo" can': f'"{outside}" can'}).values()
    with pytest.raises(InputError, match="is not a plain name"):
        rows({"a": fmu({"modelDescription.xml": xml, binary_entry(2, outside): binary})})


@pytest.mark.parametrize(
    "source, message", [(None, "windfmu check says"), (b"int unused;", "lacks fmi2Instantiate")]
)
def test_a_binary_that_is_no_fmu_is_refused(fmu, source, message):
    files = echo_files() | {binary_entry(): library(source) if source else b"not a library"}
    with pytest.raises(InputError, match=message):
        rows({"a": fmu(files)})


@engines
@versions
def test_plain_pythonfmu_runs_beside_ours(fmu, engine, version):
    table = rows(
        {"grid": part("DcGrid", rated_voltage=700), "p": fmu(plain_files(version, 2), label="é")},
        "grid.voltage -> p.u",
        events=[{"at": 0.5, "set": {"p.bias": 1, "p.on": False}}],
        step=0.5,
        engine=engine,
    )
    assert list(table["p.y"]) == [0, 1400, 1]
    assert list(table["p.steps"]) == [0, 1, 2]
    assert list(table["p.status"]) == ["", "é on", "é off"]


@versions
def test_a_python_fmus_exception_reaches_the_user(fmu, version):
    with pytest.raises(RunError, match="the partner's own complaint"):
        rows({"p": fmu(plain_files(version), label="fail")})


@versions
@pytest.mark.parametrize(
    "entry, old, new, message",
    [
        ("helper", b"GAIN", b"import absent_package\nGAIN", "absent_package'; install it"),
        ("model", b"self.u, self.y", b"1 / 0; self.u, self.y", "division by zero"),
    ],
)
def test_a_python_fmu_that_cannot_start_is_refused(fmu, version, entry, old, new, message):
    files, name = plain_files(version), f"resources/{entry}.py"
    with pytest.raises(InputError, match=message):
        rows({"p": fmu(files | {name: files[name].replace(old, new)})})


@pytest.mark.parametrize("folder", ["plain", "Jörg 风", "a(1) [b]", "100% %41", "a%20b"])
def test_fmus_with_equal_module_names_run_their_own_code_in_any_folder(fmu, tmp_path, folder):
    path_before, gains = list(sys.path), {"a": (2, 2), "b": (2, 3), "c": (3, 4), "d": (3, 5)}
    parts = {name: fmu(plain_files(*each), u=1) for name, each in gains.items()}
    parts |= {"e": parts["a"], "f": fmu(echo_files(2)), "g": fmu(echo_files(3))}
    last = rows(parts, work_folder=tmp_path / folder).iloc[-1]
    assert [last[f"{name}.y"] for name in "abcde"] == [2, 3, 4, 5, 2]
    assert not list((tmp_path / folder).iterdir())
    assert sys.path == path_before and not {"model", "helper"} & sys.modules.keys()


def test_python_fmus_in_threads_run_their_own_code(fmu):
    parts = [{"p": fmu(plain_files(2, gain), u=1)} for gain in range(8)]
    with ThreadPoolExecutor(4) as pool:
        assert [table["p.y"].iloc[-1] for table in pool.map(rows, parts)] == list(range(8))


def test_closing_a_python_fmu_disturbs_no_other_threads_search_of_the_path(fmu):
    before = list(sys.path)
    with windfmu.Simulator(scenario({"p": fmu(plain_files())})):
        search = iter(sys.path)
        assert next(search) not in before
    assert list(search)[-len(before) :] == before
    assert sys.path == before


def test_an_import_inside_a_step_never_gets_another_fmus_module(fmu):
    def late(gain):
        files, step = plain_files(2, gain), b"def do_step(self, time, length):\n"
        source = files["resources/model.py"].replace(step, step + b"        import helper\n")
        return fmu(files | {"resources/model.py": source}, u=1)

    assert [rows({"p": late(gain)})["p.y"].iloc[-1] for gain in (2, 3)] == [2, 3]
    with pytest.raises(InputError, match="imports helper inside a function"):
        rows({"p": late(2), "q": late(3)})


@pytest.fixture
def mixed(tmp_path):
    for name, files in {"p2": plain_files(2), "p3": plain_files(3), "c": echo_files(3)}.items():
        saved(tmp_path / f"{name}.fmu", files)
    (tmp_path / "mixed.toml").write_text(
        """connections = ["c.string_out -> d.string_in", "c.real_out -> p2.u", "p2.y -> p3.u"]
        simulation = { stop = 1, step = 0.5 }
        [components]
        p2.fmu = "p2.fmu"
        p3.fmu = "p3.fmu"
        c.fmu = "c.fmu"
        d.fmu = "c.fmu"
        grid.model = "DcGrid"
        """
    )
    return tmp_path


def test_the_command_line_sets_and_records_every_kind(mixed):
    values = ["real_in=2.5", "uint8_in=200", "boolean_in=true", "enumeration_in=high"]
    settings = [word for each in (*values, 'string_in=a, "b"') for word in ("--set", f"c.{each}")]
    done = cli("run", "mixed.toml", *settings, "--out", "out", cwd=mixed)
    assert (done.returncode, done.stderr) == (0, "")
    with (mixed / "out" / "results.csv").open(newline="") as file:
        last = list(csv.DictReader(file))[-1]
    numbers = ["p3.y", "c.uint8_out", "c.boolean_out", "c.enumeration_out"]
    assert [float(last[name]) for name in numbers] == [2.5, 200, 1, 2]
    assert last["d.string_out"] == 'a, "b"'
    assert (mixed / "out" / "report.html").exists()


def test_a_process_exits_cleanly_after_running_python_fmus(mixed):
    script = "import gc, windfmu\nfor _ in range(3): windfmu.run('mixed.toml'); gc.collect()"
    script += "\nwindfmu.run('mixed.toml', flavour='python')\nimport os, pythonfmu"
    script += "\nassert os.path.exists(pythonfmu.__file__)"
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=mixed, capture_output=True, timeout=60
    )
    assert (done.returncode, done.stderr) == (0, b"")


def test_the_partners_controller_captures_as_much_as_ours(tmp_path):
    path = ROOT / "scenarios" / "examples" / "partner_mppt.py"
    example = importlib.util.module_from_spec(importlib.util.spec_from_file_location("mppt", path))
    example.__spec__.loader.exec_module(example)
    ours = windfmu.load_scenario("rooftop_vawt").with_simulation(stop=120)
    theirs = example.with_partner(ours, example.build_partner_fmu(tmp_path))
    expected, found = windfmu.run(ours), windfmu.run(theirs)
    # Both follow the optimal-torque law, with gains that differ by 1.4 %.
    energies = [each.summary["figures"]["exported_energy"]["value"] for each in (found, expected)]
    assert energies[0] == pytest.approx(energies[1], rel=0.02)
    assert abs(found.summary["energy"]["residual_fraction"]) < 0.01
    last = found.table.iloc[-1]
    rpm = last["rotor.speed"] * 30 / math.pi
    assert last["mppt.setpoint_kw"] == pytest.approx(6 * (rpm / 200) ** 3, rel=0.01)
