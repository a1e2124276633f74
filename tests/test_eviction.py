"""The cache's limit and keys, and `windfmu cache`."""

import json
import os
import shutil
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pandas as pd
import pytest

import windfmu
from support.needs import ROOT
from support.systems import cli, part, scenario
from windfmu.cache import cached, digest, ready
from windfmu.eviction import size_of

SIZE = 10_000  # bytes in each file that the tests add
# Uses the files that its arguments name, waits for its input to end, and reads them.
USER = f"""
import sys
from windfmu.cache import cached, digest
names = sys.argv[1:]
paths = [cached(digest(name), name, lambda: name.encode().ljust({SIZE})) for name in names]
print(flush=True)
sys.stdin.read()
assert [path.read_text().strip() for path in paths] == names
"""


@pytest.fixture
def cache(tmp_path, monkeypatch):
    """An empty cache with room for five files."""
    monkeypatch.setenv("WINDFMU_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("WINDFMU_CACHE_LIMIT", "0.055")
    return tmp_path / "cache"


def user_of(*names):
    command = [sys.executable, "-c", USER, *names]
    return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)


@contextmanager
def using(*names):
    """Another process, which has used some files and lives until the block ends."""
    with user_of(*names) as process:
        process.stdout.readline()
        yield process
    assert process.returncode in (0, -9)


def use(*names):
    with using(*names):
        pass


def held(cache):
    return "".join(sorted(path.name for path in cache.glob("built/*/?")))


def test_past_its_limit_the_cache_drops_what_has_gone_unused_for_longest(cache):
    use(*"abcde")
    use("a")
    assert held(cache) == "abcde"
    use("f")
    assert held(cache) == "adef" and size_of(cache) <= 55_000


def test_what_a_living_process_has_used_stays_until_it_ends_even_by_a_kill(cache):
    with using("a", "b") as process:
        use(*"cde")
        use("f")
        assert held(cache) == "abef"
        process.kill()
    use("g", "h")
    assert held(cache) == "efgh"
    assert len(list(cache.glob("in-use/*.lease"))) == 1


def test_processes_that_fill_a_cache_at_once_keep_their_files(cache):
    for turn in range(2):
        lists = [[f"{(7 * turn + 5 * i + j) % 23}" for j in range(12)] for i in range(4)]
        processes = [user_of(*names) for names in lists]
        for process in processes:
            process.communicate()
        assert [process.returncode for process in processes] == [0, 0, 0, 0]
    use("z")
    assert size_of(cache) <= 55_000


def test_a_process_is_protected_again_after_its_cache_was_deleted(cache):
    cached(digest("a"), "a", lambda: b"a")
    cache.rename(cache.with_name("gone"))
    cached(digest("a"), "a", lambda: b"a")
    use(*"bcdefgh")
    assert ready(digest("a"), "a")


def test_the_command_empties_the_cache_of_all_but_what_is_in_use_or_not_ours(cache, tmp_path):
    use(*"abc")
    for name in ("notes.txt", "built/mine/notes.txt", "zig/notes.txt", "zig/o/runtime.a"):
        (cache / name).parent.mkdir(parents=True, exist_ok=True)
        (cache / name).write_text("text")
    assert f"{cache} holds 0.0 MB, and its limit is 0.1 MB" in cli("cache", cwd=tmp_path).stdout
    with using("b"):
        assert "a running process uses them" in cli("cache", "--clear", cwd=tmp_path).stdout
        assert held(cache) == "b" and (cache / "zig/o").exists()
    assert cli("cache", "--clear", cwd=tmp_path).returncode == 0
    assert held(cache) == "" and not (cache / "zig/o").exists()
    assert len(list(cache.rglob("notes.txt"))) == 3


def test_the_table_of_a_saved_scenario_goes_only_when_that_is_asked_for(cache, tmp_path):
    script = """
import json, pandas, windfmu
data = windfmu.Data(frame=pandas.Series([5.0, 6.0], [0.0, 60.0], name="speed"))
system = windfmu.Scenario(simulation={"stop": 60, "step": 1}, components={"wind": data})
print(json.dumps(system.to_dict()))
"""
    saved = json.loads(subprocess.check_output([sys.executable, "-c", script]))
    table = Path(saved["components"]["wind"]["file"])
    use(*"abcde")
    use("f")
    assert "a" not in held(cache) and table.exists()
    assert "--clear --tables" in cli("cache", "--clear", cwd=tmp_path).stdout
    assert held(cache) == "" and pd.read_csv(table)["speed"].tolist() == [5, 6]
    assert "give both" in cli("cache", "--tables", cwd=tmp_path).stderr
    assert cli("cache", "--clear", "--tables", cwd=tmp_path).returncode == 0
    assert not table.exists()


def test_a_run_outlasts_an_emptied_cache_and_resumes_without_any(own_cache, tmp_path, monkeypatch):
    monkeypatch.setenv("WINDFMU_CACHE_LIMIT", "0")
    system = scenario({"cell": part("Supercapacitor", current=1)}, stop=1000, step=0.01)
    out = tmp_path / "out"

    def clear_and_then_stop(time):
        if time == 0:  # before the first checkpoint copies the FMU
            assert cli("cache", "--clear", cwd=tmp_path).returncode == 0
        elif (out / "unfinished/checkpoint.json").exists():
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        windfmu.run(system, out=out, checkpoint_interval=0, progress=clear_and_then_stop)
    whole = windfmu.run(system).table
    (own_cache / "built").rename(own_cache / "gone")
    assert windfmu.run(system, out=out, resume=True, report=False).table.equals(whole)


@pytest.mark.parametrize("limit", ["lots", "-1", "nan"])
def test_a_limit_that_is_no_size_is_refused(cache, tmp_path, limit):
    done = cli("cache", cwd=tmp_path, env=os.environ | {"WINDFMU_CACHE_LIMIT": limit})
    assert done.returncode == 2 and f"WINDFMU_CACHE_LIMIT: {limit} is no size" in done.stderr


def test_a_process_that_outlives_an_upgrade_keeps_the_keys_of_its_own_code(cache, tmp_path):
    script = """
import pathlib, sys
from windfmu import units
from windfmu.fmu import recipe, sources
file = pathlib.Path(units.__file__)
assert file.absolute().is_relative_to(pathlib.Path.cwd())
file.write_bytes(file.read_bytes() + sys.argv[1].encode())
units.unit("m")
print(recipe.Recipe(sources.find_model("Battery")).guid)
"""

    def keys_after(edit):
        guid = subprocess.check_output([sys.executable, "-c", script, edit], cwd=tmp_path)
        return guid, sorted(cache.glob("built/*/unit.json"))

    shutil.copytree(ROOT / "windfmu", tmp_path / "windfmu")
    shutil.copytree(ROOT / "models", tmp_path / "windfmu/models")
    assert keys_after("") == keys_after("# a later release")
