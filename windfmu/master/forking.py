"""A child process that is forked, and so starts with all that its parent has imported."""

import os
import signal
import subprocess
import sys
import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import NoReturn

_POLL = 0.001  # s between looks at whether the child has ended
_STANDARD_INPUT, _STANDARD_OUTPUT = 0, 1


def can_fork() -> bool:
    """Whether forking is safe. It is not beside other threads, whose locks it would copy."""
    streams = sys.stdin, sys.stdout, sys.stderr
    if sys.platform != "linux" or None in streams:
        return False
    if streams != (sys.__stdin__, sys.__stdout__, sys.__stderr__):
        return False  # they are redirected, and would not lead to the child's pipes
    with suppress(OSError):
        return len(list(Path("/proc/self/task").iterdir())) == 1  # C's threads are listed too
    return False


class ForkedProcess:
    """A fork that runs a function in a session of its own. It is used as a `Popen` is.

    Args:
        main: What the child does, with pipes as its standard input and output.

    Attributes:
        stdin: The pipe to the child.
        stdout: The pipe from it.
    """

    def __init__(self, main: Callable[[], object]) -> None:
        sys.stdout.flush()  # or the child would print its copy as well
        sys.stderr.flush()
        child_input, to_child = os.pipe()
        from_child, child_output = os.pipe()
        self._pid = os.fork()
        if self._pid == 0:
            os.close(to_child)
            os.close(from_child)
            _live_as_child(main, child_input, child_output)
        os.close(child_input)
        os.close(child_output)
        self.stdin, self.stdout = os.fdopen(to_child, "wb"), os.fdopen(from_child, "rb")
        self._exit_code: int | None = None

    def wait(self, timeout: float | None = None) -> int:
        """Waits for the child's end, and returns its exit code, or minus the signal that ended it.

        Raises:
            subprocess.TimeoutExpired: If it still runs after `timeout` seconds.
        """
        began = time.monotonic()
        while self._exit_code is None:
            try:
                ended, status = os.waitpid(self._pid, 0 if timeout is None else os.WNOHANG)
            except ChildProcessError:  # where SIGCHLD is ignored, the system keeps no exit code
                ended, status = self._pid, 0
            if ended:
                self._exit_code = os.waitstatus_to_exitcode(status)
            elif timeout is not None and time.monotonic() - began >= timeout:
                raise subprocess.TimeoutExpired("the child process", timeout)
            else:
                time.sleep(_POLL)
        return self._exit_code

    def kill(self) -> None:
        """Ends the child at once, unless it has ended."""
        try:
            self.wait(0)
        except subprocess.TimeoutExpired:
            os.kill(self._pid, signal.SIGKILL)


def _live_as_child(main: Callable[[], object], pipe_in: int, pipe_out: int) -> NoReturn:
    """Runs the function. Whatever happens, the child never returns into its parent's code."""
    exit_code = 1
    try:
        os.setsid()  # Ctrl-C is for the parent to handle
        for pipe, stream in ((pipe_in, _STANDARD_INPUT), (pipe_out, _STANDARD_OUTPUT)):
            os.dup2(pipe, stream)
            os.close(pipe)
        if not sys.flags.safe_path:
            del sys.path[0]  # as `python -P` has it, so that no FMU imports from the user's folder
        main()
        exit_code = 0
    except Exception:
        traceback.print_exc()
    finally:
        os._exit(exit_code)
