from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, signal, stats

import windfmu
from support.fmus import Fmu
from support.needs import shared
from support.winds import alone, band_variances, sample

TOPIC = "Wind"
YEAR = 365 * 86400
SPECTRA = {  # per Hz, for unit variance and the time scale L / V
    "kaimal": lambda f, scale: scale / (1 + 1.5 * f * scale) ** (5 / 3),
    "von_karman": lambda f, scale: (
        2 * np.pi * 0.475 * scale / (1 + (2 * np.pi * f * scale) ** 2) ** (5 / 6)
    ),
}


def wind(stop, step, output="speed", **values):
    return sample("WindField", stop, step, output, **values)


def test_turbulence_classes_give_their_intensities(validate):
    with Fmu("WindField", turbulence="high", mean_speed=5) as fmu:
        what = "High turbulence at 5 m/s"
        validate(TOPIC, f"{what}: intensity", fmu["intensity"], 0.3, "closed form", rel=1e-9)
    made = wind(2e6, 20, turbulence="high", mean_speed=5).std()
    validate(TOPIC, f"{what}: σ of the wind made (m/s)", made, 1.5, "closed form", rel=0.01)
    with Fmu("WindField", turbulence="low", mean_speed=5) as fmu:
        assert (fmu["intensity"], fmu["deviation"]) == pytest.approx((0.24, 1.2))


@pytest.mark.parametrize("spectrum", SPECTRA)
def test_default_synthesis_has_the_target_spectrum_and_sigma(spectrum, validate):
    edges, octaves, sigmas = np.minimum(0.002 * 2.0 ** np.arange(10), 1), [], []
    for seed, (mean, length, rate) in enumerate([(20, 100, 5), (8, 150, 10), (3, 600, 5)]):
        values = {"mean_speed": mean, "length_scale": length, "spectrum": spectrum, "seed": seed}
        turbulence = (wind(6e5, 1 / rate, **values) / mean - 1) / 0.15
        target = [
            integrate.quad(SPECTRA[spectrum], low, high, args=length / mean)[0]
            for low, high in pairwise(edges)
        ]
        octaves.extend(band_variances(turbulence, rate, edges, 8000) / target)
        sigmas.append(turbulence.std())
    for what, ratios, tolerance in (("octave, 0.002 to 1 Hz", octaves, 0.1), ("σ", sigmas, 0.03)):
        worst = max(ratios, key=lambda ratio: abs(ratio - 1))
        what = f"{spectrum}, L/V from 5 to 200 s: worst {what}, over its target"
        validate(TOPIC, what, worst, 1, "closed form", rel=tolerance)


@pytest.mark.parametrize(("synthesis", "has_lines"), [("broadband", False), ("harmonic", True)])
def test_only_the_harmonic_synthesis_has_lines(synthesis, has_lines):
    _, density = signal.welch(wind(6e4, 0.1, synthesis=synthesis), 10, nperseg=4000)
    prominence = density[10:-10] / signal.medfilt(density, 21)[10:-10]
    assert (prominence.max() > 1.5) == has_lines


def test_wind_does_not_repeat_within_a_year():
    speed = wind(YEAR, 60) - 7
    correlation = signal.correlate(speed, speed)[len(speed) - 1 :] / (speed @ speed)
    assert np.abs(correlation[60:]).max() < 0.02
    assert stats.kurtosis(speed) == pytest.approx(0, abs=0.05)


def test_seeds_are_independent_and_turbulent_from_the_first_instant():
    first = []
    for seed in range(-200, 200):
        with Fmu("WindField", seed=seed) as fmu:
            first.append(fmu["speed"])
    assert stats.kstest(first, "norm", (7, 1.05)).pvalue > 0.01
    assert abs(np.corrcoef(wind(2e6, 100, seed=1), wind(2e6, 100, seed=2))[0, 1]) < 0.03


@given(
    st.lists(st.integers(1, 4000), min_size=1, max_size=20),
    st.sampled_from(["broadband", "harmonic"]),
    st.floats(0, 40),
)
def test_same_seed_gives_the_same_wind_at_any_step(milliseconds, synthesis, new_mean):
    values = {"synthesis": synthesis, "lateral_ratio": 0.8, "seed": 7}
    with Fmu("WindField", **values) as fine, Fmu("WindField", **values) as coarse:
        for mean in (9, new_mean):
            fine["mean_speed"] = coarse["mean_speed"] = mean
            for step in milliseconds:
                fine.step(step / 1000)
            coarse.step(sum(milliseconds) / 1000)
            for name in ("speed", "direction"):
                assert fine[name] == pytest.approx(coarse[name], abs=1e-9)


def test_wind_is_continuous():
    with Fmu("WindField") as fmu:
        assert np.abs(np.diff(fmu.run(10, 1e-3, ["speed"])["speed"])).max() < 0.02


@pytest.mark.parametrize(("mean", "intensity"), [(15, 0.15), (7, 0.4), (0, 0)])
def test_wind_follows_a_step_of_the_mean_or_sigma_without_a_jump(mean, intensity):
    with Fmu("WindField") as fmu:
        fmu.step(1000)
        before = fmu["speed"]
        fmu["mean_speed"], fmu["turbulence_intensity"] = mean, intensity
        speed = fmu.run(1060, 0.01, ["speed"])["speed"]
    with Fmu("WindField", mean_speed=mean, turbulence_intensity=intensity) as settled:
        settled.step(1000)
        usual = settled.run(1060, 0.01, ["speed"])["speed"]
    assert speed[-1] == pytest.approx(usual[-1], abs=1e-3)
    assert speed[0] == before
    gustiest = max(np.abs(np.diff(each)).max() for each in (usual, wind(60, 0.01)))
    assert np.abs(np.diff(speed)).max() < 1.2 * gustiest


def test_inputs_set_after_initialisation_hold_from_the_start():
    with Fmu("WindField", mean_speed=0) as fmu:
        fmu["mean_speed"], fmu["turbulence_intensity"] = 11, 0
        assert list(fmu.run(1, 0.5, ["speed"])["speed"]) == [11, 11, 11]


@pytest.mark.parametrize("intensity", [0.4, 0.8, 1.5])
def test_strong_turbulence_is_never_negative_and_keeps_its_mean_and_sigma(intensity):
    speed = wind(1e7, 50, mean_speed=2, turbulence_intensity=intensity)
    assert speed.min() == 0
    assert (speed.mean(), speed.std()) == pytest.approx((2, 2 * intensity), rel=0.01)


@pytest.mark.parametrize("turbulence", ["given", "high"])
@pytest.mark.parametrize("synthesis", ["broadband", "harmonic"])
def test_calm_is_calm(turbulence, synthesis):
    values = {"turbulence": turbulence, "synthesis": synthesis, "lateral_ratio": 0.8}
    with Fmu("WindField", mean_speed=0, **values) as fmu:
        assert not any(each.any() for name, each in fmu.run(9, 3).items() if name != "time")


def test_published_synthesis_has_the_variance_of_its_bands(validate):
    values = {"synthesis": "harmonic", "mean_speed": 5, "length_scale": 400}
    logarithmic = wind(4e5, 1.7, turbulence="high", **values).var() / 1.5**2
    even = wind(4e5, 1.7, turbulence_intensity=0.05, spacing="even", **values).var() / 0.25**2
    what = "Harmonic synthesis, ten {} edges: variance over σ²"
    validate(TOPIC, what.format("log-spaced"), logarithmic, 0.932, "closed form", abs=0.003)
    validate(TOPIC, what.format("even"), even, 2.11, "closed form", abs=0.005)


def test_one_harmonic_is_one_cosine_in_the_middle_of_its_band():
    band = {"harmonics": 1, "lowest_frequency": 0.05, "highest_frequency": 0.15}
    speed = wind(20, 0.5, synthesis="harmonic", spectrum="von_karman", **band)[:-1]
    density = np.mean([SPECTRA["von_karman"](f, 150 / 7) for f in (0.05, 0.15)])
    expected = np.zeros(21)
    expected[2] = 1.05 * np.sqrt(2 * density * 0.1)
    assert np.abs(np.fft.rfft(speed - 7)) / 20 == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("averaging_time", [0, 600])
def test_mast_year_comes_back_with_its_mean_and_ten_minute_sigma(averaging_time, validate):
    path = shared("data/wind/mast_year.csv")
    mast = pd.read_csv(path)[:-1]
    scenario = alone("WindField", 600 * len(mast), 10, "speed").with_wind(path, column="Spd40mN")
    result = windfmu.run(scenario.with_values({"wind.averaging_time": averaging_time}))
    blocks = result.table["wind.speed"].to_numpy()[:-1].reshape(-1, 60)
    what, source = f"A mast's year, averaging_time {averaging_time} s", "brightwind's demo mast"
    validate(TOPIC, f"{what}: mean (m/s)", blocks.mean(), mast.Spd40mN.mean(), source, rel=0.005)
    ours, measured = blocks.std(axis=1, ddof=1).mean(), mast.Spd40mNStd.mean()
    validate(TOPIC, f"{what}: mean ten-minute σ (m/s)", ours, measured, source, rel=0.05)


@pytest.mark.parametrize("interval", [60, 600, 3600])
def test_variance_that_a_record_holds_is_not_added_twice(interval):
    values = {"length_scale": 600, "mean_speed": 5, "intensity_time": interval}
    speed = wind(1000 * interval, interval / 200, averaging_time=interval, **values)
    blocks, sigma = speed[:-1].reshape(-1, 200), 0.75
    assert blocks.mean(axis=1).var() < 0.05 * sigma**2
    assert blocks.std(axis=1).mean() == pytest.approx(sigma, rel=0.05)


def test_fast_record_without_deviations_gets_only_the_turbulence_that_it_lacks():
    ratio = wind(2e4, 0.2, averaging_time=4).var() / wind(2e6, 20, averaging_time=600).var()
    above = [integrate.quad(SPECTRA["kaimal"], 1 / t, np.inf, args=150 / 7)[0] for t in (4, 600)]
    assert ratio == pytest.approx(above[0] / above[1], rel=0.15)


def test_sonic_record_passes_through_unchanged():
    with Fmu("WindField", averaging_time=0.05) as fmu:
        for speed in (3.0, 4.5, 0.0, 2.25):
            fmu["mean_speed"] = speed
            fmu.step(0.05)
            assert fmu["speed"] == pytest.approx(speed, abs=1e-3)


def test_shear_raises_the_mean_by_the_power_law_and_keeps_a_given_sigma():
    heights = {"reference_height": 20, "hub_height": 80}
    speed = wind(5e6, 50, **heights)
    assert (speed.mean(), speed.std()) == pytest.approx((7 * 4**0.17, 1.05), rel=0.01)
    with Fmu("WindField", shear_exponent=0.5, turbulence="high", **heights) as fmu:
        assert fmu["hub_mean_speed"] == pytest.approx(14)
        assert fmu["intensity"] == pytest.approx(0.18 * (2 + 15 / 14) / 3)


def test_direction_swings_about_its_mean_only_when_asked():
    assert set(wind(100, 10, "direction", mean_direction=2)) == {2}
    swing = wind(2e6, 50, "direction", mean_direction=2, lateral_ratio=0.8) - 2
    assert np.tan(swing).std() == pytest.approx(0.8 * 0.15, rel=0.02)
    assert abs(swing.mean()) < 0.003
    assert abs(np.corrcoef(swing, wind(2e6, 50))[0, 1]) < 0.02


def test_the_speed_factor_scales_the_mean_and_keeps_the_intensity():
    with Fmu("WindField", mean_speed=5, turbulence_intensity=0.2, speed_factor=1.2) as fmu:
        assert (fmu["hub_mean_speed"], fmu["intensity"]) == pytest.approx((6, 0.2))
