"""Site statistics and the site command, on records whose answers are known."""

import json
import math

import numpy as np
import pytest
import typer
from pytest import approx
from typer.testing import CliRunner

from windfmu.cli.site import site
from windfmu.errors import InputError
from windfmu.site import ReadOptions, analyse_site


def record(speeds, step=600.0, header="speed"):
    return f"time,{header}\n" + "".join(f"{i * step:.3f},{v}\n" for i, v in enumerate(speeds))


def command(*arguments):
    app = typer.Typer()
    app.command()(site)
    return CliRunner().invoke(app, [str(word) for word in arguments], catch_exceptions=False)


def test_a_long_gap_lowers_the_coverage_and_adds_no_sample(save):
    rows = ["2024-01-01 00:00,2", "2024-01-01 01:00,-999", "2024-01-01 02:00,0"]
    rows += ["2024-01-01 03:00,4", "2024-01-01 19:00,6"]
    statistics = analyse_site(save("\n".join(["time,speed", *rows])))
    assert (statistics.samples, statistics.calms, statistics.mean) == (4, 1, 3)
    assert statistics.coverage == 4 / 20
    assert statistics.weibull.calm_share == 1 / 4
    assert statistics.power_density == approx(0.5 * 1.225 * (8 + 64 + 216) / 4)
    assert (statistics.start, statistics.end) == ("2024-01-01 00:00:00", "2024-01-01 19:00:00")


def test_bins_reach_half_a_metre_a_second_each_way(save):
    histogram = analyse_site(save(record([0.49, 0.5, 1.49, 2.5]))).histogram
    assert histogram.speeds == [0, 1, 2, 3]
    assert histogram.hours == [2190, 4380, 0, 2190]
    below = [1 - math.exp(-math.pi / 4 * (edge / 1.245) ** 2) for edge in (0, 0.5, 1.5, 2.5, 3.5)]
    assert histogram.rayleigh_hours == approx(8760 * np.diff(below))


def test_shear_keeps_to_one_boom_and_to_rows_that_have_every_height(save):
    rows = [f"{v},9,{v * 4**0.2},{v * 4**0.2 * 0.9}" for v in (3, 5, 8)] + ["20,9,NAN,1"]
    path = save(record(rows, header="Spd10mN,Spd10mS,Spd40mN,Spd40mS"))
    shear = analyse_site(path, "Spd10mN").shear
    assert (shear.columns, shear.exponent) == (["Spd10mN", "Spd40mN"], approx(0.2))


def test_a_fault_at_another_height_costs_only_the_shear(save):
    statistics = analyse_site(save(record(["4,5", "5,iced", "6,7"], header="ws10m,ws40m")), "ws10m")
    assert (statistics.mean, statistics.shear) == (5, None)
    assert any("Left out of the shear: row 3" in note for note in statistics.notes)


def test_a_fast_record_gives_its_turbulence_and_spectrum(save):
    times = np.arange(4800) / 4
    statistics = analyse_site(save(record(8 + 2 * np.sin(2 * np.pi * 0.1 * times), step=0.25)))
    assert (statistics.turbulence.speeds, statistics.turbulence.counts) == ([8], [2])
    assert statistics.turbulence.mean == approx([math.sqrt(2) / 8])
    spectrum = statistics.spectrum
    variances = np.multiply(spectrum.densities, spectrum.bandwidths)
    assert variances.sum() == approx(2, rel=1e-6)
    assert spectrum.frequencies[variances.argmax()] == approx(0.1, rel=0.1)


def test_bare_speeds_with_no_times_have_statistics(save):
    statistics = analyse_site(save("speed\n4,5\n5,5\nNaN\n8\n"))
    assert (statistics.mean, statistics.coverage, statistics.interval) == (6, 0.75, None)


@pytest.mark.parametrize("speeds", [[5], [5, 5, 5], [0, 0]])
def test_a_steady_wind_has_no_fit_and_is_still_valid_json(save, speeds):
    data = json.loads(command(save(record(speeds)), "--json").output)
    assert (data["mean"], data["weibull"]) == (speeds[0], None)


def test_the_command_prints_and_saves_the_same_json(save, tmp_path):
    path = save(record(["36,1", "72,2", "0,3"], header="Spd10m,Spd20m"))
    result = command(path, "--column=spd10m", "--read=unit=km/h", "--json", "--out", tmp_path / "a")
    data = json.loads(result.output)
    assert (data["format"], data["samples"], data["calms"], data["mean"]) == (1, 3, 1, approx(10))
    assert {"k", "c"} <= data["weibull"].keys()
    assert json.loads((tmp_path / "a" / "site.json").read_text()) == data


def test_the_command_prints_the_users_text_as_it_is(save):
    output = command(save(record([4, 6], header="[bold]speed[red]"))).output
    assert "[bold]speed[red]" in output
    assert "5.000 m/s" in output


def test_the_command_refuses_a_folder_that_it_cannot_make(save):
    path = save(record([4, 6]))
    with pytest.raises(InputError, match="cannot write here"):
        command(path, "--out", path)


@pytest.mark.parametrize(
    ("pair", "message"),
    [
        ("unit", "write KEY=VALUE"),
        ("timzone=UTC", "did you mean timezone"),
        ("timezone=Europe/Pariss", "did you mean Europe/Paris"),
        ("gaps=fill", "'interpolate', 'hold', 'zero' or 'skip'"),
        ("interval=0", "positive time"),
        ("interval=5 kg", "cannot be converted"),
        ("encoding=hex", "not an encoding"),
    ],
)
def test_a_bad_option_is_refused_by_name(pair, message):
    with pytest.raises(InputError, match=rf"--read {pair.partition('=')[0]}: .*{message}"):
        ReadOptions.from_pairs([pair])


def test_options_survive_a_trip_through_json():
    options = ReadOptions.from_pairs(["interval=600", "missing=-1", "keep=9999", "decimal=,"])
    assert ReadOptions.model_validate_json(options.model_dump_json()) == options
