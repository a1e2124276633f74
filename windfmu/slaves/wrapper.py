"""What pythonfmu's binary calls. A slave's FMU embeds this file; windfmu never imports it."""

import ctypes
import reprlib
from functools import partialmethod
from pathlib import Path
from typing import Any, NoReturn

from pythonfmu import Fmi2Slave

from .enclosure import Enclosure

# How pythonfmu converts the values that each call reads.
_NUMBER_OF = {"get_real": float, "get_integer": int}


class Wrapper(Fmi2Slave):  # type: ignore[misc]
    """Hands each call to the user's slave, and gives its errors their file and line."""

    def __init__(self, name: str, file: str, modules: list[str], **options: Any) -> None:
        super().__init__(**options)
        self._file = file
        self._enclosure = Enclosure(Path(self.resources, "model"), file, modules)
        self._failure = ""  # kept for the first call, since pythonfmu cannot report it yet
        try:
            with self._enclosure.entered():
                self._slave = self._enclosure.instantiate(name, options)
        except (Exception, SystemExit) as error:
            self._failure = ": ".join(self._enclosure.blame(error))

    def _fail(self, message: str) -> NoReturn:
        # pythonfmu releases these on an error, and again if the importer then frees the instance.
        for each in (self, type(self), self.log_queue):
            ctypes.pythonapi.Py_IncRef(ctypes.py_object(each))
        raise RuntimeError(_escaped(" ".join(message.split()))) from None

    def _call(self, method: str, *arguments: Any) -> Any:
        if self._failure:
            self._fail(self._failure)
        try:
            with self._enclosure.entered():
                result = getattr(self._slave, method)(*arguments)
        except (Exception, SystemExit) as error:
            unreadable = self._unreadable(method, *arguments) if method in _NUMBER_OF else ""
            self._fail(unreadable or ": ".join(self._enclosure.blame(error)))
        for message in self._slave.log_queue:
            self.log(_escaped(str(message.msg)), message.status, message.category)
        self._slave.log_queue.clear()
        return result

    def _unreadable(self, method: str, references: list[int]) -> str:
        """Names the first of some variables that holds no number. It is "" if none is found."""
        for reference in references:
            try:
                variable = self._slave.vars[reference]
                with self._enclosure.entered():
                    value = variable.getter()
            except (Exception, SystemExit):  # which has a line of its own to blame
                return ""
            try:
                _NUMBER_OF[method](value)
            except (TypeError, ValueError, OverflowError):
                remedy = "give it a number in __init__ and in each do_step"
                if getattr(value, "ndim", 0) or isinstance(value, list | tuple):
                    remedy = "give it one element, as with [0]"
                return f"{self._file}: {variable.name} is {reprlib.repr(value)}; {remedy}"
        return ""

    def do_step(self, time: float, length: float) -> bool:
        """Takes a step, and says whether the slave completed it."""
        completed = self._call("do_step", time, length)
        if completed is None:
            self._fail(f"{self._file}: do_step returned nothing; end it with: return True")
        return bool(completed)

    setup_experiment = partialmethod(_call, "setup_experiment")
    enter_initialization_mode = partialmethod(_call, "enter_initialization_mode")
    exit_initialization_mode = partialmethod(_call, "exit_initialization_mode")
    terminate = partialmethod(_call, "terminate")
    get_real = partialmethod(_call, "get_real")
    get_integer = partialmethod(_call, "get_integer")
    get_boolean = partialmethod(_call, "get_boolean")
    get_string = partialmethod(_call, "get_string")
    set_real = partialmethod(_call, "set_real")
    set_integer = partialmethod(_call, "set_integer")
    set_boolean = partialmethod(_call, "set_boolean")
    set_string = partialmethod(_call, "set_string")


def _escaped(message: str) -> str:
    """A message for FMI's logger, which reads it as a format."""
    return message.replace("%", "%%")
