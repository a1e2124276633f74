"""The numbers of a `Table` from a rotor performance file of ROSCO."""

import math

import pytest

from windfmu import InputError, TableFile
from windfmu.component.declarations.table import TableForm
from windfmu.component.variable import Bounds
from windfmu.data.lookup.reading import read_lookup_table

FORM = TableForm(("tip_speed_ratio", "pitch"), (), ("1", "rad", "1"), Bounds(at_most=0.9))
FILE = """\
# ----- Rotor performance tables for a made-up turbine -----

# Pitch angle vector, 3 entries - x axis (matrix columns) (deg)
-5.0   0.0   10.0
# TSR vector, 2 entries - y axis (matrix rows) (-)
2.0    7.5
# Wind speed vector - z axis (m/s)
11.4

# Power coefficient

0.1   0.2   0.3
0.4   0.45   0.5

#  Thrust coefficient

0.15   0.25   0.35
0.8   0.7   0.6

# Torque coefficient

0.05   0.1   0.15
0.053   0.06   0.067
"""


def read(tmp_path, text=FILE, name="cp", form=FORM, **keys):
    path = tmp_path / "Cp_Ct_Cq.txt"
    path.write_bytes(text.encode())
    return read_lookup_table(TableFile(path, **keys), form, name)


@pytest.mark.parametrize("newline", ["\n", " \r\n"])
def test_the_tables_name_or_a_column_chooses_the_coefficient(tmp_path, newline):
    text = FILE.replace("\n", newline)
    arrays, notes = read(tmp_path, text)
    assert arrays["tip_speed_ratio"] == [2, 7.5]
    assert arrays["pitch"] == pytest.approx([-math.pi / 36, 0, math.pi / 18])
    assert arrays["values"] == [[0.1, 0.2, 0.3], [0.4, 0.45, 0.5]]
    assert notes == []
    assert read(tmp_path, text, "ct").arrays["values"][1] == [0.8, 0.7, 0.6]
    assert read(tmp_path, text, column="Cq").arrays["values"][0] == [0.05, 0.1, 0.15]


def test_a_table_may_have_its_pitch_first_and_in_degrees(tmp_path):
    form = TableForm(("angle", "ratio"), (), ("deg", "1", "1"), Bounds())
    arrays = read(tmp_path, form=form).arrays
    assert arrays["angle"] == [-5, 0, 10]
    assert arrays["values"] == [[0.1, 0.4], [0.2, 0.45], [0.3, 0.5]]


@pytest.mark.parametrize(
    ("old", "new", "name", "message"),
    [
        ("0.4   0.45   0.5\n", "", "cp", "1 rows of the power coefficient for 2 tip-speed ratios"),
        ("0.45   0.5", "0.45", "cp", "row 13: has 2 values for 3 pitches"),
        ("0.45", "nan", "cp", "row 13: 'nan' is no number"),
        ("0.45", "45", "cp", "row 13, column 2: the values must be"),
        ("", "", "blade", 'set column to "cp", "ct" or "cq"'),
    ],
)
def test_a_fault_is_named_with_its_place(tmp_path, old, new, name, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, FILE.replace(old, new), name)
