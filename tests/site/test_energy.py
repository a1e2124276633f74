"""Power curves, Weibull fits, shear and annual energy."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import integrate, stats

from windfmu.errors import InputError
from windfmu.site import (
    PowerCurve,
    ReadOptions,
    Series,
    Weibull,
    annual_energy,
    fit_shear,
    read_power_curve,
    shear_factor,
)

CURVE = PowerCurve([3, 8, 12, 25], [-20, 4000, 10_000, 9000])
SHAPES, SCALES = st.floats(1, 6), st.floats(3, 14)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("Wind Speed [m/s],Power [kW],Cp [-]\n3,-0.01,0\n10,0.999,0.3\n", {}),
        ("Leistung (W);v (km/h)\n999;36,0\n-10;10,8\n", {}),
        ("A 10 kW turbine\nm/s,kW\n3,-0.01\n10,0.999\n", {}),
        ("v,Power,Power coefficient,Power std\n3,-10,0,1\n10,999,0.3,1\n", {"unit": "W"}),
        ("3,-0.01\n10,0.999\n", {"unit": "kW"}),
        ("speed,Low (W),High (W)\n3,0,-10\n10,1,999\n", {"power_column": "high"}),
    ],
)
def test_a_power_curve_comes_in_si_and_in_order(save, text, options):
    curve = read_power_curve(save(text), ReadOptions(**options))
    assert curve.speeds == approx([3, 10])
    assert curve.powers == approx([-10, 999])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("speed,power\n3,0\n10,5\n", "no unit of power; set the read option unit"),
        ("speed,A (kW),B (kW)\n3,0,0\n10,5,6\n", "several columns.*power_column"),
        ("speed,kW\n3,1\n3,2\n10,5\n", "row 3.*comes twice"),
        ("speed,kW\n3,1\n", "two points"),
        ("m/s,3,4,5,6\nkW,0,1,2,3\n", "along a row"),
    ],
)
def test_a_doubtful_power_curve_is_refused(save, text, message):
    with pytest.raises(InputError, match=message):
        read_power_curve(save(text))


def test_a_speed_given_twice_is_a_sharp_cut_in_or_cut_out(save):
    curve = read_power_curve(save("speed,kW\n0,0\n3,0\n3,1\n25,1\n25,0\n30,0\n"))
    assert curve.power([2.999, 3, 25, 25.001]).tolist() == [0, 1000, 1000, 0]
    running = math.exp(-((3 / 9) ** 2)) - math.exp(-((25 / 9) ** 2))
    assert annual_energy(curve, Weibull(2, 9)) == approx(8760 * running)


@given(SHAPES, SCALES, st.floats(0, 0.5))
def test_yield_from_a_distribution_matches_quadrature_less_the_calms(k, c, calms):
    def density(v):
        return CURVE.power(v) * k / c * (v / c) ** (k - 1) * math.exp(-((v / c) ** k))

    mean_power = integrate.quad(density, 3, 25, points=[8, 12])[0]
    assert annual_energy(CURVE, Weibull(k, c, calms)) == approx(8.76 * (1 - calms) * mean_power)


def test_yield_from_a_series_is_the_trapezoid_rule_over_its_times():
    series = Series(np.array([0.0, 1, 4]), {"speed": np.array([8.0, 12, 26])}, {}, 1)
    assert annual_energy(CURVE, series) == approx(8.76 * (7000 + 3 * 5000) / 4)


def test_raising_a_distribution_scales_its_c():
    factor = shear_factor(10, 40, 0.5)
    assert annual_energy(CURVE, Weibull(2, 4), factor) == approx(
        annual_energy(CURVE, Weibull(2, 8))
    )


@given(SHAPES, SCALES)
def test_both_fits_recover_a_known_distribution(k, c):
    speeds = stats.weibull_min.ppf((np.arange(4000) + 0.5) / 4000, k, scale=c)
    likely, moments = Weibull.fit([*speeds, *[0] * 1000]), Weibull.fit_moments(speeds)
    assert (likely.k, likely.c, likely.calm_share) == approx((k, c, 0.2), rel=1e-3)
    assert (moments.k, moments.c) == approx((k, c), rel=0.02)  # the formula is an approximation
    assert moments.mean == approx(speeds.mean())


@given(st.floats(-0.1, 0.6))
def test_the_shear_fit_recovers_a_power_law(exponent):
    heights = [10, 35, 80]
    assert fit_shear(heights, [5 * h**exponent for h in heights]) == approx(exponent, abs=1e-9)


@pytest.mark.parametrize(
    ("call", "place", "cause"),
    [
        (lambda: Weibull(0, 7), "Weibull distribution", "k = 0 and c = 7 m/s describe no wind"),
        (lambda: Weibull(2, math.nan), "Weibull distribution", "c = nan m/s describe no wind"),
        (lambda: Weibull(2, 7, 1), "Weibull distribution", "calm_share must be from 0 to below 1"),
        (lambda: Weibull.fit([]), "Weibull fit", "needs speeds above zero"),
        (lambda: Weibull.fit([3, -1, 4]), "Weibull fit", "must be finite and not negative"),
        (lambda: PowerCurve([5, 3], [0, 1]), "power curve", "the speeds must rise"),
        (lambda: PowerCurve([3, 5], [0]), "power curve", "each with a finite power"),
        (lambda: fit_shear([10, 10], [4, 5]), "shear", "two or more heights"),
        (lambda: shear_factor(0, 10, 0.14), "shear", "heights must be above zero"),
        (lambda: annual_energy(CURVE, Weibull(2, 7), 0), "speed_factor", "must be above zero"),
    ],
)
def test_an_impossible_argument_is_refused_with_its_cause(call, place, cause):
    with pytest.raises(InputError) as refusal:
        call()
    assert refusal.value.place == (place,)
    assert cause in refusal.value.cause
