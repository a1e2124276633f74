"""Tells a user's code from that of Python, of windfmu and of libraries."""

import importlib.util
import os
import site
import sys
import sysconfig
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from types import FrameType
from typing import NamedTuple

from windfmu.component.layout import Layout
from windfmu.component.model import Component

_MODELS = importlib.util.find_spec("windfmu.models")  # in a clone it lies outside the package
assert _MODELS and _MODELS.origin
_INSTALLED = (
    sysconfig.get_path("stdlib"),
    *site.getsitepackages(),
    site.getusersitepackages(),
    str(Path(__file__).parents[1]),
    str(Path(_MODELS.origin).parent),
)
_LIBRARIES_ANYWHERE = ("windfmu", "numpy", "scipy")  # even in a folder that no installer filled
# The modules that run a model. Whatever called them is no part of the model.
_MODEL_RUNNERS = ("windfmu.tracing.verification", "windfmu.tracing.events")


class SourceLine(NamedTuple):
    """A line of a model's code."""

    file: str
    number: int


class Activation(NamedTuple):
    """A stack frame at one moment. The frame itself may since have run on.

    Attributes:
        frame: The frame.
        offset: That of its instruction, in the bytecode.
        line: Its line.
    """

    frame: FrameType
    offset: int
    line: SourceLine


@cache
def _holds_distributions(folder: str) -> bool:
    return Path(folder).is_absolute() and any(Path(folder).glob("*.dist-info"))


def is_installed(file: str) -> bool:
    """Whether a file is part of Python, of windfmu or of a library, and so is not the user's."""
    folders = [*_INSTALLED, *(entry for entry in sys.path if _holds_distributions(entry))]
    return file.startswith(tuple(folder.rstrip(os.sep) + os.sep for folder in folders))


@cache
def _is_library(module: str, file: str | None) -> bool:
    package = module.partition(".")[0]
    if package in _LIBRARIES_ANYWHERE:
        return True
    return package in sys.stdlib_module_names if file is None else is_installed(file)


def is_users(module_name: object, layout: Layout) -> bool:
    """Whether a module is a model's or a user's, rather than windfmu's or a library's."""
    name = str(module_name)
    if name in {scope.model.__module__ for scope in layout.scopes}:
        return True
    if name not in sys.modules:  # a user's files are run, and not left imported
        return True
    file = getattr(sys.modules[name], "__file__", None)
    return file is not None and not _is_library(name, file)


def is_own_code(frame: FrameType) -> bool:
    """Whether a stack frame runs windfmu's code, other than a built-in model's."""
    module = str(frame.f_globals.get("__name__"))
    return module.startswith("windfmu.") and not module.startswith("windfmu.models")


def is_model_code(frame: FrameType) -> bool:
    """Whether a stack frame runs a model's code, rather than windfmu's or a library's."""
    if is_own_code(frame):
        return False
    module = str(frame.f_globals.get("__name__"))
    if module.startswith("windfmu.") or not _is_library(module, frame.f_globals.get("__file__")):
        return True
    # An installed package may have models of its own.
    classes = [value for value in list(frame.f_globals.values()) if isinstance(value, type)]
    return any(Component in each.__mro__ for each in classes)


def running_now() -> Iterator[Activation]:
    """The stack from the caller outward, as far as it belongs to the running of a model."""
    frame: FrameType | None = sys._getframe(1)
    while frame and not str(frame.f_globals.get("__name__")).startswith(_MODEL_RUNNERS):
        yield Activation(frame, frame.f_lasti, SourceLine(frame.f_code.co_filename, frame.f_lineno))
        frame = frame.f_back


def running_line() -> SourceLine | None:
    """The innermost line of a model's code that is running now."""
    return next((each.line for each in running_now() if is_model_code(each.frame)), None)


def running_at(error: BaseException) -> list[Activation]:
    """The stack that an error has come through, the innermost frame first."""
    stack = []
    entry = error.__traceback__
    while entry:
        line = SourceLine(entry.tb_frame.f_code.co_filename, entry.tb_lineno)
        stack.append(Activation(entry.tb_frame, entry.tb_lasti, line))
        entry = entry.tb_next
    return stack[::-1]
