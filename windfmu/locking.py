"""Locks between processes, on open files. The system lifts a lock however its holder ends."""

import os
import sys
from contextlib import suppress

# Windows keeps others from reading a locked byte, so the lock is on one far past a file's end.
_LOCKED_BYTE = 2**30


def lock(handle: int) -> None:
    """Locks an open file, or outside Windows a folder, without waiting.

    Raises:
        BlockingIOError: If it is locked through another handle, of this process or any other.
        OSError: If its file system has no locks.
    """
    if sys.platform == "win32":
        import msvcrt

        os.lseek(handle, _LOCKED_BYTE, os.SEEK_SET)
        try:
            msvcrt.locking(handle, msvcrt.LK_NBLCK, 1)
        except OSError:
            raise BlockingIOError from None
    else:
        import fcntl

        fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)


def release(handle: int) -> None:
    """Lifts a handle's lock and closes it. Closing alone would leave the lock to forked copies."""
    if sys.platform != "win32":
        import fcntl

        with suppress(OSError):
            fcntl.flock(handle, fcntl.LOCK_UN)
    os.close(handle)
