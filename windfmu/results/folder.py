"""A run's output folder. Work goes on in `unfinished/`, so earlier results are never at risk."""

import json
import math
import os
import shutil
import zipfile
from contextlib import suppress
from pathlib import Path
from typing import Any

from windfmu.cache import replacing, sha256_of
from windfmu.data.times.moments import moment_text
from windfmu.errors import InputError
from windfmu.master.execution import Chunk
from windfmu.master.state import row_width
from windfmu.system.definition.scenario import Scenario
from windfmu.system.system import DATA_ENTRY, Member, System

from .columns import columns_of
from .lock import unwritable
from .ownership import (
    MARKER,
    EditedFiles,
    check_replaceable,
    check_work_folder,
    fingerprint,
    free_name,
    own_summary,
    work_files,
    written_in,
)
from .summary_types import RunSummary
from .wording import number
from .writers import WRITERS

CHECKPOINT_FORMAT = 1


def read_json(path: Path, known_format: int) -> dict[str, Any]:
    """The content of a JSON file that windfmu wrote.

    Args:
        path: The file.
        known_format: The latest `format` number that this release can read.
    """
    try:
        content = json.loads(path.read_bytes())
    except OSError as error:
        raise InputError(path, f"cannot be read: {error.strerror}") from None
    except ValueError as error:
        raise InputError(path, f"it is not valid JSON: {error}") from None
    if not isinstance(content, dict) or not isinstance(content.get("format"), int):
        raise InputError(path, "windfmu did not write it: it has no format number")
    if content["format"] > known_format:
        raise InputError(
            path, f"format {content['format']} is from a later release; upgrade windfmu"
        )
    return content


def write_json(path: Path, content: Any, indent: int | None = 2) -> None:
    """Writes a JSON file through to the disk. No reader ever sees half of it."""
    with replacing(path) as scratch, scratch.open("w", encoding="utf-8") as file:
        file.write(json.dumps(content, indent=indent) + "\n")
        file.flush()
        os.fsync(file.fileno())


def _decisive_tables(scenario: Scenario) -> dict[str, Any]:
    """What must be the same for a run to resume. Files may have moved: the FMUs hold their data."""
    harmless: Any = {"notes": True, "simulation": {"threads"}}
    portable = scenario.included().with_paths(lambda file: Path(file.name))
    return portable.model_dump(exclude=harmless)


def read_checkpoint(out: Path, scenario: Scenario) -> dict[str, Any]:
    """The checkpoint in a folder, with the paths of the FMUs that were kept beside it.

    Args:
        out: The output folder of the earlier run.
        scenario: What is to resume. A checkpoint of another scenario is refused.
    """
    path = out / "unfinished" / "checkpoint.json"
    if not path.exists():
        raise InputError(out, "it holds no checkpoint; run without --resume")
    saved = read_json(path, CHECKPOINT_FORMAT)
    then = _decisive_tables(Scenario.from_dict(saved["scenario"]))
    now = _decisive_tables(scenario)
    for key in then:
        if then[key] != now[key]:
            cause = f"it is of a run with another {key}; repeat that run's command with --resume"
            raise InputError(path, cause)
    fmus = {name: path.with_name(file) for name, file in saved["fmus"].items()}
    return saved | {"fmus": fmus}


def free_space(out: Path) -> int:
    """The free bytes on a folder's disk. Refuses a folder that could not be made or written."""
    nearest = next(path for path in (out.absolute(), *out.absolute().parents) if path.exists())
    if not nearest.is_dir() or not os.access(nearest, os.W_OK):
        raise unwritable(out)
    return shutil.disk_usage(nearest).free


def check_folder(out: Path, file_format: str, report: bool) -> None:
    """Refuses a folder where the results would take the place of someone's files.

    Args:
        out: The output folder.
        file_format: "csv" or "parquet".
        report: Whether a report will be written too.
    """
    names = [WRITERS[file_format].result_name, "summary.json"]
    if report:
        names.append("report.html")
    check_replaceable(out, names)
    check_work_folder(out / "unfinished")


def check_room(out: Path, system: System, file_format: str) -> None:
    """Refuses a run whose rows, in the given format, would not fit on the folder's disk."""
    schedule = system.schedule
    rows = math.ceil((schedule.stop - schedule.start) / schedule.record_interval) + 1
    needed = rows * row_width(system) * WRITERS[file_format].bytes_per_value
    free = free_space(out)
    if needed > free:
        raise InputError(
            out,
            f"{rows:,} rows would take about {number(needed / 1e9)} GB, and "
            f"{number(free / 1e9)} GB are free; raise simulation.record_interval, "
            "or name fewer variables in simulation.record",
        )


def _put_data_inside(fmu: Path, data: bytes) -> None:
    """Writes into an FMU the rows that were handed to it, so that a resumed run needs no file."""
    with zipfile.ZipFile(fmu) as archive:
        files = {name: archive.read(name) for name in archive.namelist()}
    with zipfile.ZipFile(fmu, "w") as archive:  # not compressed, which would hold up the run
        for name, content in (files | {DATA_ENTRY: data}).items():
            archive.writestr(name, content)


class Output:
    """Writes a run's rows and checkpoints into `unfinished/`, and at the end moves them into place.

    It is made once the system has started, since only then is the input known to be good.

    Args:
        out: The output folder.
        scenario: What is run. Each checkpoint holds it.
        system: What was built from the scenario.
        file_format: "csv" or "parquet".
        resumed: The checkpoint to go on from, if any.
        hashes: The SHA-256 of each FMU as it was loaded, by its file.
    """

    def __init__(
        self,
        out: Path,
        scenario: Scenario,
        system: System,
        file_format: str,
        resumed: dict[str, Any] | None,
        hashes: dict[Path, str],
    ) -> None:
        self.out = out
        self.work = out / "unfinished"
        self.system = system
        self._hashes = hashes
        self._checkpoint_head = {
            "format": CHECKPOINT_FORMAT,
            "scenario": scenario.to_dict(),
            "flavour": system.flavour,
            "file_format": file_format,
            "notes": system.notes,
            "date": moment_text(system.date) if system.date else None,
        }
        writer_class = WRITERS[file_format]
        if resumed:
            self._take_back_rows(writer_class.stream_name)
        else:
            self._clear_work()
        self.work.mkdir(parents=True, exist_ok=True)
        (self.work / MARKER).touch()
        mark = resumed["rows"] if resumed else None
        self.writer = writer_class(self.work, columns_of(system), mark)

        members = system.members.values()
        if all(member.interface.serialises for member in members):
            for member in members:
                if not member.recipe:  # a ready-made FMU is copied now, before anyone replaces it
                    self._keep_copy(member)

    def _take_back_rows(self, name: str) -> None:
        """Copies into `unfinished/` the rows that an interrupted run has published."""
        stream, published = self.work / name, self.out / name
        if stream.exists():
            return
        if not published.exists():
            raise InputError(published, "the rows before the checkpoint are gone; run again afresh")
        shutil.copyfile(published, stream)

    def _clear_work(self) -> None:
        for path in [*work_files(self.work), self.work / MARKER]:
            with suppress(OSError):
                path.unlink()
        with suppress(OSError):  # the user may keep files there too
            self.work.rmdir()

    def take(self, chunk: Chunk) -> None:
        """Writes a chunk's rows, and its checkpoint if it has one."""
        self.writer.write(chunk.rows, chunk.texts)
        if not chunk.checkpoint:
            return
        fmus = {name: self._keep_copy(member) for name, member in self.system.members.items()}
        if all(fmus.values()):
            self.writer.sync()
            saved = {"fmus": fmus, "rows": self.writer.mark, "state": chunk.checkpoint}
            write_json(self.work / "checkpoint.json", self._checkpoint_head | saved, indent=None)

    def _keep_copy(self, member: Member) -> str | None:
        """Keeps a copy of an FMU for the checkpoint, since a state fits only the FMU that saved it.

        Returns:
            The copy's name, or None if the FMU has been deleted or replaced since it was loaded.
        """
        fmu = member.fmu
        if fmu.parent == self.work.absolute():
            return fmu.name
        content = member.content_hash(self._hashes[fmu])
        kept = self.work / f"{content[:16]}.fmu"  # as `ownership.work_files` expects
        if not kept.exists():
            with suppress(FileNotFoundError), replacing(kept) as scratch:
                shutil.copyfile(fmu, scratch)
                if sha256_of(scratch) != self._hashes[fmu]:
                    raise FileNotFoundError  # the one that runs is gone, so the copy is dropped
                if member.data:
                    _put_data_inside(scratch, member.data)
        return kept.name if kept.exists() else None

    def _make_way(self, summary: RunSummary) -> list[str]:
        """Moves what is worth keeping. Returns the earlier results that are left to replace."""
        before = own_summary(self.out)
        edited = EditedFiles(self.out, written_in(self.out))
        edited.set_aside()
        summary["notes"] += edited.notes
        earlier = written_in(self.out)
        if summary["complete"] or not before or before.get("complete") is False:
            return earlier
        self._move_to_previous(earlier)
        return []

    def _move_to_previous(self, names: list[str]) -> None:
        """Moves results into `previous/`, or beside it if the user's own files are in the way."""
        previous = self.out / "previous"
        try:
            check_replaceable(previous, names)
            previous.mkdir(exist_ok=True)
        except (InputError, FileExistsError):
            previous = free_name(previous)
            previous.mkdir()
        for name in written_in(previous):
            (previous / name).unlink()
        for name in names:
            (self.out / name).replace(previous / name)

    def publish(self, summary: RunSummary) -> None:
        """Moves the results into place. Incomplete ones push complete ones into `previous/`.

        Args:
            summary: The run's summary. It gains its `results`, and any word on what was moved.
        """
        self.writer.close()
        rows = self.writer.result()
        target = self.out / rows.name
        earlier = []
        with suppress(PermissionError):
            earlier = self._make_way(summary)
        results: dict[str, Any] = {"file": rows.name, **self.writer.mark}
        if rows != self.writer.path:  # converted at the end, so the mark is of another file
            results |= fingerprint(rows)
        summary["results"] = results
        write_json(self.work / "summary.json", summary)
        try:
            if target.exists() and target.name not in earlier:  # put there during the run
                raise PermissionError
            rows.replace(target)
        except PermissionError:  # as when Excel has it open
            results["file"] = rows.replace(free_name(target)).name
            summary["warnings"].append(
                f"{target} cannot be replaced, so the rows are in {results['file']}."
            )
            write_json(self.work / "summary.json", summary)
        (self.work / "summary.json").replace(self.out / "summary.json")
        for name in set(earlier) - {rows.name, "summary.json"}:
            with suppress(OSError):
                (self.out / name).unlink()
        if summary["complete"] or not (self.work / "checkpoint.json").exists():
            self._clear_work()
