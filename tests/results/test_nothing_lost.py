"""No run loses results, mixes them, or takes the place of the user's files."""

import hashlib
import json
import os
import resource
import shutil
import signal
from pathlib import Path

import pytest

import windfmu
from support.partners import saved
from support.partners_habits import arrays, edited, tiny
from support.systems import cli, interrupted, part, scenario
from windfmu import InputError, RunWarning
from windfmu.cache import cached


def gain(u=1.0, **options):
    return scenario({"g": part("Gain", u=u)}, **options)


def test_a_second_run_into_a_busy_folder_is_refused(tmp_path):
    (tmp_path / "s.toml").write_text(
        'simulation = { stop = 1, step = 1 }\ncomponents.b.model = "Battery"'
    )

    def meddle(signals):
        if signals.time == 0.5:
            done = cli("run", "s.toml", "--out", "out", cwd=tmp_path)
            assert done.returncode == 2 and "another run or study is writing there" in done.stderr
            with pytest.raises(InputError, match="another run"):
                windfmu.run(gain(2), out=tmp_path / "out")

    windfmu.run(gain(), out=tmp_path / "out", controller=meddle, report=False)
    assert list(windfmu.load_result(tmp_path / "out").table["g.y"]) == [1] * 11


@pytest.mark.parametrize("file_format", ["csv", "parquet"])
def test_rows_that_are_not_their_summarys_are_noticed_and_kept(tmp_path, file_format):
    options, name = {"file_format": file_format, "report": False}, f"results.{file_format}"
    first = windfmu.run(gain(1), out=tmp_path / "a", **options)
    windfmu.run(gain(2), out=tmp_path / "b", **options)
    other = Path(shutil.copy(tmp_path / "b" / name, tmp_path / "a")).read_bytes()
    for read in (lambda: windfmu.load_result(tmp_path / "a"), lambda: first.table):
        with pytest.raises(InputError, match="not the rows of this run's summary"):
            read()
    windfmu.run(gain(3), out=tmp_path / "a", **options)
    assert (tmp_path / "a" / f"results-2.{file_format}").read_bytes() == other


def test_rows_with_converted_line_ends_still_load(tmp_path):
    expected, rows = windfmu.run(gain(), out=tmp_path, report=False).table, tmp_path / "results.csv"
    rows.write_bytes(rows.read_bytes().replace(b"\n", b"\r\n"))
    assert windfmu.load_result(tmp_path).table.equals(expected)


def test_fmus_with_one_name_and_guid_each_resume_as_themselves(tmp_path):
    other = edited(tiny(), '"input" ><Real start="0"', '"input" ><Real start="1"')
    other = edited(other, 'name="y" valueReference="1"', 'name="y" valueReference="0"')
    paths = {"a": saved(tmp_path / "one/S.fmu", tiny()), "b": saved(tmp_path / "two/S.fmu", other)}
    system = scenario({name: {"fmu": path} for name, path in paths.items()})
    interrupted(system, tmp_path / "out", at=0.5)
    resumed = windfmu.run(system, out=tmp_path / "out", resume=True, report=False)
    assert list(resumed.table.iloc[-1]) == pytest.approx([1, 1, 1])
    assert resumed.summary["components"] == windfmu.run(system).summary["components"]


@pytest.mark.parametrize("meddle", [Path.unlink, lambda path: saved(path, arrays())])
def test_the_summary_and_the_checkpoint_hold_the_fmu_that_ran(tmp_path, meddle):
    path = saved(tmp_path / "m.fmu", tiny())
    system, expected = scenario({"m": {"fmu": path}}), hashlib.sha256(path.read_bytes()).hexdigest()

    def controller(signals):
        if signals.time == 0.5:
            meddle(path)
            signal.raise_signal(signal.SIGINT)

    with pytest.raises(KeyboardInterrupt) as stop:
        windfmu.run(system, out=tmp_path / "out", controller=controller)
    for result in (stop.value.result, windfmu.run(system, out=tmp_path / "out", resume=True)):
        assert result.summary["components"]["m"]["sha256"] == expected


def test_only_what_windfmu_wrote_is_replaced(tmp_path):
    mine = [
        tmp_path / name
        for name in ("results.parquet", "unfinished/notes.txt", "previous/results.csv")
    ]
    for path in mine:
        path.parent.mkdir(exist_ok=True)
        path.write_text("mine")
    windfmu.run(gain(), out=tmp_path)
    interrupted(gain(), tmp_path, at=0.5)
    windfmu.run(gain(), out=tmp_path)
    with pytest.raises(InputError, match=r"results\.parquet: windfmu did not write this"):
        windfmu.run(gain(), out=tmp_path, file_format="parquet")
    assert [path.read_text() for path in mine] == ["mine"] * 3
    assert windfmu.load_result(tmp_path / "previous-2").summary["complete"]


@pytest.mark.parametrize(
    "name", ["results.csv", "summary.json", "report.html", "unfinished", "unfinished/results.csv"]
)
def test_a_file_of_the_users_that_is_in_the_way_stops_the_run_before_it_starts(tmp_path, name):
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_text("{}")
    with pytest.raises(InputError, match="will not replace it"):
        windfmu.run(gain(), out=tmp_path)
    assert [path for path in tmp_path.rglob("*") if path.is_file()] == [tmp_path / name]


def test_rows_go_beside_a_file_that_a_spreadsheet_holds_open(tmp_path, monkeypatch):
    windfmu.run(gain(1), out=tmp_path, report=False)
    replace = Path.replace

    def as_on_windows(source, target):
        if target == tmp_path / "results.csv":
            raise PermissionError
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", as_on_windows)
    with pytest.warns(RunWarning, match="the rows are in results-2.csv"):
        windfmu.run(gain(2), out=tmp_path, report=False)
    assert windfmu.load_result(tmp_path).table["g.y"][0] == 2


def test_a_checkpoint_from_before_arrays_were_recorded_keeps_its_columns(tmp_path):
    system = scenario({"m": {"fmu": saved(tmp_path / "m.fmu", tiny())}}, record=[])
    interrupted(system, tmp_path / "out", at=0.5)
    file = tmp_path / "out/unfinished/checkpoint.json"
    old = json.loads(file.read_text())
    del old["scenario"]["simulation"]["record"], old["state"]["watch"], old["state"]["adapters"]
    file.write_text(json.dumps(old))
    resumed = windfmu.run(
        system.with_simulation(record=None, threads=1), out=tmp_path / "out", resume=True
    )
    assert resumed.table.shape == (11, 1)


@pytest.mark.parametrize("length", [0, 3])
def test_a_damaged_file_in_the_cache_is_made_again(own_cache, length):
    os.truncate(cached("key", "a.fmu", lambda: b"content"), length)
    assert cached("key", "a.fmu", lambda: b"content").read_bytes() == b"content"


def test_a_cache_that_cannot_be_written_gives_way_to_another_folder(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("WINDFMU_CACHE", str(tmp_path / "file" / "cache"))
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    assert cached("key", "a.fmu", lambda: b"content").is_relative_to(tmp_path)


def test_a_full_work_folder_gets_a_message(tmp_path):
    def little_room():
        resource.setrlimit(resource.RLIMIT_FSIZE, (2**20, 2**20))

    windfmu.run(path := saved(tmp_path / "m.fmu", tiny()))  # so that nothing is left to compile
    done = cli("run", path, "--work-folder", "work", cwd=tmp_path, preexec_fn=little_room)
    assert (done.returncode, done.stderr.count("\n")) == (2, 1) and "--work-folder" in done.stderr
    assert sorted(each.name for each in tmp_path.rglob("*")) == ["m.fmu", "work"]
