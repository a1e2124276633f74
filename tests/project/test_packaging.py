"""The package works away from the checkout, with no C compiler on the PATH."""

import os
import shutil
import site
import subprocess
import sys
import venv
import zipfile

import pytest
from fmpy.validation import validate_fmu

from support.needs import ROOT, program
from support.systems import command


def call(*arguments, **options):
    done = subprocess.run(list(map(str, arguments)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture
def checkout(tmp_path):
    """A repository of the files as they are now, committed or not."""
    git, folder = program("git"), tmp_path / "checkout"
    for name in call(git, "ls-files", "-co", "--exclude-standard", cwd=ROOT).splitlines():
        if (ROOT / name).is_file():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, folder / name)
    author = "-c", "user.name=test", "-c", "user.email=test@example.invalid"
    for arguments in (("init",), ("add", "."), (*author, "commit", "-m", "Copy")):
        call(git, *arguments, cwd=folder)
    return folder


def from_wheel(checkout):
    call(sys.executable, "-m", "build", "--no-isolation", checkout)  # the wheel, from the sdist
    (wheel,) = checkout.glob("dist/*.whl")
    names = set(zipfile.ZipFile(wheel).namelist())
    assert {name.split("/")[0].partition("-")[0] for name in names} == {"windfmu"}
    for folder, home in (("windfmu", ""), ("models", "windfmu/"), ("scenarios", "windfmu/")):
        tracked = call("git", "ls-files", folder, cwd=checkout).splitlines()
        assert [name for name in tracked if home + name not in names] == []
    assert "windfmu/py.typed" in names
    return wheel


def from_git(checkout):
    return f"git+{checkout.as_uri()}"


@pytest.mark.parametrize("requirement", [from_wheel, from_git])
def test_an_installed_copy_runs_and_exports_and_is_never_written_to(
    requirement, checkout, tmp_path
):
    home = tmp_path / "environment"
    venv.create(home, symlinks=True)
    (packages,) = home.glob("lib/*/site-packages")
    # The dependencies are borrowed. A path in a .pth file does not bring in the editable windfmu.
    (packages / "borrowed.pth").write_text("\n".join(site.getsitepackages()))
    options = "--no-deps", "--no-build-isolation", "--ignore-installed"
    call(home / "bin/python", "-m", "pip", "install", *options, requirement(checkout))
    shutil.rmtree(checkout)
    installed = sorted((packages / "windfmu").rglob("*"))
    environment = {"PATH": str(home / "bin"), "WINDFMU_CACHE": os.environ["WINDFMU_CACHE"]}
    there = {"cwd": tmp_path, "env": environment | {"PYTHONDONTWRITEBYTECODE": "1"}}
    where = "import windfmu.models as models; print(models.__file__)"
    assert call("python", "-c", where, **there).startswith(str(packages))
    # A new default makes a new FMU, so the compiler has to run whatever the cache holds.
    call("windfmu", "build", "Resistor", "--set", f"resistance={1 + os.getpid() / 1e7}", **there)
    call("windfmu", "run", "hybrid_village", "--stop", "1 h", **there)
    call("windfmu", "export", "hybrid_village", "--as", "ssp", "--out", "village.ssp", **there)
    assert (tmp_path / "results/hybrid_village/report.html").stat().st_size > 1e6
    assert "SystemStructure.ssd" in zipfile.ZipFile(tmp_path / "village.ssp").namelist()
    assert sorted((packages / "windfmu").rglob("*")) == installed


def test_processes_that_build_at_once_leave_a_sound_cache(tmp_path, own_cache):
    build = command("build", "Battery", "DcLoad", "--out", tmp_path)
    racing = [subprocess.Popen(build, stdout=subprocess.DEVNULL) for _ in range(3)]
    assert [process.wait() for process in racing] == [0, 0, 0]
    files = [path for folder in (own_cache / "built", tmp_path) for path in folder.rglob("*.fmu")]
    assert len(files) >= 8 and not [path for path in files if path.name.startswith(".")]
    assert all(validate_fmu(str(path)) == [] for path in files)
