import numpy as np
import pytest

import windfmu
from support.systems import part, scenario


def lag(time_constant=1.0, **simulation):
    return scenario({"lag": part("Lag", time_constant=time_constant)}, **simulation)


def test_each_run_has_a_line_and_keeps_its_colour_and_its_own_times(tmp_path):
    both = scenario({"lag": part("Lag"), "gain": part("Gain", bias=3.0)}, stop=2, step=0.5)
    windfmu.run(lag(2.0), out=tmp_path / "slow", report=False)
    figure = windfmu.plot_runs([tmp_path / "slow", windfmu.run(both)], ["lag.y", "gain.y"])
    slow, fast, gain = figure.data
    assert [line.name for line in figure.data] == ["slow", "scenario", "scenario"]
    assert slow.y == pytest.approx(-np.expm1(-slow.x / 2), abs=1e-6) and len(slow.x) == 11
    assert fast.y == pytest.approx(-np.expm1(-fast.x), abs=1e-6) and len(fast.x) == 5
    assert slow.line.color != fast.line.color == gain.line.color
    assert [line.showlegend for line in figure.data] == [None, None, False]
    assert figure.layout.yaxis2.title.text == "gain.y (m)"


def test_runs_of_one_name_are_numbered():
    figure = windfmu.plot_runs(windfmu.run(lag(n + 1.0)) for n in range(12))
    assert [line.name for line in figure.data[:12]] == [f"{n + 1}: scenario" for n in range(12)]


def test_runs_of_one_date_are_plotted_against_it_and_others_against_time():
    june, july = (
        windfmu.run(lag(date=f"2024-0{month}-01 12:00 Europe/Berlin", stop=120, step=60))
        for month in (6, 7)
    )
    for figure in (june.plot("lag.y"), windfmu.plot_runs([june, june], "lag.y")):
        assert str(figure.data[0].x[-1]).startswith("2024-06-01T12:02:00")
        assert figure.layout.xaxis.title.text == "Date (UTC+02:00)"
    assert list(windfmu.plot_runs([june, july], "lag.y").data[1].x) == [0, 60, 120]


@pytest.mark.parametrize(
    ("runs", "words"),
    [
        (list, "no run"),
        (lambda: [lag()], "not a Scenario"),
        (lambda: [windfmu.run(scenario({"log": part("Lag")}))], r"did you mean log\.y"),
    ],
)
def test_misuse_is_refused(runs, words):
    with pytest.raises(windfmu.InputError, match=words):
        windfmu.plot_runs(runs(), "lag.y")
