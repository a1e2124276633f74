from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, signal

from support.fmus import Fmu
from support.needs import shared
from support.winds import band_variances, sample

TOPIC = "Wind"
IEC_LENGTH = 1361  # m; IEC 61400-1's length scale above 60 m, in WindField's form
RADIUS = 63  # m; the NREL 5 MW's


def squared_gain(frequency, mean, radius):
    """|H|^2 of Wilkie and Leithead's filter, from its poles and its zero."""
    a, b, s = 0.55, 1.3 * radius / mean, 2j * np.pi * frequency
    return abs((2**0.5 + b * s) / ((2**0.5 + b * a**0.5 * s) * (1 + b * s / a**0.5))) ** 2


def kept_between(low, high, mean, length, radius):
    """The share of Kaimal's variance at a point that the disc keeps between two frequencies."""

    def density(log_frequency):
        n = np.exp(log_frequency) * length / mean
        return n / (1 + 1.5 * n) ** (5 / 3) * squared_gain(np.exp(log_frequency), mean, radius)

    return integrate.quad(density, np.log(low), np.log(high))[0]


def test_the_disc_keeps_the_filter_s_variance_and_spectrum(validate):
    edges, octaves, sigmas = np.minimum(0.002 * 2.0 ** np.arange(10), 1), [], []
    for seed, site in enumerate([(12, IEC_LENGTH, RADIUS), (8, 200, 57), (7, 150, 2.2)]):
        mean, length, radius = site
        values = {"mean_speed": mean, "length_scale": length, "rotor_radius": radius, "seed": seed}
        turbulence = (sample("WindField", 2e5, 0.25, **values) / mean - 1) / 0.15
        target = [kept_between(low, high, *site) for low, high in pairwise(edges)]
        octaves.extend(band_variances(turbulence, 4, edges, 8000) / target)
        sigmas.append(turbulence.std() / kept_between(1e-8, 1e3, *site) ** 0.5)
    for what, ratios, tolerance in (("octave, 0.002 to 1 Hz", octaves, 0.15), ("σ", sigmas, 0.05)):
        worst = max(ratios, key=lambda ratio: abs(ratio - 1))
        what = f"Over rotors of 2 to 63 m radius: worst {what}, over its target"
        validate(TOPIC, what, worst, 1, "closed form", rel=tolerance)


def test_a_harmonic_is_scaled_by_the_filter_s_gain():
    values = {"synthesis": "harmonic", "harmonics": 1}
    values |= {"lowest_frequency": 0.05, "highest_frequency": 0.15}
    point = sample("WindField", 20, 0.5, **values) - 7
    disc = sample("WindField", 20, 0.5, rotor_radius=20, **values) - 7
    assert disc == pytest.approx(point * squared_gain(0.1, 7, 20) ** 0.5, abs=1e-12)


def test_the_disc_meets_the_same_slow_gusts_as_the_point_and_has_its_direction():
    values = {"length_scale": IEC_LENGTH, "lateral_ratio": 0.8}
    point, disc = (sample("WindField", 4e4, 2, rotor_radius=r, **values) for r in (0, RADIUS))
    frequency, coherence = signal.coherence(point, disc, fs=0.5, nperseg=1000)
    assert coherence[(frequency > 0) & (frequency < 0.003)].min() > 0.9
    swings = [sample("WindField", 99, 1, "direction", rotor_radius=r, **values) for r in (0, 63)]
    assert list(swings[0]) == list(swings[1])


def test_strong_turbulence_over_a_disc_keeps_its_mean():
    values = {"mean_speed": 2, "turbulence_intensity": 1.5, "rotor_radius": 20}
    speed = sample("WindField", 1e7, 50, **values)
    assert speed.min() == 0
    assert speed.mean() == pytest.approx(2, rel=0.01)
    assert speed.std() == pytest.approx(3 * kept_between(1e-8, 1e3, 2, 150, 20) ** 0.5, rel=0.05)


@pytest.mark.parametrize("synthesis", ["broadband", "harmonic"])
def test_a_calm_over_a_disc_is_calm(synthesis):
    with Fmu("WindField", mean_speed=0, rotor_radius=RADIUS, synthesis=synthesis) as fmu:
        assert not fmu.run(9, 3, ["speed"])["speed"].any()


def openfast(mean):
    """Ten minutes of OpenFAST in class B turbulence, at 10 Hz."""
    table = pd.read_csv(shared(f"reference/openfast_5mw/openfast_t{mean:02}.csv"))
    return table[table.time >= 40]


def like_openfast(mean, radius):
    """Wind at 1 Hz with class B's sigma, and only the gusts that fit into ten minutes."""
    sigma = 0.14 * (0.75 * mean + 5.6)
    values = {"mean_speed": mean, "turbulence_intensity": sigma / mean, "rotor_radius": radius}
    return sample("WindField", 6e4, 1, length_scale=IEC_LENGTH, averaging_time=600, **values)


@pytest.mark.parametrize("mean", [8, 18])
def test_one_second_changes_over_the_disc_are_openfast_s(mean, validate):
    ours = np.diff(like_openfast(mean, RADIUS)).std()
    theirs = openfast(mean).disc_wind.diff(10).std()
    what = f"Radius 63 m at {mean} m/s: σ of the disc's one-second changes (m/s)"
    validate(TOPIC, what, ours, theirs, "OpenFAST 5.0.0", rel=0.2)


def test_a_power_curve_s_ramps_are_those_in_openfast_s_disc_wind(validate):
    curve = pd.read_csv(shared("data/turbines/nrel5mw_curve.csv"))

    def ramps(speeds):
        return np.diff(np.interp(speeds, curve.wind_speed, curve.power_W / 1e3)).std()

    reference = openfast(8)[::10]
    on_the_disc, at_a_point = ramps(like_openfast(8, RADIUS)), ramps(like_openfast(8, 0))
    what = "NREL 5 MW's power curve at 8 m/s: σ of its one-second ramps (kW)"
    source = "the curve in OpenFAST 5.0.0's disc wind"
    validate(TOPIC, what, on_the_disc, ramps(reference.disc_wind), source, rel=0.2)
    # A curve has no inertia, so its ramps stay above those of OpenFAST's generator.
    generator = reference.power_kW.diff().std()
    assert 1 < on_the_disc / generator < 2.5
    assert at_a_point / generator > 7
