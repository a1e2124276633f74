"""Air density, in site statistics and in yields."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.stats import weibull_min

from support.needs import shared
from windfmu.errors import InputError
from windfmu.site import PowerCurve, Weibull, analyse_site, annual_energy, standard_density
from windfmu.studies import YieldStudy, run_study
from windfmu.studies.common.turbines import catalogue

TOPIC = "Air density"
CUBIC = [[v / 4, (v / 4) ** 3] for v in range(400)]


def record(header, air, above=""):
    rows = "".join(f"{600 * i},{v},{air}\n" for i, v in enumerate([4, 8, 6]))
    return f"{above}time (s),speed (m/s),{header}\n{rows}"


def test_the_standard_atmosphere_meets_its_table(validate):
    for elevation, density in ((1000, 1.1116), (2500, 0.9569)):
        what = f"At {elevation} m (kg/m³)"
        validate(TOPIC, what, standard_density(elevation), density, "ISO 2533", abs=1e-4)


@pytest.mark.parametrize(
    ("header", "air", "above"),
    [
        ("Temp (°C),Pressure (hPa)", "10,900", ""),
        ("T2m,P2m", "10,900", ""),
        (
            "Dew point (°C),Air temperature (°F),Sea level pressure (hPa),Baro (kPa)",
            "2,50,1013,90",
            "",
        ),
        ("temperature,pressure", "283.15,90000", ""),
        ("Temp (°C)", "10", "Elevation = 988.5 m\n"),
        ("Temp (°C),Pressure (hPa)", "10,1013", "Elevation: 3243 ft\n"),
    ],
)
def test_a_files_density_is_that_of_dry_air_at_the_station(save, header, air, above):
    site = analyse_site(save(record(header, air, above)))
    assert site.air.density == approx(90_000 / 287.05 / 283.15, rel=1e-4)
    assert site.air.power_density / site.power_density == approx(site.air.density / 1.225)


def test_a_sea_level_pressure_gives_no_density_but_the_elevation_does(save):
    path = save(record("Temp (°C),MSL pressure (hPa)", "-1.25,1013"))
    assert analyse_site(path).air is None
    assert analyse_site(path, elevation=2500).air.density == approx(0.9569, abs=1e-4)
    with pytest.raises(InputError, match=r"no air temperature with a pressure.*elevation"):
        run_study(
            YieldStudy(turbine={"points": CUBIC}, sites=[{"file": path, "air_density": "file"}])
        )


@pytest.mark.parametrize("regulation", ["pitch", "stall"])
def test_a_cubic_curves_yield_is_in_proportion_to_the_density(regulation):
    curve, wind = PowerCurve(*np.transpose(CUBIC)), Weibull(2, 7)
    thin = annual_energy(curve, wind, air_density=0.98, regulation=regulation)
    assert thin / annual_energy(curve, wind) == approx(0.8, rel=1e-3)


def test_at_rated_power_only_a_stall_turbine_loses_in_thin_air():
    sites = [{"name": "low", "mean": 7}, {"name": "high", "mean": 7, "elevation": "2.5 km"}]
    for regulation, share in (("pitch", 1), ("stall", 0.9569 / 1.225)):
        turbine = {"points": [[0, 1000], [100, 1000]], "regulation": regulation}
        table = run_study(YieldStudy(turbine=turbine, sites=sites)).table.set_index("site")
        assert table["energy"]["high"] == approx(8760 * share, rel=1e-4)
        assert (table["energy"]["low"], table["air_density"]["low"]) == (approx(8760), 1.225)


def test_a_pitch_turbines_yield_at_2500_m_is_the_integral_over_normalised_speeds():
    curve, scale = catalogue()["E-82/2300"].curve, (0.9569 / 1.225) ** (1 / 3)
    speeds = np.linspace(0, 40, 40_001)
    power = np.trapezoid(curve.power(scale * speeds) * weibull_min.pdf(speeds, 2, scale=7), speeds)
    sites = [{"k": 2, "c": 7, "elevation": 2500}]
    result = run_study(YieldStudy(turbine={"catalogue": "E-82/2300"}, sites=sites))
    assert result.figures["energy"] == approx(8.76 * power, rel=2e-4)
    assert any("pitch regulation (assumed" in note for note in result.notes)


def test_a_masts_yield_takes_each_row_at_its_own_density(validate):
    from windpowerlib import density, power_output

    path, curve = shared("data/wind/mast_year.csv"), shared("data/turbines/bergey_excel_10.csv")
    mast, points = pd.read_csv(path), pd.read_csv(curve)
    rho = density.ideal_gas(100 * mast["P2m"], 2, 2, mast["T2m"] + 273.15)
    powers = power_output.power_curve(mast["Spd40mN"], points.iloc[:, 0], points.iloc[:, 1])
    site = {"file": path, "column": "Spd40mN", "air_density": "file"}
    result = run_study(YieldStudy(turbine={"file": curve, "regulation": "stall"}, sites=[site]))
    ours, what = result.table.iloc[0], "A mast's year"
    validate(
        TOPIC, f"{what}: mean (kg/m³)", ours["air_density"], rho.mean(), "windpowerlib", rel=5e-4
    )
    energy = 8760 * (powers * rho / 1.225).mean()
    validate(
        TOPIC,
        f"{what}: a stall turbine's yield (kWh)",
        ours["energy"],
        energy,
        "windpowerlib",
        rel=1e-3,
    )
    assert any("assumed to be in hPa" in note for note in result.notes)
