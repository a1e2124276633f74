"""Tells the files that windfmu wrote from those of the user, and rows from another run's."""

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
    r"(\.[0-9a-f]{12}-)?(checkpoint\.json|summary\.json|rows\.f64|results\.(csv|parquet)|[0-9a-f]{16}\.fmu)"
)
_REPORT = (
    b"default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data:"
)


def own_summary(folder: Path) -> dict[str, Any]:
    """That of a run or a study; empty if there is none."""
    with suppress(OSError, ValueError, LookupError, TypeError):
        summary: dict[str, Any] = json.loads((folder / "summary.json").read_bytes())
        if summary["versions"]["windfmu"]:
            return summary
    return {}


def written_in(folder: Path) -> list[str]:
    """The results that windfmu left in a folder. The summary comes last."""
    names = []
    with suppress(OSError), (folder / "report.html").open("rb") as page:
        names += ["report.html"] * (_REPORT in page.read(1024))
    if summary := own_summary(folder):
        tables = [summary.get("results", {}), *summary.get("tables", {}).values()]
        names += [Path(each["file"]).name for each in tables if "file" in each] + ["summary.json"]
    return [name for name in names if (folder / name).is_file()]


def work_files(work: Path) -> list[Path]:
    """The files in `unfinished/` that have names which windfmu uses."""
    return [path for path in work.glob("*") if _WORK_FILES.fullmatch(path.name)]


def _in_the_way(path: Path) -> InputError:
    remedy = "move it away, or choose another folder with --out"
    return InputError(path, f"windfmu did not write this, and will not replace it; {remedy}")


def check_replaceable(folder: Path, names: Iterable[str]) -> None:
    """Refuses to write where the user's own files are, or files that a program holds open."""
    ours = written_in(folder)
    for path in (folder / name for name in names if (folder / name).exists()):
        if path.name not in ours:
            raise _in_the_way(path)
        try:
            path.open("r+b").close()
        except PermissionError:
            cause = "it is read-only, or open in another program"
            raise InputError(
                path, f"{cause}; close it, or choose another folder with --out"
            ) from None


def check_work_folder(work: Path) -> None:
    if work.exists() and not work.is_dir():
        raise _in_the_way(work)
    if not (work / MARKER).exists() and (found := work_files(work)):
        with suppress(OSError), (work / "checkpoint.json").open("rb") as saved:
            if re.match(rb'\{"format": \d+, "scenario"', saved.read(40)):
                return
        raise _in_the_way(found[0])


def free_name(path: Path) -> Path:
    """Such as results-2.csv."""
    names = (path.with_stem(f"{path.stem}-{number}") for number in range(2, 10**6))
    return next(each for each in names if not each.exists())


def file_state(path: Path) -> tuple[int, ...]:
    """What changes when a file does."""
    status = path.stat()
    return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns


def fingerprint(path: Path, without: bytes = b"") -> dict[str, int]:
    """A file's length and checksum, as a summary holds them."""
    length = crc = 0
    with path.open("rb") as file:
        while block := file.read(2**22):
            block = block.translate(None, without) if without else block
            length, crc = length + len(block), zlib.crc32(block, crc)
    return {"bytes": length, "crc32": crc}


def holds_rows(path: Path, results: Mapping[str, Any]) -> bool:
    """Whether a file is the one that a summary describes. Line ends may have been converted."""
    if "crc32" not in results:  # an earlier release kept no checksum
        return True
    return any(fingerprint(path, end).items() <= results.items() for end in (b"", b"\r"))
