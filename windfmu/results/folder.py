"""A run's output folder. Work goes on in `unfinished/`, so earlier results are never at risk."""

import json
import math
import os
import shutil
from contextlib import suppress
from pathlib import Path
from typing import Any

from windfmu.cache import replacing, sha256_of
from windfmu.data.times.moments import moment_text
from windfmu.errors import InputError
from windfmu.master.execution import Chunk
from windfmu.master.state import row_width
from windfmu.system.definition.scenario import Scenario
from windfmu.system.system import System

from .columns import columns_of
from .lock import unwritable
from .ownership import (
    MARKER,
    check_replaceable,
    check_work_folder,
    fingerprint,
    free_name,
    holds_rows,
    own_summary,
    work_files,
    written_in,
)
from .wording import number
from .writers import WRITERS

CHECKPOINT_FORMAT = 1


def read_json(path: Path, known_format: int) -> dict[str, Any]:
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
    with replacing(path) as scratch, scratch.open("w", encoding="utf-8") as file:
        file.write(json.dumps(content, indent=indent) + "\n")
        file.flush()
        os.fsync(file.fileno())


def read_checkpoint(out: Path, scenario: Scenario) -> dict[str, Any]:
    """The checkpoint in a folder, with the paths of the FMUs that were kept beside it."""
    path = out / "unfinished" / "checkpoint.json"
    if not path.exists():
        raise InputError(out, "it holds no checkpoint; run without --resume")
    saved = read_json(path, CHECKPOINT_FORMAT)

    def portable(each: Scenario) -> dict[str, Any]:  # the files' content is inside the FMUs
        harmless: Any = {"notes": True, "simulation": {"threads"}}
        return each.included().with_paths(lambda file: Path(file.name)).model_dump(exclude=harmless)

    then, now = portable(Scenario.from_dict(saved["scenario"])), portable(scenario)
    if differing := [key for key in then if then[key] != now[key]]:
        cause = (
            f"it is of a run with another {differing[0]}; repeat that run's command with --resume"
        )
        raise InputError(path, cause)
    return saved | {"fmus": {name: path.with_name(file) for name, file in saved["fmus"].items()}}


def free_space(out: Path) -> int:
    """In bytes. Refuses a folder that could not be made or written."""
    nearest = next(path for path in (out.absolute(), *out.absolute().parents) if path.exists())
    if not nearest.is_dir() or not os.access(nearest, os.W_OK):
        raise unwritable(out)
    return shutil.disk_usage(nearest).free


def check_folder(out: Path, file_format: str, report: bool) -> None:
    """Refuses a folder where the results would take the place of someone's files."""
    names = [WRITERS[file_format].result_name, "summary.json", *["report.html"] * report]
    check_replaceable(out, names)
    check_work_folder(out / "unfinished")


def check_room(out: Path, system: System, file_format: str) -> None:
    """Refuses a run whose results could not be written."""
    schedule = system.schedule
    rows = math.ceil((schedule.stop - schedule.start) / schedule.record_interval) + 1
    needed = rows * row_width(system) * WRITERS[file_format].bytes_per_value
    if needed > (free := free_space(out)):
        raise InputError(
            out,
            f"{rows:,} rows would take about {number(needed / 1e9)} GB, and "
            f"{number(free / 1e9)} GB are free; raise simulation.record_interval, "
            "or name fewer variables in simulation.record",
        )


class Output:
    """Made once the system has started, since only then is the input known to be good."""

    def __init__(
        self,
        out: Path,
        scenario: Scenario,
        system: System,
        file_format: str,
        resumed: dict[str, Any] | None,
        hashes: dict[Path, str],
    ) -> None:
        self._hashes = hashes
        self.out, self.work, self.system = out, out / "unfinished", system
        writer = WRITERS[file_format]
        self._facts = {"format": CHECKPOINT_FORMAT, "scenario": scenario.to_dict()}
        self._facts |= {
            "flavour": system.flavour,
            "file_format": file_format,
            "notes": system.notes,
            "date": system.date and moment_text(system.date),
        }
        stream, published = self.work / writer.stream_name, out / writer.stream_name
        if not resumed:
            self._clear_work()
        elif not stream.exists() and published.exists():
            shutil.copyfile(published, stream)
        elif not stream.exists():
            raise InputError(published, "the rows before the checkpoint are gone; run again afresh")
        self.work.mkdir(parents=True, exist_ok=True)
        (self.work / MARKER).touch()
        self.writer = writer(self.work, columns_of(system), resumed and resumed["rows"])
        members = system.members.values()
        for member in members if all(each.interface.serialises for each in members) else ():
            if not member.recipe:  # now, before anyone replaces it
                self._kept(member.fmu)

    def _clear_work(self) -> None:
        for path in [*work_files(self.work), self.work / MARKER]:
            with suppress(OSError):
                path.unlink()
        with suppress(OSError):  # the user may keep files there too
            self.work.rmdir()

    def take(self, chunk: Chunk) -> None:
        self.writer.write(chunk.rows, chunk.texts)
        if not chunk.checkpoint:
            return
        fmus = {name: self._kept(member.fmu) for name, member in self.system.members.items()}
        if all(fmus.values()):
            self.writer.sync()
            saved = {"fmus": fmus, "rows": self.writer.mark, "state": chunk.checkpoint}
            write_json(self.work / "checkpoint.json", self._facts | saved, indent=None)

    def _kept(self, fmu: Path) -> str | None:
        """The name of its copy: a state fits only the FMU that saved it. None if it is gone."""
        if fmu.parent == self.work.absolute():
            return fmu.name
        kept = self.work / f"{self._hashes[fmu][:16]}.fmu"
        if not kept.exists():
            with suppress(FileNotFoundError), replacing(kept) as scratch:
                shutil.copyfile(fmu, scratch)
                if sha256_of(scratch) != self._hashes[fmu]:
                    raise FileNotFoundError
        return kept.name if kept.exists() else None

    def _make_way(self, summary: dict[str, Any]) -> list[str]:
        """Moves what is worth keeping. Returns the earlier results that are left to replace."""
        before = own_summary(self.out)
        rows = self.out / Path(before.get("results", {}).get("file", "")).name
        if rows.is_file() and not holds_rows(rows, before["results"]):
            kept = rows.replace(free_name(rows))
            summary["notes"].append(f"{rows.name} had been changed, and is kept as {kept.name}.")
        earlier = written_in(self.out)
        if summary["complete"] or not before or before.get("complete") is False:
            return earlier
        previous = self.out / "previous"
        try:
            check_replaceable(previous, earlier)
            previous.mkdir(exist_ok=True)
        except (InputError, FileExistsError):
            (previous := free_name(previous)).mkdir()
        for name in written_in(previous):
            (previous / name).unlink()
        for name in earlier:
            (self.out / name).replace(previous / name)
        return []

    def publish(self, summary: dict[str, Any]) -> None:
        """Moves the results into place. Incomplete ones push complete ones into `previous/`."""
        self.writer.close()
        rows, mark = self.writer.result(), self.writer.mark
        target, earlier = self.out / rows.name, []
        with suppress(PermissionError):
            earlier = self._make_way(summary)
        results = {
            "file": rows.name,
            **mark,
            **({} if rows == self.writer.path else fingerprint(rows)),
        }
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
