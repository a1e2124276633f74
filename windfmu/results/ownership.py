"""Tells the files that windfmu wrote from those of the user, and rows from another run's."""

import itertools
import json
import re
import zlib
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from windfmu.errors import InputError

MARKER = ".windfmu"  # in a folder of unfinished work
_WORK_FILES = re.compile(
    r"(\.[0-9a-f]{12}-)?"  # the prefix of a scratch file, from `cache.replacing`
    r"(checkpoint\.json|summary\.json|rows\.f64|results\.(csv|parquet)|[0-9a-f]{16}\.fmu)"
)
_CHECKPOINT_START = re.compile(rb'\{"format": \d+, "scenario"')
_HEAD_BYTES = 1024  # enough of a file's start to tell whether it is ours
_BLOCK_BYTES = 4 * 2**20
# A report is known by the content security policy near its start.
_REPORT_POLICY = (
    b"default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data:"
)


def own_summary(folder: Path) -> dict[str, Any]:
    """The summary that a run or a study left in a folder. It is empty if there is none."""
    with suppress(OSError, ValueError, LookupError, TypeError):
        summary: dict[str, Any] = json.loads((folder / "summary.json").read_bytes())
        if summary["versions"]["windfmu"]:
            return summary
    return {}


def written_in(folder: Path) -> list[str]:
    """The names of the results that windfmu left in a folder. The summary comes last."""
    names = []
    with suppress(OSError), (folder / "report.html").open("rb") as page:
        if _REPORT_POLICY in page.read(_HEAD_BYTES):
            names.append("report.html")
    if summary := own_summary(folder):
        tables = [summary.get("results", {}), *summary.get("tables", {}).values()]
        names += [Path(table["file"]).name for table in tables if "file" in table]
        names.append("summary.json")
    return [name for name in names if (folder / name).is_file()]


def work_files(work: Path) -> list[Path]:
    """The files in `unfinished/` that have names which windfmu uses."""
    return [path for path in work.glob("*") if _WORK_FILES.fullmatch(path.name)]


def _in_the_way(path: Path) -> InputError:
    remedy = "move it away, or choose another folder with --out"
    return InputError(path, f"windfmu did not write this, and will not replace it; {remedy}")


def check_replaceable(folder: Path, names: Iterable[str]) -> None:
    """Refuses to write where the user's own files are, or files that a program holds open.

    Args:
        folder: The output folder.
        names: The files that are to be written there.
    """
    ours = written_in(folder)
    for name in names:
        path = folder / name
        if not path.exists():
            continue
        if path.name not in ours:
            raise _in_the_way(path)
        try:
            path.open("r+b").close()
        except PermissionError:
            cause = "it is read-only, or open in another program"
            raise InputError(
                path, f"{cause}; close it, or choose another folder with --out"
            ) from None


def _holds_checkpoint(work: Path) -> bool:
    with suppress(OSError), (work / "checkpoint.json").open("rb") as saved:
        return bool(_CHECKPOINT_START.match(saved.read(_HEAD_BYTES)))
    return False


def check_work_folder(work: Path) -> None:
    """Refuses an `unfinished/` that is the user's own, and holds files with names that we use."""
    if work.exists() and not work.is_dir():
        raise _in_the_way(work)
    if (work / MARKER).exists():
        return
    found = work_files(work)
    if found and not _holds_checkpoint(work):  # an earlier release left no marker
        raise _in_the_way(found[0])


def free_name(path: Path) -> Path:
    """The first numbered name beside a path that nothing has yet, such as results-2.csv."""
    names = (path.with_stem(f"{path.stem}-{number}") for number in itertools.count(2))
    return next(name for name in names if not name.exists())


def file_state(path: Path) -> tuple[int, ...]:
    """The facts about a file that change whenever it is written or replaced."""
    status = path.stat()
    return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns


def fingerprint(path: Path, without: bytes = b"") -> dict[str, int]:
    """A file's length and checksum, as a summary holds them.

    Args:
        path: The file.
        without: Bytes to leave out, wherever they stand.
    """
    length = crc = 0
    with path.open("rb") as file:
        while block := file.read(_BLOCK_BYTES):
            if without:
                block = block.translate(None, without)
            length += len(block)
            crc = zlib.crc32(block, crc)
    return {"bytes": length, "crc32": crc}


def is_as_written(path: Path, described: Mapping[str, Any]) -> bool:
    """Whether a file is the one that a summary describes. Line ends may have been converted.

    Args:
        path: The file.
        described: A run's `results` table, or an entry of a study's `checksums`.
    """
    if "crc32" not in described:  # an earlier release kept no checksum
        return True
    expected = {"bytes": described.get("bytes"), "crc32": described["crc32"]}
    return fingerprint(path) == expected or fingerprint(path, without=b"\r") == expected


class EditedFiles:
    """The results in a folder that someone has changed since windfmu wrote them.

    Args:
        folder: The output folder.
        names: The files that are about to be replaced or removed.

    Attributes:
        notes: What to tell the user of each.
    """

    def __init__(self, folder: Path, names: Iterable[str]) -> None:
        summary = own_summary(folder)
        rows = summary.get("results", {})
        described = summary.get("checksums", {}) | {Path(rows.get("file", "")).name: rows}
        self._new_paths = {}
        for name in names:
            path = folder / name
            if name in described and path.is_file() and not is_as_written(path, described[name]):
                self._new_paths[path] = free_name(path)
        self.notes = [
            f"{path.name} had been changed, and is kept as {new.name}."
            for path, new in self._new_paths.items()
        ]

    def set_aside(self) -> None:
        """Gives each of them a numbered name."""
        for path, new in self._new_paths.items():
            path.replace(new)
