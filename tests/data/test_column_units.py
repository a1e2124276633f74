"""Units in a column of text, and the units of prices."""

import pytest

from windfmu.errors import InputError
from windfmu.site import ReadOptions, read_series


@pytest.fixture
def read(save):
    def series(header, row, name="Value", **options):
        rows = "".join(f"2024-01-01 0{hour}:00,{row.format(3 - hour)}\n" for hour in range(3))
        return read_series(save(f"time,{header}\n{rows}"), [name], ReadOptions(**options))

    return series


@pytest.mark.parametrize(
    ("text", "first", "unit"),
    [
        ("Active Import Interval (kW)", 3000, "W"),
        ("Import [kWh]", 3000, "W"),
        ("sensor.power_kw", 3000, "W"),
        ("MW", 3e6, "W"),
        ("Current (A)", 3, "A"),
        ("Site (A)", 3, None),
        ("Turbine 10 kW", 3, None),
        ("Jackson MS", 3, None),
        ("W", 3, None),
    ],
)
def test_a_unit_in_the_text_beside_each_value_is_used_and_a_label_is_not(read, text, first, unit):
    series = read("Value,Type", f"{{}},{text}")
    assert (series.values["Value"][0], series.units["Value"]) == (first, unit)


@pytest.mark.parametrize(
    ("header", "row", "cause"),
    [
        ("Meter,Type,Quality,Value", "17,Import (kW),good,{}", "Type says kW in every row"),
        ("Value,Type", "{},Import (kVA)", "kVA is apparent power"),
    ],
)
def test_a_unit_in_the_rows_that_is_not_sure_is_asked_about(read, header, row, cause):
    with pytest.raises(InputError, match=f"{cause}.*read option unit"):
        read(header, row)
    assert read(header, row, unit="kW").values["Value"][0] == 3000


def test_the_text_beside_other_measurements_gives_no_unit(read):
    assert read("Value,Other,Type", "{0},{0},Import (kW)").units["Value"] is None


def test_rows_whose_texts_give_several_units_are_refused(save):
    path = save("time,Value,Type\n0,1,Import (kW)\n1,2,Import (MW)\n2,3,Import (kW)\n")
    with pytest.raises(InputError, match="the rows mix units"):
        read_series(path, ["Value"])


@pytest.mark.parametrize(
    ("unit", "scale"), [("[EUR/MWh]", 0.001), ("($/MWh)", 0.001), ("(ct/kWh)", 0.01)]
)
def test_a_price_is_found_without_its_unit_and_keeps_its_numbers(read, unit, scale):
    series = read(f"Day-ahead Price {unit}", "{}", "Day-ahead Price")
    assert series.values["Day-ahead Price"].tolist() == [3, 2, 1]
    assert series.notes[0].endswith(f"the scale {scale}.")
