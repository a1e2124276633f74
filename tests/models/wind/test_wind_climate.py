import numpy as np
import pytest
from scipy import signal, stats

from support.fmus import Fmu
from support.winds import sample

HOUR, DAY = 3600, 86400
YEAR = 365 * DAY


def test_thirty_years_return_the_weibull_distribution(validate):
    shapes, scales = [], []
    for seed, (k, c) in enumerate([(1.3, 4), (2, 7), (3.5, 11)]):
        site = {"weibull_shape": k, "weibull_scale": c, "seed": seed}
        speed = sample("WindClimate", 30 * YEAR, 5 * HOUR, "mean_speed", **site)
        shape, _, scale = stats.weibull_min.fit(speed, floc=0)
        shapes.append((shape, k))
        scales.append((scale, c))
    for name, pairs, tolerance in (("k", shapes, 0.05), ("c (m/s)", scales, 0.03)):
        ours, asked = max(pairs, key=lambda pair: abs(pair[0] / pair[1] - 1))
        what = f"Thirty synthetic years, worst of three sites: Weibull {name}"
        validate("Wind", what, ours, asked, "the site's value; fit by SciPy", rel=tolerance)


def test_spectrum_peaks_near_four_days_and_twelve_hours_with_a_gap_near_one_hour():
    speed = sample("WindClimate", 10 * YEAR, 600, "mean_speed")
    frequency, density = signal.welch(speed, 1 / 600, nperseg=144 * 40)
    period, level = 1 / frequency[1:], (frequency * density)[1:]
    slow = period > DAY
    assert 3 * DAY < period[slow][level[slow].argmax()] < 5 * DAY
    assert 11 * HOUR < period[~slow][level[~slow].argmax()] < 13 * HOUR
    assert level[(period > 0.5 * HOUR) & (period < 1.5 * HOUR)].max() < 0.05 * level.max()


def test_weather_is_continuous_and_the_same_at_any_step():
    with Fmu("WindClimate") as fine, Fmu("WindClimate") as coarse:
        often, seldom = fine.run(7 * 2000, 7), coarse.run(7 * 2000, 7 * 250)
    for name in ("mean_speed", "mean_direction"):
        assert often[name][::250] == pytest.approx(seldom[name], abs=1e-12)
        assert 0 < np.abs(np.diff(often[name])).max() < 0.02


def test_direction_wanders_about_the_prevailing_one():
    values = {"prevailing_direction": 4, "direction_spread": 0.5}
    direction = sample("WindClimate", 30 * YEAR, DAY, "mean_direction", **values)
    assert (direction.mean(), direction.std()) == pytest.approx((4, 0.5), rel=0.03)
