import json
import math
import subprocess
import sys
from xml.sax.saxutils import escape

import pytest
from hypothesis import given
from hypothesis import strategies as st

import windfmu
from support.partners import echo_files, saved, ssd
from support.partners_ssp import (
    REST,
    annotation,
    binding,
    body,
    component,
    connector,
    linear,
    mapping,
    swap,
    system,
    values,
    wire,
)
from support.systems import cli
from windfmu import InputError
from windfmu.fmu.archives import zipped


@pytest.fixture(scope="module")
def make(tmp_path_factory):
    fmus = {f"resources/{unit}.fmu": zipped(echo_files(unit=unit)) for unit in ("degC", "K", "m")}
    fmus["resources/echo.fmu"], fmus["resources/3.fmu"] = (
        zipped(echo_files()),
        zipped(echo_files(3)),
    )

    def written(content, files=None, rest=REST):
        entries = {"SystemStructure.ssd": ssd(content, rest), **fmus, **(files or {})}
        return saved(tmp_path_factory.mktemp("ssp") / "plant.ssp", entries)

    return written


def last(path):
    return windfmu.run(path).table.iloc[-1]


def parameters(path):
    return {name: each.parameters for name, each in windfmu.load_scenario(path).components.items()}


def test_a_signal_crosses_nested_systems_with_every_transformation_in_order(make):
    ports = [connector("u", "input"), connector("y", "output")]
    wires = [wire("u", "b.real_in", linear(3, 1)), wire("y", "b.real_out")]  # written backwards
    inner = system("inner", component("b", "3.fmu"), ports=ports, wires=wires)
    outer = system("outer", inner, ports=ports, wires=[wire("u", "inner.u"), wire("inner.y", "y")])
    wires = [wire("a.real_out", "outer.u", linear(2, 5)), wire("outer.y", "c.real_in", linear(-1))]
    a = component("a", bind=[binding({"real_in": 10})])
    row = last(make(body(a, outer, component("c"), wires=wires)))
    assert (row["outer.inner.b.real_out"], row["c.real_out"], row["time"]) == (76, -76, 1)


@given(st.lists(st.tuples(st.integers(-5, 5), st.integers(-5, 5)), min_size=1, max_size=5))
def test_a_chain_of_transformations_equals_applying_them_one_by_one(make, lines):
    ports, expected = [connector("u", "input"), connector("y", "output")], 7
    names = [f"s{i}" for i in range(len(lines))]
    through = [
        system(name, ports=ports, wires=[wire("u", "y", linear(*line))])
        for name, line in zip(names, lines, strict=True)
    ]
    starts, ends = (
        ["a.real_out", *(f"{n}.y" for n in names)],
        [*(f"{n}.u" for n in names), "b.real_in"],
    )
    content = body(component("a"), component("b"), *through, wires=list(map(wire, starts, ends)))
    (found,) = windfmu.load_scenario(make(content)).connections
    for factor, offset in lines:
        expected = factor * expected + offset
    assert found.factor * 7 + found.offset == expected


@pytest.mark.parametrize(
    "between, attributes, expected",
    [
        ("", "", 2 * 100 + 1 + 273.15),  # still in degC when it is transformed
        ("degF", "", (2 * 212 + 1 + 459.67) / 1.8),
        ("degF", 'suppressUnitConversion="true"', (2 * 100 + 1 + 459.67) / 1.8),
    ],
)
def test_units_are_converted_before_a_transformation(make, between, attributes, expected):
    ports, wires = [connector("u", "input", between)], [wire("u", "b.real_in")]
    a = component("a", "degC.fmu", bind=[binding({"real_in": 100})])
    sub = system("s", component("b", "K.fmu"), ports=ports, wires=wires)
    path = make(body(a, sub, wires=[wire("a.real_out", "s.u", linear(2, 1), attributes)]))
    assert last(path)["s.b.real_out"] == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize("suppress, expected", [("false", 2 * 373.15), ("1", 200)])
def test_a_direct_connection_converts_unless_told_not_to(make, suppress, expected):
    a = component("a", "degC.fmu", bind=[binding({"real_in": 100})])
    wires = [wire("a.real_out", "b.real_in", linear(2), f'suppressUnitConversion="{suppress}"')]
    assert last(make(body(a, component("b", "K.fmu"), wires=wires)))["b.real_out"] == expected


def test_connectors_give_units_to_fmus_that_have_none(make):
    a = component("a", ports=[connector("real_out", "output", "m")], bind=[binding({"real_in": 2})])
    b = component("b", ports=[connector("real_in", "input", "mm")])
    assert last(make(body(a, b, wires=[wire("a.real_out", "b.real_in")])))["b.real_out"] == 2000


def test_higher_and_later_bindings_take_precedence(make):
    own = [binding({"real_in": 1, "real_add": 1, "integral": 1, "fault": 9}), binding({"fault": 0})]
    middle = [binding({"a.real_in": 2, "a.real_add": 2})]
    content = body(
        system("s", component("a", bind=own), bind=middle), bind=[binding({"s.a.real_in": 3})]
    )
    assert parameters(make(content)) == {
        "s.a": {"real_in": 3, "real_add": 2, "integral": 1, "fault": 0}
    }


def test_values_of_every_type_arrive(make):
    given = {
        "integer_in": 'Integer value="-4"',
        "boolean_in": 'Boolean value="1"',
        "string_in": 'String value="1 &lt; é"',
        "enumeration_in": 'Enumeration value="low"',
        "enumeration_add": 'Integer value="1"',
    }
    row = last(make(body(component("a", bind=[binding(given)]))))
    kinds = ("integer", "boolean", "string", "enumeration")
    assert [row[f"a.{kind}_out"] for kind in kinds] == [-4, True, "1 < é", 2]


def test_a_file_of_values_applies_with_its_prefix_and_units(make):
    inch = '<ssc:Unit name="zoll"><ssc:BaseUnit m="1" factor="0.0254"/></ssc:Unit>'
    inch = f"<ssv:Units>{inch}</ssv:Units>"
    text = values(
        {"real_in": 'Real value="100" unit="zoll"', "real_add": 'Real value="5" unit="mm"'}, inch
    )
    bind = [binding(None, 'source="resources/my%20set.ssv" prefix="b."')]
    path = make(
        body(component("a"), component("b", "m.fmu"), bind=bind), {"resources/my set.ssv": text}
    )
    assert parameters(path) == {"a": {}, "b": pytest.approx({"real_in": 2.54, "real_add": 0.005})}


@pytest.mark.parametrize("inline", [True, False])
def test_a_mapping_applies_only_what_it_maps(make, inline):
    text = mapping(
        ("p.t", "a.real_in", linear(2)),
        ("p.t", "b.real_add"),
        ("p.n", "b.integer_in", swap("Integer", 1, 7)),
    )
    element = (
        f"<ssd:ParameterMapping>{text}</ssd:ParameterMapping>"
        if inline
        else '<ssd:ParameterMapping source="m.ssm"/>'
    )
    given = {"t": 'Real value="20" unit="degC"', "n": 'Integer value="1"', "fault": 1}
    content = body(
        component("a", "K.fmu"),
        component("b"),
        component("p"),
        bind=[binding(given, 'prefix="p."', element)],
    )
    expected = {"a": {"real_in": 586.3}, "b": {"real_add": 20, "integer_in": 7}, "p": {}}
    assert parameters(make(content, {"m.ssm": text})) == expected


def test_values_may_lie_inside_the_component(make):
    fmu = zipped(echo_files() | {"extra/set.ssv": values({"real_in": 4}).encode()})
    bind = [binding(None, 'source="extra/set.ssv" sourceBase="component"')]
    path = make(body(component("a", "own.fmu", bind=bind)), {"resources/own.fmu": fmu})
    assert parameters(path) == {"a": {"real_in": 4}}


def test_values_of_system_connectors_reach_the_fmus(make):
    ports = [connector("k", "parameter", "mm"), connector("u", "input"), connector("idle", "input")]
    wires = [wire("k", "a.real_add"), wire("k", "b.real_add"), wire("u", "a.real_in", linear(2))]
    wires.append(wire("idle", "b.real_in"))
    a = component("a", "m.fmu", bind=[binding({"real_add": 9, "real_in": 9})])
    b = component("b", bind=[binding({"real_in": 9})])
    content = body(a, b, ports=ports, wires=wires, bind=[binding({"k": 500, "u": 3})])
    expected = {"a": {"real_add": 0.5, "real_in": 6}, "b": {"real_add": 500, "real_in": 9}}
    assert parameters(make(content)) == expected


def test_a_driven_input_ignores_its_start_value_and_unmatched_values_are_noted(make):
    b = component("b", bind=[binding({"real_in": 9, "raduis": 1, "blob": 'Binary value="00"'})])
    result = windfmu.run(make(body(component("a"), b, wires=[wire("a.real_out", "b.real_in")])))
    assert result.table["b.real_out"].iloc[-1] == 0
    assert any("ignored: b.raduis, b.blob" in note for note in result.summary["notes"])


def test_descriptions_and_packages_serve_as_components(make):
    parts = {"ports": [connector("y", "output")], "wires": [wire("a.real_out", "y")]}
    inner = body(component("a"), bind=[binding({"a.real_in": 1, "a.real_add": 10})], **parts)
    files = {"resources/sub.ssp": make(inner).read_bytes()}
    files["resources/sub.ssd"] = ssd(inner.replace("resources/", ""))
    p = component(
        "p", "sub.ssp", 'type="application/x-ssp-package"', bind=[binding({"a.real_in": 2})]
    )
    d = component("d", "sub.ssd", 'type="application/x-ssp-definition"')
    row = last(make(body(p, d, component("c"), wires=[wire("p.y", "c.real_in")]), files))
    assert (row["c.real_out"], row["d.a.real_out"]) == (12, 11)


@pytest.mark.parametrize(
    "in_system, in_experiment",
    [
        (
            "",
            '<o:Algorithm xmlns:o="osp"><o:FixedStepAlgorithm baseStepSize="25e-2"/></o:Algorithm>',
        ),
        (
            '<m:Annotations xmlns:m="oms"><m:SimulationInformation>'
            '<m:FixedStepMaster stepSize="0.250000"/></m:SimulationInformation></m:Annotations>',
            "",
        ),
    ],
)
def test_times_come_from_the_experiment_and_other_tools_annotations(make, in_system, in_experiment):
    rest = f'<ssd:DefaultExperiment startTime="2" stopTime="3">{annotation(in_experiment)}'
    rest += "</ssd:DefaultExperiment>"
    path = make(body(component("a")) + annotation(in_system), rest=rest)
    assert list(windfmu.run(path).table["time"]) == [2, 2.25, 2.5, 2.75, 3]


def test_dotted_variables_a_step_hint_and_a_start_alone_are_read(make):
    names = {'"real_in"': '"p.f[1]"', '"real_out"': '"p.e[1]"', '"real_add"': '"C.m"'}
    link = 'startElement="a" startConnector="p.e[1]" endElement="b" endConnector="p.f[1]"'
    wires = [f'<ssd:Connection {link}><ssd:ConnectionGeometry pointsX="1"/></ssd:Connection>']
    hint = annotation('<o:StepSizeHint xmlns:o="osp" value="0.5"/>')
    content = body(
        component("a"), component("b", more=hint), wires=wires, bind=[binding({"a.C.m": 4})]
    )
    files = {"resources/echo.fmu": zipped(echo_files(2, names))}
    path = make(content, files, rest='<ssd:DefaultExperiment startTime="10"/>')
    assert windfmu.load_scenario(path).components["b"].step == 0.5
    assert list(last(path)[["time", "b.p.e[1]", "b.integral"]]) == [11, 4, 4]


def test_without_times_the_fmus_defaults_serve(make):
    wish = '<DefaultExperiment stopTime="6" stepSize="2"/><ModelVariables>'
    files = {"resources/echo.fmu": zipped(echo_files(2, {"<ModelVariables>": wish}))}
    result = windfmu.run(make(body(component("a")), files, rest=""))
    assert list(result.table["time"]) == [0, 2, 4, 6]
    assert any("gives no stop time" in note for note in result.summary["notes"])


def test_the_command_line_gives_the_times_that_a_file_lacks(make, tmp_path):
    path = make(body(system("s", component("a"))), rest="")
    done = cli("run", path, "--stop", "1 min", "--step", 20, "--set", "s.a.real_in=2", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    table = windfmu.load_result(tmp_path / "results" / "plant").table
    assert list(table["s.a.integral"]) == [0, 40, 80, 120]


def test_our_annotation_restores_what_ssp_cannot_hold(make):
    events = [{"at": 0.25, "set": {"my a.real_in": 4}}]
    tables = {"name": "kept", "simulation": {"stop": "1 s", "step": 0.125, "loops": "delay"}}
    carried = {
        "scenario": tables | {"events": events, "summary": {"sum": {"of": "my a.integral"}}},
        "components": {"my a": {"step": 0.25}},
        "names": {"my_a": "my a"},
        "stand_ins": ["events"],
    }
    text = f'<w:Scenario xmlns:w="urn:windfmu:ssp">{escape(json.dumps(carried))}</w:Scenario>'
    a = component("my_a", bind=[binding({"real_in": 2})])
    content = body(a, component("events"), wires=[wire("events.real_out", "my_a.real_in")])
    found = windfmu.load_scenario(make(content, rest=REST + annotation(text, "org.windfmu")))
    assert (found.name, list(found.components), found.components["my a"].step) == (
        "kept",
        ["my a"],
        0.25,
    )
    assert found.simulation == windfmu.Simulation(stop="1 s", step=0.5, loops="delay")
    assert windfmu.run(found).summary["figures"]["sum"]["value"] == 2 * 0.25 + 4 * 0.75


def test_an_exported_step_that_divides_the_components_own_is_no_edit(make):
    carried = {
        "scenario": {"simulation": {"stop": 1, "step": 1}},
        "components": {"a": {"step": 1.5}},
    }
    text = f'<w:Scenario xmlns:w="urn:windfmu:ssp">{json.dumps(carried)}</w:Scenario>'
    path = make(body(component("a")), rest=REST + annotation(text, "org.windfmu"))
    assert windfmu.load_scenario(path).simulation.step == 1


def test_a_draft_namespace_and_a_zipped_folder_are_read(tmp_path):
    text = ssd(body(component("a", bind=[binding({"real_in": 3})])))
    text = text.replace("http://ssp-standard.org/SSP1/", "http://www.pmsf.net/xsd/Draft")
    files = {"top\\Variant.ssd": text, "top\\resources\\echo.fmu": zipped(echo_files())}
    assert last(saved(tmp_path / "OLD.SSP", files))["a.real_out"] == 3


A, B = component("a"), component("b")
FLIP = swap("Boolean", "true", "false")
RING = system(
    "s", ports=[connector("u", "input"), connector("y", "output")], wires=[wire("u", "y")]
)
REFUSED = {
    "SignalDictionaryReference is not": body(A, '<ssd:SignalDictionaryReference name="d"/>'),
    "type application/other": body(component("t", attributes='type="application/other"')),
    "asks for scheduled execution": body(
        component("a", attributes='implementation="ScheduledExecution"')
    ),
    "names no file": body('<ssd:Component name="a"/>'),
    "lacks its name": body("<ssd:Component/>"),
    "did you mean resources/echo.fmu": body(component("a", "ecoh.fmu")),
    "'../../a.fmu' lies outside": body('<ssd:Component name="a" source="../../a.fmu"/>'),
    "'file:///a.fmu' lies outside": body('<ssd:Component name="a" source="file:///a.fmu"/>'),
    "contains itself": body(
        component("a", "../SystemStructure.ssd", 'type="application/x-ssp-definition"')
    ),
    "no component": body(system("s")),
    "two elements": body(A, A),
    "two components": body(system("s", A), component("s.a")),
    "no element c": body(A, wires=[wire("a.real_out", "c.real_in")]),
    "did you mean real_in": body(A, B, wires=[wire("a.real_out", "b.reel_in")]),
    "both give": body(A, B, wires=[wire("a.real_out", "b.real_out")]),
    "driven twice": body(
        A, B, wires=[wire("a.real_out", "b.real_in"), wire("a.integral", "b.real_in")]
    ),
    "driven by itself": body(A, RING, wires=[wire("s.y", "s.u"), wire("s.y", "a.real_in")]),
    "to a parameter": body(A, B, wires=[wire("a.real_out", "b.real_add")]),
    "BooleanMappingTransformation is not": body(
        A, B, wires=[wire("a.boolean_out", "b.boolean_in", FLIP)]
    ),
    "cannot apply to a": body(A, B, wires=[wire("a.integer_out", "b.integer_in", linear(2))]),
    "finite number, not 'nan'": body(
        A, B, wires=[wire("a.real_out", "b.real_in", linear(math.nan))]
    ),
    "mm cannot be converted to K": body(
        component("a", "K.fmu", bind=[binding({"real_in": 'Real value="1" unit="mm"'})])
    ),
    "String value does not fit": body(A, bind=[binding({"a.real_in": 'String value="1"'})]),
    "Binary values": body(A, bind=[binding({"a.string_in": 'Binary value="00"'})]),
    "has it as output": body(A, bind=[binding({"a.real_out": 1})]),
    "type text/csv": body(A, bind=[binding(None, 'source="a.csv" type="text/csv"')]),
    "where a ParameterSet": body(A, bind=[binding(None, 'source="SystemStructure.ssd"')]),
}


@pytest.mark.parametrize("message", REFUSED)
def test_what_cannot_be_honoured_is_refused_by_name(make, message):
    with pytest.raises(InputError) as refusal:
        windfmu.run(path := make(REFUSED[message]))
    assert str(refusal.value).startswith(f"{path}: ") and message in str(refusal.value)


def test_a_bad_table_is_named_as_in_the_archive_and_not_by_its_copy_in_the_cache(make):
    table = component("wind", "wind.csv", 'type="text/csv"')
    path = make(body(A, table), {"resources/wind.csv": "time,speed\n0,8\nsoon,9\n"})
    with pytest.raises(InputError) as refusal:
        windfmu.load_scenario(path)
    assert refusal.value.place == (str(path), "wind", "resources/wind.csv", "row 3, column time")
    assert refusal.value.cause == "'soon' is not a finite number"


def test_descriptions_that_multiply_are_refused(make):
    def ten(level):
        kind = 'type="application/x-ssp-definition"'
        return body(*(component(f"c{i}", f"../{level}.ssd", kind) for i in range(10)))

    files = {f"{level}.ssd": ssd(ten(level + 1) if level < 9 else "") for level in range(10)}
    with pytest.raises(InputError, match="over 10,000"):
        windfmu.load_scenario(make(ten(0), files))


def test_processes_that_unpack_at_once_share_one_whole_copy(make, own_cache):
    fmu = zipped(echo_files() | {"resources/padding": bytes(range(256)) * 50_000})
    path = make(body(A, B), {"resources/echo.fmu": fmu})
    script = "import sys, windfmu\nfor _ in range(5): windfmu.load_scenario(sys.argv[1])"
    children = [subprocess.Popen([sys.executable, "-c", script, path]) for _ in range(2)]
    assert [child.wait() for child in children] == [0, 0]
    (folder,) = (own_cache / "unpacked").iterdir()
    assert [each.read_bytes() for each in folder.iterdir()] == [fmu]
