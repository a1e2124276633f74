"""Rows for the hour that the clocks skip, and stamps that are ranges."""

from datetime import timedelta

import pytest

from windfmu.site import ReadOptions, read_series


@pytest.fixture
def spring(save):
    """Reads the morning on which Europe's clocks go forward. Each value is its stamp's hour."""

    def read(header, empty_hours, minutes=60, **options):
        rows = []
        for hour in range(8):
            value = "" if hour in empty_hours else hour
            rows += [f"2024-03-31 0{hour}:{m:02},17,{value}\n" for m in range(0, 60, minutes)]
        path = save(f"{header},meter,x\n" + "".join(rows))
        return read_series(path, ["x"], ReadOptions(**options))

    return read


@pytest.mark.parametrize("minutes", [15, 60])
@pytest.mark.parametrize(
    ("header", "skipped", "options"),
    [
        ("MTU (CET/CEST)", 2, {}),
        ("time (GMT/BST)", 1, {}),
        ("time (CET)", 2, {}),
        ("time", 2, {}),
        ("time", 3, {"timezone": "Europe/Helsinki"}),
    ],
)
def test_empty_rows_for_the_skipped_hour_take_no_time(spring, header, skipped, options, minutes):
    series = spring(header, [skipped], minutes, **options)
    assert series.values["x"][:: 60 // minutes].tolist() == [h for h in range(8) if h != skipped]
    assert series.times[-1] == 7 * 3600 - 60 * minutes


@pytest.mark.parametrize(
    ("header", "empty"), [("time (UTC)", [2]), ("time", [2, 3]), ("time", [5])]
)
def test_other_empty_rows_are_a_gap(spring, header, empty):
    assert spring(header, empty).values["x"].tolist() == list(range(8))


def test_a_pair_of_names_gives_summer_time_in_summer(save):
    path = save("MTU (CET/CEST),x\n2024-07-01 00:00,1\n2024-07-01 01:00,2\n")
    assert read_series(path, ["x"]).start.utcoffset() == timedelta(hours=2)


@pytest.mark.parametrize(
    ("header", "form", "is_range"),
    [
        ("MTU", "30.01.2024 {0:02}:00 - 30.01.2024 {1:02}:00", True),
        ("date,time", "2024-01-30,{0:02}:00-{1:02}:00", True),
        ("date,hours", "2024-01-30,{0:02}-{1:02}", True),
        ("time", "2024-01-30 {0:02}:00:00-05:00", False),
    ],
)
def test_values_stamped_with_ranges_get_a_note_whose_remedy_holds_them(
    save, header, form, is_range
):
    rows = "".join(f"{form.format(hour, hour + 1)},{hour}\n" for hour in range(13, 17))
    path = save(f"{header},x\n{rows}")
    assert any("stamps to start" in note for note in read_series(path, ["x"]).notes) == is_range
    held = read_series(path, ["x"], ReadOptions(stamps="start"))
    assert held.means == ("x",)
    assert not any("ranges" in note for note in held.notes)
