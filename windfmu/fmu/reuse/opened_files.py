"""Notes which files some work opens, and what they hold at that moment."""

import os
import sys
import uuid
from collections.abc import Callable
from contextvars import ContextVar
from functools import cache
from pathlib import Path
from types import FrameType
from typing import Any, TypeAlias, TypeVar

from windfmu.cache import sha256_of
from windfmu.tracing.user_code import is_installed

FileDigests: TypeAlias = dict[Path, str]
"""The SHA-256 of some files by their absolute paths. It is "" for one that could not be read."""

_T = TypeVar("_T")
_opened: ContextVar[FileDigests | None] = ContextVar("opened", default=None)


def file_digest(path: Path) -> str:
    """A file's entry in `FileDigests`. That of a pipe or a device is never the same twice."""
    try:
        if path.exists() and not path.is_file():
            return uuid.uuid4().hex
        return sha256_of(path)
    except (OSError, ValueError):
        return ""


def are_unchanged(files: FileDigests) -> bool:
    """Whether some files still hold what they did. Their sizes and dates have no part in it."""
    return all(file_digest(path) == known for path, known in files.items())


def with_files_opened(work: Callable[[], _T]) -> tuple[_T, FileDigests]:
    """Does some work, and returns its result with the files that it opened to read.

    Only what goes through Python's own `open` is seen, and only in this thread. Libraries' code is
    left out, and so is all that a library reads as it is imported.
    """
    _install_hook()
    opened: FileDigests = {}
    token = _opened.set(opened)
    try:
        return work(), opened
    finally:
        _opened.reset(token)


@cache
def _install_hook() -> None:
    """Python cannot remove an audit hook, so it is added only once, and only when it is needed."""
    sys.addaudithook(_on_audit_event)


def _on_audit_event(event: str, arguments: tuple[Any, ...]) -> None:
    if event != "open":
        return
    opened = _opened.get()
    name, _mode, flags = arguments
    if opened is None or isinstance(name, int) or flags & os.O_WRONLY:
        return
    token = _opened.set(None)  # hashing opens the file too
    try:
        path = Path(os.fsdecode(name)).absolute()
        is_library_code = path.suffix in (".py", ".pyc") and is_installed(str(path))
        if path not in opened and not is_library_code and not _is_importing_library():
            opened[path] = file_digest(path)
    finally:
        _opened.reset(token)


def _is_importing_library() -> bool:
    """Whether the work has led into the top level of a library's module."""
    frame: FrameType | None = sys._getframe()
    while frame and frame.f_code is not with_files_opened.__code__:
        if frame.f_code.co_name == "<module>" and is_installed(frame.f_code.co_filename):
            return True
        frame = frame.f_back
    return False
