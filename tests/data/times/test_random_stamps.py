"""A known series under random stamps is read right or refused, and never read wrong."""

import random
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, timezone
from zoneinfo import ZoneInfo

import pytest

from windfmu.errors import InputError
from windfmu.site import ReadOptions, read_series

DATES = {
    "ymd": ["%Y-%m-%d", "%Y/%m/%d", "%Y%m%d", "%y-%m-%d", "%y/%m/%d", "%y.%m.%d"],
    "dmy": ["%d/%m/%Y", "%d.%m.%Y", "%d-%m-%y", "%d.%m.%y", "%d %b %Y", "%d/%m", "%d %b"],
    "mdy": ["%m/%d/%Y", "%m/%d/%y", "%b %d %Y", "%m/%d", "%m-%d"],
}
CLOCKS = ["%H:%M", "%H:%M:%S", "%H:%M:%S.000", "%I:%M %p"]
# Each zone, with the days on which its clocks change in 2021.
ZONES = {
    "UTC": [],
    "Asia/Kolkata": [],
    "Europe/Berlin": [(3, 28), (10, 31)],
    "Europe/London": [(3, 28), (10, 31)],
    "America/Denver": [(3, 14), (11, 7)],
    "Australia/Sydney": [(4, 4), (10, 3)],
}
CASES = 120  # for each seed


@dataclass
class Case:
    """A file whose column x counts its rows in order of time, and the truth about it."""

    text: str
    options: dict
    answers: dict
    first: datetime
    step: timedelta
    rows: int
    has_year: bool
    has_zone: bool


def random_case(draw):
    order = draw.choice(list(DATES))
    date, clock = draw.choice(DATES[order]), draw.choice(CLOCKS)
    has_year = "%y" in date.lower()
    name = draw.choice(list(ZONES))
    zone = ZoneInfo(name)
    step = timedelta(minutes=draw.choice([10, 30, 60]))
    rows = draw.choice([6, 40, 100])
    start = datetime(2021, 1, 1, tzinfo=zone) + timedelta(hours=draw.randrange(8760))
    if ZONES[name] and has_year and draw.random() < 0.6:
        start = datetime(2021, *draw.choice(ZONES[name]), tzinfo=zone)
    first = start.astimezone(UTC) - draw.randrange(3) * step
    if not has_year or draw.random() < 0.2:  # a logger that keeps one offset
        zone = timezone(first.astimezone(zone).utcoffset())
        name = str(zone)

    told_by = draw.choice(["nothing", "offset", "option", "header", "legend"])
    header, preamble, options = "time", "", {}
    if told_by == "offset" and clock != "%I:%M %p":
        clock += "%z"
    elif told_by == "option":
        options["timezone"] = name
    elif told_by == "header":
        header = f"time ({name})"
    elif told_by == "legend":
        preamble = f"# Times are in {name}\n"
    else:
        told_by = "nothing"
    ends = draw.random() < 0.25
    if ends:
        header = f"end {header}"
    joint = draw.choice([" ", "  ", ","] if has_year and date != "%Y%m%d" else [" "])
    if joint == ",":
        header = f"date,{header}"

    lines = []
    for row in range(rows):
        stamp = (first + (row + ends) * step).astimezone(zone)
        lines.append(f"{stamp.strftime(date + joint + clock)},{row}")
    if draw.random() < 0.4:
        lines.reverse()
    text = preamble + "\n".join([f"{header},x", *lines])
    answers = {"date_order": order}
    first = first.astimezone(zone)
    return Case(text, options, answers, first, step, rows, has_year, told_by != "nothing")


def is_right(series, case):
    start, first = series.start, case.first
    if not case.has_year:
        start = start.replace(year=first.year)
    if case.has_zone:
        right_start = start.astimezone(UTC) == first.astimezone(UTC)
    else:
        right_start = start == first.replace(tzinfo=None)
    times = [row * case.step.total_seconds() for row in range(case.rows)]
    right_rows = series.values["x"].tolist() == list(range(case.rows))
    return right_start and right_rows and series.times.tolist() == times


@pytest.mark.parametrize("seed", range(4))
def test_random_stamps_are_read_right_or_asked_about_and_the_answer_works(save, seed):
    draw = random.Random(seed)
    asked = 0
    for _ in range(CASES):
        case = random_case(draw)
        path = save(case.text)
        try:
            series = read_series(path, ["x"], ReadOptions(**case.options))
            # Within one day, the order of day and month moves no row, and a note asks for it.
            doubt = " ".join(series.notes)
        except InputError as error:
            doubt = str(error)
            assert "date_order" in doubt, case.text
        if "date_order" in doubt:
            asked += 1
            series = read_series(path, ["x"], ReadOptions(**case.options, **case.answers))
        assert is_right(series, case), (case, series.start, series.notes)
    assert 0 < asked < CASES / 2
