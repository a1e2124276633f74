"""What the cases of a study share, and how one case runs, in this process or on a worker."""

import json
import tempfile
import threading
import uuid
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple, TypeAlias, TypeVar

import numpy as np

from windfmu.cache import digest
from windfmu.errors import InputError, RunError, RunWarning
from windfmu.system.bundle import pack, unpack
from windfmu.system.definition.scenario import Scenario

from .code import code_digest, is_windfmus, windfmu_digest
from .installation import REMEDY

Json: TypeAlias = dict[str, Any]
_Shared = TypeVar("_Shared", Scenario, bytes)

LOADING = threading.Lock()
"""A worker's threads take turns to load models: that changes the process's modules."""
_LISTENING = threading.RLock()  # Python has one handler of warnings for all threads
_KEY_LENGTH = 32  # hexadecimal digits


class FinishedCase(NamedTuple):
    """A case's result, and what its runs warned of."""

    result: Json
    warnings: tuple[str, ...] = ()


Outcome: TypeAlias = FinishedCase | str
"""What comes of a case. Text is the cause of its failure."""


def _plain_numbers(value: object) -> object:
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    raise TypeError(
        f"a {type(value).__name__} cannot be stored; use only numbers, text, lists and dictionaries"
    )


def as_plain_data(data: Json) -> Json:
    """A case or a result as it would come back from a file, so that resuming changes nothing."""
    plain: Json = json.loads(json.dumps(data, default=_plain_numbers))
    return plain


def label(values: Mapping[str, Any]) -> str:
    """Some named values as text, such as "battery.capacity = 100, seed = 2"."""
    parts = []
    for name, value in values.items():
        shown = f"{value:.6g}" if isinstance(value, float) else value
        parts.append(f"{name} = {shown}")
    return ", ".join(parts)


@lru_cache(maxsize=2)
def unpacked(data: bytes) -> tuple[tempfile.TemporaryDirectory[str], Scenario]:
    """A packed scenario, after the folder of its files. They last while someone holds that."""
    folder = tempfile.TemporaryDirectory(prefix="windfmu-", ignore_cleanup_errors=True)
    return folder, unpack(data, folder.name)


@contextmanager
def _gathering_run_warnings(into: list[str]) -> Iterator[None]:
    """Takes what runs warn of, which on a worker nobody would see. Other warnings go their way."""
    with _LISTENING, warnings.catch_warnings():
        show_other = warnings.showwarning

        def show(message: Warning | str, category: type[Warning], *rest: Any, **named: Any) -> None:
            if issubclass(category, RunWarning):
                into.append(str(message))
            else:
                show_other(message, category, *rest, **named)

        warnings.simplefilter("always", RunWarning)
        warnings.showwarning = show
        yield


@dataclass(frozen=True)
class CaseTask:
    """The part of a job that goes to a worker with each case.

    Attributes:
        function: The job's.
        takes_scenario: Whether the shared data are a packed scenario, which it takes unpacked.
        code: The digest of the function's code in the study's own process, if it has one.
    """

    function: Callable[[Any, Json], Json]
    takes_scenario: bool
    code: str | None

    def __call__(self, data: bytes, case: Json) -> Outcome:
        try:
            self._check_same_code()
            return self._finish(data, case)
        except (InputError, RunError) as error:
            return str(error)
        except Exception as error:  # a user's code may raise anything, and the rest must go on
            return f"{type(error).__name__}: {error}"

    def _check_same_code(self) -> None:
        """Other code's results would be kept as if they were this code's."""
        # A script's function travels whole. Any other is imported by the worker.
        is_imported = self.code is not None and self.function.__module__ != "__main__"
        if is_imported and code_digest(self.function) != self.code:
            cause = f"the worker has other code of {self.function.__module__}"
            raise RunError(f"{cause}; {REMEDY}")

    def _finish(self, data: bytes, case: Json) -> FinishedCase:
        shared: Scenario | bytes = data
        if self.takes_scenario:
            with LOADING:
                _folder, shared = unpacked(data)
        warned: list[str] = []
        if is_windfmus(self.function):  # these put their runs' warnings in their results
            result = self.function(shared, case)
        else:
            with _gathering_run_warnings(warned):
                result = self.function(shared, case)
        if not isinstance(result, dict):
            raise RunError(f"the function must return a dictionary, not {type(result).__name__}")
        return FinishedCase(as_plain_data(result), tuple(warned))


class Job:
    """What the cases of a study share. The result of each is `function(shared, case)`.

    Args:
        function: Takes what is shared and one case, and returns a dictionary of numbers, text
            and lists. It may depend on nothing but these two and the code of its package. Write
            it at the top level of a file: the cases of any other function are never reused.
        shared: A scenario, which reaches each worker with all its files; or any bytes.
        describe: Gives a case's name in a message. By default that lists the case's values.
    """

    def __init__(
        self,
        function: Callable[[_Shared, Json], Json],
        shared: _Shared,
        describe: Callable[[Json], str] = label,
    ) -> None:
        self.describe = describe
        self._data = shared if isinstance(shared, bytes) else pack(shared)
        code = code_digest(function)
        self._task = CaseTask(function, isinstance(shared, Scenario), code)
        if code is None:
            self._identity = uuid.uuid4().hex  # matches no case of an earlier run
        else:
            name = f"{function.__module__}.{function.__qualname__}"
            self._identity = digest(windfmu_digest(), code, name, self._data)

    def _key(self, case: Json) -> str:
        """The digest of all that a case's result depends on."""
        text = json.dumps(case, sort_keys=True, default=_plain_numbers)
        return digest(self._identity, text)[:_KEY_LENGTH]
