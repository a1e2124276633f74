"""A condition acts at the moment when it turns, so no result depends on the caller's step."""

import math
import random

import numpy as np
import pytest
from fmpy.fmi1 import FMICallException
from scipy.integrate import solve_ivp

from support.exchange import model_exchange
from support.fmus import Fmu, fmu_path
from support.needs import ROOT
from windfmu import PlainModel

FILE = ROOT / "tests" / "support" / "switching.py"
every_flavour = pytest.mark.parametrize("flavour", ["native", "python"])


def ball(time):
    """The height and the speed, after the first bounce."""
    since, speed = time - math.sqrt(2 / 9.81), 0.8 * math.sqrt(2 * 9.81)
    while since > 2 * speed / 9.81:
        since, speed = since - 2 * speed / 9.81, 0.8 * speed
    return speed * since - 9.81 / 2 * since**2, speed - 9.81 * since


PULSES = dict.fromkeys(("y", "around", "triangle", "bell", "duty", "crests", "stairs"), 1)
CASES = [
    ("Thermostat", 10, {"y": 20, "stops": 3}),
    ("Ball", 2, dict(zip("yv", ball(2), strict=True))),
    ("Ball", 10, {"y": 0, "v": 0}),
    ("BallOnTable", 2, {"y": 0.75 + ball(2)[0]}),
    ("BallOnTable", 10, {"y": 0.75, "v": 0}),
    ("Pulses", 10, PULSES),
    ("Ac", 10, {"y": 5}),
    ("Pi", 10, {"y": 5, "i": 3, "by_output": 3, "by_reset": 3}),
    ("Pi", 20, {"i": 4.8, "by_output": 4.8, "by_reset": 4.8}),  # from 18 s the error falls behind
    ("Friction", 4, {"y": 0, "force": 0.8}),
    ("Friction", 10, {"y": 2.5, "force": 1}),
    ("BangBang", 10, {"y": 20, "heat": 16}),
    ("Timers", 10, {"y": 6.3, "ticks": 17, "peak": 2.645}),
    ("Drain", 2, {"y": 1, "fast": 0}),
    ("Drain", 10, {"y": 0, "fast": 0}),
    ("Stack", 10, {"y": 0, "lower": 0}),
    ("BoundedBall", 2, {"y": ball(2)[0]}),
    ("BoundedBall", 10, {"y": 0, "v": 0}),
    ("Store", 9, {"y": 70}),
    ("Filling", 10, {"y": -math.expm1(-2)}),
]
every_case = pytest.mark.parametrize(("name", "stop", "right"), CASES)


@every_flavour
@every_case
def test_a_model_with_conditions_meets_its_closed_form_at_any_step(name, stop, right, flavour):
    for steps in (1, 2, 10, 200):
        with Fmu(f"{FILE}:{name}", flavour) as fmu:
            rows = fmu.run(stop, stop / steps)
        assert {key: rows[key][-1] for key in right} == pytest.approx(right, abs=2e-5), steps


@every_case
def test_it_meets_it_under_cvode_as_model_exchange_too(name, stop, right):
    rows = model_exchange(fmu_path(f"{FILE}:{name}"), stop, stop / 20)
    smooth = {"bell"}  # a pulse with no condition is the solver's to find
    for key in right.keys() - smooth:
        assert rows[key][-1] == pytest.approx(right[key], abs=1e-4), key


@every_flavour
@pytest.mark.parametrize(
    ("top_time", "top"),
    [
        pytest.param(1.0, 0.01, id="early"),  # only the slope at the step's start points to it
        pytest.param(4.2, 0.01, id="midway"),
        pytest.param(9.0, 0.01, id="late"),  # only the slope at its end does
        pytest.param(1.0, 1.0, id="from-the-threshold"),
    ],
)
def test_a_crossing_there_and_back_within_one_step_is_found(top_time, top, flavour):
    with Fmu(f"{FILE}:Throw", flavour, top_time=top_time, top=top) as fmu:
        fmu.step(10.0)
        assert fmu["above"] == pytest.approx(2 * math.sqrt(top), abs=1e-8)


@every_flavour
def test_a_thermostat_never_leaves_its_band(flavour):
    with Fmu(f"{FILE}:Thermostat", flavour) as fmu:
        assert np.abs(fmu.run(100, 0.25)["y"] - 20).max() < 1 + 1e-8


@every_flavour
def test_a_new_input_acts_at_the_start_of_its_step(flavour):
    with Fmu(f"{FILE}:Timers", flavour) as fmu:
        fmu.step(1.0)
        fmu["reset"] = True
        fmu.step(5.0)
        assert (fmu["x"], fmu["y"]) == (0, 0)
        fmu["reset"] = False
        fmu.step(1.0)
        fmu["limit"] = 0.5
        fmu.step(5.0)
        assert fmu["x"] == pytest.approx(1, abs=1e-8)


@every_flavour
def test_switching_that_never_ends_is_an_error_that_names_the_state_and_the_line(flavour, capsys):
    line = FILE.read_text().split("\n").index("        return -sign(self.y) - 8 * self.v") + 1
    with Fmu(f"{FILE}:Relay", flavour) as fmu, pytest.raises(FMICallException):
        fmu.step(100.0)
    said = capsys.readouterr().out
    assert f"switching.py:{line} turns back and forth without end, and v with it" in said


def test_a_model_with_no_state_says_why_it_makes_no_progress(capsys):
    with Fmu(f"{FILE}:Whistle", "native") as fmu, pytest.raises(FMICallException):
        fmu.step(1.0)
    assert "a sine or a condition turns too often within one step" in capsys.readouterr().out


def test_a_plain_model_runs_its_own_code_to_the_same_result():
    model = PlainModel(f"{FILE}:Ball")
    model.step(2.0)
    assert (model.time, model["y"], model["v"]) == pytest.approx((2, *ball(2)), abs=1e-7)


RANDOM_MODEL = """\
from windfmu.component import *
from windfmu.component.maths import *

class Random(Component):
    x = State("1", "x", output=True)
    z = State("1", "z", start=0.3, output=True)
    age = State("s", "Time since the last kick", output=True)
    on = Discrete("1", "Relay", start=1.0, output=True)
    late = Total("s", "Time with z over its threshold")

    @rate_of(x)
    def dx(self):
        pulse = where((self.time > {begin}) & (self.time < {begin} + {width}), {height}, 0.0)
        return ({drive} * (2 * self.on - 1) - self.x) / {lag} + pulse

    @rate_of(z)
    def dz(self):
        return where(self.x > {threshold}, {gain}, -{gain} / 2) - {decay} * self.z

    dage = rate_of(age)(lambda self: 1.0)
    dlate = rate_of(late)(lambda self: where(self.z > {level}, 1.0, 0.0))

    @update_of(on)
    def relay(self):
        return where(self.x > {high}, 0.0, where(self.x < {low}, 1.0, self.on))

    @update_of(age, z)
    def kick(self):
        due = self.age >= {period}
        return where(due, 0.0, self.age), where(due, self.z + {kick}, self.z)
"""
RANGES = {
    "begin": (1, 8), "width": (0.01, 0.3), "height": (-4, 4), "drive": (1.5, 3), "lag": (0.5, 3),
    "threshold": (-0.3, 0.3), "gain": (0.5, 2), "decay": (0.1, 2), "level": (0, 0.6),
    "high": (0.4, 1), "low": (-1, -0.4), "period": (0.7, 3), "kick": (-1, 1),
}  # fmt: skip


def by_scipy(c, stop):
    """x, z, age and late. Each flag keeps its value until solve_ivp finds its event."""
    time, y, on = 0.0, [0.0, 0.3, 0.0, 0.0], True
    begun, ended, above = False, False, c["threshold"] < 0
    late = y[1] > c["level"]

    def rates(_, y):
        dx = (c["drive"] * (2 * on - 1) - y[0]) / c["lag"] + c["height"] * (begun and not ended)
        return dx, (c["gain"] if above else -c["gain"] / 2) - c["decay"] * y[1], 1, late

    events = [
        lambda t, y: y[0] - c["high"] if on else c["low"] - y[0],
        lambda t, y: -1 if ended else t - c["begin"] - c["width"] * begun,
        lambda t, y: (y[0] - c["threshold"]) * (-1 if above else 1),
        lambda t, y: (y[1] - c["level"]) * (-1 if late else 1),
        lambda t, y: y[2] - c["period"],
    ]
    for event in events:
        event.terminal, event.direction = True, 1
    while True:
        run = solve_ivp(
            rates, (time, stop), y, events=events, rtol=1e-11, atol=1e-12, max_step=0.01
        )
        time, y = run.t[-1], list(run.y[:, -1])
        if run.status == 0:
            return y
        relay, pulse, threshold, level, kick = (len(each) > 0 for each in run.t_events)
        on, above, late = on ^ relay, above ^ threshold, late ^ level
        begun, ended = begun or pulse, ended or (begun and pulse)
        if kick:
            y[1:3] = y[1] + c["kick"], 0.0
            late = y[1] > c["level"]


@pytest.mark.parametrize("seed", range(8))
def test_random_models_with_thresholds_and_timers_agree_with_solve_ivp(seed, tmp_path):
    chance = random.Random(seed)
    constants = {name: chance.uniform(*span) for name, span in RANGES.items()}
    (path := tmp_path / "model.py").write_text(RANDOM_MODEL.format(**constants))
    expected = by_scipy(constants, 10)
    for flavour in ("native", "python"):
        for step in (0.05, 1.0, 10.0):
            with Fmu(path, flavour) as fmu:
                rows = fmu.run(10, step)
            found = [rows[name][-1] for name in ("x", "z", "age", "late")]
            assert found == pytest.approx(expected, abs=1e-4), (flavour, step)
