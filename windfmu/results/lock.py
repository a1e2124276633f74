"""Keeps two runs, or studies, from writing into one folder at once."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from windfmu.errors import InputError
from windfmu.locking import lock, release

_held: set[int] = set()  # the handles of the folders that this process has claimed


def unwritable(folder: Path) -> InputError:
    """The error for an output folder that cannot be made or written."""
    return InputError(folder, "results cannot be written there; choose another folder with --out")


def _open(folder: Path) -> int:
    """Opens what stands for a folder in a lock: the folder itself, or on Windows a file in it."""
    if sys.platform != "win32":
        return os.open(folder, os.O_RDONLY)
    try:
        return os.open(folder / ".windfmu-lock", os.O_CREAT | os.O_RDWR | os.O_TEMPORARY)
    except PermissionError:
        if (folder / ".windfmu-lock").exists():  # its owner is about to remove it
            raise BlockingIOError from None
        raise


def _is_at(handle: int, folder: Path) -> bool:
    """Whether a handle is still of the folder at this path, which another run may have removed."""
    if sys.platform == "win32":  # where a folder with an open file cannot be removed
        return True
    return folder.exists() and os.path.samestat(os.fstat(handle), folder.stat())


def _lock(folder: Path) -> int:
    """Locks a folder, and returns a handle that the system closes however the process ends.

    Raises:
        BlockingIOError: If another process holds the lock.
    """
    handle = _open(folder)
    try:
        lock(handle)
        if not _is_at(handle, folder):
            raise BlockingIOError
    except BlockingIOError:
        os.close(handle)
        raise
    except OSError:  # a file system that has no locks
        pass
    return handle


def _drop_inherited() -> None:
    """Closes a forked process's copies of the handles, or the locks could outlive their owner."""
    while _held:
        os.close(_held.pop())


if sys.platform != "win32":
    os.register_at_fork(after_in_child=_drop_inherited)


@contextmanager
def claimed(folder: Path) -> Iterator[None]:
    """Keeps other runs out of a folder. If it had to be made, and stays empty, it is removed again.

    Raises:
        InputError: If another run has the folder, or if it cannot be written.
    """
    try:
        new = [path for path in (folder, *folder.parents) if not path.exists()]
        folder.mkdir(parents=True, exist_ok=True)
        handle = _lock(folder)
    except BlockingIOError:
        remedy = "wait for it to end, or choose another folder with --out"
        raise InputError(folder, f"another run or study is writing there; {remedy}") from None
    except OSError:
        raise unwritable(folder) from None
    owner = os.getpid()
    _held.add(handle)
    try:
        yield
    finally:
        if os.getpid() == owner:  # a forked process may leave the block too
            _held.remove(handle)
            release(handle)
            with suppress(OSError):
                for path in new:
                    path.rmdir()
