"""Keeps a slave's modules apart from all others. Its FMU embeds this file."""

import importlib.util
import sys
import threading
import traceback
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from types import ModuleType
from typing import Any


def _process_lock() -> AbstractContextManager[object]:
    """The lock on `sys.modules`: windfmu's where it is the host, or else one that slaves share."""
    host = sys.modules.get("windfmu.interpreter") or sys
    lock: AbstractContextManager[object] = vars(host).setdefault("PROCESS_LOCK", threading.RLock())
    return lock


class Enclosure:
    """A slave's files, whose modules have their plain names only while its code runs.

    They cannot simply be renamed, since a pickle names the modules of its classes.

    Args:
        folder: Holds the files.
        file: The name of the one that defines the slave.
        modules: The name of that file as a module, and then those of the others.
    """

    def __init__(self, folder: Path, file: str, modules: list[str]) -> None:
        self.folder, self._file, self._names = folder, file, modules
        self._loaded: dict[str, ModuleType] = {}
        self._lock = _process_lock()

    def _take_modules(self) -> dict[str, ModuleType]:
        return {name: sys.modules.pop(name) for name in self._names if name in sys.modules}

    @contextmanager
    def entered(self) -> Iterator[None]:
        """Lets imports find the slave's modules, in place of any others of the same names."""
        entry = str(self.folder)
        with self._lock:
            hidden = self._take_modules()
            sys.modules.update(self._loaded)
            sys.path = [entry, *sys.path]  # a new list, as another thread may be searching the old
            try:
                yield
            finally:
                sys.path = [each for each in sys.path if each != entry]
                self._loaded = self._take_modules()
                sys.modules.update(hidden)

    def instantiate(self, name: str, options: dict[str, Any]) -> Any:
        """Runs the slave's file, and makes an instance of a class in it. Call it while entered."""
        spec = importlib.util.spec_from_file_location(self._names[0], self.folder / self._file)
        assert spec and spec.loader
        module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(module)
        return getattr(module, name)(**{**options, "resources": str(self.folder)})

    def blame(self, error: BaseException) -> tuple[str, str]:
        """The slave's innermost file and line that led to an error, and the cause in words."""
        place = self._file
        for frame in traceback.extract_tb(error.__traceback__):
            file = Path(frame.filename)
            if file.is_relative_to(self.folder):
                place = f"{file.relative_to(self.folder).as_posix()}:{frame.lineno}"
        cause = f"{type(error).__name__}: {error}".replace(str(self.folder), ".")
        if isinstance(error, ModuleNotFoundError):
            cause += "; install it"
        elif isinstance(error, FileNotFoundError):
            cause += "; keep the file beside the model, list it in data_files, and open it from "
            cause += "Path(__file__).parent"
        return place, cause
