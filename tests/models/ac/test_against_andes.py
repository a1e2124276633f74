"""The AC node beside ANDES 2.0.0, which has machines with fields, exciters and lines."""

import numpy as np
import pytest

import windfmu
from support.ac_plants import ANDES_CASES, andes_frequency, andes_plant, rows_of
from support.ecos import run_ecos

TOPIC = "Frequency of an AC node"
PLAIN_CASES = ("one_step", "two_step", "two_trip")  # no store, and a load of constant power


def worst_error(case, times, frequency):
    """The largest difference from ANDES, in mHz."""
    theirs = andes_frequency(case)
    return 1e3 * np.abs(np.interp(theirs.index, times, frequency) - theirs).max()


@pytest.mark.parametrize("case", ANDES_CASES)
def test_the_frequency_follows_andes_throughout_at_a_step_of_10_ms(case, validate):
    rows, _ = rows_of(andes_plant(case))
    error = worst_error(case, rows["time"], rows["bus.frequency"])
    allowed = 10 if case in PLAIN_CASES else 50
    validate.error(TOPIC, f"`{case}` at 10 ms, worst (mHz)", error, "ANDES 2.0.0", at_most=allowed)


@pytest.mark.parametrize("case", ["one_step", "two_trip"])
def test_exported_to_ecos_it_follows_andes_at_a_step_of_2_ms(case, tmp_path, validate):
    path = windfmu.export_scenario(andes_plant(case, step=0.002), "ssp", tmp_path).path
    rows = run_ecos(path, 10, 0.002, tmp_path)
    error = worst_error(case, rows["time"], rows["bus.frequency"])
    what = f"`{case}` in ecos at 2 ms, worst (mHz)"
    validate.error(TOPIC, what, error, "ANDES 2.0.0", at_most=30)
