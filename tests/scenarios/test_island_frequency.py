import pytest

import windfmu
from support.ac_plants import changed, rows_of
from windfmu.report import write_run_report


@pytest.fixture(scope="module")
def island():
    return windfmu.load_scenario("island_frequency")


def test_it_starts_steady_and_the_flywheels_keep_it_within_half_a_hertz(island):
    rows, summary = rows_of(island)
    assert (rows["bus.frequency"][:5.0] - 60).abs().max() < 1e-9
    assert summary["figures"]["lowest_frequency"]["value"] > 59.5
    assert rows["bus.frequency"][60] == pytest.approx(60, abs=0.005)
    assert rows["lead.power"][60] == pytest.approx(350e3, rel=0.005)


def test_without_them_it_falls_further(island):
    with pytest.warns(windfmu.RunWarning, match="below its operating limit of 59.5 Hz"):
        result = windfmu.run(island.with_values({"converter.rated_power": 0}))
    assert result.table["bus.frequency"].min() < 59.5


@pytest.mark.parametrize("rows", [{}, {"record_interval": 1, "record_as": "statistics"}])
def test_its_report_gives_one_rate_of_change_and_limits_of_half_a_hertz(island, rows, tmp_path):
    result = windfmu.run(island.with_simulation(stop=8, **rows))
    page = write_run_report(result, tmp_path / "report.html").read_text(encoding="utf-8")
    rate = result.summary["figures"]["highest_rate"]["value"]
    assert f"Fastest change</dt><dd>{rate:.4g} Hz/s" in page
    assert "Lower limit, 59.5 Hz" in page and "Upper limit, 60.5 Hz" in page


def test_its_rows_show_the_rate_of_change_that_its_figure_gives(island):
    rows, summary = rows_of(island)
    fastest = (rows["bus.frequency"].diff() / rows["time"].diff()).abs().max()
    assert fastest == pytest.approx(summary["figures"]["highest_rate"]["value"], rel=1e-3)


# Without the lead set nothing brings the frequency back, so the flywheels run empty.
@pytest.mark.parametrize(("genset", "warns"), [("lead", "Its store fell short"), ("second", None)])
def test_its_energy_closes_through_a_trip(island, genset, warns):
    trip = windfmu.Event(at=30, set={f"{genset}.online": False})
    lenient = island.with_values({"bus.allowed_deviation": 2})  # it is not sized for a trip too
    rows, _ = rows_of(changed(lenient, events=[*island.events, trip]), warns)
    assert rows[f"{genset}.power"][60] == 0


def test_a_halved_step_changes_the_lowest_point_by_under_5_mhz(island):
    lowest = [
        rows_of(island.with_simulation(step=step, stop=10))[0]["bus.frequency"].min()
        for step in (0.01, 0.005)
    ]
    assert lowest[0] == pytest.approx(lowest[1], abs=0.005)
