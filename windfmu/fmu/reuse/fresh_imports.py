"""Runs a user's file, and the user's modules that it imports, from their source as it is now.

Python's own import would miss an edit in two ways. It trusts a .pyc file whose source has kept its
size and date, and it runs a module only once in a process.
"""

import sys
import threading
from collections.abc import Collection, Sequence
from functools import lru_cache
from importlib.machinery import ModuleSpec, SourceFileLoader
from pathlib import Path
from types import CodeType, ModuleType
from typing import NamedTuple

from windfmu.tracing.user_code import is_installed

from .opened_files import FileDigests, are_unchanged, with_files_opened


class _LeftImported(NamedTuple):
    """The user's modules that a file was the first to import, and all the files read with them."""

    modules: list[str]
    opened: FileDigests


_left_imported: dict[Path, _LeftImported] = {}  # by the file that was run


@lru_cache(maxsize=256)
def _compiled(content: bytes, file: str) -> CodeType:
    return compile(content, file, "exec", dont_inherit=True)


class _SourceLoader(SourceFileLoader):
    """Loads a module from its source, and neither reads nor writes a .pyc file."""

    def get_code(self, fullname: str) -> CodeType:
        return _compiled(Path(self.path).read_bytes(), self.path)


class _UserModuleFinder:
    """Has each module of the user's that this thread imports loaded from its source.

    Attributes:
        found: The names of those modules.
    """

    def __init__(self, neighbours: Collection[str]) -> None:
        self._neighbours = neighbours
        self.found: list[str] = []
        self._thread = threading.current_thread()

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        """What Python's other finders say, with another loader if the module is the user's."""
        if threading.current_thread() is not self._thread:
            return None
        others = [finder for finder in sys.meta_path if not isinstance(finder, _UserModuleFinder)]
        specs = (
            finder.find_spec(name, path, target)
            for finder in others
            if hasattr(finder, "find_spec")
        )
        spec = next(filter(None, specs), None)
        if spec is None or type(spec.loader) is not SourceFileLoader:
            return spec
        if name in self._neighbours or not is_installed(spec.loader.path):
            spec.loader = _SourceLoader(name, spec.loader.path)
            self.found.append(name)
        return spec


def _forget_edited_modules() -> None:
    """After any edit all are forgotten, since one file's modules may have imported another's."""
    if all(are_unchanged(left.opened) for left in _left_imported.values()):
        return
    for left in _left_imported.values():
        for name in left.modules:
            sys.modules.pop(name, None)
    _left_imported.clear()


def run_afresh(path: Path, module: ModuleType, neighbours: Collection[str]) -> FileDigests:
    """Runs a file as a module, and returns the files that this read. Hold `PROCESS_LOCK` for it.

    Any module of the user's that it is the first to import stays imported, until an edit.

    Args:
        path: The file.
        module: An empty module, to run it in.
        neighbours: The modules that the caller takes out of `sys.modules` afterwards.
    """

    def run() -> None:
        exec(_compiled(path.read_bytes(), str(path)), vars(module))

    _forget_edited_modules()
    finder = _UserModuleFinder(neighbours)
    # New lists are made, since a thread that is searching the old one would skip an entry.
    sys.meta_path = [finder, *sys.meta_path]
    try:
        _, opened = with_files_opened(run)
    except BaseException:
        for name in finder.found:  # one of them may be what has to be mended
            sys.modules.pop(name, None)
        raise
    finally:
        sys.meta_path = [each for each in sys.meta_path if each is not finder]

    earlier = _left_imported.get(path.absolute(), _LeftImported([], {}))
    modules = earlier.modules + [name for name in finder.found if name not in neighbours]
    opened = earlier.opened | opened
    if modules:
        _left_imported[path.absolute()] = _LeftImported(modules, opened)
    return opened
