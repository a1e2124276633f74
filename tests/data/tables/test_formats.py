"""Parquet and gzip, and the layouts that are refused by name."""

import gzip
import io
import tarfile

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from pyarrow import parquet
from pytest import approx

from windfmu.errors import InputError
from windfmu.site import analyse_site, read_series, read_wind

SPEEDS = [6.0, 6.581, 7.082, 7.401]
STAMPS = pd.date_range("2023-03-01", periods=4, freq="10min")
TEXT = "time,speed (m/s)\n" + "".join(f"{t},{v}\n" for t, v in zip(STAMPS, SPEEDS, strict=True))
WIND = pd.DataFrame({"wind speed (m/s)": SPEEDS})

FRAMES = {
    "a column of stamps": WIND.assign(time=STAMPS),
    "an index of stamps": WIND.set_axis(STAMPS),
    "stamps with a zone": WIND.set_axis(STAMPS.tz_localize("Asia/Kolkata")),
    "durations": WIND.set_axis(STAMPS - STAMPS[0]),
    "rows left by a filter": WIND.assign(time=STAMPS).set_axis([1, 5, 6, 9]),
    "other types": WIND.assign(
        time=STAMPS, ok=True, list=[[1]] * 4, tag=pd.Categorical(list("aaaa"))
    ),
    "single precision": WIND.astype("float32").assign(time=STAMPS),
}


@pytest.mark.parametrize("kind", FRAMES)
def test_a_parquet_file_gives_its_wind(save, kind):
    series = read_wind(save(FRAMES[kind].to_parquet(), "wind.parquet"))
    assert (series.values["speed"].tolist(), series.times[-1]) == (SPEEDS, 1800)


def test_a_parquet_files_zone_and_its_missing_values_are_kept(save):
    frame = WIND.mask(WIND == 7.082).set_axis(STAMPS.tz_localize("Asia/Kolkata"))
    path = save(frame.to_parquet(), "wind.parquet")
    assert read_wind(path).start.isoformat() == "2023-03-01T00:00:00+05:30"
    assert analyse_site(path).samples == 3


def test_the_units_in_a_parquet_files_metadata_count(save):
    fields = [
        pa.field("time", pa.float64()),
        pa.field("load", pa.float64(), metadata={"unit": "kW"}),
    ]
    content = io.BytesIO()
    parquet.write_table(pa.table([[0.0, 1.0], [1.234, 2.345]], schema=pa.schema(fields)), content)
    frame = pd.DataFrame({"time": [0, 1], "load": [1.234, 2.345]})
    frame.attrs["units"] = {"load": "kW"}
    for saved in (content.getvalue(), frame.to_parquet()):
        assert read_series(save(saved), ["load"]).values["load"] == approx([1234, 2345])


def test_a_parquet_files_metadata_overrule_a_letter_that_may_be_a_phase(save):
    frame = pd.DataFrame({"time": [0, 1], "current_A": [5.0, 6.0]})
    frame.attrs["units"] = {"current_A": "mA"}
    series = read_series(save(frame.to_parquet()), ["current_A"])
    assert series.values["current_A"] == approx([0.005, 0.006])


@pytest.mark.parametrize(
    "content", [TEXT.encode(), TEXT.encode("utf-16"), FRAMES["durations"].to_parquet()], ids=len
)
def test_a_gzip_file_is_read_as_its_content(save, content):
    site = analyse_site(save(gzip.compress(content), "wind.csv.gz"))
    assert site.mean == approx(np.mean(SPEEDS))


def tar_archive():
    content = io.BytesIO()
    with tarfile.open(fileobj=content, mode="w:gz") as archive:
        archive.addfile(tarfile.TarInfo("wind.csv"))
    return content.getvalue()


HALF_HOURS = [f"{hour:02}:{minute}" for hour in range(24) for minute in ("00", "30")]
DAY = ",".join(["0.25"] * 48)
REFUSED = {
    "gzip file is damaged or cut short": gzip.compress(TEXT.encode())[:-20],
    "not readable Parquet": WIND.to_parquet()[:-20],
    "tar archive": tar_archive(),
    "NEM12 meter file.*a row for each interval": (
        f"100,NEM12,202401030000,A,B\n200,X000000001,E1,E1,E1,N1,M1,kWh,30,\n300,20240101,{DAY},A\n"
    ),
    "a row for each day.*a row for each interval": (
        f"Date,{','.join(HALF_HOURS)}\n2024-01-01,{DAY}\n2024-01-02,{DAY}\n"
    ),
    r"WAsP wind atlas.*Weibull A \(as c\) and k": (
        "A point\n2 2 2\n  0.000  0.030\n  10.0  50.0\n"
        + "  50.0  50.0\n  6.5  6.5\n  2.0  2.0\n" * 3
    ),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_what_cannot_be_read_is_refused_by_name(save, cause):
    with pytest.raises(InputError, match=cause):
        analyse_site(save(REFUSED[cause]))


def test_a_meters_days_are_read_once_each_interval_has_a_row(save):
    rows = "".join(f"2024-01-0{day} {time},0.25\n" for day in (1, 2) for time in HALF_HOURS)
    series = read_series(save(f"start,Usage (kWh)\n{rows}"), ["Usage"])
    assert series.values["Usage"].tolist() == [500] * 96
