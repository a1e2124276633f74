import numpy as np
import pandas as pd
import pytest

from support.fits import capacitor_fit, capacitor_log, saved, values
from windfmu.errors import InputError
from windfmu.studies.fit.bench import Bench

LOG = capacitor_log(noise=0).round(6)
HOLD = {"between_rows": "hold"}


def dated(log):
    stamps = pd.Timestamp("2024-05-01 12:00") + pd.to_timedelta(log.pop("time (s)"), "s")
    return log.assign(Timestamp=stamps.dt.strftime("%Y-%m-%d %H:%M:%S.%f"))


def two_tests(log):
    return pd.concat([capacitor_log(1).assign(run=1), log.assign(run=2)])


def with_jumps(log):
    """Each time comes twice, with the current before the jump and after it."""
    before = log.assign(**{"current (A)": log["current (A)"].shift(), "voltage (V)": np.nan})[1:]
    return pd.concat([before, log]).sort_values("time (s)", kind="stable")


MESSY = {
    "newest first": (lambda log: log[::-1], {}),
    "two rows swapped": (lambda log: log.iloc[[0, 1, 3, 2, *range(4, 60)]], {}),
    "dated": (dated, {}),
    "a late clock": (lambda log: log.assign(**{"time (s)": log["time (s)"] + 5000}), {}),
    "blank voltages": (lambda log: log.assign(**{"voltage (V)": log["voltage (V)"][::3]}), {}),
    "one of two tests": (two_tests, {"read": {"select": "run=2"}}),
    "jumps": (with_jumps, {"between_rows": "linear"}),
    "milliamperes, charge positive": (
        lambda log: log.assign(I=-1e3 * log.pop("current (A)")),
        {"inputs": {"current": {"column": "I", "unit": "mA", "scale": -1}}},
    ),
    "rows before the start": (
        lambda log: pd.concat([capacitor_log(1).assign(**{"time (s)": range(-60, 0)}), log]),
        {"start": 0},
    ),
}


@pytest.mark.parametrize("kind", MESSY)
def test_a_messy_log_gives_the_same_fit(tmp_path, kind):
    change, keys = MESSY[kind]
    file = saved(tmp_path, change(LOG.copy()), sep=";", decimal=",")
    result = capacitor_fit({"file": file} | HOLD | keys)
    assert values(result) == pytest.approx({"capacitance": 120, "resistance": 0.01}, rel=1e-4)


@pytest.mark.parametrize(
    ("study", "test", "message"),
    [
        ({"fit": ["capacitanse"]}, {}, "fit: capacitanse: .* did you mean capacitance"),
        ({"fit": ["voltage"]}, {}, "has it as output"),
        ({"fit": []}, {}, "list 1 to 200"),
        ({"model": "Battery", "fit": ["blocks"], "set": {}}, {}, "only real numbers"),
        ({"model": "Battery", "fit": None, "set": {}}, {}, "marks no parameters"),
        ({"model": "Supercap"}, {}, "^model: .*did you mean Supercapacitor"),
        ({"preset": "maxwel"}, {}, "^preset: .*did you mean maxwell25"),
        ({"set": {"capacitance": -1}}, {}, "set.capacitance: it must be at least"),
        ({"bounds": {"capacitance": [50, 10]}}, {}, "bounds.capacitance: they leave no room"),
        ({"bounds": {"capacitance": 50}}, {}, "the lowest and the highest"),
        ({"bounds": {"slow_time": [1, 2]}}, {}, "it is not fitted"),
        ({"bounds": {"capacitance": [1, 2]}, "set": {"capacitance": 9}}, {}, "9, lies outside"),
        ({}, {"file": "absent.csv"}, r"tests\[1\]: absent.csv"),
        ({}, {"inputs": {"curent": "current"}}, r"tests\[1\].inputs.curent: .*mean current"),
        ({}, {"outputs": {"voltage": "volts"}}, "outputs.voltage: .*no such column"),
        ({}, {"outputs": {"voltage": "current"}}, "units do not match"),
        ({}, {"inputs": {"current": {"column": "current", "scale": 1e6}}}, "row 62: it must be"),
        ({}, {"set": {"current": 1}}, "a column drives it too"),
        ({}, {"set": {"capacitance": 100}}, "every fitted test gives it a value"),
        ({}, {"read": {}}, "row 62: the time starts again"),
        ({}, {"read": {"select": "run=3"}}, "no row has 3"),
        ({}, {"start": "2 min"}, "no time passes"),
        ({}, {"stop": 0.5}, "2 measured values cannot fix 2"),
    ],
)
def test_bad_input_is_refused_before_any_run(tmp_path, monkeypatch, study, test, message):
    monkeypatch.delattr(Bench, "run")
    usual = {"file": saved(tmp_path, two_tests(LOG)), "read": {"select": "run=2"}}
    with pytest.raises(InputError, match=message):
        capacitor_fit(usual | test, **study, out=tmp_path / "out")
    assert not list(tmp_path.glob("out/*"))


def cycler(name, gain=1.0):
    """The log with its current under another name, positive in charge."""
    log = LOG.copy()
    return log.assign(**{name: -gain * log.pop("current (A)")})


def unsigned(charge, discharge):
    log = cycler("Amps")
    return log.assign(State=np.where(log["Amps"] > 0, charge, discharge), Amps=log["Amps"].abs())


CYCLERS = {
    "after a slash": (cycler("I/mA", 1e3), {"column": "I/mA"}),
    "after an underscore": (cycler("current_mA", 1e3), {"column": "current_mA"}),
    "converted by its scale": (cycler("I_mA", 1e3), {"column": "I_mA", "scale": -0.001}),
    "with the user's unit": (cycler("I/mAq", 1e3), {"column": "I/mAq", "unit": "mA"}),
    "states as letters": (unsigned("C", "D"), {"column": "Amps"}),
    "states as words": (unsigned("CC_Chg", "CC_DChg"), {"column": "Amps"}),
}


@pytest.mark.parametrize("kind", CYCLERS)
def test_a_cyclers_current_gives_the_same_fit(tmp_path, kind):
    log, column = CYCLERS[kind]
    inputs = {"current": {"scale": -1} | column}
    result = capacitor_fit({"file": saved(tmp_path, log), "inputs": inputs} | HOLD)
    assert values(result) == pytest.approx({"capacitance": 120, "resistance": 0.01}, rel=1e-4)


def test_a_unit_that_cannot_be_used_stops_a_fit(tmp_path):
    test = {"file": saved(tmp_path, cycler("I/mAq")), "inputs": {"current": "I/mAq"}}
    with pytest.raises(InputError, match="mAq is not a known unit"):
        capacitor_fit(test)


def test_a_discharge_that_is_cut_from_an_unsigned_log_keeps_its_sign(tmp_path):
    current = np.array([10.0, 40, 25] * 10 + [-20] * 5)
    voltage = 48 - (np.cumsum(current) - current) / 120 - 0.01 * current
    log = pd.DataFrame({"time (s)": range(35), "Amps": abs(current), "voltage (V)": voltage})
    log["State"] = np.where(current > 0, "D", "C")
    test = {"file": saved(tmp_path, log), "inputs": {"current": "Amps"}, "stop": 29}
    result = capacitor_fit(test | HOLD)
    assert values(result) == pytest.approx({"capacitance": 120, "resistance": 0.01}, rel=1e-4)
