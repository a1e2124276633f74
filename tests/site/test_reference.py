"""Real files, against figures from pandas, pvlib, windpowerlib and SciPy."""

import csv
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from support.needs import shared
from windfmu.errors import InputError
from windfmu.site import (
    PowerCurve,
    ReadOptions,
    Weibull,
    analyse_site,
    annual_energy,
    read_power_curve,
    read_series,
    read_wind,
    shear_factor,
)

TOPIC = "Site statistics and yield"


def wind(name):
    return shared(f"data/wind/{name}")


@pytest.fixture(scope="module")
def mast():
    return analyse_site(wind("mast_year.csv"), "Spd40mN")


@pytest.fixture(scope="module")
def bergey():
    return read_power_curve(shared("data/turbines/bergey_excel_10.csv"))


@pytest.mark.parametrize("index", range(9))
def test_statistics_of_every_format_match_the_reference(index, validate):
    row = list(csv.DictReader(shared("reference/wind_statistics.csv").read_text().splitlines()))
    row = row[index]
    site = analyse_site(wind(row["file"]), row["column"])
    assert (site.samples, site.calms) == (int(row["samples"]), int(row["calms"]))
    fits = (site.weibull.k, site.weibull.c, site.weibull_moments.k, site.weibull_moments.c)
    expected = [float(row[key]) for key in ("mean", "k_mle", "c_mle", "k_moments", "c_moments")]
    assert (site.mean, *fits) == approx(expected, rel=1e-4)
    what = f"Weibull k of {row['file']}, {row['column']}"
    validate(TOPIC, what, site.weibull.k, expected[1], "pandas, pvlib and SciPy", rel=1e-4)


@pytest.mark.parametrize(
    ("name", "column", "rows", "interval"),
    [
        ("tmy3_sand_point.csv", None, 8760, 3600),
        ("pvgis.epw", None, 8760, 3600),
        ("wyoming.srw", "speed at 80 m", 8760, 3600),
        ("open_meteo.csv", "wind_speed_100m", 8808, 3600),
        ("sonic_20hz.dat", None, 18000, 0.05),
        ("logger_toa5.csv", "Spd80mN", 1008 + 7, 600),
    ],
)
def test_every_format_gives_an_even_series(name, column, rows, interval):
    series = read_wind(wind(name), column)
    assert series.interval == interval
    np.testing.assert_allclose(series.times, interval * np.arange(rows), rtol=1e-12)


def test_a_logger_file_and_its_export_read_alike():
    logger, export = (
        read_wind(wind(n), "Spd60mS") for n in ("logger_toa5.csv", "windographer.txt")
    )
    assert logger.values["deviation"][0] == 0.947
    np.testing.assert_equal(logger.values, export.values)


def test_the_masts_speeds_are_listed_without_its_deviations():
    with pytest.raises(InputError, match=r"\(Spd80mN, Spd60mN, Spd40mN\).*--column"):
        read_wind(wind("mast_year.csv"))


def test_the_masts_shear_exponent_matches(mast, validate):
    assert mast.shear.heights == [40, 60, 80]
    validate(TOPIC, "The mast's shear exponent", mast.shear.exponent, 0.1524, "SciPy", rel=1e-3)


def test_the_masts_turbulence_and_power_density_match_pandas(mast):
    frame = pd.read_csv(wind("mast_year.csv"))
    near = frame[frame.Spd40mN.between(14.5, 15.5, inclusive="left")]
    intensity, at = near.Spd40mNStd / near.Spd40mN, mast.turbulence.speeds.index(15)
    assert mast.turbulence.mean[at] == approx(intensity.mean())
    assert mast.turbulence.percentile_90[at] == approx(intensity.quantile(0.9))
    assert mast.histogram.hours[15] == approx(len(near) / 6)
    assert mast.power_density == approx(0.6125 * (frame.Spd40mN**3).mean())


def test_the_island_load_reads_in_watts():
    path = shared("data/load/ouessant_2016.csv")
    series = read_series(path, ["Load"], ReadOptions(unit="kW"))
    assert series.units == {"Load": "W"}
    np.testing.assert_allclose(series.values["Load"], 1e3 * pd.read_csv(path, skiprows=1).Load)


def test_yield_on_the_masts_series_matches(bergey, validate):
    series = read_wind(wind("mast_year.csv"), "Spd40mN")
    what = "Bergey Excel 10 on the mast's series (kWh/a)"
    validate(TOPIC, what, annual_energy(bergey, series), 28_287, "windpowerlib 0.2.2", rel=1e-4)


def test_yield_on_fitted_and_rayleigh_sites_matches(bergey, mast, validate):
    for site, fit, expected in (
        ("the mast's Weibull fit", mast.weibull, 28_002),
        ("a Rayleigh site of 5 m/s", Weibull.rayleigh(5), 13_831),
    ):
        what = f"Bergey Excel 10 on {site} (kWh/a)"
        validate(TOPIC, what, annual_energy(bergey, fit), expected, "SciPy quadrature", rel=1e-4)


def test_yield_of_a_large_turbine_at_its_hub_matches():
    import windpowerlib

    curves = Path(windpowerlib.__file__).parent / "oedb" / "power_curves.csv"
    points = pd.read_csv(curves, index_col=0).loc["E-115/3000"].dropna()
    curve = PowerCurve(points.index.astype(float), points)
    series = read_wind(wind("mast_year.csv"), "Spd80mN")
    assert annual_energy(curve, series, shear_factor(80, 149, 0.17)) == approx(13_154e3, rel=1e-4)
