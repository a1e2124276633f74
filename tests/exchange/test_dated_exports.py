"""An export of a dated scenario follows another date, or the run says that it does not."""

import pytest
from fmpy.validation import validate_fmu

import windfmu
from support.needs import ROOT
from support.systems import scenario

# The tests read the warnings from the summary.
pytestmark = pytest.mark.filterwarnings("ignore::windfmu.RunWarning")

HOUR, DAY = 3600, 86400
SPRING = "2024-03-30 00:30 Europe/Berlin"  # day 90; the clocks go forward 25.5 h later
AUTUMN = "2024-10-26 05:00 Europe/Berlin"  # day 300; they go back 22 h later
# What the clock on the wall shows two days later, in seconds since the year began.
AFTER_SPRING, AFTER_AUTUMN = 91 * DAY + 1.5 * HOUR, 301 * DAY + 4 * HOUR
STARTS = ["clock.hour", "clock.day"]


def clock(date=SPRING, stop="2 d", events=(), **parameters):
    model = {"model": f"{ROOT}/tests/support/role_models.py:Calendar", "parameters": parameters}
    return scenario({"clock": model}, events=events, date=date, stop=stop, step="30 min")


def outcome(system):
    """The clock's last reading, and the run's warnings."""
    result = windfmu.run(system)
    return result.table.filter(like="local").iloc[-1, 0], " ".join(result.summary["warnings"])


def around(fmu, date, stop="2 d", step="30 min"):
    return scenario({"x": {"fmu": str(fmu)}}, date=date, stop=stop, step=step)


def from_ssp(system, folder, date):
    path = windfmu.export_scenario(system, "ssp", folder).path
    return windfmu.load_scenario(path).with_simulation(date=date)


def test_the_clocks_of_an_ssp_file_follow_another_date(tmp_path):
    assert outcome(from_ssp(clock(), tmp_path, AUTUMN)) == (AFTER_AUTUMN, "")


def test_a_day_of_the_users_own_stays_in_an_ssp_file_with_a_warning(tmp_path):
    reading, warnings = outcome(from_ssp(clock(day=10), tmp_path, AUTUMN))
    assert reading == AFTER_AUTUMN - 290 * DAY
    assert "clock.day is not the day of the year of the run's date, 300" in warnings
    assert "clock.day is not" in windfmu.export_scenario(clock(day=10), "ssp", tmp_path).notes[0]


def test_an_event_in_an_ssp_file_keeps_its_date(tmp_path):
    event = {"at": "2024-06-02 12:00", "set": {"clock.summer": 60}}
    system = from_ssp(clock("2024-06-01", events=[event]), tmp_path, "2024-06-02")
    table = windfmu.run(system).table
    put_forward = table["clock.local"] - table["time"] - table["clock.local"][0]
    assert table["time"][put_forward == 60].min() == 12 * HOUR


@pytest.mark.parametrize("form", ["ssp", "fmu"])
def test_data_that_were_chosen_by_their_stamps_warn_at_another_date(form, tmp_path):
    rows = "".join(f"2024-06-0{day} 00:00,{day}\n" for day in range(1, 6))
    (tmp_path / "level.csv").write_text(f"time,height\n{rows}")
    level = {"file": tmp_path / "level.csv", "columns": {"y": {"column": "height", "unit": "m"}}}
    system = scenario({"level": level}, date="2024-06-01", stop="1 d", step="1 h")
    done = windfmu.export_scenario(system, form, tmp_path)
    assert "That date is fixed in level" in " ".join(done.notes)
    again = windfmu.load_scenario(done.path)
    assert windfmu.run(again.with_simulation(date="2024-06-01")).summary["warnings"] == []
    (warning,) = windfmu.run(again.with_simulation(date="2024-06-03")).summary["warnings"]
    assert "was exported for 2024-06-01" in warning


def test_one_fmu_that_shows_its_whole_clock_follows_any_date(tmp_path):
    options = {"parameters": STARTS, "inputs": ["clock.summer"]}
    fmu = windfmu.export_scenario(clock(), "fmu", tmp_path, **options).path
    assert outcome(around(fmu, AUTUMN)) == (AFTER_AUTUMN, "")
    assert outcome(around(fmu, SPRING)) == (AFTER_SPRING, "")
    assert "x.clock.summer misses a clock change" in outcome(around(fmu, None))[1]


def test_an_input_that_the_users_event_sets_is_refused_for_that_event(tmp_path):
    system = clock(events=[{"at": "40 h", "set": {"clock.summer": 0}}])
    with pytest.raises(windfmu.InputError, match="the event at 144000 s sets it"):
        windfmu.export_scenario(system, "fmu", tmp_path, inputs=["clock.summer"])


@pytest.mark.parametrize(
    ("date", "shown", "fixed"),
    [
        (SPRING, None, "clock.hour, clock.day, clock.summer"),
        (SPRING, STARTS, "clock.summer"),
        (None, None, "clock.hour, clock.day, clock.summer"),
    ],
)
def test_one_fmu_with_a_hidden_clock_warns_at_another_date_alone(date, shown, fixed, tmp_path):
    fmu = windfmu.export_scenario(clock(date), "fmu", tmp_path, parameters=shown).path
    assert validate_fmu(str(fmu)) == []
    assert f"does not reach {fixed} inside it" in outcome(around(fmu, AUTUMN))[1]
    assert outcome(around(fmu, date)) == (AFTER_SPRING if date else 2 * DAY, "")


def test_one_fmu_changes_its_clock_for_a_year_past_its_stop_and_then_warns(tmp_path):
    done = windfmu.export_scenario(clock(stop="12 h"), "fmu", tmp_path)
    assert outcome(around(done.path, None)) == (AFTER_SPRING, "")
    lacking = f"lacks the clock changes from {575 * DAY + 1.5 * HOUR:.0f} s on"  # 26 October 2025
    assert lacking in " ".join(done.notes)
    assert lacking in outcome(around(done.path, None, stop="600 d", step="100 d"))[1]
