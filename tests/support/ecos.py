"""The `ecos` program, a co-simulation master with no Python in it."""

import atexit
import re
import shutil
import subprocess
import tempfile
from functools import cache
from pathlib import Path

import pandas as pd
import pytest

from windfmu.fmu.compiler import package_folder


@cache
def ecos_program():
    """A copy of the program in the ecospy wheel, which lacks the executable bit."""
    folder = tempfile.mkdtemp(prefix="ecos-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    program = Path(shutil.copy(package_folder("ecospy") / "binaries" / "ecos", folder))
    program.chmod(0o755)
    try:
        subprocess.run([program, "--help"], capture_output=True, check=True)
    except (OSError, subprocess.CalledProcessError):
        pytest.skip("ecos cannot start here; on Debian it needs libtbb12")
    return program


def run_ecos(path, stop, step, folder, *options):
    """What ecos logs, in columns named "instance.variable". It crashes on under ten steps."""
    command = [ecos_program(), "simulate", "--path", path, "--stopTime", stop, "--stepSize", step]
    done = subprocess.run(
        [*map(str, command), *options], cwd=folder, capture_output=True, text=True, env={}
    )
    said = done.stdout + done.stderr
    assert done.returncode == 0 and "[error]" not in said, said
    log = Path(folder, f"{Path(path).stem}.csv")
    # ecos does not quote a name with a comma in it, such as a table's `values[1,1]`.
    with log.open() as lines:
        names = re.split(r",\s*(?!\d)", lines.readline().strip())
    table = pd.read_csv(log, names=names, skiprows=1, skipinitialspace=True)
    return table.rename(columns=lambda name: name.rpartition("[")[0].replace("::", ".") or name)
