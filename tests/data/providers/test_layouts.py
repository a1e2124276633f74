"""Files as providers lay them out. All values are invented; the right figures are from pandas."""

from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pytest
from data.providers import further
from pytest import approx

import windfmu
from windfmu.data.providers.known import PROVIDERS
from windfmu.errors import InputError
from windfmu.site import (
    ReadOptions,
    analyse_site,
    annual_energy,
    read_frequencies,
    read_power_curve,
    read_series,
    read_wind,
)
from windfmu.site.summary import summarise
from windfmu.studies import YieldStudy, run_study

FILES = Path(__file__).with_name("files")
MIDNIGHT = "2021-03-15 00:00:00"


def options(*pairs):
    return ReadOptions.from_pairs(pairs)


def yield_at(name, **site):
    study = YieldStudy(turbine={"file": FILES / "c10.csv"}, sites=[{"file": FILES / name, **site}])
    return run_study(study)


@pytest.mark.parametrize(
    ("name", "column", "read", "mean", "interval", "more"),
    [
        ("knmi_tenths.txt", "FF", [], 6.040, 3600, {}),
        ("knmi_tenths.txt", "FH", [], 6.040, 3600, {}),
        ("meteostat.csv", None, [], 6.042, 3600, {"air": None}),
        ("iem_sped.csv", None, [], 6.007, 3600, {}),
        ("era5_southwest.csv", "hypot of u100 and v100", [], 6.040, 3600, {"height": 100}),
        ("era5_southwest.csv", "hypot of u10 and v10", [], 4.228, 3600, {"height": 10}),
        ("friction.csv", "wind speed at 100m", [], 6.040, 600, {}),
        ("pres.srw", None, [], 6.040, 3600, {"maximum": 8.8, "height": 50}),
        ("eccc_dir.csv", None, [], 10 / 3.6, 3600, {}),
        ("windcube.sta", "40m Wind Speed", [], 6.040, 600, {}),
        ("windcube.sta", "60m Wind Speed", [], 6.463, 600, {}),
        ("bom.csv", None, [], 6.042, 3600, {"start": MIDNIGHT}),
        ("davis_ap.txt", None, ["unit=m/s"], 6.040, 3600, {"start": MIDNIGHT}),
        ("midc.csv", None, [], 6.040, 600, {"start": MIDNIGHT, "height": 3}),
        ("midc.csv", None, ["time_column=Year+DOY+MST"], 6.040, 600, {"start": MIDNIGHT}),
        ("haute_borne.csv", None, ["select=T0"], 6.040, 600, {}),
        ("haute_borne.csv", None, ["select=Wind_turbine_name=t1"], 6.140, 600, {}),
        ("two_header_rows.csv", "wind_speed at 80 m", [], 6.040, 3600, {"height": 80}),
        ("two_header_rows.csv", "wind_speed at 10 m", [], 4.228, 3600, {"height": 10}),
        ("two_header_rows.csv", "column 4", ["interval=3600"], 6.040, 3600, {"maximum": 8.8}),
        ("header_later.csv", "WTG1 WindSpd", ["unit=m/s"], 6.040, 600, {}),
        ("nsrdb_shift.csv", None, [], 6.040, 3600, {"column": "Wind Speed"}),
        ("noaa_isd.csv", None, [], 6.040, 3600, {}),
        ("uniform.wnd", None, [], 6.040, 10, {}),
    ],
)
def test_a_providers_wind_is_read_right(name, column, read, mean, interval, more):
    site = analyse_site(FILES / name, column, options(*read))
    assert (site.mean, site.samples, site.interval) == (approx(mean, abs=5e-4), 48, interval)
    assert {key: getattr(site, key) for key in more} == more
    series = read_wind(FILES / name, column, options(*read))
    assert series.values["speed"].mean() == approx(mean, abs=5e-4)
    assert series.times[-1] == 47 * interval


@pytest.mark.parametrize(
    ("name", "column", "read", "message"),
    [
        ("era5_southwest.csv", None, [], r"\(hypot of u100 and v100, hypot of u10 and v10\)"),
        ("era5_southwest.csv", "u100", [], 'one component.*"hypot of u100 and v100"'),
        ("friction.csv", "2-m friction velocity", [], "is a friction velocity"),
        ("green_button.csv", None, [], "kWh is not a unit of speed"),
        ("capacity_factors.csv", None, [], "no unit.*never passes 1.*--read unit"),
        ("windcube.sta", None, [], r"\(40m Wind Speed \(m/s\), 60m Wind Speed \(m/s\)\)"),
        ("windcube.sta", "40m Wind Speed Dispersion", [], "is a standard deviation"),
        ("davis_ap.txt", None, [], "states no unit.*--read unit"),
        ("haute_borne.csv", None, [], r"\(T0, T1\).*--read select"),
        ("haute_borne.csv", None, ["interval=600"], r"\(T0, T1\).*--read select"),
        ("haute_borne.csv", None, ["select=T2"], "no row has T2.*T0, T1"),
        ("two_header_rows.csv", None, [], r"\(wind_speed at 10 m, wind_speed at 80 m\)"),
        ("c10.csv", None, [], "is a power curve"),
        ("sam_library.csv", None, [], "is a power curve"),
    ],
)
def test_what_a_file_leaves_open_is_asked(name, column, read, message):
    with pytest.raises(InputError, match=message):
        analyse_site(FILES / name, column, options(*read))


@pytest.mark.parametrize(
    ("name", "column", "exponent"),
    [
        ("era5_southwest.csv", "hypot of u100 and v100", 0.155),
        ("friction.csv", "wind speed at 100m", 0.140),
    ],
)
def test_shear_comes_from_wind_speeds_alone(name, column, exponent):
    assert analyse_site(FILES / name, column).shear.exponent == approx(exponent, abs=5e-4)


def test_a_lidars_dispersion_is_the_deviation():
    found = analyse_site(FILES / "windcube.sta", "40m Wind Speed").turbulence
    assert np.average(found.mean, weights=found.counts) == approx(0.132, abs=5e-4)


def test_other_columns_keep_their_own_units():
    for read in (None, options("unit=10 deg")):
        directions = read_series(FILES / "eccc_dir.csv", ["Wind Dir"], read).values["Wind Dir"]
        assert directions[:2] == approx([0.1745, 6.1087], abs=1e-4)
    albedo = read_series(FILES / "nsrdb_shift.csv", ["Surface Albedo"])
    assert albedo.units == {"Surface Albedo": None}
    load = read_series(FILES / "header_later.csv", ["Village Load"])
    assert (load.values["Village Load"].mean(), load.interval) == (223.5, 600)


def test_kilometres_an_hour_do_not_double_a_yield():
    assert yield_at("meteostat.csv").figures["energy"] == approx(20_900, rel=0.005)


@pytest.mark.parametrize(
    ("name", "mean", "height", "energy"),
    [("freq_table.csv", 4.278, None, 10_676), ("wasp.tab", 5.090, 40, 15_483)],
)
def test_a_frequency_table_is_a_site_but_no_record(name, mean, height, energy):
    for read in (None, options("interval=3600")):
        site = analyse_site(FILES / name, None, read)
        assert (site.mean, site.height) == (approx(mean, abs=5e-4), height)
        assert sum(site.histogram.hours) == approx(8760)
        assert site.weibull.mean == approx(mean, rel=0.01)
        with pytest.raises(InputError, match="is a frequency table"):
            read_wind(FILES / name, None, read)
    assert yield_at(name).figures["energy"] == approx(energy, rel=1e-4)
    curve = read_power_curve(FILES / "c10.csv")
    assert annual_energy(curve, read_frequencies(FILES / name)) == approx(energy, rel=1e-4)


def test_a_tab_file_weighs_its_sectors_and_applies_its_speed_factor(save):
    text = "Site 7\n55 12 10\n2 2.0 0.0\n 75 25\n1 1000 0\n2 0 0\n4 0 1000\n"
    for saved in (text, "Exported\n\n" + text.replace("\n", "\r")):
        assert analyse_site(save(saved)).mean == approx(2 * (0.75 * 0.5 + 0.25 * 3))
    with pytest.raises(InputError, match=r"row 6: a bin of a \.tab file"):
        analyse_site(save(text.replace("2 0 0", "2 0")))


@pytest.mark.parametrize(
    ("name", "column"), [("green_button.csv", "USAGE"), ("meter_kwh.csv", "Consumption")]
)
@pytest.mark.parametrize("unit", [None, "kW"])
def test_a_meters_energies_are_a_loads_demand(name, column, unit):
    series = read_series(FILES / name, [column], ReadOptions(unit=unit))
    assert (series.values[column].tolist(), series.interval) == ([2000] * 24, 900)
    data = {
        "simulation": {"stop": "2 h", "step": 60},
        "components": {
            "meter": {
                "file": str(FILES / name),
                "columns": {"p": {"column": column, "unit": unit}},
            },
            "load": {"model": "DcLoad"},
        },
        "connections": ["meter.p -> load.power_demand"],
    }
    table = windfmu.run(windfmu.Scenario.from_dict(data)).table
    assert np.trapezoid(table["meter.p"], table["time"]) == approx(4 * 3.6e6)


def test_only_a_gap_inside_the_run_stops_it():
    scenario = windfmu.load_scenario("battery_charging").with_wind(FILES / "late_gap.csv")
    result = windfmu.run(scenario.with_simulation(stop="10 min"))
    assert result.table["time"].iloc[-1] == 600
    assert any("outside the run" in note for note in result.summary["notes"])
    with pytest.raises(InputError, match="long gap of 6 h"):
        windfmu.run(scenario.with_simulation(stop="61 h"))


def test_a_wasp_turbine_and_one_of_sams_library_are_power_curves():
    curve = read_power_curve(FILES / "small.wtg")
    assert curve.power([3, 7, 12, 25]).tolist() == [0, 2900, 10_000, 10_000]
    with pytest.raises(InputError, match=r"Alpha 1kW, Beta 2kW.*--read select"):
        read_power_curve(FILES / "sam_library.csv")
    curve = read_power_curve(FILES / "sam_library.csv", options("select=Beta 2kW"))
    assert curve.power([0, 3, 5, 9, 12, 25]).tolist() == [0, 0, 200, 1200, 2000, 2000]


def wtg(*densities):
    tables = "".join(
        f'<PerformanceTable AirDensity="{density}">'
        '<StartStopStrategy LowSpeedCutIn="4" HighSpeedCutOut="20"/><DataTable>'
        + "".join(f'<DataPoint WindSpeed="{v}" PowerOutput="{v * density}"/>' for v in (3, 9, 25))
        + "</DataTable></PerformanceTable>"
        for density in densities
    )
    return f"<WindTurbineGenerator>{tables}</WindTurbineGenerator>"


def test_a_wasp_turbine_keeps_its_density_and_its_cut_out_and_modes_need_a_choice(save):
    path = save(wtg(1.0, 1.2, 1.3))
    curve = read_power_curve(path)
    assert (curve.air_density, curve.power([3.5, 10, 21]).tolist()) == (1.2, approx([0, 12, 0]))
    assert read_power_curve(path, options("select=1 kg/m3")).air_density == 1
    with pytest.raises(InputError, match=r"table 1, 1\.2 kg/m3 table 2"):
        read_power_curve(save(wtg(1.2, 1.2)))
    with pytest.raises(InputError, match=r"\.wtg file is damaged"):
        read_power_curve(save(wtg(1.2)[:-9]))


def test_a_uniform_winds_gust_is_added_and_its_rows_are_breakpoints(save):
    rows = [f"{t} 10 0 0 0 0.2 0 {t % 2}\n" for t in [*range(30), 9998]]
    series = read_wind(save("".join(rows), "gust.wnd"))
    assert (series.values["speed"][:3].tolist(), len(series.times)) == ([10, 11, 10], 31)


def test_isds_missing_and_suspect_speeds_are_left_out(save):
    text = (FILES / "noaa_isd.csv").read_text()
    text = text.replace("N,0064,1", "9,9999,9", 1).replace("N,0059,1", "N,0590,3", 1)
    site = analyse_site(save(text))
    assert (site.samples, site.maximum) == (46, approx(8.8))


@pytest.mark.parametrize("provider", further.WINDS)
def test_further_providers_winds_are_read_right(save, provider):
    site = analyse_site(save(further.WINDS[provider]))
    assert (site.mean, site.samples) == (approx(np.mean(further.SPEEDS), abs=2e-3), 48)
    assert (site.start, site.coverage) == (MIDNIGHT, 1)
    assert site.reading.unit_from != "assumed"


def test_a_unit_that_the_provider_leaves_to_its_user_is_asked(save):
    with pytest.raises(InputError, match=r"mph, m/s or 0\.1 m/s.*--read unit"):
        analyse_site(save(further.GHCN))
    assert analyse_site(save(further.GHCN), None, options("unit=mph")).mean == approx(6.5, abs=2e-3)


def test_half_hourly_energies_are_power(save):
    (powers,) = read_series(save(further.LONDON), ["column 4"]).values.values()
    assert powers == approx(1000 * np.array(further.SPEEDS))


def test_the_option_overrules_a_providers_unit_and_says_so():
    site = analyse_site(FILES / "meteostat.csv", None, options("unit=mph"))
    assert site.mean == approx(21.75 * 0.44704, abs=2e-3)
    assert any("overrules km/h" in note for note in site.notes)


def test_a_series_keeps_its_calendar_start_and_zone():
    assert read_wind(FILES / "noaa_isd.csv").start == datetime(2021, 3, 15, tzinfo=UTC)
    local = read_wind(FILES / "haute_borne.csv", None, options("select=T0")).start
    assert local.isoformat() == "2021-03-15T00:00:00+01:00"
    assert read_wind(FILES / "bom.csv").start.tzinfo is None
    zoned = read_wind(FILES / "bom.csv", None, options("timezone=Australia/Perth")).start
    assert zoned.isoformat() == "2021-03-15T00:00:00+08:00"
    assert read_wind(FILES / "uniform.wnd").start is None


def test_the_summary_and_the_json_show_how_the_file_was_read():
    site = analyse_site(FILES / "haute_borne.csv", None, options("select=T0"))
    lines = [" ".join(line.split()) for line in summarise(site).splitlines()]
    assert lines[2:8] == [
        "Layout ENGIE's La Haute Borne SCADA",
        "Column Ws_avg",
        "Unit m/s, from the provider's documentation",
        "Time from Date_time",
        "Period 2021-03-15 00:00:00 to 2021-03-15 07:50:00",
        "Rows dropped 48 of 96: 48 not selected",
    ]
    assert site.as_dict()["reading"]["rows_dropped"] == {"not selected": 48}


@pytest.mark.filterwarnings("ignore:The energy residual")
def test_an_assumed_unit_is_told_in_every_result():
    path = FILES / "header_later.csv"
    site = analyse_site(path)
    assert site.as_dict()["reading"]["unit_from"] == "assumed" and "ASSUMED" in summarise(site)
    assert "assumed to be in m/s" in yield_at(path.name).answer
    scenario = windfmu.load_scenario("battery_charging").with_wind(path).with_simulation(stop=10)
    assert any("taken as m/s" in note for note in windfmu.run(scenario).summary["notes"])


def test_the_manual_lists_every_layout():
    manual = (Path(__file__).parents[3] / "docs" / "data-files.md").read_text("utf-8")
    assert [each.name for each in PROVIDERS if each.name not in manual] == []


def test_an_energy_that_drives_a_power_is_refused_with_the_option(save):
    path = save("time (s),E (kWh)\n0,1\n3600,3\n7200,2\n")
    data = {
        "simulation": {"stop": 60, "step": 60},
        "components": {"meter": {"file": str(path), "columns": {"e": "E"}}},
        "connections": ["meter.e -> load.power_demand"],
    }
    data["components"]["load"] = {"model": "DcLoad"}
    with pytest.raises(InputError, match="set the read option energy to interval"):
        windfmu.run(windfmu.Scenario.from_dict(data))
    data["components"]["meter"]["read"] = {"energy": "interval"}
    assert windfmu.run(windfmu.Scenario.from_dict(data)).table["meter.e"][0] == 1000
