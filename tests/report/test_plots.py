import numpy as np
import pyarrow as pa
import pytest

import windfmu
from support.systems import cells
from windfmu.report import write_run_report
from windfmu.results.wording import energy_lines

REAL = {"type": "real", "unit": "W", "description": ""}
COLUMNS = {"time": REAL, "a.x": REAL}


def test_a_year_stays_under_10_mb_with_every_peak(browser, tmp_path):
    short, rows = windfmu.run(cells()), 525_601
    noise = np.random.default_rng(1).random(rows)
    noise[[123_457, 400_001]] = 77.0, -55.0
    names = [f"battery.x{index}" for index in range(200)]
    table = pa.table({"time": 60.0 * np.arange(rows)} | dict.fromkeys(names, pa.array(noise)))
    summary = short.summary | {"columns": dict.fromkeys(table.column_names, REAL)}
    summary["simulation"] |= {"stop": 31_536_000.0, "reached": 31_536_000.0}
    path = write_run_report(
        windfmu.Result(summary, None, table.to_batches(50_000)), tmp_path / "a.html"
    )
    assert path.stat().st_size < 10_000_000
    page = browser.open(path)
    ((low, high),) = page.each(".drawn", "[Math.min(...e.data[0].y), Math.max(...e.data[1].y)]")
    assert (low, high) == pytest.approx((-55, 77), rel=2**-23)  # single precision
    assert page.each(".drawn", "e.layout.xaxis.range") == [[0, 365]]


@pytest.mark.parametrize("file_format", ["csv", "parquet", None])
def test_plot_gives_a_figure_of_the_named_variables(tmp_path, file_format):
    where = {"out": tmp_path, "file_format": file_format, "report": False} if file_format else {}
    result = windfmu.run(cells(stop=5), **where)
    figure = result.plot("*.voltage", "battery.soc")
    axes = {line.name: figure.layout[f"yaxis{line.yaxis[1:]}"].title.text for line in figure.data}
    assert axes == {
        "battery.soc": "State of charge (%)",
        "battery.voltage": "Voltage (V)",
        "capacitor.voltage": "Voltage (V)",
    }
    assert figure.data[0].y == pytest.approx(100 * result.table["battery.soc"].to_numpy())


def test_plot_with_no_names_starts_with_the_wind(village):
    assert village.plot().data[0].name == "wind.speed"


def test_plot_suggests_the_variable_that_was_meant(village):
    with pytest.raises(windfmu.InputError, match=r"did you mean rotor\.speed"):
        village.plot("rotor.sped")


def test_a_dated_run_shows_its_own_dates_in_any_readers_zone(browser, tmp_path):
    system = cells(stop=120, step=1, date="2024-06-01 12:00 Asia/Dhaka")
    path = write_run_report(windfmu.run(system), tmp_path / "dated.html")
    browser.call("Emulation.setTimezoneOverride", timezoneId="America/Lima")
    page = browser.open(path)
    ends = page.each(".drawn", "[e.data[0].x[0], e.data[0].x.at(-1), ...e.layout.xaxis.range]")
    browser.call("Emulation.setTimezoneOverride", timezoneId="")
    assert ends[0] == ["2024-06-01T12:00:00.000", "2024-06-01T12:02:00.000"] * 2
    assert "UTC+06:00" in "".join(page.each(".hint")) and not page.problems


def test_the_largest_losses_are_named(village):
    lines, lost = energy_lines(village.summary), village.summary["energy"]["components"]
    named = {label.strip(): text for label, text in lines if label.startswith("\xa0")}
    assert named["manager: dump"] == f"{lost['manager']['lost']['dump'] / 3.6e6:.4g} kWh"
    assert any(label.startswith("genset") for label in named) and len(named) <= 4
