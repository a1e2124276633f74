"""Files as people save them read like clean ones."""

import contextlib
import datetime

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from windfmu.errors import InputError
from windfmu.site import ReadOptions, analyse_site, read_power_curve, read_series, read_wind

HEADER = "Time,Speed (m/s),Temp (°C)\n"
ROWS = "2024-01-31 23:40,5.25,1.5\n2024-01-31 23:50,6.5,1.25\n2024-02-01 00:00,7.125,-0.5\n"
CLEAN = HEADER + ROWS
LINES = CLEAN.splitlines(keepends=True)
SAVED_AS = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "UTF-16 with no mark": CLEAN.encode("utf-16-be"),
    "Windows code page": CLEAN.replace("\n", "\r\n").encode("cp1252"),
    "old Mac": CLEAN.replace("\n", "\r").encode("mac-roman"),
    "semicolons and decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "semicolons and both marks": CLEAN.replace(",", ";").replace("6.5", "6,5"),
    "quoted decimal commas": "".join(
        '"' + line.strip().replace(",", '"|"').replace(".", ",").replace("|", ",") + '"\n'
        for line in LINES
    ),
    "declared separator": "sep=|\n" + CLEAN.replace(",", "|"),
    "spaces": "Time Speed (m/s) Temp\n" + ROWS.replace(",", "  "),
    "padded": CLEAN.replace(",", " , "),
    "capitals": CLEAN.upper(),
    "title": "Mast 3, north field\n\nHeight,40\nExported,2024-02-02\n" + CLEAN,
    "coordinates": "lat,lon,elevation\n44.1,5.2,300\n\n" + CLEAN,
    "row of units": "Time,Speed,Temp\n,m/s,°C\n" + ROWS,
    "row of groups": ",Mast,Mast\n" + CLEAN,
    "blank header fields": ",Speed (m/s),\n" + ROWS,
    "trailing separators": CLEAN.replace("\n", ",,\n"),
    "blank rows": "\n" + CLEAN.replace("\n", "\n,,\n \n"),
    "totals and a footer": CLEAN + "Total,18.875,2.25\nExported by the logger\n",
    "comments": "# " + "".join(LINES[:2]) + "# iced\n" + LINES[2][:-1] + " # ok\n" + LINES[3],
    "two files joined": "".join(LINES[:2]) + "\ufeff" + HEADER + "".join(LINES[2:]),
    "line break in the header": 'Time,"Speed\n(m/s)",Temp\n' + ROWS,
    "last field left off": CLEAN.replace(",1.25", ""),
    "power cut": CLEAN + "\0\0\0\x1a",
}


@pytest.mark.parametrize("how", SAVED_AS)
def test_a_messy_file_reads_like_the_clean_one(save, how):
    series = read_wind(save(SAVED_AS[how]))
    assert series.times.tolist() == [0, 600, 1200]
    assert series.values["speed"].tolist() == [5.25, 6.5, 7.125]


@pytest.mark.parametrize("name", ["Speed (m/s)", "speed", " SPEED ", "speed_m_s", "column 2"])
def test_a_column_is_found_whatever_its_case_spaces_and_unit(save, name):
    assert read_series(save(CLEAN), [name]).values[name][0] == 5.25


def test_a_missing_column_is_refused_and_never_read_as_zero(save):
    with pytest.raises(InputError, match="column pressure: there is no such column; choose from"):
        read_series(save(CLEAN), ["speed", "pressure"])


def test_columns_of_one_name_are_told_apart_by_group_or_number(save):
    with pytest.raises(InputError, match=r'several match; ask for "column 2"'):
        read_wind(save("time,speed,speed\n0,1,2\n1,1,2\n"), "speed")
    path = save(",North,South\ntime,speed,speed\n0,1,2\n1,1,2\n")
    assert read_wind(path, "South speed").values["speed"][0] == 2


def test_another_code_page_is_named_by_an_option(save):
    path = save("time;Скорость (км/ч)\n0;36\n1;72\n", encoding="cp1251")
    with pytest.raises(InputError, match="encoding"):
        read_wind(path, "Скорость")
    assert read_wind(path, None, ReadOptions(encoding="cp1251")).values["speed"] == approx([10, 20])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        (HEADER, "no rows of numbers"),
        (b"\x89PNG\r\n\x1a\n\x01\x02", "not text"),
        (b"\xd0\xcf\x11\xe0", "old .xls"),
        (b"PK\x03\x04broken", "not a readable .xlsx"),
        (CLEAN.replace("6.5", "6,5"), "row 3: has 4 fields.*decimal commas"),
        (CLEAN.replace("6.5", "about 6"), r"row 3, column Speed \(m/s\): 'about 6'.*missing"),
        (CLEAN + "Time,Temp,Speed\n2024-02-01 00:10,1,5\n", "row 5: a second table"),
        ("speed\n5\n6\n", "no column of times.*--read time_column"),
    ],
)
def test_a_faulty_file_is_refused_with_its_place_and_cause(save, content, message):
    with pytest.raises(InputError, match=rf"data\.csv: .*{message}"):
        read_wind(save(content))


def test_an_absent_file_and_a_folder_are_refused(tmp_path):
    for path, message in ((tmp_path / "none.csv", "no such file"), (tmp_path, "cannot be read")):
        with pytest.raises(InputError, match=message):
            read_wind(path)


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.active.append(["Notes on the mast"])
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def test_a_workbook_gives_its_one_table_with_dates_and_times_apart(tmp_path):
    day = datetime.date(2024, 1, 2)
    rows = [[day, datetime.time(0, 10 * i), load] for i, load in enumerate([1.234, 987, 2.5])]
    path = workbook(tmp_path / "a.xlsx", load=[["Village"], [], ["Date", "Time", "P (kW)"], *rows])
    series = read_series(path, ["P"])
    assert series.times.tolist() == [0, 600, 1200]
    assert series.values["P"] == approx([1234, 987e3, 2500])


def test_several_tables_in_a_workbook_need_the_sheet(tmp_path):
    north, south = ([["time", "speed"], [0, speed], [1, speed]] for speed in (3, 4))
    path = workbook(tmp_path / "a.xlsx", north=north, south=south)
    with pytest.raises(InputError, match=r"\(north, south\); set the read option sheet"):
        read_wind(path)
    assert read_wind(path, None, ReadOptions(sheet="South")).values["speed"][0] == 4


@given(
    speeds=st.lists(st.integers(0, 40_000), min_size=1, max_size=30),
    marks=st.sampled_from([",.", ";.", ";,", "\t.", "\t,", "|,"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    stamp=st.sampled_from(["%Y-%m-%dT%H:%M:%SZ", "%d.%m.%Y %H:%M", "%b %d %Y %I:%M %p"]),
    start=st.datetimes(datetime.datetime(1990, 1, 1), datetime.datetime(2040, 1, 1)),
    newest_first=st.booleans(),
)
def test_any_record_survives_any_way_of_saving(
    save, speeds, marks, encoding, stamp, start, newest_first
):
    rows = [
        f"{start + datetime.timedelta(minutes=10 * i):{stamp}}{marks[0]}"
        + f"{speed / 1000:.3f}".replace(".", marks[1])
        for i, speed in enumerate(speeds)
    ]
    text = "\n".join([f"Zeit{marks[0]}Wind Süd (m/s)", *(rows[::-1] if newest_first else rows)])
    series = read_wind(save(text, encoding=encoding))
    assert series.times.tolist() == [600 * i for i in range(len(speeds))]
    assert series.values["speed"] == approx(np.array(speeds) / 1000)


CELLS = st.sampled_from(
    [
        *["", "time", "date", "hour", "month", "day", "speed", "Spd10m", "Spd20m", "std", "kW"],
        *["m/s", "Ux", "Uy", "0", "1", "2", "13", "5.5", "1,234", "999", "-999", "1e999", "1e300"],
        *["NaN", '"', "#", "2024-01-31", "01/02/24", "2024-02-30 10:00", "0000-00-00", "23:50"],
        *["9999-12-31 24:00Z", "45000.5", "20240131", "Total", "(", "1.2.3", "5 km/h", "５"],
    ]
)


@settings(max_examples=150)
@given(
    rows=st.lists(st.lists(CELLS, min_size=1, max_size=3), max_size=6),
    header=st.sampled_from(["", "time,speed", "date,time,speed", "speed,kW", "month,day,Spd10m"]),
    separator=st.sampled_from(",; "),
    gaps=st.sampled_from([None, "skip"]),
)
@pytest.mark.filterwarnings("error")
def test_nonsense_is_read_soundly_or_refused_but_never_crashes(save, rows, header, separator, gaps):
    path = save("\n".join(separator.join(row) for row in [header.split(","), *rows]))
    with contextlib.suppress(InputError):
        series = read_wind(path, None, ReadOptions(gaps=gaps))
        assert series.times[0] == 0 and np.all(np.diff(series.times) > 0)
        assert np.all((series.values["speed"] >= 0) & (series.values["speed"] <= 90))
    with contextlib.suppress(InputError):
        assert 0 < analyse_site(path).coverage <= 1
    with contextlib.suppress(InputError):
        assert np.isfinite(read_power_curve(path).powers).all()
