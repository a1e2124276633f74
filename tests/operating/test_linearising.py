import control
import numpy as np
import pytest
from pytest import approx
from scipy.io import loadmat

import windfmu
from support.modelica import partner_fmu
from support.operating import AT_18, charger, simple, step_errors
from support.partners import component_in, echo_files
from support.partners_habits import ball, edited
from support.systems import part, scenario


def gain(linear, s=0.0):
    return linear.C @ np.linalg.solve(s * np.eye(len(linear.A)) - linear.A, linear.B) + linear.D


@pytest.fixture(scope="module")
def linear():
    point = windfmu.trim(charger(), **AT_18)
    return windfmu.linearise(point, inputs=["rotor.wind_speed"], outputs=["rotor.speed"])


def test_the_matrix_is_what_central_differences_on_the_fmus_give(linear):
    both = [linear.states.index(name) for name in ("rotor.speed", "link.voltage")]
    expected = np.array([[-0.76436, 0.12231], [254.54, -41.144]])
    assert linear.A[np.ix_(both, both)] == approx(expected, rel=1e-4)
    assert not [name for name in linear.states if "energy" in name or "battery" in name]
    assert [mode.states[0] for mode in linear.modes][::3] == ["rotor.speed", "link.voltage"]


@pytest.mark.parametrize("seed", range(12))
def test_random_blocks_with_loops_equal_the_interconnection_of_python_control(seed):
    random = np.random.default_rng(seed)
    count = int(random.integers(2, 6))
    blocks, components = [], {}
    for i in range(count):
        a, b, c, d = random.normal(size=(4, 2, 2))
        blocks.append(control.ss(a, b, c, d))
        rows = {key: x.ravel().tolist() for key, x in zip("abcd", (a, b, c, d), strict=True)}
        components[f"b{i}"] = simple("Block", **rows)
    ports = [(i, k) for i in range(count) for k in range(2)]
    wires, connections = [], []
    for target in ports[1:]:
        sources = [ports[n] for n in random.choice(len(ports), random.integers(1, 3), False)]
        factor = float(random.normal())
        terms = " + ".join(f"b{i}.y[{k + 1}]" for i, k in sources)
        name = f"b{target[0]}.u[{target[1] + 1}]"
        wires.append({"source": terms, "target": name, "factor": factor, "offset": 1.0})
        connections.append([target, *((i, k, factor) for i, k in sources)])
    # python-control refuses an algebraic loop in `interconnect`, but solves one in `feedback`.
    feedback = np.zeros((len(ports), len(ports)))
    for target, *sources in connections:
        for i, k, factor in sources:
            feedback[ports.index(target), ports.index((i, k))] = factor
    expected = control.feedback(control.append(*blocks), feedback, sign=1)

    point = windfmu.trim(scenario(components, *wires))
    names = {form: [f"{name}.{form}" for name in components] for form in "uy"}
    found = windfmu.linearise(point, inputs=names["u"], outputs=names["y"])
    for key in "ABCD":
        assert getattr(found, key) == approx(getattr(expected, key), rel=1e-9, abs=1e-9)
    steady = -np.linalg.solve(expected.A, expected.B[:, 1:].sum(axis=1))
    assert list(point.states.values()) == approx(steady, rel=1e-6, abs=1e-6)


def test_a_mode_has_its_frequency_damping_and_states():
    (mode,) = windfmu.linearise(windfmu.trim(scenario({"p": simple("Pendulum")}))).modes
    assert (mode.damping, mode.frequency) == approx((0.1, np.sqrt(3.96) / (2 * np.pi)))
    assert mode.participation == approx({"p.angle": 0.5, "p.speed": 0.5})
    assert sorted(mode.states) == ["p.angle", "p.speed"]


def test_a_total_is_a_state_only_where_an_output_shows_it():
    point = windfmu.trim(scenario({"t": simple("Tank", leak=2)}))
    assert windfmu.linearise(point, outputs="t.level").states == ["t.level"]
    assert gain(windfmu.linearise(point, inputs="t.inflow", outputs="t.leaked"), 1) == approx(2 / 3)


def test_a_sampled_controller_is_taken_as_continuous():
    wires = "t.level -> c.measured", "c.command -> t.inflow"
    point = windfmu.trim(scenario({"t": simple("Tank"), "c": simple("Sampler")}, *wires))
    linear = windfmu.linearise(point, inputs="c.setpoint", outputs="t.level")
    assert gain(linear, 3) == approx(2 / (9 + 3 + 2))
    assert "c (every 0.001 s)" in linear.notes[0]


@pytest.mark.parametrize("lag", [5, 0])
def test_the_wind_behind_a_wind_field_can_be_an_input_and_so_can_its_mean(linear, lag):
    tables = charger(
        "wind.speed -> rotor.wind_speed", wind=part("WindField", mean_speed=8)
    ).to_dict()
    del tables["components"]["rotor"]["parameters"]["wind_speed"]
    system = windfmu.Scenario.from_dict(tables).with_values({"wind.response_time": lag})
    inputs = ["rotor.wind_speed", "wind.mean_speed"]
    behind = windfmu.linearise(windfmu.trim(system, **AT_18), inputs=inputs, outputs="rotor.speed")
    direct = gain(linear, 0.1j).item()
    assert gain(behind, 0.1j)[0] == approx([direct, direct / (1 + 0.1j * lag)], rel=1e-4)
    assert "no gusts" in behind.notes[0]


def test_a_pitch_turbine_above_rated_wind_answers_a_small_step_as_its_linear_model_does():
    point = windfmu.trim(scenario({"t": part("PitchTurbine", wind_speed=16)}))
    errors = step_errors(point, "t.wind_speed", 0.05, ["t.speed", "t.pitch", "t.thrust"], 60, 0.1)
    assert errors.max() < 0.02


def test_an_island_answers_a_small_step_of_its_load_as_its_linear_model_does():
    point = windfmu.trim("island_frequency", frozen="flywheel.*")
    outputs = ["bus.frequency", "lead.power", "converter.power"]
    assert step_errors(point, "load.power_demand", 3e3, outputs, 20, 0.01).max() < 0.02


def test_an_idle_flywheel_has_the_slope_that_both_sides_of_its_kinks_share():
    point = windfmu.trim(scenario({"f": part("Flywheel", power_request=0)}), frozen="f")
    linear = windfmu.linearise(point, inputs="f.power_request", outputs="f.power")
    assert linear.D.item() == approx(1) and "kink" not in repr(linear)


def test_a_true_kink_gives_the_mean_of_its_slopes_and_a_note():
    point = windfmu.trim(scenario({"c": part("PiController", lowest=0)}), frozen="c")
    linear = windfmu.linearise(point, inputs="c.setpoint", outputs="c.output")
    assert linear.D.item() == approx(0.5) and "kink" in linear.notes[-1]


def test_an_fmu_of_openmodelica_takes_part_and_starts_at_the_point():
    fmus = {"filter": {"fmu": partner_fmu("Filter")}, "t": simple("Tank", inflow=50)}
    wire = {"source": "t.level", "target": "filter.voltage", "convert_units": False}
    point = windfmu.trim(scenario(fmus, wire))
    assert (point["filter.current"], point["filter.load_voltage"]) == approx((5, 45))
    linear = windfmu.linearise(point, inputs="t.inflow", outputs="filter.load_voltage")
    s = 2e3j
    expected = 1 / (1 + s) / (1 + (1 + 1e-4 * s) * (1e-3 * s + 1 / 9))
    assert gain(linear, s).item() == approx(expected, rel=1e-6)
    assert windfmu.run(point.scenario).table["filter.current"].to_numpy() == approx(5)


def ball_with_named_states(version):
    """ball.c, whose description here tells which variables are its states."""
    if version == 2:
        rates = "".join(
            f'<ScalarVariable name="rate{i}" valueReference="1"><Real derivative="{i + 1}"/>'
            "</ScalarVariable>"
            for i in range(3)
        )
        old, new = '<Unknown index="2"/>' * 3, [f'<Unknown index="{12 + i}"/>' for i in range(3)]
    else:
        rates = "".join(
            f'<Float64 name="rate{i}" valueReference="{20 + i}" derivative="{i}"/>'
            for i in range(3)
        )
        old = '<ContinuousStateDerivative valueReference="1"/>' * 3
        new = [f'<ContinuousStateDerivative valueReference="{20 + i}"/>' for i in range(3)]
    files = edited(ball(version), "</ModelVariables>", f"{rates}</ModelVariables>")
    return edited(files, old, "".join(new))


@pytest.mark.parametrize("version", [2, 3])
def test_a_partner_with_no_derivatives_takes_part_by_differences(version, tmp_path):
    partner = component_in(tmp_path, ball_with_named_states(version), u=0.25, rate=3)
    point = windfmu.trim(scenario({"b": partner}), frozen=["b.height", "b.velocity"])
    linear = windfmu.linearise(point, inputs="b.u", outputs="b.lag")
    assert point["b.lag"] == approx(0.25)
    assert np.block([[linear.A, linear.B], [linear.C, linear.D]]) == approx(
        np.array([[-3, 3], [1, 0]])
    )
    assert "Derivatives come from differences in: b." in linear.notes
    with pytest.raises(windfmu.InputError, match="takes no start value for lag"):
        _ = point.scenario


def test_an_fmu_that_windfmu_built_takes_part_without_its_totals(tmp_path):
    (fmu,) = windfmu.build("DcLink", flavour="native", out=tmp_path)
    wires = "link.voltage -> r.voltage_a", "r.current_a -> link.load_current"
    link = {"fmu": fmu, "parameters": {"source_current": 2, "initial_voltage": 1}}
    point = windfmu.trim(scenario({"link": link, "r": part("Resistor", resistance=10)}, *wires))
    assert point.states == approx({"link.voltage": 20})
    assert windfmu.linearise(point).A.item() == approx(-1 / (10 * point["link.capacitance"]))
    assert windfmu.run(point.scenario).table["link.voltage"].to_numpy() == approx(20)


def test_a_partner_with_co_simulation_alone_is_refused_by_name(tmp_path):
    with pytest.raises(windfmu.InputError, match=r"components.echo: .* co-simulation alone"):
        windfmu.trim(scenario({"echo": component_in(tmp_path, echo_files())}))


def test_it_hands_over_to_python_control_and_to_matlab(linear, tmp_path):
    plant = linear.to_control()
    assert plant.input_labels == ["rotor_wind_speed"] and plant.dcgain() == approx(
        gain(linear).item()
    )
    stored = loadmat(linear.to_mat(tmp_path / "plant.mat"))
    assert all(np.array_equal(stored[key], getattr(linear, key)) for key in "ABCD")
    assert [cell.item().item() for cell in stored["states"]] == linear.states
    assert stored["y0"] == 18


def test_a_linear_model_prints_its_modes(linear):
    assert "-1.05 +/- 1.071j" in repr(linear) and "rotor.furl_rate" in linear._repr_html_()
