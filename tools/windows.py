"""Runs windfmu in Windows Python under Wine, and compares its figures with this machine's.

It needs Debian's wine and wine64, and micromamba. No compiler works there, as on a locked machine.
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

import windfmu
from windfmu.fmu.compiler import WINDOWS
from windfmu.site import analyse_site

ROOT = Path(__file__).parents[1]
TOOLS = Path(os.environ.get("WINDFMU_TOOLS") or Path.home() / ".cache" / "windfmu-tools")
HOME = TOOLS / "windows"
PACKAGES = HOME / "Lib" / "site-packages"
RANDOM_LIBRARY = HOME / "bcryptprimitives.dll"  # see process_prng.c
WINE = {"WINEPREFIX": str(TOOLS / "wine"), "WINEDEBUG": "-all", "WINEDLLOVERRIDES": "ucrtbase=n,b"}
MAST = ROOT / "scenarios" / "examples" / "synthetic_mast.csv"


def call(*command: object, code: int = 0, **options: Any) -> str:
    """Runs a program that must exit with `code`, and returns what it printed."""
    words = list(map(str, command))
    # Wine needs pipes for all three streams.
    done = subprocess.run(
        words, input="", capture_output=True, text=True, errors="replace", **options
    )
    if done.returncode != code:
        sys.exit(f"{' '.join(words)} ended with {done.returncode}:\n{done.stdout}{done.stderr}")
    return str(done.stdout + done.stderr)


def install_python() -> None:
    """Installs Windows Python into HOME, with windfmu's dependencies."""
    print(f"Installing Windows Python into {HOME} ...", flush=True)
    create = "micromamba", "create", "-y", "-p", HOME, "--platform", "win-64"
    call(*create, "--override-channels", "-c", "conda-forge", "python=3.11")
    pip = sys.executable, "-m", "pip", "install", "--quiet", "--no-compile", "--target", PACKAGES
    wheels = "--platform", "win_amd64", "--python-version", "3.11", "--only-binary=:all:"
    call(*pip, *wheels, "-c", ROOT / "constraints.txt", ROOT, "colorama")
    call("wine", "winecfg", "/v", "win10", env=os.environ | WINE)
    zig = sys.executable, "-m", "ziglang", "cc", "-target", WINDOWS.triple, "-shared"
    call(*zig, ROOT / "tools" / "process_prng.c", "-ladvapi32", "-o", RANDOM_LIBRARY)


def install() -> None:
    """Puts today's windfmu into Windows Python, which is installed first if need be."""
    if not RANDOM_LIBRARY.exists():  # the last thing that install_python makes
        install_python()
    package = PACKAGES / "windfmu"
    shutil.rmtree(package)
    shutil.copytree(ROOT / "windfmu", package)
    for folder in ("models", "scenarios"):
        shutil.copytree(ROOT / folder, package / folder)


def on_windows(*arguments: object, cwd: Path, code: int = 0) -> str:
    """Runs a windfmu command under Wine, and returns what it printed."""
    paths = {"WINDFMU_CACHE": "cache", "WINEPATH": f"{HOME};{HOME / 'Library' / 'bin'}"}
    command = "wine", HOME / "python.exe", "-m", "windfmu", *arguments
    return call(*command, code=code, cwd=cwd, env=os.environ | WINE | paths)


def expect(what: str, holds: object) -> None:
    print(f"{'ok    ' if holds else 'FAILED'} {what}", flush=True)
    if not holds:
        sys.exit(1)


def compare_run(folder: Path, what: str, *arguments: str) -> str:
    """Does one run on both systems, compares the rows, and returns what Windows printed."""
    said = on_windows("run", *arguments, "--out", "windows", cwd=folder)
    call(sys.executable, "-m", "windfmu", "run", *arguments, "--out", "linux", cwd=folder)
    theirs = windfmu.load_result(folder / "windows").table
    ours = windfmu.load_result(folder / "linux").table
    largest = ours.abs().max() + 1e-9  # a column may be all zeros
    apart = float(((theirs - ours).abs().max() / largest).max(skipna=False))
    expect(f"{what}: {len(ours)} rows, within {apart:.1e} of each column's largest", apart < 1e-6)
    expect("  and its report", (folder / "windows" / "report.html").stat().st_size > 1e6)
    return said


def main(folder: Path) -> None:
    install()
    wind = "--wind", "mast.csv", "--column", "Spd40m"
    shutil.copy(MAST, folder / "mast.csv")
    python = "hybrid_village", "--flavour", "python", "--stop", "30 min", *wind
    said = compare_run(folder, "run in the python flavour", *python)
    expect("  with one note of the Python loop", said.count("No C compiler") == 1)

    charging = windfmu.load_scenario("battery_charging").with_simulation(stop="10 min")
    windfmu.export_scenario(charging, "ssp", folder / "charging.ssp", platforms="all")
    compare_run(folder, "run with ready-built native FMUs", "charging.ssp")
    (battery,) = windfmu.build("Battery", flavour="native", platforms="all", out=folder)
    said = on_windows("check", battery.relative_to(folder), "--run", cwd=folder)
    expect("check, with its reference run", "reference" in said)

    on_windows("site", "mast.csv", "--column", "Spd40m", "--out", "site", cwd=folder)
    theirs = json.loads((folder / "site" / "site.json").read_text("utf-8"))
    ours = analyse_site(MAST, "Spd40m").as_dict()
    figures = [[each["mean"], *each["weibull"].values()] for each in (theirs, ours)]
    expect("site, with its report", np.allclose(figures[0], figures[1], rtol=1e-9))

    said = on_windows("build", "Battery", "--flavour", "native", cwd=folder, code=1)
    expect("a native build fails with a plain message", "--flavour python" in said)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory(suffix=" Jörg") as scratch:
        main(Path(scratch))
