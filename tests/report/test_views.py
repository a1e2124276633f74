"""The views of a run's report follow from roles, and claim no more than the rows show."""

import json

import numpy as np
import pyarrow as pa
import pytest

import windfmu
from support import viewed_models
from support.systems import scenario
from windfmu.report import write_run_report

FREQUENCY, LOAD, RUNNING = "Frequency (Hz)", "Who carried the load (kW)", "When each genset ran"
MARKUP = "<b>x</b> &amp; %{y} $x$"
FIGURES = """({
  title: e.querySelector('h3').textContent,
  caption: e.querySelector('figcaption')?.textContent ?? '',
  facts: [...e.querySelectorAll('dt')].map((t) => [t.textContent, t.nextSibling.textContent]),
  labels: [...e.querySelectorAll('.annotation-text, .legendtext')].map((t) => t.textContent),
  lines: e.querySelector('.chart').data.map((line) => (
    {name: line.name, stack: line.stackgroup ?? null, x: [...line.x], y: [...line.y]})),
})"""


def islet(**parameters):
    return {"model": f"{viewed_models.__file__}:Islet", "parameters": parameters}


def run(components=None, stop=60, step=0.5, **simulation):
    return windfmu.run(
        scenario(components or {"isle": islet()}, stop=stop, step=step, **simulation)
    )


@pytest.fixture
def figures(browser, tmp_path):
    """Gives the plots in sight of a result's report, by their titles."""

    def of(result):
        page = browser.open(write_run_report(result, tmp_path / "report.html"))
        found = page.each("figure:has(.drawn)", FIGURES)
        assert page.problems == []
        return {each["title"]: each for each in found}

    return of


def values(figure, name, stack=None):
    (line,) = [each for each in figure["lines"] if (each["name"], each["stack"]) == (name, stack)]
    return np.array(line["y"])


def test_a_run_with_a_row_for_each_step_shows_its_true_figures_and_zooms_as_one(figures, browser):
    shown = figures(run())
    assert list(shown)[:3] == [FREQUENCY, LOAD, RUNNING]
    assert dict(shown[FREQUENCY]["facts"])["Lowest"] == "49.2 Hz at 43 s"
    assert dict(shown[FREQUENCY]["facts"])["Fastest change, over 0.5 s"].startswith("0.4 Hz/s at 4")
    assert shown[FREQUENCY]["labels"][1:3] == ["Lower limit, 49 Hz", "Upper limit, 51 Hz"]
    assert shown[RUNNING]["labels"] == [
        "isle.turning[1]: 100 % of the time, 0 starts",
        "isle.turning[2]: 3.3 % of the time, 1 start",
    ]
    assert shown[FREQUENCY]["caption"] == shown[LOAD]["caption"].partition("zero.")[2] == ""
    assert shown[RUNNING]["caption"] == ""

    load = shown[LOAD]
    assert load["labels"] == ["isle.made[1]", "isle.made[2]", "isle.swing", "Load served"]
    assert set(values(load, "isle.swing", "taken")) == {0, -3}
    stacked = np.sum([line["y"] for line in load["lines"] if line["stack"]], axis=0)
    assert stacked == pytest.approx(values(load, "Load served"))

    browser.each(
        "figure:has(.annotation) .drawn", "Plotly.relayout(e, {'xaxis.range': [20, 30]}) && 0"
    )
    browser.wait(
        "[...document.querySelectorAll('.drawn')].every((e) => e.layout.xaxis.range[0] == 20)"
    )
    assert {tuple(each) for each in browser.each(".drawn", "e.layout.xaxis.range")} == {(20, 30)}


def test_what_a_view_draws_in_full_gets_no_plain_plot(browser, tmp_path):
    page = browser.open(write_run_report(run(), tmp_path / "report.html"))
    page.unfold()
    plots = page.each(".chart", "e.data.map((line) => line.name)")
    for name in ("isle.cycles", "isle.swing"):
        assert sum(name in names for names in plots) == 1


def test_a_far_limit_is_hidden_unless_it_is_the_nearest(browser, tmp_path):
    result = run({"isle": islet(floor=10)})
    result.summary["limit_ranges"][0]["at_most"] = 60
    page = browser.open(write_run_report(result, tmp_path / "report.html"))
    assert page.each(".drawn", "e.data.map((line) => line.visible)")[0][1:3] == ["legendonly", True]


def test_sparse_rows_say_what_they_may_miss(figures):
    shown = figures(run(record_interval=10))
    assert dict(shown[FREQUENCY]["facts"])["Lowest seen"] == "50 Hz at 0 s"
    assert "10 s apart, and between them the frequency may go" in shown[FREQUENCY]["caption"]
    assert "isle.turning[2]: 0 % of the rows" in shown[RUNNING]["labels"]
    assert "a shorter run or stop may be missing" in shown[RUNNING]["caption"]


def test_a_passed_limit_gives_the_lowest_point_that_the_rows_miss(figures):
    with pytest.warns(windfmu.RunWarning, match="below its operating limit"):
        shown = figures(run({"isle": islet(floor=49.5)}, record_interval=10))
    assert values(shown[FREQUENCY], "Lowest") == pytest.approx([49.2])


def test_rows_of_statistics_keep_the_lowest_point_and_a_short_run(figures):
    shown = figures(run(record_interval=10, record_as="statistics"))
    assert dict(shown[FREQUENCY]["facts"])["Lowest"] == "49.2 Hz at 50 s"
    assert "Times are good to 10 s" in shown[FREQUENCY]["caption"]
    assert "isle.turning[2]: 3.3 % of the time" in shown[RUNNING]["labels"]
    pale, dark = (line["y"] for line in shown[RUNNING]["lines"][2:])
    assert (pale[3], dark[3]) == pytest.approx((1, 0.2))  # the row at 30 s


def test_thinning_keeps_the_lowest_point_a_short_run_and_both_sides_of_a_store(figures):
    whole = run(stop=47_999, step=1)
    pieces = [batch.slice(at, 44) for batch in whole.batches() for at in range(0, len(batch), 44)]
    shown = figures(windfmu.Result(whole.summary, None, pieces))  # one ends at the lowest point
    assert dict(shown[FREQUENCY]["facts"])["Lowest"] == "49.2 Hz at 43 s"
    assert "isle.turning[2]: under 0.1 % of the time, 1 start" in shown[RUNNING]["labels"]
    pale, dark = (line["y"] for line in shown[RUNNING]["lines"][2:])
    assert max(pale) == 1 and 0 < max(dark) < 0.2
    assert values(shown[LOAD], "isle.swing", "given") == pytest.approx(1.5)
    assert values(shown[LOAD], "isle.swing", "taken") == pytest.approx(-1.5)
    assert "flattens peaks" in shown[LOAD]["caption"]


def test_the_stack_of_a_long_run_shows_the_means_of_whole_days(figures):
    load = figures(run(stop="100 d", step=3600, record=["isle.made", "isle.used"]))[LOAD]
    assert load["lines"][0]["x"] == pytest.approx(np.arange(100) + 11.5 / 24)
    assert "a mean over 24 h" in load["caption"]


def test_the_copies_of_a_subsystem_share_their_layers(figures):
    row = {"scenario": {"components": {"isle": islet()}}, "count": 5}
    shown = figures(run({"row": row}))
    assert shown[LOAD]["labels"][:3] == [
        f"5 × row.isle.{name}" for name in ("made[1]", "made[2]", "swing")
    ]
    assert set(values(shown[LOAD], "5 × row.isle.made[1]", "given")) == {50}
    assert "for want of room: row_5.isle.cycles." in shown[FREQUENCY]["caption"]


def test_of_many_unlike_sources_the_smallest_share_a_layer_and_no_power_is_lost(figures):
    result = run({f"isle{size}": islet(size=size) for size in range(1, 6)})
    for name, component in result.summary["components"].items():
        component["model"] = name
    load = figures(result)[LOAD]
    assert len(load["labels"]) == 8 + 1 and "3 others" in load["labels"]
    stacked = np.sum([line["y"] for line in load["lines"] if line["stack"]], axis=0)
    assert stacked == pytest.approx(values(load, "Load served"))


def test_a_source_that_was_not_recorded_is_named(figures):
    shown = figures(run(record=["isle.made", "isle.used"], date="2024-06-01 12:00"))
    assert list(shown) == [LOAD]
    assert "as they were not recorded: isle.swing." in shown[LOAD]["caption"]
    assert shown[LOAD]["lines"][0]["x"][-1] == "2024-06-01T12:01:00.000"


@pytest.mark.parametrize(
    ("variable", "said"), [("isle.made[2]", "A gap under the line"), ("isle.swing", "A surplus")]
)
def test_a_stack_that_misses_the_load_says_so(variable, said, tmp_path):
    result = run()
    del result.summary["roles"][variable]  # as if it were a partner's
    assert said in write_run_report(result, tmp_path / "report.html").read_text("utf-8")


def test_a_run_that_diverged_is_drawn_as_far_as_it_has_numbers(figures):
    whole = run()
    table = whole.table.copy()
    table.loc[100:, ["isle.cycles", "isle.swing", "isle.used"]] = np.inf
    batches = pa.Table.from_pandas(table).to_batches()
    shown = figures(windfmu.Result(whole.summary, None, batches))
    assert dict(shown[FREQUENCY]["facts"])["Highest"] == "50 Hz at 0 s"
    assert "isle.swing" in shown[LOAD]["labels"]


def test_a_users_names_stay_text(figures):
    result = run()
    renamed = json.dumps(result.summary).replace("isle.turning", f"isle.{MARKUP}")
    summary = json.loads(renamed.replace("isle.swing", f"isle.{MARKUP}"))
    batches = [batch.rename_columns(list(summary["columns"])) for batch in result.batches()]
    shown = figures(windfmu.Result(summary, None, batches))
    assert f"isle.{MARKUP}" in shown[LOAD]["labels"]
    assert shown[RUNNING]["labels"][0].startswith(f"isle.{MARKUP}[1]: ")


def test_a_state_of_charge_is_found_by_its_role_and_in_an_older_summary_by_its_name(figures):
    result = run()

    def in_percent():
        figure = result.plot("isle.level", "isle.not_a_soc")
        titles = {x.name: figure.layout[f"yaxis{x.yaxis[1:]}"].title.text for x in figure.data}
        return [name for name, title in titles.items() if title == "State of charge (%)"]

    assert in_percent() == ["isle.level"]
    del result.summary["roles"], result.summary["limit_ranges"]
    assert in_percent() == ["isle.not_a_soc"]
    assert not {FREQUENCY, LOAD, RUNNING} & set(figures(result))


def pair(**parameters):
    return {"farm": {"model": f"{viewed_models.__file__}:Pair", "parameters": parameters}}


def test_a_farm_is_mapped_with_its_last_wake_losses_and_its_ramps_are_drawn(figures, browser):
    shown = figures(run(pair(), step=1))
    layout = shown["Wake losses"]
    assert (layout["lines"][0]["x"], layout["lines"][0]["y"]) == ([5e5, 500400], [6e6, 5999900])
    assert dict(layout["facts"]) == {"Mean": "6.0 %", "Highest": "12.0 % at turbine 2"}
    assert browser.each(".pairs .textpoint") == ["0.0 %", "12.0 %", "1", "2"]

    ramps, counted = shown["Ramps (kW/min)"], shown["Ramps over 1 s"]
    assert set(values(ramps, "Without the store")[1:]) == {-120, 120}
    assert set(values(ramps, "With the store")[1:]) == {30}
    assert [line["y"][0] for line in ramps["lines"] if line["name"] == "Limit"] == [60, -60]
    assert [text for _, text in counted["facts"]] == ["120 kW/min", "30 kW/min"]
    without, with_store, _ = counted["lines"]
    assert (without["x"][-1], with_store["x"][-1]) == pytest.approx((120, 30), rel=0.012)
    assert set(without["y"]) == {100}
    assert "steeper" not in counted["caption"]


@pytest.mark.parametrize(("record_as", "words"), [("samples", "samples"), ("statistics", "mean")])
def test_rows_that_hide_a_zigzag_say_so_and_keep_a_steady_ramp(figures, record_as, words):
    shown = figures(run(pair(allowed=0), step=1, record_interval=20, record_as=record_as))
    counted = shown["Ramps over 20 s"]
    assert [text for _, text in counted["facts"]] == ["0 kW/min", "30 kW/min"]
    assert words in counted["caption"] and "A briefer one may be steeper" in counted["caption"]
    assert "Limit" not in counted["labels"]


def test_a_map_names_the_turbines_that_were_not_recorded(figures):
    layout = figures(run(pair(), record=["farm.shaded[2]"]))["Wake losses"]
    assert layout["lines"][0]["x"] == [500400]
    assert "not recorded: farm.shaded[1]" in layout["caption"]
