"""Makes the command's own process start and end quickly. A user's process is never changed."""

import gc
import os
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext

# Importing makes some 130,000 objects that all stay, and Python by default searches them for
# garbage after every 700. This many lets a run end without a search, even its first.
_OBJECTS_BEFORE_FIRST_COLLECTION = 300_000
_BLAS_SETTINGS = ("OPENBLAS_NUM_THREADS", "GOTO_NUM_THREADS", "OMP_NUM_THREADS")

_is_own = False  # whether the process is the command's, and not that of a program that calls it


def _put_off_first_collection() -> None:
    usual = gc.get_threshold()

    def restore(phase: str, _: object) -> None:
        if phase == "stop":
            gc.set_threshold(*usual)
            gc.callbacks.remove(restore)

    gc.callbacks.append(restore)
    gc.set_threshold(_OBJECTS_BEFORE_FIRST_COLLECTION)


@contextmanager
def own_process() -> Iterator[None]:
    """Sets up a process that exists only to carry out one command, and ends after the block."""
    global _is_own
    _is_own = True
    _put_off_first_collection()
    # numpy's BLAS starts a busy thread for each core as it loads, and our matrices are small.
    if not any(name in os.environ for name in _BLAS_SETTINGS):
        os.environ["OPENBLAS_NUM_THREADS"] = "1"
    try:
        yield
    finally:
        # Python's exit now skips its searches for garbage. It still runs the exit handlers, waits
        # for threads and flushes files.
        gc.freeze()


@contextmanager
def child_at_hand() -> Iterator[None]:
    """Forks the child for a run in the block, on Linux, so that it need not import anything."""
    from windfmu.master import child, isolation  # noqa: F401 - the child inherits it
    from windfmu.master.loops.compiled import loop_library

    with child.forked_ahead(loop_library) if _is_own else nullcontext():
        yield
