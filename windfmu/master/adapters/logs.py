"""What FMUs log: their warnings, and the reason for a call that failed."""

import ctypes
import itertools
import re
from collections import deque
from contextlib import suppress
from functools import cached_property
from typing import Any

import fmpy
from fmpy import fmi2, fmi3
from fmpy.fmi1 import printLogMessage

from windfmu.master.failures import DISCARD, WARNING
from windfmu.master.state import RunPosition
from windfmu.system.interface import Interface

_MOST_WARNINGS = 20
_CHATTY = 100  # messages that report no trouble, after which logging is switched off
_TROUBLE = re.compile("error|warning|discard|fatal|illegal|assert", re.IGNORECASE)
_LETTERS = {"Real": "r", "Integer": "i", "Enumeration": "i", "Boolean": "b", "String": "s"}
_logs: dict[int, "Log"] = {}  # by what an FMU passes to its logger
_keys = itertools.count(1)


@fmi2.fmi2CallbackLoggerTYPE  # type: ignore[untyped-decorator]
def _logger(key: int, name: bytes, status: int, category: bytes, message: bytes) -> None:
    # FMI 1.0 passes the instance, which is not known yet while it is being made.
    named = (log for log in reversed([*_logs.values()]) if log.name.encode() == name)
    if log := _logs.get(key) or next(named, None):
        log.take(status, message)
    else:  # FMPy's proxy keeps one logger for the process, so other people's FMUs end up here
        printLogMessage(key, name, status, category, message)


class Log:
    def __init__(
        self, name: str, interface: Interface, position: RunPosition, verbose: set[str]
    ) -> None:
        self.name, self.interface, self._position, self._verbose = (
            name,
            interface,
            position,
            verbose,
        )
        self.warnings: dict[str, None] = {}
        self._recent: deque[tuple[int, str]] = deque(maxlen=50)
        self._instant, self._idle = (0, 0), 0
        self.key = next(_keys)
        self._known_as = [self.key]

    @property
    def categories(self) -> list[str]:
        """Those of the FMU's that are about trouble."""
        return [name for name in self.interface.log_categories if _TROUBLE.search(name)]

    def callbacks(self) -> Any:
        """What an FMU of its version takes, to log here."""
        if self.interface.version == 3:
            return fmi3.fmi3LogMessageCallback(lambda _, status, __, text: self.take(status, text))
        _logs[self.key] = self
        made = fmi2.fmi2CallbackFunctions(
            _logger,
            ctypes.cast(fmpy.calloc, fmi2.fmi2CallbackAllocateMemoryTYPE),
            ctypes.cast(fmpy.free, fmi2.fmi2CallbackFreeMemoryTYPE),
            componentEnvironment=self.key,
        )
        with suppress(OSError):  # FMPy has no proxy for some machines; a % then stays unfilled
            from fmpy.logging import addLoggerProxy

            addLoggerProxy(ctypes.byref(made))
        return made

    def answer_to(self, instance: int) -> None:
        self._known_as.append(instance)
        _logs[instance] = self

    def close(self) -> None:
        for key in self._known_as:
            if _logs.get(key) is self:
                del _logs[key]

    @cached_property
    def _names(self) -> dict[str, str]:
        """By the mark that stands for each in a message. The first of several aliases serves."""
        letters = _LETTERS if self.interface.version < 3 else {}
        return {"##": "#"} | {
            f"#{letters.get(each.type, '')}{each.reference}#": name
            for name, each in reversed(self.interface.variables.items())
        }

    def take(self, status: int, message: bytes | None) -> None:
        text = (message or b"").decode(errors="replace")
        if wrapped := re.search(r"Fatal py exception.*\n(?:\w+\()?(['\"])(.*)\1\)?\s*$", text):
            text = wrapped[2].replace("\\'", "'")
        text = re.sub(r"##|#[ribs]?\d+#", lambda mark: self._names.get(mark[0], mark[0]), text)
        if text := " ".join(text.split()):
            self.add(status, text)

    def add(self, status: int, text: str) -> None:
        self._now().append((status, text))
        if status < WARNING:
            self._idle += 1
            if self._idle == _CHATTY:
                self._verbose.add(self.name)
        elif len(self.warnings) < _MOST_WARNINGS:
            self.warnings[text] = None

    def _now(self) -> deque[tuple[int, str]]:
        """The compiled loop does not mark its calls, so messages are told apart by their step."""
        if self._instant != (instant := (self._position.now, self._position.steps)):
            self._instant = instant
            self._recent.clear()
        return self._recent

    def begin_call(self) -> None:
        self._recent.clear()

    def reason(self) -> list[str]:
        """The gravest of what was logged in the last call. It no longer counts as a warning."""
        recent = list(self._now())
        gravest = min(max((status for status, _ in recent), default=0), DISCARD)
        texts = list(dict.fromkeys(text for status, text in recent if status >= gravest))
        for _, text in recent:
            self.warnings.pop(text, None)
        return texts[-3:] if gravest else texts[-1:]
