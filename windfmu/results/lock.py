"""Keeps two runs, or studies, from writing into one folder at once."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from windfmu.errors import InputError


def unwritable(folder: Path) -> InputError:
    """The error for an output folder that cannot be made or written."""
    return InputError(folder, "results cannot be written there; choose another folder with --out")


def _lock(folder: Path) -> int:
    """Locks a folder, and returns a handle that the system closes however the process ends.

    Raises:
        BlockingIOError: If another process holds the lock.
    """
    if sys.platform == "win32":
        import msvcrt

        try:
            handle = os.open(folder / ".windfmu-lock", os.O_CREAT | os.O_RDWR | os.O_TEMPORARY)
        except PermissionError:
            if (folder / ".windfmu-lock").exists():  # its owner is about to remove it
                raise BlockingIOError from None
            raise
        try:
            msvcrt.locking(handle, msvcrt.LK_NBLCK, 1)
        except OSError:
            os.close(handle)
            raise BlockingIOError from None
    else:
        import fcntl

        handle = os.open(folder, os.O_RDONLY)
        try:
            fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
            if not folder.exists() or not os.path.samestat(os.fstat(handle), folder.stat()):
                raise BlockingIOError  # another has just cleared it away
        except BlockingIOError:
            os.close(handle)
            raise
        except OSError:  # a file system that has no locks
            pass
    return handle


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
    try:
        yield
    finally:
        os.close(handle)
        with suppress(OSError):
            for path in new:
                path.rmdir()
