"""Files that the real TurbSim writes, and WindField beside it.

Both make IEC 61400-1's normal turbulence of class B, at 10 m/s and a hub of 30 m.
"""

import subprocess
from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from scipy.signal import periodogram

import windfmu
from support.needs import conda
from support.winds import sample
from windfmu.site import analyse_site, read_series, read_wind

TOPIC = "WindField beside TurbSim"
SIGMA = 0.14 * (0.75 * 10 + 5.6)
INTEGRAL_SCALE = 8.1 * 0.7 * 30
DURATION = 9600  # from 10,000 s, TurbSim writes its times as asterisks


def turbsim(folder, duration):
    text = Path(__file__).with_name("turbsim.inp").read_text()
    (folder / "hub.inp").write_text(text.format(seed=1, duration=duration))
    command = [*conda("openfast", "turbsim"), "hub.inp"]
    subprocess.run(command, cwd=folder, check=True, capture_output=True)
    return folder


@pytest.fixture(scope="module")
def short(tmp_path_factory):
    return turbsim(tmp_path_factory.mktemp("turbsim"), 600)


def test_both_hub_height_files_give_the_horizontal_speed(short):
    rows = np.loadtxt(short / "hub.hh", comments="!")
    for name in ("hub.hh", "hub.dat"):
        series = read_wind(short / name)
        assert series.times == approx(rows[:, 0])
        assert series.values["speed"] == approx(rows[:, 1], abs=0.006)
        assert analyse_site(short / name).reading.unit_from == "format"


def test_a_turbsim_file_drives_a_scenario_with_no_turbulence_added(short):
    scenario = windfmu.load_scenario("battery_charging").with_wind(short / "hub.hh")
    scenario = scenario.with_simulation(
        stop=120, step=0.1, record_interval=0.1, record_as="samples"
    )
    table = windfmu.run(scenario).table
    rows = np.loadtxt(short / "hub.hh", comments="!")
    assert table["wind.speed"].to_numpy() == approx(np.interp(table["time"], *rows.T[:2]), abs=0.05)
    assert table["generator.power"].mean() > 500


def test_wind_field_has_turbsims_spectrum_and_deviation(tmp_path, validate):
    theirs = read_series(turbsim(tmp_path, DURATION) / "hub.dat", ["U"]).values["U"]
    values = {"turbulence_intensity": SIGMA / 10, "length_scale": 4 * INTEGRAL_SCALE}
    ours = sample("WindField", 200_000, 0.1, mean_speed=10, **values)[:-1]
    source, what = "TurbSim of OpenFAST 5.0.0", "IEC class B, 10 m/s, 30 m: σ (m/s)"
    validate(TOPIC, what, ours.std(), theirs.std(), source, rel=0.03)
    spectra = [periodogram(speeds, 10) for speeds in (ours, theirs)]
    for low, high in ((0.002, 0.008), (0.008, 0.03), (0.03, 0.1), (0.1, 0.3), (0.3, 1)):
        variances = (density[(f >= low) & (f < high)].sum() * f[1] for f, density in spectra)
        validate(TOPIC, f"Variance from {low} to {high} Hz (m²/s²)", *variances, source, rel=0.1)
