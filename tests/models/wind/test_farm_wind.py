import numpy as np
import pytest
from scipy import integrate, signal

import windfmu
from support import farms
from support.farms import INTENSITY, NO_WAKES, SPEED, TRIANGLE, farm, power, speeds
from support.fmus import Fmu
from support.needs import shared
from windfmu.component.variable import ModelError
from windfmu.errors import InputError
from windfmu.models.wind._wakes import settled_wakes, wind_frame

TOPIC = "FarmWind"
DAY = 86400
SPEEDS = ["speed[1]", "speed[2]", "speed[3]"]


def lattice(columns, rows, east, north, shift=0.0):
    """The positions of a lattice in m, from its spacings and each row's shift in diameters."""
    row, column = np.divmod(np.arange(columns * rows), columns)
    return farms.DIAMETER * (east * column + shift * row), farms.DIAMETER * north * row


def thrust_at(speed):
    return np.interp(speed, farms.curves()["wind_speed"], farms.curves()["ct"])


def test_a_row_has_the_power_and_the_loss_of_floris(validate):
    errors, losses = [], []
    for speed, rows in farms.row_beside_floris().groupby("speed"):
        errors.append(100 * np.sqrt(((rows.ours / rows.floris - 1) ** 2).mean()))
        losses.append(100 * (1 - rows[["ours", "floris"]].mean() / (3 * power(speed))))
    what = "Row of three, worst of seven speeds"
    validate.error(
        TOPIC, f"{what}: RMS of its power over directions (%)", max(errors), "FLORIS 4.7", at_most=2
    )
    ours, floris = max(losses, key=lambda pair: abs(pair.ours - pair.floris))
    validate(TOPIC, f"{what}: loss over all directions (%)", ours, floris, "FLORIS 4.7", abs=0.5)


# FLORIS 4.7's losses in % at 6, 9 and 12 m/s, over directions 3 degrees apart. It was set up as for
# the row: its Gauss model, with no shear and no secondary effects.
@pytest.mark.parametrize(
    ("name", "layout", "intensity", "floris"),
    [
        ("16 turbines, 7 by 5 diameters apart", lattice(4, 4, 7, 5), 0.08, (11.81, 10.73, 4.56)),
        ("48 turbines, 3.3 by 4.3 apart", lattice(8, 6, 3.3, 4.3, 1), 0.06, (32.16, 29.66, 19.32)),
    ],
    ids=["grid", "dense"],
)
def test_larger_farms_lose_what_they_do_in_floris(validate, name, layout, intensity, floris):
    frame = wind_frame(*layout, farms.DIAMETER, np.radians(np.arange(0, 360, 3))[:, None])
    losses = []
    for speed in (6, 9, 12):
        deficit = settled_wakes(frame, thrust_at, speed, intensity, 12, np).deficit
        losses.append(100 * (1 - power(speed * (1 - deficit)).mean() / power(speed)))
    ours, theirs = max(zip(losses, floris, strict=True), key=lambda pair: abs(pair[0] - pair[1]))
    what = f"{name}, on the plain functions; worst of three speeds: loss (%)"
    validate(TOPIC, what, ours, theirs, "FLORIS 4.7", abs=0.5, rel=0.05)


def test_a_long_dense_row_starts_settled_in_any_order_and_on_map_coordinates():
    x, y = lattice(12, 1, 3.3, 0)
    order = np.random.default_rng(1).permutation(12)
    layout = {"x": list(32_512_345.67 + x[order]), "y": list(6_154_321.89 + y)}
    for speed in (5.0, 15.5):  # where one turbine's thrust matters most to the next one's
        wind = {"mean_speed": speed, "turbulence_intensity": 0.08, "gusts": False}
        rows = speeds(farm(60, 10, **layout, **wind, **farms.nrel5mw()))
        frame = wind_frame(x, y, farms.DIAMETER, 1.5 * np.pi)
        exact = speed * (1 - settled_wakes(frame, thrust_at, speed, 0.08, 11, np).deficit)
        assert exact[0] == speed > 1.05 * exact[-1]
        assert np.abs(rows - exact[order]).max() < 1e-8


def test_the_variance_and_the_spectrum_are_kaimals_as_a_rotor_averages_it(validate):
    gusts = farms.gusts() / (INTENSITY * SPEED)
    variance = integrate.quad(farms.rotor_spectrum, 0, 5, points=[0.001, 0.01, 0.1])[0]
    what = "Variance over a rotor of 126 m, over that at a point"
    validate(TOPIC, what, gusts.var(axis=0).mean(), variance, "closed form", rel=0.05)
    assert farms.gusts().mean(axis=0) == pytest.approx([SPEED] * 3, rel=0.005)

    frequency, density = signal.welch(gusts, 1 / farms.GUST_STEP, nperseg=2048, axis=0)
    errors = []
    for low in 0.001 * 2.0 ** np.arange(6):
        octave = (frequency >= low) & (frequency < 2 * low)
        errors.append(density[octave].mean() / farms.rotor_spectrum(frequency[octave]).mean() - 1)
    what = "Spectrum from 0.001 to 0.064 Hz, worst octave (%)"
    validate.error(TOPIC, what, 100 * np.abs(errors).max(), "closed form", at_most=15)


@pytest.mark.parametrize(
    ("name", "other", "decay", "delay"),
    [("400 m along", 1, 4.5 * 400, 400 / SPEED), ("250 m across", 2, 5 * 250, 0.0)],
    ids=["along", "across"],
)
def test_gusts_travel_with_the_wind_and_lose_coherence(validate, name, other, decay, delay):
    frequency, found = farms.coherency(farms.gusts()[:, 0], farms.gusts()[:, other])
    expected = np.exp(-frequency * (decay / SPEED + 2j * np.pi * delay))
    within = (frequency > 0.0015) & (frequency < 0.03)
    error = np.sqrt(np.mean(np.abs(found - expected)[within] ** 2))
    what = f"Coherence with its phase, {name} the wind, 0.002 to 0.03 Hz: RMS"
    validate.error(TOPIC, what, error, "closed form", at_most=0.08)


@pytest.mark.parametrize("mean", ["WindClimate", "a mast's record"])
def test_the_ramps_of_six_turbines_partly_cancel_as_in_logs(validate, mean):
    x, y = lattice(3, 2, 5, 4, 2)
    scenario = farm(
        10 * DAY,
        20,
        more={"climate": {"model": "WindClimate", "parameters": {"weibull_scale": 8}}},
        connections=[f"climate.{name} -> farm.{name}" for name in ("mean_speed", "mean_direction")],
        x=list(x),
        y=list(y),
        turbulence_intensity=0.14,
        update_period=20,
        **farms.nrel5mw(),
    )
    if mean != "WindClimate":
        scenario = scenario.with_wind(shared("data/wind/mast_year.csv"), "Spd80mN")
    ramps = np.diff(power(speeds(scenario)[1:]).reshape(-1, 30, 6).mean(axis=1), axis=0)
    ratio = ramps.sum(axis=1).std() / ramps.std(axis=0).sum()
    what = "Six turbines' ten-minute ramps: the farm's deviation over the sum of theirs"
    what += f", in the mean wind of {mean}"
    validate(TOPIC, what, ratio, 0.835, "farms' logs, 0.82 to 0.85", abs=0.1)


def test_gusts_neither_jump_nor_quicken_while_the_wind_turns_through_north():
    wide = {"x": [0, 4000, 0], "y": [0, 0, 2500], "mean_speed": SPEED, **NO_WAKES}
    changes = []
    for rate in (0.0, 0.02):  # rad/s
        with Fmu("FarmWind", **wide) as fmu:
            turning = {"mean_direction": lambda time, rate=rate: (5 + rate * time) % (2 * np.pi)}
            rows = fmu.run(3000, 0.5, SPEEDS, turning)
        changes.append(np.diff([rows[name] for name in SPEEDS]))
    steady, turned = changes
    assert not np.array_equal(steady, turned)
    assert turned.std() == pytest.approx(steady.std(), rel=0.1)
    assert np.abs(turned).max() < 5 * steady.std()


def test_a_step_in_every_input_makes_no_jump():
    with Fmu("FarmWind") as fmu:
        fmu.step(10_000.3)
        steps = {"mean_speed": 14.0, "mean_direction": 1.0, "turbulence_intensity": 0.2}
        before = [fmu[name] for name in SPEEDS]
        rows = fmu.run(10_010.3, 0.01, SPEEDS, {k: lambda _, v=v: v for k, v in steps.items()})
        assert fmu["hub_mean_speed"] == 14
    assert [rows[name][0] for name in SPEEDS] == before
    assert np.abs(np.diff([rows[name] for name in SPEEDS])).max() < 0.1


def test_the_wind_is_the_same_at_any_step_and_another_for_another_seed():
    fine, coarse, other = (
        speeds(farm(630, step, seed=seed)) for step, seed in ((0.7, 1), (63, 1), (63, 2))
    )
    assert fine[::90] == pytest.approx(coarse, abs=1e-8)
    assert np.abs(other - coarse).mean() > 0.1


def test_a_record_keeps_the_slow_gusts_of_the_farms_mean_and_gives_the_intensity():
    wind = {"mean_speed": SPEED, "turbulence_intensity": INTENSITY, "averaging_time": 600}
    blocks = speeds(farm(DAY, 10, diameter=1, **wind, **TRIANGLE, **NO_WAKES))[1:]
    blocks = blocks.reshape(-1, 60, 3)
    assert np.sqrt(blocks.var(axis=1).mean()) == pytest.approx(INTENSITY * SPEED, rel=0.05)
    whole = farms.gusts()[1:].reshape(-1, 150, 3)
    assert blocks.mean(axis=(1, 2)).std() < 0.35 * whole.mean(axis=(1, 2)).std()


@pytest.mark.parametrize("has_power_curve", [True, False])
def test_the_wake_loss_is_that_of_the_energies_over_the_run(has_power_curve):
    curve = farms.curves()[["wind_speed", "power_W"]].values.tolist() if has_power_curve else []
    inputs = {"mean_speed": lambda t: 5 + t / 200, "mean_direction": lambda t: 4.4 + t / 3000}
    first = {name: function(0) for name, function in inputs.items()}
    with Fmu("FarmWind", gusts=False, power_curve=curve, **farms.nrel5mw(), **first) as fmu:
        rows = fmu.run(2000, 2, inputs=inputs)
    free = power(rows["free_speed[3]"]).sum()
    expected = [1 - power(rows[name]).sum() / free for name in SPEEDS]
    losses = [rows[f"wake_loss[{i}]"][-1] for i in (1, 2, 3)]
    assert expected[0] == 0 and expected[2] > 0.1
    assert losses == pytest.approx(expected, rel=0.005 if has_power_curve else 0.1)
    assert rows["farm_wake_loss"][-1] == pytest.approx(np.mean(losses))


@pytest.mark.parametrize("flavour", ["native", "python"])
@pytest.mark.parametrize(
    ("x", "y", "pair"),
    [
        ([0, 500, 500], [0, 0, 0], "2 and 3"),
        ([0, 500, 80], [0, 0, 80], "1 and 3"),
        ([12.78, 12.79, 12.8], [55.5, 55.5, 55.51], "1 and 2"),
    ],
)
def test_an_fmu_names_the_turbines_whose_rotors_overlap(capsys, flavour, x, y, pair):
    with Fmu("FarmWind", flavour, initialise=False, x=x, y=y) as fmu, pytest.raises(Exception):  # noqa: B017
        fmu.initialise()
    assert f"turbines {pair} stand less than a diameter apart" in capsys.readouterr().out


def test_a_run_and_the_plain_model_name_them_too():
    x, y = (list(each) for each in lattice(12, 1, 5, 0))
    x[10] = x[6]
    with pytest.raises(InputError, match=r"farm.*turbines 7 and 11 stand.*not in degrees") as error:
        windfmu.run(farm(10, 1, x=x, y=y))
    assert "diverging" not in str(error.value)
    with pytest.raises(ModelError, match="turbines 1 and 2 stand"):
        windfmu.PlainModel("FarmWind", {"x": [0, 0], "y": [1, 1]})["speed[1]"]


@pytest.mark.parametrize(
    ("y", "lacking"), [([0, 0], "turbine 3 has no y"), ([0] * 5, "turbines 4 to 5 have no x")]
)
def test_lists_of_unlike_length_are_refused_with_the_turbines_that_lack_a_value(y, lacking):
    with pytest.raises(InputError, match=rf"components.farm.*{lacking}"):
        windfmu.run(farm(10, 1, x=[0, 500, 1000], y=y))


def test_degrees_with_no_unit_are_not_taken_for_a_direction_in_rad():
    with pytest.raises(InputError, match=r"mean_direction.*270"):
        windfmu.run(farm(10, 1, mean_direction=270))


def test_one_turbine_alone_has_the_free_wind():
    table = windfmu.run(farm(60, 1, ["farm.speed", "farm.free_speed"], x=[5], y=[7])).table
    assert table["farm.speed[1]"].std() > 0
    assert table["farm.speed[1]"].to_list() == pytest.approx(table["farm.free_speed[1]"].to_list())
