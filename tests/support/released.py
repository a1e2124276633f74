"""The released version of windfmu, taken from the repository's history."""

import io
import os
import shutil
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

ROOT = Path(__file__).parents[2]
COMMIT = "aefb9dc"


def installed():
    """A folder to import it from, or None where there is no history."""
    cache = Path(os.environ.get("WINDFMU_CACHE") or ROOT / ".cache")
    home = cache / f"released-{COMMIT}"
    if not home.exists():
        command = ["git", "archive", COMMIT, "windfmu", "models", "scenarios"]
        done = shutil.which("git") and subprocess.run(command, cwd=ROOT, capture_output=True)
        if not done or done.returncode:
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


def python(*arguments, cwd):
    """What Python prints, with that version in place of this one."""
    home = installed()
    if home is None:
        import pytest

        pytest.skip(f"the commit {COMMIT} is not in this copy's history")
    command = [sys.executable, "-P", *map(str, arguments)]
    environment = os.environ | {"PYTHONPATH": str(home)}
    done = subprocess.run(command, cwd=cwd, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout
