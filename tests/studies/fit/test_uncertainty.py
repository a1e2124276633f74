import numpy as np
import pytest
from scipy import signal, stats

from windfmu.studies.fit.uncertainty import ResidualSeries, uncertainty
from windfmu.system.system import Signal


def line_fit(x, y):
    slopes = np.column_stack([np.ones_like(x), x])
    found = np.linalg.lstsq(slopes, y)[0]
    series = [ResidualSeries(Signal("a", "y"), slice(0, len(x)), True)]
    return found, uncertainty(slopes, slopes @ found - y, series, np.full(2, 100.0), 0.95).widths


def test_the_intervals_of_a_line_are_those_of_scipys_regression():
    x = np.linspace(0, 5, 12)
    y = 1 + 2 * x + np.random.default_rng(0).normal(size=12)
    theirs = stats.linregress(x, y)
    expected = stats.t.ppf(0.975, 10) * np.array([theirs.intercept_stderr, theirs.stderr])
    assert line_fit(x, y)[1] == pytest.approx(expected)


def test_noise_that_persists_from_row_to_row_does_not_narrow_them():
    """Taken as independent, these errors would give a cover of about a third."""
    x, chance, hits = np.linspace(0, 1, 1000), np.random.default_rng(0), 0
    for _ in range(200):
        found, widths = line_fit(
            x, 2 * x + signal.lfilter([1], [1, -0.9], chance.normal(size=1000))
        )
        hits += abs(found[1] - 2) <= widths[1]
    assert 175 <= hits < 200
