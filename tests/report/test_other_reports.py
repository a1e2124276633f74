import csv
import tomllib

import numpy as np
import pandas as pd
import pytest

import windfmu
from support.needs import shared
from support.systems import cells, part, scenario
from windfmu.report import Plot, Table, write_site_report, write_study_report
from windfmu.site import analyse_site
from windfmu.studies import StudyResult, run_study

MARKUP = "<script>console.error(1)</script><b>x</b>"


def rows_of(page, table=0):
    rows = page.each("table", "[...e.rows].map((row) => [...row.cells].map((c) => c.textContent))")
    return {row[0]: row[1:] for row in rows[table][1:]}


def test_a_comparison_shows_the_change_its_cause_and_both_lines(browser, tmp_path):
    def drained(current, stop):
        cell = part("Supercapacitor", capacitance=100, leakage_resistance=1e12, current=current)
        figures = {"left": {"of": "cell.cell_voltage"}}
        return windfmu.run(scenario({"cell": cell}, summary=figures, stop=stop, step=1))

    page = browser.open(windfmu.compare(drained(8, 100), drained(9, 200), tmp_path / "c.html"), 380)
    assert rows_of(page)["left (V)"] == ["40", "30", "-10", "-25 %"]
    assert rows_of(page, 1) == {"stop": ["100 s", "200 s"], "cell.current": ["8", "9"]}
    assert page.each("h3")[0] == "cell.voltage (V)"
    assert page.each(".legendtext")[:2] == ["A", "B"]
    short, long = page.each(".js-line", "e.getBBox().width")[:2]
    assert long == pytest.approx(2 * short, rel=0.01)
    assert page.evaluate("document.documentElement.scrollWidth") <= 380
    assert page.problems == []


def test_runs_with_nothing_in_common_can_be_compared(browser, tmp_path):
    other = windfmu.run(scenario({MARKUP: part("WindField")}))
    page = browser.open(windfmu.compare(windfmu.run(cells()), other, tmp_path / "c.html"))
    assert rows_of(page, 1)[f"{MARKUP}: model"] == ["–", "WindField"]
    assert page.each("main b") == [] and page.problems == []


def test_the_site_report_of_a_mast_has_its_figures_and_three_plots(browser, tmp_path):
    site = analyse_site(shared("data/wind/mast_year.csv"), "Spd40mN")
    page = browser.open(write_site_report(site, tmp_path / "site.html"), 380)
    assert "0.152 " in page.each(".cards dd")
    assert page.each("h3")[1:] == ["Turbulence intensity", "Shear"]
    assert sum(page.each(".drawn", "e.data[0].y")[0]) == pytest.approx(8760)
    assert max(page.each(".barlayer path", "e.getBBox().height")) > 100
    assert page.evaluate("document.documentElement.scrollWidth") <= 380
    assert page.problems == []


def test_a_fast_record_has_a_spectrum_and_its_header_stays_text(browser, tmp_path):
    speeds = np.random.default_rng(1).normal(8, 1, 2000).round(3)
    with (tmp_path / "fast.csv").open("w", newline="") as file:
        csv.writer(file).writerows([["time", MARKUP], *enumerate(speeds)])
    site = analyse_site(tmp_path / "fast.csv", MARKUP)
    page = browser.open(write_site_report(site, tmp_path / "site.html"))
    assert "Spectrum" in page.each("h3") and MARKUP in page.each(".lead")[0]
    assert page.each("main b") == [] and page.problems == []


def test_a_study_has_its_answer_its_bars_and_a_file_that_repeats_it(browser, tmp_path):
    result = run_study("yield", workers=0, out=tmp_path)
    page = browser.open(tmp_path / "report.html")
    assert page.each(".answer") == [result.answer]
    heights = np.array(page.each(".barlayer path", "e.getBBox().height"))
    energies = result.table["energy"].to_numpy()
    assert heights / heights.max() == pytest.approx(energies / energies.max(), abs=0.01)
    (text,) = page.each("#source")
    assert tomllib.loads(text)["kind"] == "yield"
    (tmp_path / "again.toml").write_text(text, "utf-8")
    assert run_study(tmp_path / "again.toml", workers=0).table.equals(result.table)
    assert page.problems == []


def test_a_study_shows_intervals_and_failures_and_its_names_stay_text(browser, tmp_path):
    data = {MARKUP: [MARKUP, MARKUP, "=1+1"], "x": [2, 1, 1], "y": [4.0, 3.0, np.nan]}
    table = pd.DataFrame(data | {"y_low": [3.5, 2.0, np.nan], "y_high": [5.0, 3.25, np.nan]})
    interval = ("y_low", "y_high")
    plots = (
        Plot(MARKUP, "results", "x", ("y",), group=MARKUP, interval=interval),
        Plot("Bars", "results", MARKUP, ("y",), "bar", interval=interval),
    )
    tables = {"results": Table(MARKUP, table, {"y": "kW"})}
    result = StudyResult(MARKUP, MARKUP, tables, plots, failures=(MARKUP,))
    page = browser.open(write_study_report(result, tmp_path / "study.html"), 380)
    assert rows_of(page) == {MARKUP: ["1", "3\n2 to 3.25"], "=1+1": ["1", "–"]}
    line = page.each(".drawn", "e.data[0]")[0]
    assert (line["x"], line["error_y"]["arrayminus"]) == ([1, 2], [1, 0.5])
    assert page.each(".legendtext")[0] == page.each(".xtitle")[1] == MARKUP
    assert MARKUP in page.each(".xtick")
    assert "1 of its cases failed" in page.each(".alert.failed")[0]
    assert page.each("main b") == [] and page.problems == []
