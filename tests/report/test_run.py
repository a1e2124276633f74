import csv
import signal
import subprocess
import sys
import time
import tomllib

import pytest

import windfmu
from support.systems import cells, part, scenario
from windfmu.report import write_run_report

MARKUP = "</script><script>console.error(1)</script><a href='x'><b>bold</b></a> &amp; %{y} $x$"
RANGES = ".time .drawn", "e.layout.xaxis.range"


@pytest.mark.parametrize("width", [1280, 380])
def test_the_report_draws_everything_offline_and_fits_the_screen(browser, village, width):
    page = browser.open(village.folder / "report.html", width)
    page.unfold()
    assert page.each("h2")[:3] == ["The system", "Over time", "Where the energy went"]
    assert set(page.each(".diagram .name")) == set(village.summary["components"])
    moving = {name for name, column in village.table.items() if column.nunique() > 1} - {"time"}
    assert sorted(page.each(".legendtext")) == sorted(moving)
    lengths = page.each(".scatterlayer .js-line", "e.getTotalLength()")
    assert len(lengths) == len(moving) and min(lengths) > width / 2
    assert page.each(".sankey path.residual", "e.getBBox().width")[0] > 0
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert page.problems == []


def test_the_answer_comes_first_and_plots_are_in_display_units(browser, village):
    page = browser.open(village.folder / "report.html")
    assert page.each(".badges span")[0] == "Complete"
    cards = dict(zip(page.each(".cards dt"), page.each(".cards dd"), strict=True))
    litres = 1000 * village.table["genset.fuel_used"].iloc[-1]
    assert cards["fuel"] == f"{litres:.4g} L"
    assert len(page.each(".drawn")) <= 7
    peaks = page.each(".drawn", "e.data.map((line) => [line.name, Math.max(...line.y)])")
    peaks = dict(pair for chart in peaks for pair in chart)
    assert peaks["rotor.speed"] == pytest.approx(9.549297 * village.table["rotor.speed"].max())
    assert peaks["genset.power"] == pytest.approx(village.table["genset.power"].max() / 1000)


def test_no_label_in_the_diagrams_covers_another(browser, village):
    page = browser.open(village.folder / "report.html")
    for selector in (".sankey text", ".diagram .box"):
        boxes = page.each(selector, "e.getBoundingClientRect().toJSON()")
        assert len(boxes) >= 12
        for index, a in enumerate(boxes):
            for b in boxes[:index]:
                across = min(a["right"], b["right"]) - max(a["left"], b["left"])
                down = min(a["bottom"], b["bottom"]) - max(a["top"], b["top"])
                assert min(across, down) <= 1


def test_a_drag_zooms_every_plot_and_a_double_click_goes_back(browser, village):
    page = browser.open(village.folder / "report.html")
    page.evaluate("document.querySelector('.time').scrollIntoView()")
    area = page.each(".nsewdrag", "e.getBoundingClientRect().toJSON()")[0]
    start, end = (area["left"] + share * area["width"] for share in (0.25, 0.5))
    page.mouse("mousePressed", start, area["top"] + 30)
    page.mouse("mouseMoved", end, area["top"] + 30)
    page.mouse("mouseReleased", end, area["top"] + 30)
    page.unfold()
    page.wait(f"[...document.querySelectorAll('{RANGES[0]}')].every((e) => {RANGES[1]}[0] > 1)")
    ranges = page.each(*RANGES)
    assert len(ranges) > 7 and ranges == [pytest.approx([15, 30], abs=0.2)] * len(ranges)
    time.sleep(0.4)  # or plotly counts the drag as the first click
    for clicks in (1, 2):
        page.mouse("mousePressed", end, area["top"] + 30, clicks)
        page.mouse("mouseReleased", end, area["top"] + 30, clicks)
    page.wait(f"[...document.querySelectorAll('{RANGES[0]}')].every((e) => {RANGES[1]}[0] < 1)")
    assert page.each(*RANGES) == [[0, 60]] * len(ranges)
    assert page.problems == []


def test_the_scenario_on_the_page_repeats_the_run(browser, tmp_path):
    first = windfmu.run(cells(stop=5).with_values({"cable.resistance": "70 mOhm"}), out=tmp_path)
    (text,) = browser.open(tmp_path / "report.html").each("#source")
    assert windfmu.run(windfmu.Scenario.from_dict(tomllib.loads(text))).table.equals(first.table)


def test_names_stay_text_in_the_page_and_in_the_csv(browser, tmp_path):
    with (tmp_path / "data.csv").open("w", newline="") as file:
        csv.writer(file).writerows([["time", "<script>"], [0, 1], [1, 3], [2, 2]])
    data = {
        "name": MARKUP,
        "description": MARKUP,
        "simulation": {"stop": 2, "step": 0.5, "record": ["*voltage", "*.x"]},
        "components": {
            "=1+1": {"file": "data.csv", "columns": {"x": {"column": "<script>", "unit": "A"}}},
            MARKUP: {"model": "Supercapacitor"},
        },
        "connections": [f"=1+1.x -> {MARKUP}.current"],
        "summary": {MARKUP: {"of": f"{MARKUP}.voltage"}},
    }
    windfmu.run(windfmu.Scenario.from_dict(data, folder=tmp_path), out=tmp_path)
    page = browser.open(tmp_path / "report.html")
    page.unfold()
    assert page.each("h1, .lead, .cards dt") == [MARKUP] * 3
    names = {"=1+1.x", f"{MARKUP}.voltage", f"{MARKUP}.cell_voltage"}
    assert set(page.each(".legendtext")) == names
    page.each(".drawn", "Plotly.Fx.hover(e, {xval: 1})")
    page.wait("document.querySelectorAll('.hoverlayer .legendtext').length == 3")
    assert MARKUP in " ".join(page.each(".hoverlayer .legendtext"))
    assert page.each("main script, main b, main a[href], main a[*|href]") == []
    assert page.problems == []
    with (tmp_path / "results.csv").open(newline="") as file:
        assert "'=1+1.x" in next(csv.reader(file))


def test_an_interrupted_run_is_marked_as_incomplete(browser, tmp_path):
    def interrupt(signals):
        if 2.05 < signals.time < 2.15:
            signal.raise_signal(signal.SIGINT)

    with pytest.raises(KeyboardInterrupt) as caught:
        windfmu.run(cells(stop=10), controller=interrupt)
    page = browser.open(write_run_report(caught.value.result, tmp_path / "report.html"))
    assert page.each(".badges .bad") == ["Incomplete"]
    assert "was interrupted after" in page.each(".alert.failed")[0]
    assert page.each(".drawn") and page.problems == []


def test_a_failed_run_shows_its_cause(browser, tmp_path):
    with pytest.raises(windfmu.RunError) as caught:
        windfmu.run(scenario({"a": part("Runaway")}, stop=3), out=tmp_path)
    page = browser.open(tmp_path / "report.html")
    assert str(caught.value) in page.each(".alert.failed")[0]
    assert page.problems == []


def test_statistics_are_drawn_as_a_band_round_the_mean(browser, tmp_path):
    wind = {"wind": part("WindField", mean_speed=8)}
    settings = {"record": "wind.speed", "record_interval": 10, "record_as": "statistics"}
    table = windfmu.run(scenario(wind, stop=300, **settings), out=tmp_path).table
    page = browser.open(tmp_path / "report.html")
    (drawn,) = page.each(".drawn", "e.data.map((line) => [...line.y])")
    columns = ("wind.speed:min", "wind.speed:max", "wind.speed")
    assert drawn == [pytest.approx(list(table[name])) for name in columns]
    assert page.each(".legendtext") == ["wind.speed"]
    assert page.each(".js-fill", "e.getBBox().height")[0] > 50


def test_a_slight_change_in_a_large_value_is_drawn_without_steps(browser, tmp_path):
    cell = {"cell": part("Supercapacitor", capacitance=1e5, current=0.1)}
    table = windfmu.run(scenario(cell, record="cell.voltage"), out=tmp_path).table
    (drawn,) = browser.open(tmp_path / "report.html").each(".drawn", "[...e.data[0].y]")
    assert drawn == pytest.approx(list(table["cell.voltage"]), abs=1e-12, rel=0)


def test_hundreds_of_components_share_a_few_blocks(browser, tmp_path):
    components = {f"cell{i}": part("Supercapacitor", current=i + 1.0) for i in range(300)}
    windfmu.run(scenario(components | {"wind": part("WindField")}), out=tmp_path)
    page = browser.open(tmp_path / "report.html")
    assert page.each(".diagram .name") == ["300 × Supercapacitor", "wind"]
    assert len(page.each(".sankey rect")) < 8
    assert "more variables are in the results" in page.each("main")[0]
    assert page.problems == []


def test_a_run_that_records_nothing_still_has_a_report(tmp_path):
    windfmu.run(scenario({"wind": part("WindField")}, record=[]), out=tmp_path)
    assert "There is nothing to plot." in (tmp_path / "report.html").read_text("utf-8")


@pytest.mark.parametrize("rows", [0, 1, 11])
def test_a_run_with_few_rows_and_no_finite_energy_still_has_a_report(browser, tmp_path, rows):
    result = windfmu.run(cells())
    result.summary["energy"]["components"]["cable"]["lost"]["heat"] = float("inf")
    cut = [next(result.batches()).slice(0, rows)] if rows < 2 else list(result.batches())
    path = write_run_report(windfmu.Result(result.summary, None, cut), tmp_path / "report.html")
    page = browser.open(path)
    assert bool(page.each(".drawn")) == (rows > 1)
    assert page.each(".sankey") == [] and page.problems == []


def test_writing_a_report_imports_neither_pandas_nor_plotly(village, tmp_path):
    script = (
        "import sys, windfmu, windfmu.report\n"
        "windfmu.report.write_run_report(windfmu.load_result(sys.argv[1]), sys.argv[2])\n"
        "print({'pandas', 'plotly', 'scipy'} & sys.modules.keys())"
    )
    command = [sys.executable, "-c", script, village.folder, tmp_path / "report.html"]
    assert subprocess.run(command, capture_output=True, text=True).stdout == "set()\n"
