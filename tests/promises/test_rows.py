"""The built-in scenarios give the rows of 30269f8, bit for bit.

Maths libraries differ between machines, so no rows are stored here: that commit runs on this
machine, once, and its rows are kept in the cache.

village_year runs as that commit had it. Today's differs from that in its battery's tolerance alone.
"""

import hashlib
import platform
import tempfile
from pathlib import Path

import numpy as np
import pytest
from promises import short_runs

import windfmu
from support import released

VILLAGES = ("five_turbines", "hybrid_village", "village_year")


def released_rows(name):
    """The rows of a short run under 30269f8, as an array whose fields are the columns."""
    machine = f"{platform.uname()} {platform.libc_ver()} {np.__version__}"
    key = hashlib.sha256(machine.encode() + Path(short_runs.__file__).read_bytes()).hexdigest()
    path = released.cache_folder() / f"rows-{released.SECOND}" / key[:16] / f"{name}.npy"
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=path.parent) as scratch:
            script = f"from promises.short_runs import save_rows; save_rows({name!r}, 'rows.npy')"
            released.python(released.SECOND, "-c", script, cwd=scratch)
            Path(scratch, "rows.npy").replace(path)
    return np.load(path)


@pytest.mark.parametrize("name", short_runs.SHORT_RUNS)
def test_a_built_in_scenario_gives_the_released_rows_bit_for_bit(name):
    then = released_rows(name)
    now = short_runs.rows(name).to_records()

    assert now.dtype.descr == then.dtype.descr  # the columns' names, order and types
    for column in then.dtype.names:
        np.testing.assert_array_equal(now[column], then[column], err_msg=column)
        assert now[column].tobytes() == then[column].tobytes(), f"{column}: the sign of a zero"
    if name in VILLAGES:
        assert then["genset.power"].max() > 0, "the run is too short for the genset to start"


def test_todays_village_year_is_the_released_one_but_for_its_batterys_tolerance():
    now = windfmu.load_scenario("village_year").to_dict()
    del now["components"]["battery"]["tolerance"]
    assert now == windfmu.load_scenario(short_runs.STORED_VILLAGE).to_dict()
