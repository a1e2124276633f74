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

_MOST_WARNINGS = 20  # that are kept of one component
_MOST_RECENT = 50  # messages that are kept of one call
_MOST_REASONS = 3  # of those, that an error quotes
_TOO_VERBOSE = 100  # messages that report no trouble, after which logging is switched off
_TROUBLE = re.compile("error|warning|discard|fatal|illegal|assert", re.IGNORECASE)
# pythonfmu logs an exception as a heading, and then its repr.
_PYTHON_EXCEPTION = re.compile(r"Fatal py exception.*\n(?:\w+\()?(['\"])(.*)\1\)?\s*$")
# FMI lets a message name a variable by its type's letter and its value reference, as in #r12#.
_MARK = re.compile(r"##|#[ribs]?\d+#")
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
    """The messages of one instance.

    Args:
        name: Its component's.
        interface: Its FMU's.
        position: The run's position, which tells one step's messages from another's.
        verbose: Gains the name, once the instance has logged too much that reports no trouble.

    Attributes:
        warnings: The distinct warnings, in order, as keys.
        key: What the FMU passes to its logger, to be known by.
    """

    def __init__(
        self, name: str, interface: Interface, position: RunPosition, verbose: set[str]
    ) -> None:
        self.name, self.interface = name, interface
        self._position, self._verbose = position, verbose
        self.warnings: dict[str, None] = {}
        self._recent: deque[tuple[int, str]] = deque(maxlen=_MOST_RECENT)
        self._instant = (0, 0)  # the tick and the step of the recent messages
        self._harmless = 0  # how many messages have reported no trouble
        self.key = next(_keys)
        self._known_as = [self.key]

    @property
    def categories(self) -> list[str]:
        """The FMU's log categories that are about trouble."""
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
        """Takes the messages that come with an instance's address, as those of FMI 1.0 do."""
        self._known_as.append(instance)
        _logs[instance] = self

    def close(self) -> None:
        """Takes no more messages."""
        for key in self._known_as:
            if _logs.get(key) is self:
                del _logs[key]

    @cached_property
    def _names(self) -> dict[str, str]:
        """Each variable's name, by its mark in a message. Of several aliases, the first serves."""
        letters = _LETTERS if self.interface.version < 3 else {}
        return {"##": "#"} | {
            f"#{letters.get(each.type, '')}{each.reference}#": name
            for name, each in reversed(self.interface.variables.items())
        }

    def take(self, status: int, message: bytes | None) -> None:
        """Takes a message from the FMU, and makes one readable line of it."""
        text = (message or b"").decode(errors="replace")
        if wrapped := _PYTHON_EXCEPTION.search(text):
            text = wrapped[2].replace("\\'", "'")
        text = _MARK.sub(lambda mark: self._names.get(mark[0], mark[0]), text)
        if text := " ".join(text.split()):
            self.add(status, text)

    def add(self, status: int, text: str) -> None:
        """Keeps a line as a possible reason for a failure, and as a warning if it is one."""
        self._of_this_step().append((status, text))
        if status < WARNING:
            self._harmless += 1
            if self._harmless == _TOO_VERBOSE:
                self._verbose.add(self.name)
        elif len(self.warnings) < _MOST_WARNINGS:
            self.warnings[text] = None

    def _of_this_step(self) -> deque[tuple[int, str]]:
        """The recent messages. The compiled loop marks no calls, so a new step clears them too."""
        instant = self._position.now, self._position.steps
        if instant != self._instant:
            self._instant = instant
            self._recent.clear()
        return self._recent

    def begin_call(self) -> None:
        """Forgets the messages of earlier calls, which cannot explain this one."""
        self._recent.clear()

    def reason(self) -> list[str]:
        """The gravest of what was logged in the last call. It no longer counts as a warning."""
        recent = list(self._of_this_step())
        gravest = min(max((status for status, _ in recent), default=0), DISCARD)
        texts = list(dict.fromkeys(text for status, text in recent if status >= gravest))
        for _, text in recent:
            self.warnings.pop(text, None)
        return texts[-_MOST_REASONS:] if gravest else texts[-1:]
