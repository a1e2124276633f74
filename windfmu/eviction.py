"""Keeps the cache within its limit, by removing the entries that have gone unused for longest.

An entry is a folder such as `built/KEY`, and its files' time of access is that of its last use. A
process lists each entry that it uses in a lease: a file that it keeps locked while it lives. No
entry of a locked lease is removed. Leases are written, and entries removed, under one lock.

A saved pandas table cannot be built again, and a scenario that a user has stored may name it. So
its entry is outside the limit, and is removed only on request.
"""

import math
import os
import re
import shutil
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from .errors import InputError
from .locking import lock, release

KEY_DIGITS = 24  # of a hash, in an entry's name: 96 bits, and short for the paths of Windows
MEGABYTE = 10**6
TABLE_FILE = "DataFrame"  # the name of a saved pandas table, in every release

_DEFAULT_LIMIT = 2000  # MB
_KEPT_SHARE = 0.8  # of the limit, so that the next few additions need no removal
_POLL = 0.002  # s between tries for the cache's lock
_ENTRY_NAME = re.compile(f"[0-9a-f]{{{KEY_DIGITS}}}")
_ENTRY_FOLDERS = ("built", "unpacked")
_COMPILER_FOLDERS = ("zig", "zig-spare")
_COMPILER_FILES = re.compile(r"[bhoz]|tmp|used-.*|build-.*")  # what is written in those
_RECORDS = "in-use"  # the folder of the leases, the lock and the tally of bytes


class _CacheEntry(NamedTuple):
    """An entry. They sort from the least recently used."""

    last_use: float
    name: str
    size: int


@dataclass
class _Lease:
    """This process's lease on one cache.

    Attributes:
        path: Its file.
        handle: That file, open and locked.
        names: The entries that it lists.
        held: The bytes in use that last kept this process from getting below the limit, or 0.
    """

    path: Path
    handle: int
    names: set[str] = field(default_factory=set)
    held: int = 0


_leases: dict[Path, _Lease] = {}  # by the cache's folder


def size_limit() -> float:
    """The most that the cache should hold, in bytes. WINDFMU_CACHE_LIMIT gives it in MB."""
    text = os.environ.get("WINDFMU_CACHE_LIMIT") or str(_DEFAULT_LIMIT)
    try:
        megabytes = float(text)
    except ValueError:
        megabytes = math.nan
    if not megabytes >= 0:
        raise InputError("WINDFMU_CACHE_LIMIT", f"{text} is no size; give it in MB, such as 500")
    return megabytes * MEGABYTE


@contextmanager
def _locked(cache: Path) -> Iterator[None]:
    """Waits for the cache's lock, and holds it. Raises an OSError where none can be had."""
    (cache / _RECORDS).mkdir(parents=True, exist_ok=True)
    handle = os.open(cache / _RECORDS / "lock", os.O_CREAT | os.O_RDWR, 0o666)
    try:
        while not _gets_lock(handle):
            time.sleep(_POLL)
        yield
    finally:
        release(handle)


def _gets_lock(handle: int) -> bool:
    try:
        lock(handle)
    except BlockingIOError:
        return False
    return True


def _live_leases(cache: Path) -> list[Path]:
    """The leases of processes that still run. The others are removed."""
    live = []
    for path in (cache / _RECORDS).glob("*.lease"):
        # Locks over NFS need a handle that can write, which another user's lease does not allow.
        handle = os.open(path, os.O_RDWR if os.access(path, os.W_OK) else os.O_RDONLY)
        if _gets_lock(handle):
            release(handle)
            with suppress(OSError):
                path.unlink()
        else:
            os.close(handle)
            live.append(path)
    return live


def _own_lease(cache: Path) -> _Lease:
    """This process's lease, which is begun if there is none or the cache has been deleted."""
    lease = _leases.get(cache)
    if lease and lease.path.exists():
        return lease
    _live_leases(cache)  # so that those of ended processes do not pile up
    path = cache / _RECORDS / f"{uuid.uuid4().hex}.lease"
    handle = os.open(path, os.O_CREAT | os.O_RDWR | os.O_APPEND, 0o666)
    lock(handle)
    if lease:
        os.close(lease.handle)
    _leases[cache] = _Lease(path, handle)
    return _leases[cache]


def _mark_used(entry: Path) -> None:
    """Sets the time of access, which many file systems keep coarsely or not at all."""
    with suppress(OSError):  # the entry may be new, or another user's
        for file in entry.iterdir():
            os.utime(file, ns=(time.time_ns(), file.stat().st_mtime_ns))


def keep(entry: Path) -> None:
    """Marks an entry as used, and protects it for as long as this process lives.

    Call this before looking for the entry's files, or writing them.
    """
    cache, name = entry.parents[1], f"{entry.parent.name}/{entry.name}"
    lease = _leases.get(cache)
    if lease and name in lease.names and lease.path.exists():
        return
    # Nothing is removed from a cache that is read-only or has no locks.
    with suppress(OSError), _locked(cache):
        lease = _own_lease(cache)
        os.write(lease.handle, f"{name}\n".encode())
        lease.names.add(name)
        _mark_used(entry)


def _entry(folder: Path) -> _CacheEntry:
    files = [file.stat() for file in folder.iterdir()]
    last_use = max((file.st_atime for file in files), default=0)
    size = sum(file.st_size for file in files)
    return _CacheEntry(last_use, f"{folder.parent.name}/{folder.name}", size)


def _entries(cache: Path, of_tables: bool = False) -> list[_CacheEntry]:
    """A cache's entries that can be built again, or else those of its saved tables.

    Files that windfmu did not put there are no entries.
    """
    entries = []
    for kind in _ENTRY_FOLDERS:
        for folder in (cache / kind).glob("*"):
            if _ENTRY_NAME.fullmatch(folder.name):
                with suppress(OSError):  # it is being written, and so is in use
                    if (folder / TABLE_FILE).exists() == of_tables:
                        entries.append(_entry(folder))
    return entries


def size_of(cache: Path) -> int:
    """The bytes that count towards a cache's limit."""
    return sum(entry.size for entry in _entries(cache))


def size_of_tables(cache: Path) -> int:
    """The bytes of a cache's saved pandas tables."""
    return sum(entry.size for entry in _entries(cache, of_tables=True))


def _shrink(cache: Path, entries: list[_CacheEntry], goal: float) -> int:
    """Removes unused entries until no more than `goal` bytes are left, and returns what is left."""
    in_use = {name for path in _live_leases(cache) for name in path.read_text("ascii").split()}
    size = sum(entry.size for entry in entries)
    for entry in sorted(entries):
        if entry.name not in in_use and (size > goal or entry.size == 0):
            shutil.rmtree(cache / entry.name, ignore_errors=True)
            size -= entry.size
    return size


def _tally_file(cache: Path) -> Path:
    """The file with the cache's size, which saves measuring every entry at each addition."""
    return cache / _RECORDS / "bytes"


def count_in(file: Path) -> None:
    """Counts a new file of an entry, and removes old entries if the cache is now past its limit."""
    if file.name == TABLE_FILE:
        return
    cache, limit = file.parents[2], size_limit()
    _mark_used(file.parent)
    with suppress(OSError), _locked(cache):
        try:
            size = int(_tally_file(cache).read_bytes()) + file.stat().st_size
        except (FileNotFoundError, ValueError):
            size = size_of(cache)
        lease = _own_lease(cache)
        # If what is in use fills the cache, another try waits until that has grown by a share.
        if size > limit and size * _KEPT_SHARE > lease.held:
            size = _shrink(cache, _entries(cache), _KEPT_SHARE * limit)
            lease.held = size if size > limit else 0
        _tally_file(cache).write_text(str(size), "ascii")


def clear(cache: Path, with_tables: bool) -> int:
    """Removes what no running process uses, and returns the bytes that stay for being in use."""
    try:
        with _locked(cache):
            size = _shrink(cache, _entries(cache), goal=0)
            _tally_file(cache).write_text(str(size), "ascii")
            if with_tables:
                size += _shrink(cache, _entries(cache, of_tables=True), goal=0)
            if not _live_leases(cache):  # a process that compiles has one
                _clear_compiler_files(cache)
    except OSError as error:
        cause = f"it cannot be emptied: {error.strerror}; delete it while no windfmu runs"
        raise InputError(cache, cause) from None
    return size


def _clear_compiler_files(cache: Path) -> None:
    for folder in (cache / name for name in _COMPILER_FOLDERS):
        if folder.is_symlink():  # to another cache's, which may be in use
            continue
        for path in folder.glob("*"):
            if not _COMPILER_FILES.fullmatch(path.name):
                continue
            if path.is_dir():
                shutil.rmtree(path, ignore_errors=True)
            else:
                path.unlink()
