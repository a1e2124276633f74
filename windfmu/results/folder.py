"""A run's output folder. Work goes on in `unfinished/`, so earlier results are never at risk."""

import json
import math
import os
import shutil
from pathlib import Path
from typing import Any

from windfmu.cache import digest, replacing
from windfmu.errors import InputError
from windfmu.master.execution import Chunk
from windfmu.master.state import row_width
from windfmu.system.scenario import Scenario
from windfmu.system.system import System

from .columns import columns_of
from .wording import number
from .writers import WRITERS

CHECKPOINT_FORMAT = 1
_RESULTS = ("summary.json", "report.html", "results.csv", "results.parquet")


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
        return each.with_paths(lambda file: Path(file.name)).model_dump()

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
        raise InputError(out, "results cannot be written there; choose another folder with --out")
    return shutil.disk_usage(nearest).free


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
    ) -> None:
        self.out, self.work, self.system = out, out / "unfinished", system
        writer = WRITERS[file_format]
        self._facts = {"format": CHECKPOINT_FORMAT, "scenario": scenario.to_dict()}
        self._facts |= {
            "flavour": system.flavour,
            "file_format": file_format,
            "notes": system.notes,
        }
        stream, published = self.work / writer.stream_name, out / writer.stream_name
        if not resumed:
            shutil.rmtree(self.work, ignore_errors=True)
        elif not stream.exists() and published.exists():
            shutil.copyfile(published, stream)
        elif not stream.exists():
            raise InputError(published, "the rows before the checkpoint are gone; run again afresh")
        self.work.mkdir(parents=True, exist_ok=True)
        self.writer = writer(self.work, columns_of(system), resumed and resumed["rows"])

    def take(self, chunk: Chunk) -> None:
        self.writer.write(chunk.rows, chunk.texts)
        if chunk.checkpoint:
            self.writer.sync()
            saved = {"fmus": self._kept_fmus(), "rows": self.writer.mark, "state": chunk.checkpoint}
            write_json(self.work / "checkpoint.json", self._facts | saved, indent=None)

    def _kept_fmus(self) -> dict[str, str]:
        """A state fits only the FMU that saved it, so a later release needs these to resume."""
        names = {}
        for name, member in self.system.members.items():
            kept = self.work / f"{digest(member.interface.guid, member.fmu.name)[:16]}.fmu"
            if member.fmu.parent == self.work.absolute():
                kept = member.fmu
            elif not kept.exists():
                with replacing(kept) as scratch:
                    shutil.copyfile(member.fmu, scratch)
            names[name] = kept.name
        return names

    def publish(self, summary: dict[str, Any]) -> None:
        """Moves the results into place. Incomplete ones push complete ones into `previous/`."""
        self.writer.close()
        summary["results"] = {"file": self.writer.result_name, "rows": self.writer.mark["rows"]}
        rows = self.writer.result()
        earlier = [self.out / name for name in _RESULTS if (self.out / name).exists()]
        if not summary["complete"] and earlier and not self._holds_incomplete_results():
            previous = self.out / "previous"
            previous.mkdir(exist_ok=True)
            for name in _RESULTS:
                (previous / name).unlink(missing_ok=True)
            for path in earlier:
                path.replace(previous / path.name)
        write_json(self.work / "summary.json", summary)
        for name in (rows.name, "summary.json"):
            (self.work / name).replace(self.out / name)
        for name in set(_RESULTS) - {rows.name, "summary.json"}:
            (self.out / name).unlink(missing_ok=True)
        if summary["complete"] or not (self.work / "checkpoint.json").exists():
            shutil.rmtree(self.work, ignore_errors=True)

    def _holds_incomplete_results(self) -> bool:
        try:
            return read_json(self.out / "summary.json", 10**9).get("complete") is False
        except InputError:
            return False
