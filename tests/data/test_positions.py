import numpy as np
import pytest

from windfmu.data.lookup.positions import read_positions
from windfmu.data.lookup.reading import TableFile
from windfmu.errors import InputError

X, Y = [512345.67, 512975.5, 513605.25], [6154321.89, 6154400.0, 6153990.5]


def read(tmp_path, text, encoding="utf-8", **keys):
    path = tmp_path / "farm.csv"
    path.write_text(text, encoding)
    return read_positions(TableFile(path, **keys))


def rows(pattern):
    return "".join(
        pattern.format(n=n, x=x, y=y) + "\n" for n, x, y in zip("123", X, Y, strict=True)
    )


@pytest.mark.parametrize(
    "text",
    [
        "x,y\n" + rows("{x},{y}"),
        "x_east_m,y_north_m\n" + rows("{x},{y}"),
        rows("{x} {y}"),
        "\ufeffName,Northing (m),Easting (m),Hub height (m)\n" + rows("T{n},{y},{x},90"),
        "Windpark Nord\n\nNr;Rechtswert;Hochwert\n" + rows("{n};{x};{y}").replace(".", ","),
        "# surveyed\nid\tUTM_E\tUTM_N\tlat\tlon\n" + rows("{n}\t{x}\t{y}\t55.5\t9.{n}") + "\n\n",
        "n,x,y\n" + rows("{n}, {x} , {y}"),
        "WTG,E,N\n" + rows("A{n},{x},{y}"),
        "turbine,X,Y\n,m,m\n" + rows('"no. {n}, west","{x:,}","{y:,}"'),
    ],
)
def test_a_messy_file_gives_the_positions_of_a_clean_one_to_the_last_digit(tmp_path, text):
    assert read(tmp_path, text).arrays == {"x": X, "y": Y}


def test_other_lengths_are_converted_and_columns_may_be_chosen(tmp_path):
    assert read(tmp_path, "x (km),y (ft)\n0,0\n0.5,1000\n").arrays == {
        "x": [0, 500],
        "y": [0, 304.8],
    }
    assert read(tmp_path, "x,y\nkm,km\n0,0\n0.5,2\n").arrays == {"x": [0, 500], "y": [0, 2000]}
    keys = {"axes": {"x": "b", "y": "a"}, "units": {"x": "km", "y": "km"}}
    assert read(tmp_path, "a,b,c\n0,0,1\n0.1,0.5,2\n", **keys).arrays["x"] == [0, 500]


@pytest.mark.parametrize(
    ("header", "units"),
    [
        ("Latitude,Longitude", {}),
        ("lat (°),lon (°)", {}),
        ("Latitude N,Longitude E", {}),
        ("y,x", {"x": "deg", "y": "deg"}),
    ],
)
def test_degrees_become_metres_with_a_note(tmp_path, header, units):
    found = read(tmp_path, f"{header}\n45.0,179.995\n45.01,179.995\n45.0,-179.995\n", units=units)
    # At 45 degrees, a degree of latitude is 111,132 m and one of longitude 78,847 m (WGS 84).
    expected = [[0, 0, 788.47], [0, 1111.32, 0]]
    assert np.array(list(found.arrays.values())) == pytest.approx(np.array(expected), abs=0.06)
    assert any("become metres" in note for note in found.notes)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x,y\n12.78,55.51\n12.79,55.52\n", "within 0.01 of each other.*longitude"),
        ("lon,lat\n512345,6154321\n512975,6154400\n", "row 2, column lon: is no longitude"),
        ("x (m),lat\n0,55.5\n500,55.6\n", "only one of .* is in degrees"),
        ("x,y\n0,0\n500,\n1000,0\n", "row 3, column y: there is no number"),
        ("a,b,c\n1,0,0\n2,500,0\n", "cannot tell which columns .* axes"),
        ("x old,x new,y\n0,0,0\n400,500,0\n", "cannot tell which columns"),
        ("x (kW),y (kW)\n0,0\n400,500\n", "cannot be converted to m"),
    ],
)
def test_a_file_that_is_in_doubt_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)
