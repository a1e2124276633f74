"""Work in a child process, so that an FMU which crashes or hangs takes nothing with it.

`ChildProcess` is the parent's side. The child is this module, run as a program: the work comes in
on its standard input, and what that yields goes out on its standard output, both pickled.
On Linux a command may fork the child ahead instead, which saves it the time of its imports.
"""

import os
import pickle
import queue
import shutil
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Generic, NoReturn, Self, TypeVar

from windfmu.errors import InputError, RunError

from .forking import ForkedProcess, can_fork

_Item = TypeVar("_Item")
_PREPARATION = 5.0  # s that a child which is not needed after all may take to end
_waiting: list[ForkedProcess] = []  # forked ahead, and not yet given any work


@contextmanager
def forked_ahead(prepare: Callable[[], object]) -> Iterator[None]:
    """Forks a child now, if that is safe, for the first `ChildProcess` that the block makes.

    So the child has what has been imported until now, but none of the threads, locks and users'
    models that come later.

    Args:
        prepare: What the child can do while it waits for its work.
    """

    def main() -> None:
        with suppress(InputError, RunError):  # the work will meet the same error, and report it
            prepare()
        _main()

    if can_fork():
        with suppress(OSError):  # the child is then started as a program
            _waiting.append(ForkedProcess(main))
    try:
        yield
    finally:
        if _waiting:
            _dismiss(_waiting.pop())


def _dismiss(unused: ForkedProcess) -> None:
    """Ends a child that got no work. It may first finish preparing, so that it leaves no files."""
    unused.stdin.close()
    with suppress(subprocess.TimeoutExpired):
        unused.wait(_PREPARATION)
    unused.kill()
    unused.wait()
    unused.stdout.close()


def _new_child(output: IO[bytes] | None) -> subprocess.Popen[bytes] | ForkedProcess:
    if _waiting and output is None:
        return _waiting.pop()
    return subprocess.Popen(
        [sys.executable, "-P", "-m", __name__, str(os.getpid())],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=output,
        start_new_session=True,  # Ctrl-C is for this process to handle
        creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),  # likewise on Windows
    )


class ChildProcess(Generic[_Item]):
    """A process that does one piece of work. It is killed after its `with` block, if need be.

    It also ends when this process does, however that comes about.

    Args:
        folder: A folder that was made for this work alone. The child removes it as it ends.
        output: A file for all that the child prints. By default that goes to standard error.
    """

    def __init__(self, folder: Path, output: IO[bytes] | None = None) -> None:
        self._folder = folder
        self._process = _new_child(output)
        # It holds one item, so that the child cannot run far ahead. None marks the end.
        self._inbox: queue.Queue[_Item | Exception | None] = queue.Queue(1)
        self._listening = True
        threading.Thread(target=self._listen, daemon=True).start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        assert self._process.stdin
        self._listening = False
        self.kill()
        self._process.wait()
        with suppress(BrokenPipeError):
            self._process.stdin.close()
        with suppress(queue.Empty):  # frees the listener, should it be waiting to put an item
            self._inbox.get_nowait()

    def start(self, work: Callable[[], Iterable[_Item]]) -> None:
        """Hands the child its work, which has to be picklable."""
        assert self._process.stdin
        with suppress(BrokenPipeError):  # it has died already, as `receive` will show
            pickle.dump((work, self._folder), self._process.stdin)
            self._process.stdin.flush()

    def _listen(self) -> None:
        """Reads in a thread, which alone may wait on a pipe that an FMU's own child keeps open."""
        pipe = self._process.stdout
        assert pipe
        with pipe, suppress(EOFError, pickle.UnpicklingError, OSError, ValueError):
            while self._listening:
                self._inbox.put(pickle.load(pipe))
        if self._listening:
            self._inbox.put(None)

    @property
    def has_answer(self) -> bool:
        """Whether `receive` would return at once."""
        return not self._inbox.empty()

    def receive(self, timeout: float) -> _Item | None:
        """The next item that the work yields, or None once the child has ended.

        Raises:
            TimeoutError: If neither comes within `timeout` seconds.
            InputError: If the work raised it.
            RunError: Likewise.
        """
        try:
            item = self._inbox.get(timeout=min(timeout, threading.TIMEOUT_MAX))
        except queue.Empty:
            raise TimeoutError from None
        if isinstance(item, Exception):
            raise item
        return item

    def wait(self, timeout: float) -> None:
        """Gives the child some seconds to end by itself."""
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(timeout)

    def kill(self) -> None:
        """Ends the child at once."""
        self._process.kill()

    def cause_of_death(self) -> str:
        """How the child ended, in words that follow the name of what is to blame."""
        code = self._process.wait()
        with suppress(ValueError):
            return f"crashed the process ({signal.Signals(-code).name})"
        return f"ended the process (exit code {code})"


def _leave(folder: Path) -> NoReturn:
    shutil.rmtree(folder, ignore_errors=True)
    os._exit(0)  # an FMU's threads must not keep the process alive


def _leave_with_parent(folder: Path) -> None:
    if sys.platform == "win32":  # where a thread that waits on the input can hang a DLL's loading
        import _winapi

        parent = _winapi.OpenProcess(_winapi.SYNCHRONIZE, False, int(sys.argv[1]))
        _winapi.WaitForSingleObject(parent, _winapi.INFINITE)
    else:
        os.read(sys.stdin.fileno(), 1)  # returns when the parent's end closes, however it died
    _leave(folder)


def _main() -> None:
    pipe = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # an FMU may print
    try:
        work, folder = pickle.load(sys.stdin.buffer)
    except EOFError:  # the parent has ended without any work to give
        return
    threading.Thread(target=_leave_with_parent, args=(folder,), daemon=True).start()
    with suppress(BrokenPipeError):
        try:
            for item in work():
                pickle.dump(item, pipe)
                pipe.flush()
        except (InputError, RunError) as error:
            pickle.dump(error, pipe)
            pipe.flush()
    sys.stdout.flush()
    _leave(folder)


if __name__ == "__main__":
    _main()
