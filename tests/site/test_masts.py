"""Heights, sensors, rates of logging and wind roses."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from windfmu.data.frequencies import weighted_rows
from windfmu.errors import InputError
from windfmu.site import analyse_site, read_wind
from windfmu.studies import YieldStudy, run_study

TURBINE = {"points": [[3, 0], [12, 10_000], [25, 10_000]]}


def wind(rows):
    return 6 + 1.5 * np.sin(0.4 * np.arange(rows))


def at(height, speeds):
    """The speeds of 80 m at another height, with a shear exponent of 0.2."""
    return speeds * (height / 80) ** 0.2


def mast(columns, step="10min", above=""):
    frame = pd.DataFrame(columns)
    frame.index = pd.date_range("2023-03-01", periods=len(frame), freq=step, name="Timestamp")
    return above + frame.to_csv(sep="\t")


def yield_at(path, turbine=TURBINE, **site):
    return run_study(YieldStudy(turbine=turbine, sites=[{"file": path, **site}]))


CHANNELS = {"Ch201_Avg_m/s": at(50, wind(24)), "Ch202_Avg_m/s": at(30, wind(24))}


def test_a_channels_height_comes_from_the_lines_above_the_table(save):
    above = "Channel:\t201\nUnits:\tm/s\nHeight:\t50\n\nChannel:\t202\nHeight:\t30\n\nData\n"
    site = analyse_site(save(mast(CHANNELS, above=above)), "Ch201_Avg_m/s")
    assert (site.height, site.shear.exponent) == (50, approx(0.2))


@pytest.mark.parametrize(
    "names",
    [tuple(CHANNELS), ("ws_11", "ws_12"), ("Anem 80", "Anem 40"), ("wind_site_80", "wind_site_40")],
)
def test_a_bare_number_that_may_count_things_is_no_height(save, names):
    site = analyse_site(save(mast(dict(zip(names, CHANNELS.values(), strict=True)))), names[0])
    assert (site.height, site.shear) == (None, None)
    assert any("write them as 80m" in note for note in site.notes)


@pytest.mark.parametrize("name", ["ws_{}", "WindSpeed{}", "Spd_{}_Avg"])
def test_a_bare_number_after_the_name_of_a_speed_is_its_height_with_a_note(save, name):
    upper, lower = name.format(50), name.format(30)
    text = mast({upper: at(50, wind(24)), lower: at(30, wind(24))})
    site = analyse_site(save(text), upper)
    assert (site.height, site.shear.exponent) == (50, approx(0.2))
    assert any(f"{upper} at 50 m, {lower} at 30 m" in note for note in site.notes)
    text = text.replace(upper, "ws_50m").replace(lower, "ws_30m")
    assert not any("bare numbers" in note for note in analyse_site(save(text), "ws_50m").notes)


def test_a_frequency_table_keeps_the_height_in_such_a_name(save):
    site = analyse_site(save("ws_80,hours\n2,1000\n4,3000\n6,3000\n8,1760\n"))
    assert site.height == 80 and any("ws_80 at 80 m" in note for note in site.notes)


def test_a_loggers_analog_channels_give_the_air_by_their_units(save):
    columns = {
        "Ch1_Anem_40.00m_N_Avg_m/s": wind(24),
        "Ch7_Analog_3.00m_N_Avg_C": -15.0,
        "Ch8_Analog_2.00m_N_Avg_hPa": 1010.0,
    }
    site = analyse_site(save(mast(columns, above="Elevation:\t100\n")))
    assert site.air.density == approx(101_000 / 287.05 / 258.15)


@pytest.mark.parametrize(
    ("stated", "true", "cause"),
    [
        ("(hPa)", "(Pa)", "995 Pa is implausible.*may be hPa"),
        ("(°C)", "(K)", "15 K is implausible.*may be °C"),
    ],
)
def test_a_sensor_that_cannot_be_in_its_unit_is_named(save, stated, true, cause):
    text = mast({"speed (m/s)": wind(24), "air temperature (°C)": 15, "air pressure (hPa)": 995})
    path = save(text.replace(stated, true))
    with pytest.raises(InputError, match=f"{cause}.*in the header"):
        yield_at(path, air_density="file")
    assert any("implausible" in note for note in analyse_site(path).notes)
    density = yield_at(save(text), air_density="file").table["air_density"][0]
    assert density == approx(99_500 / 287.05 / 288.15)


@pytest.mark.parametrize("reading", [0, 0.35])
def test_a_dead_anemometer_is_left_out_of_the_shear(save, reading):
    path = save(mast({"Spd80m": wind(24), "Spd60m": reading, "Spd40m": at(40, wind(24))}))
    site = analyse_site(path, "Spd80m")
    assert (site.shear.exponent, site.shear.heights) == (approx(0.2), [40, 80])
    assert any("Spd60m reads" in note for note in site.notes)


def test_a_sensor_that_is_stuck_for_weeks_gets_a_warning_whose_remedy_works(save):
    speeds = wind(1000)
    stuck = at(40, speeds)
    stuck[200:537] = 0.4
    path = save(mast({"Spd80m": speeds, "Spd40m": stuck}, "1h"))
    assert analyse_site(path, "Spd80m").shear.exponent == approx(0.2)
    told = "stuck at 0.4 m/s for 14 days"
    assert any(told in note for note in analyse_site(path, "Spd40m").notes)
    assert any(told in line for line in yield_at(path, column="Spd40m").warnings)
    mended = yield_at(path, column="Spd40m", read={"missing": 0.4, "gaps": "skip"})
    assert not any("stuck" in line for line in mended.warnings)
    assert mended.table["mean_speed"][0] == approx(stuck[stuck > 0.4].mean(), rel=1e-3)


@pytest.mark.parametrize(("hours", "fast_rows"), [(48, 72), (96, 36)])
def test_rows_at_two_rates_count_by_their_time(save, hours, fast_rows):
    minutes = [*range(0, 60 * hours, 60), *range(60 * hours, 60 * hours + 5 * fast_rows, 5)]
    speeds = [4 + row % 2 / 10 for row in range(hours)] + [
        14 + r % 2 / 10 for r in range(fast_rows)
    ]
    stamps = pd.Timestamp("2023-03-01") + pd.to_timedelta(minutes, "min")
    site = analyse_site(save(pd.DataFrame({"speed (m/s)": speeds}, stamps).to_csv()))
    fast_share = fast_rows / 12 / (hours + fast_rows / 12)
    assert (site.mean, site.coverage) == (approx(4.05 + 10 * fast_share), approx(1))
    assert site.histogram.hours[14] == approx(8760 * fast_share)


def test_the_rows_beside_a_gap_count_as_any_other(save):
    lines = mast({"speed (m/s)": wind(100)}).splitlines(keepends=True)
    kept = [row for row in range(100) if not 20 <= row < 60 and row not in (70, 72, 74)]
    site = analyse_site(save("".join([lines[0], *(lines[row + 1] for row in kept)])))
    assert (site.mean, site.coverage) == (approx(wind(100)[kept].mean()), approx(0.57))


@pytest.mark.parametrize(
    "header",
    [
        "wd,ws,freq_val",
        "Direction (deg),Speed (m/s),weight",
        "dir,speed,hours",
        "wd,ws,z",
        "wd,ws,Time (%)",
    ],
)
def test_a_wind_roses_rows_count_by_their_weights(save, header):
    shares = {4: 0.7, 8: 0.2, 12: 0.1}
    rows = [
        f"{angle},{v},{share / 180:.9f}"
        for angle in range(0, 360, 2)
        for v, share in shares.items()
    ]
    path = save("\n".join([header, *rows]))
    assert analyse_site(path).mean == approx(5.6)
    mean_power = 10_000 * (0.7 / 9 + 0.2 * 5 / 9 + 0.1)
    assert yield_at(path).figures["energy"] == approx(8.76 * mean_power)
    with pytest.raises(InputError, match="is a frequency table"):
        read_wind(path)


def test_a_probe_is_no_probability(save):
    path = save("speed (m/s),Probe 1\n4,20\n9,1\n5,18\n")
    assert analyse_site(path).mean == approx(6)


@pytest.mark.parametrize(
    ("names", "cells"), [("Year,Month,Day,Hour", "2023,3,1,{}"), ("time (h)", "{}")]
)
def test_a_record_over_time_is_not_searched_for_weights(save, monkeypatch, names, cells):
    monkeypatch.setattr(weighted_rows, "_is_weight", lambda *_: pytest.fail("It read the column."))
    rows = [f"{cells.format(hour)},{speed},270,3" for hour, speed in enumerate([4, 9, 5])]
    path = save("\n".join([f"{names},speed (m/s),direction (deg),snow", *rows]))
    assert analyse_site(path).mean == approx(6)


@pytest.mark.parametrize("speeds", [[8, 12], [8, 0, 8], [8, np.nan, 8]])
def test_a_made_up_wind_of_a_few_steady_speeds_is_not_called_stuck(save, speeds):
    path = save(mast({"speed (m/s)": np.repeat(speeds, 100)}, "1h"))
    assert not any("stuck" in note for note in analyse_site(path).notes)


def test_a_sensor_that_never_moves_from_rest_is_called_stuck(save):
    path = save(mast({"speed (m/s)": [0.4] * 100}, "1h"))
    assert any("stuck at 0.4" in note for note in analyse_site(path).notes)


def test_a_curve_that_ends_at_full_power_gets_a_warning():
    def warnings(turbine):
        return " ".join(run_study(YieldStudy(turbine=turbine, sites=[{"mean": 7}])).warnings)

    assert "ends at 16.5 m/s" in warnings({"catalogue": "V90/2000"})
    assert "ends at 12 m/s" in warnings({"points": TURBINE["points"][:2]})
    assert warnings(TURBINE) == warnings({"catalogue": "E-82/2300"}) == ""
