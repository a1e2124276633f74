"""The child process of `isolation`: a job comes in on standard input, and chunks go out."""

import os
import pickle
import shutil
import sys
import threading
from contextlib import suppress
from pathlib import Path

from windfmu.errors import InputError, RunError

from .execution import RunJob, execute
from .isolation import shared_memory
from .state import memory_size


def _leave(folder: Path) -> None:
    shutil.rmtree(folder, ignore_errors=True)
    os._exit(0)


def _leave_with_parent(folder: Path) -> None:
    if sys.platform == "win32":  # where a thread that waits on the input can hang a DLL's loading
        import _winapi

        parent = _winapi.OpenProcess(_winapi.SYNCHRONIZE, False, int(sys.argv[1]))
        _winapi.WaitForSingleObject(parent, _winapi.INFINITE)
    else:
        os.read(sys.stdin.fileno(), 1)  # returns when the parent's end closes, however it died
    _leave(folder)


def main() -> None:
    pipe = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # an FMU may print
    job: RunJob = pickle.load(sys.stdin.buffer)
    folder = job.work_folder  # made for this job alone
    assert isinstance(folder, Path)
    threading.Thread(target=_leave_with_parent, args=(folder,), daemon=True).start()
    memory = shared_memory(folder, memory_size(job.system))
    with suppress(BrokenPipeError):
        try:
            for chunk in execute(job, memory=memory):
                pickle.dump(chunk, pipe)
                pipe.flush()
        except (InputError, RunError) as error:
            pickle.dump(error, pipe)
            pipe.flush()
    sys.stdout.flush()
    _leave(folder)


if __name__ == "__main__":
    main()
