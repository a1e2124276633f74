"""The numbers of a `Table`, from clean files, messy ones and bad ones."""

import math

import numpy as np
import openpyxl
import pytest

from windfmu import InputError, TableFile
from windfmu.component.declarations.table import TableForm
from windfmu.component.variable import Bounds
from windfmu.data.lookup.reading import read_lookup_table

FORM = TableForm(("tip_speed_ratio", "pitch"), (), ("1", "rad", "1"), Bounds(at_most=0.6))
VALUES = [[0.1, 0.2, 0.3], [0.4, 0.45, 0.5]]
POINTS = [(r, p, VALUES[i][j]) for i, r in enumerate([2, 7.5]) for j, p in enumerate([-5, 0, 10])]


def long_form(header, row, points=POINTS):
    return "\n".join([header, *(row.format(*point) for point in points)]) + "\n"


LONG = long_form("tip_speed_ratio,pitch_deg,cp,ct", "{},{},{},0.55")
GRID = "tip_speed_ratio \\ pitch (deg),-5,0,10\n2,0.1,0.2,0.3\n7.5,0.4,0.45,0.5\n"
IN_DEGREES = {"units": {"pitch": "deg"}}


def read(tmp_path, text, name="cp", **keys):
    path = tmp_path / "table.csv"
    path.write_bytes(text if isinstance(text, bytes) else text.encode())
    return read_lookup_table(TableFile(path, **keys), FORM, name)


def assert_is_the_table(arrays):
    assert arrays["tip_speed_ratio"] == [2, 7.5]
    assert arrays["pitch"] == pytest.approx([-math.pi / 36, 0, math.pi / 18], rel=1e-14)
    assert np.array(arrays["values"]) == pytest.approx(np.array(VALUES), rel=1e-14)


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        (LONG, {}),
        (LONG + "2,-5,0.1,0.55\n", {}),
        (LONG.replace("cp,", "power,"), {"column": "power"}),
        (long_form("Cp [-],Blade pitch [°],TSR [-]", "{2},{1},{0}", POINTS[::-1]), {}),
        (long_form("# Rotor 1\n\nTSR;Pitch (deg);Cp", " {} ; {} ; {} ").replace(".", ","), {}),
        (long_form("TSR\tPitch\tCp\n-\tdeg\t-", "{}\t{}\t{}").encode("utf-16"), {}),
        (
            long_form("a,b,c", "{1},{0},{2}"),
            {"axes": {"pitch": "a", "tip_speed_ratio": "b"}} | IN_DEGREES,
        ),
        (long_form("TSR  pitch_deg  cp\n---  ---------  --", "{}  {}  {}"), {}),
        (GRID, {}),
        (GRID.replace("10\n", "10\n---,---,---,---\n"), {}),
        ("TSR,pitch=-5°,pitch=0°,pitch = 10°\n2,0.1,0.2,0.3\n7.5,0.4,0.45,0.5\n", {}),
        ("pitch (deg),TSR=2,TSR=7.5\n-5,0.1,0.4\n0,0.2,0.45\n10,0.3,0.5\n", {}),
        (GRID.replace(",", ";").replace(".", ",").replace("\n", ";;\r\n").encode("utf-8-sig"), {}),
        (f"Rotor 1\n# made by hand\n\n{GRID}\nSource: a wind tunnel\n", {}),
        (",TSR,-5°,0°,10°\n,7.5,40%,45%,50%\n,2,10%,20%,30%\n", {}),
        ("Pitch [deg] / TSR,2,7.5\n-5,0.1,0.4\n0,0.2,0.45\n10,0.3,0.5\n", {}),
        ("pitch_deg,2,7.5\n-5,0.1,0.4\n0,0.2,0.45\n10,0.3,0.5\n", {}),
    ],
)
def test_every_layout_gives_the_same_table_and_no_note(tmp_path, text, keys):
    arrays, notes = read(tmp_path, text, **keys)
    assert_is_the_table(arrays)
    assert notes == []


@pytest.mark.parametrize(
    ("text", "note"),
    [
        (",-5,0,10\n2,0.1,0.2,0.3\n7.5,0.4,0.45,0.5\n", "tip_speed_ratio is taken to run down"),
        ("0,-5,0,10\n2,0.1,0.2,0.3\n7.5,0.4,0.45,0.5\n", "tip_speed_ratio is taken to run down"),
        ("    -5   0    10\n2   0.1  0.2  0.3\n7.5 0.4  0.45 0.5\n", "is taken to run down"),
        (long_form("x,pitch,z", "{},{},{}"), "x as tip_speed_ratio, z as values"),
        (long_form("", "{},{},{}"), "taken in their order"),
    ],
)
def test_axes_that_the_file_does_not_name_are_taken_in_order_with_a_note(tmp_path, text, note):
    arrays, notes = read(tmp_path, text, **IN_DEGREES)
    assert_is_the_table(arrays)
    assert note in notes[0]


def test_a_grid_is_read_from_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    for row in (["TSR \\ pitch (deg)", -5, 0, 10], [2, *VALUES[0]], [7.5, *VALUES[1]]):
        book.active.append(row)
    book.save(tmp_path / "cp.xlsx")
    assert_is_the_table(read_lookup_table(TableFile(tmp_path / "cp.xlsx"), FORM).arrays)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (LONG.replace("7.5,0,0.45,0.55\n", ""), "no value for tip_speed_ratio = 7.5 and pitch = 0"),
        (LONG + "2,0,0.25,0.55\n", "row 8: .* pitch = 0 has another value in row 3"),
        (LONG.replace("0.45", ""), "row 6, column cp: there is no number"),
        (LONG.replace("0.45", "0.4x5"), "row 6, column cp: '0.4x5' is not a number"),
        (LONG.replace("0.45", "45"), "row 6: the values must be at most 0.6, not 45"),
        (LONG.replace("cp,", "power,"), "cannot tell which column holds values.*set column"),
        (LONG.replace("pitch_deg", "pitch"), 'large for rad; set units.pitch to "deg"'),
        (LONG.replace("pitch_deg", "pitch (kW)"), "pitch in kW, which cannot be converted to rad"),
        (LONG.replace("pitch_deg", "pitch (%)"), "cannot be converted to rad"),
        ("tip_speed_ratio,cp\n2,0.1\n7,0.4\n", "too few columns"),
        (GRID.replace("0.45", "n/a"), "row 3, column 3: there is no number"),
        (GRID.replace(",0.5", ""), "row 3, column 4: there is no number"),
        (GRID.replace(",0.5", ",0.5,0.5"), "row 3: has 4 values for the 3 points in row 1"),
        (GRID.replace("7.5", "seven"), "row 3, column 1: 'seven' is not a number"),
        (GRID.replace("\n2,", "\ntwo,"), "row 2, column 1: 'two' is not a number"),
        (GRID.replace(",10", ",0"), "row 2, column 4: .* another value in row 2, column 3"),
        (GRID.replace(" \\ ", " and "), "cannot tell .* which axis runs down"),
        ("", "empty"),
    ],
)
def test_a_bad_file_is_refused_with_its_place(tmp_path, text, message):
    with pytest.raises(InputError, match=f"table.csv: .*{message}"):
        read(tmp_path, text)


def test_two_axes_under_other_headings_are_asked_for(tmp_path):
    text = long_form("beta (deg),lambda,CP", "{1},{0},{2}")
    with pytest.raises(InputError, match=r'axes = { tip_speed_ratio = "...", pitch = "..." }'):
        read(tmp_path, text)
    assert_is_the_table(
        read(tmp_path, text, axes={"tip_speed_ratio": "lambda", "pitch": "beta"})[0]
    )


def read_fuel(tmp_path, header):
    path = tmp_path / "fuel.csv"
    path.write_text(f"loading (%),{header}\n25,16,9\n100,49,27\n")
    form = TableForm(("genset", "loading"), (), ("1", "1", "L/h"), Bounds())
    return read_lookup_table(TableFile(path), form, "fuel_table")


@pytest.mark.parametrize("header", ["G2 (L/h),G1 (L/h)", "genset 2,genset 1", "genset=2,genset=1"])
def test_numbered_columns_are_the_points_of_an_axis(tmp_path, header):
    arrays, _ = read_fuel(tmp_path, header)
    assert arrays == {"genset": [1, 2], "loading": [0.25, 1], "values": [[9, 27], [16, 49]]}


def test_numbered_columns_keep_their_unit(tmp_path):
    arrays, _ = read_fuel(tmp_path, "G2 (L/min),G1 (L/min)")
    assert arrays["values"][0] == pytest.approx([9 * 60, 27 * 60])


def test_columns_with_other_names_are_shown_the_layout(tmp_path):
    path = tmp_path / "table.csv"
    path.write_text("TSR,low,middle,high\n2,0.1,0.2,0.3\n7.5,0.4,0.45,0.5\n")
    with pytest.raises(InputError, match="head them as in pitch=1, pitch=2"):
        read_lookup_table(TableFile(path), FORM, "cp")
