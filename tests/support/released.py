"""The released versions of windfmu, taken from the repository's history."""

import io
import os
import shutil
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

ROOT = Path(__file__).parents[2]
FIRST = "aefb9dc"
SECOND = "30269f8"
COMMITS = (FIRST, SECOND)


def cache_folder():
    """Where the tests keep what is slow to make."""
    return Path(os.environ.get("WINDFMU_CACHE") or ROOT / ".cache").absolute()


def installed(commit):
    """A folder to import that commit's windfmu from, or None where there is no history."""
    cache = cache_folder()
    home = cache / f"released-{commit}"
    if home.exists():
        return home
    if not shutil.which("git"):
        return None
    command = ["git", "archive", commit, "windfmu", "models", "scenarios"]
    done = subprocess.run(command, cwd=ROOT, capture_output=True)
    if done.returncode:
        return None

    cache.mkdir(parents=True, exist_ok=True)
    scratch = Path(tempfile.mkdtemp(dir=cache))
    with tarfile.open(fileobj=io.BytesIO(done.stdout)) as archive:
        archive.extractall(scratch)
    for folder in ("models", "scenarios"):
        (scratch / folder).rename(scratch / "windfmu" / folder)
    try:
        scratch.rename(home)
    except OSError:  # another process was first
        shutil.rmtree(scratch)
    return home


def python(commit, *arguments, cwd):
    """Run Python with that commit's windfmu in place of this one, and return what it prints.

    The modules under tests/ can be imported there too.
    """
    home = installed(commit)
    if home is None:
        import pytest

        pytest.skip(f"the commit {commit} is not in this copy's history")
    command = [sys.executable, "-P", *map(str, arguments)]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(home), str(ROOT / "tests")])}
    done = subprocess.run(command, cwd=cwd, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout
