"""Keeps in the cache what tracing a user's model gave, for later runs and commands."""

import json
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from windfmu.cache import cached, ready

from .opened_files import FileDigests, are_unchanged

_NAME = "trace.json"


class TraceRecord(NamedTuple):
    """Enough of a trace to find its FMU in the cache.

    Attributes:
        fingerprint: The trace's hash.
        opened: The files that the model opened while it was traced.
    """

    fingerprint: str
    opened: FileDigests


def kept_record(key: str | None) -> TraceRecord | None:
    """The record that was kept under a key, unless one of its files has changed since."""
    path = ready(key, _NAME) if key else None
    if path is None:
        return None
    try:
        kept = json.loads(path.read_bytes())
    except OSError:  # another process is replacing it
        return None
    opened = {Path(file): known for file, known in kept["opened"].items()}
    # From another working folder, a relative path would lead to another file.
    if opened and (kept["folder"] != str(Path.cwd()) or not are_unchanged(opened)):
        return None
    return TraceRecord(kept["fingerprint"], opened)


def keep_record(key: str | None, record: TraceRecord) -> None:
    """Keeps a record under a key, in place of any earlier one. With no key it is not kept."""
    if key is None:
        return
    opened = {str(path): known for path, known in record.opened.items()}
    folder = str(Path.cwd()) if opened else None
    kept = {"fingerprint": record.fingerprint, "opened": opened, "folder": folder}
    earlier = ready(key, _NAME)
    if earlier:
        with suppress(OSError):  # a cache may be read-only
            earlier.unlink()
    cached(key, _NAME, lambda: json.dumps(kept).encode())
