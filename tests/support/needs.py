"""What tests need from outside the repository. Without it they skip; in CI a skip fails."""

import os
import shutil
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
TOOLS = Path(os.environ.get("WINDFMU_TOOLS") or Path.home() / ".cache" / "windfmu-tools")


def shared(relative):
    """A file of the reference material that lies beside the checkout."""
    path = ROOT.parent / "shared" / relative
    if not path.exists():
        pytest.skip(f"../shared/{relative} is absent")
    return path


def program(name):
    """The path of a system program."""
    return shutil.which(name) or pytest.skip(f"{name} is not installed")


def conda(environment, name):
    """The start of a command that runs a program from conda-forge, which .ci/run installs."""
    if not (TOOLS / environment / "bin" / name).exists():
        pytest.skip(f"{name} is not installed in {TOOLS / environment}")
    return [program("micromamba"), "run", "-p", str(TOOLS / environment), name]
