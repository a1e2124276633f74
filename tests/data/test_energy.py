"""A meter's energy is kept, whatever rows are absent, blank or irregular."""

from datetime import datetime, timedelta

import numpy as np
import pytest
from pytest import approx

from windfmu.errors import InputError
from windfmu.site import ReadOptions, read_series

KWH = 3.6e6
START = datetime(2024, 5, 1)


@pytest.fixture
def meter(save):
    """Reads energies in kWh against seconds."""

    def read(times, energies, **options):
        stamps = [START + timedelta(seconds=int(time)) for time in times]
        rows = "".join(f"{t},{value:.17g}\n" for t, value in zip(stamps, energies, strict=True))
        return read_series(save(f"time,E (kWh)\n{rows}"), ["E"], ReadOptions(**options))

    return read


def energy_until(series, moments):
    """The kWh of the held powers, from the series' start to each of some seconds after START."""
    edges = np.append(series.times, series.times[-1] + 1e6)
    totals = np.append(0, np.cumsum(series.values["E"] * np.diff(edges))) / KWH
    return np.interp(moments, edges + (series.start - START).total_seconds(), totals)


def irregular_times(random):
    return np.append(0, np.cumsum(random.integers(20, 1500, random.choice([15, 40, 120]))))


@pytest.mark.parametrize("seed", range(20))
def test_a_running_count_is_met_at_every_reading(meter, seed):
    random = np.random.default_rng(seed)
    times = irregular_times(random)
    if seed % 2:
        times = 600 * np.flatnonzero(np.append(True, random.random(80) > 0.2))
    counts = np.cumsum(random.uniform(0, 2, len(times)) * (random.random(len(times)) > 0.3))
    is_blank = random.random(len(times)) < 0.15
    is_blank[[0, -1]] = False
    series = meter(times, np.where(is_blank, np.nan, counts), energy="cumulative")
    assert energy_until(series, times[~is_blank]) == approx(counts[~is_blank] - counts[0])
    assert not any("short gap" in note for note in series.notes)


@pytest.mark.parametrize("stamps", ["start", "end"])
@pytest.mark.parametrize("seed", range(12))
def test_each_intervals_energy_falls_between_its_rows(meter, seed, stamps):
    random = np.random.default_rng(seed)
    times = irregular_times(random)
    if seed % 3 == 1:  # a logger that is late by turns
        times = 600 * np.arange(60) + np.append(0, random.integers(0, 100, 59))
    elif seed % 3 == 2:  # one that changes its rate
        times = np.cumsum([0] + [900] * 30 + [3600] * 12)
    energies = random.uniform(0, 2, len(times))
    series = meter(times, energies, energy="interval", stamps=stamps)
    totals = np.cumsum(energies)
    assert energy_until(series, times) == approx(totals if stamps == "end" else totals - energies)
    assert not any("short gap" in note for note in series.notes)


def test_a_long_gap_in_a_count_is_asked_about_and_keeps_its_energy(meter):
    times = 3600 * np.array([0, 1, 2, 12, 13, 14])
    counts = [0, 1, 2, 32, 33, 34]
    with pytest.raises(InputError, match="long gap"):
        meter(times, counts, energy="cumulative")
    series = meter(times, counts, energy="cumulative", gaps="interpolate")
    assert series.values["E"] == approx([1000] * 2 + [3000] * 10 + [1000] * 3)


def test_only_the_step_in_which_a_count_starts_anew_is_estimated(meter):
    series = meter(3600 * np.array([0, 1, 3, 4, 5, 6]), [5, 6, 10, 0, 4, 5], energy="cumulative")
    assert series.values["E"] == approx([1000, 2000, 2000, 10_000 / 3, 4000, 1000, 1000])
    assert any("falls 1 time" in note for note in series.notes)


def test_an_absent_interval_among_regular_ones_is_a_gap(meter):
    series = meter(3600 * np.array([0, 1, 2, 4, 5, 6]), [1, 1, 2, 4, 1, 1], energy="interval")
    assert series.values["E"] == approx([1000, 1000, 2000, 3000, 4000, 1000, 1000])
    assert any("1 short gap of 1 h" in note for note in series.notes)
