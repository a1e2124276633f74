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
WINE = {"WINEPREFIX": str(TOOLS / "wine"), "WINEDEBUG": "-all", "WINEDLLOVERRIDES": "ucrtbase=n,b"}
MAST = ROOT / "scenarios" / "examples" / "synthetic_mast.csv"


def call(*command: object, code: int = 0, **options: Any) -> str:
    """Wine needs pipes for all three streams."""
    words = list(map(str, command))
    done = subprocess.run(
        words, input="", capture_output=True, text=True, errors="replace", **options
    )
    if done.returncode != code:
        sys.exit(f"{' '.join(words)} ended with {done.returncode}:\n{done.stdout}{done.stderr}")
    return str(done.stdout + done.stderr)


def install() -> None:
    packages = HOME / "Lib" / "site-packages"
    pip = sys.executable, "-m", "pip", "install", "--quiet", "--no-compile", "--target", packages
    if not (HOME / "bcryptprimitives.dll").exists():
        print(f"Installing Windows Python into {HOME} ...", flush=True)
        channel = "--override-channels", "-c", "conda-forge"
        call(
            "micromamba",
            "create",
            "-y",
            "-p",
            HOME,
            "--platform",
            "win-64",
            *channel,
            "python=3.11",
        )
        wheels = "--platform", "win_amd64", "--python-version", "3.11", "--only-binary=:all:"
        call(*pip, *wheels, "-c", ROOT / "constraints.txt", ROOT, "colorama")
        call("wine", "winecfg", "/v", "win10", env=os.environ | WINE)
        zig = sys.executable, "-m", "ziglang", "cc", "-target", WINDOWS.triple, "-shared"
        call(
            *zig,
            ROOT / "tools" / "process_prng.c",
            "-ladvapi32",
            "-o",
            HOME / "bcryptprimitives.dll",
        )
    shutil.rmtree(packages / "windfmu")
    for folder, place in (("windfmu", ""), ("models", "models"), ("scenarios", "scenarios")):
        shutil.copytree(ROOT / folder, packages / "windfmu" / place)


def there(*arguments: object, cwd: Path, code: int = 0) -> str:
    paths = {"WINDFMU_CACHE": "cache", "WINEPATH": f"{HOME};{HOME / 'Library' / 'bin'}"}
    command = "wine", HOME / "python.exe", "-m", "windfmu", *arguments
    return call(*command, code=code, cwd=cwd, env=os.environ | WINE | paths)


def expect(what: str, holds: object) -> None:
    print(f"{'ok    ' if holds else 'FAILED'} {what}", flush=True)
    if not holds:
        sys.exit(1)


def compare_run(folder: Path, what: str, *arguments: str) -> str:
    said = there("run", *arguments, "--out", "windows", cwd=folder)
    call(sys.executable, "-m", "windfmu", "run", *arguments, "--out", "linux", cwd=folder)
    theirs, ours = (windfmu.load_result(folder / each).table for each in ("windows", "linux"))
    apart = float(((theirs - ours).abs().max() / (ours.abs().max() + 1e-9)).max(skipna=False))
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
    said = there("check", battery.relative_to(folder), "--run", cwd=folder)
    expect("check, with its reference run", "reference" in said)

    there("site", "mast.csv", "--column", "Spd40m", "--out", "site", cwd=folder)
    theirs = json.loads((folder / "site" / "site.json").read_text("utf-8"))
    ours = analyse_site(MAST, "Spd40m").as_dict()
    figures = [[each["mean"], *each["weibull"].values()] for each in (theirs, ours)]
    expect("site, with its report", np.allclose(figures[0], figures[1], rtol=1e-9))

    said = there("build", "Battery", "--flavour", "native", cwd=folder, code=1)
    expect("a native build fails with a plain message", "--flavour python" in said)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory(suffix=" Jörg") as scratch:
        main(Path(scratch))
