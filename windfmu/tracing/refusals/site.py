"""The place in a model's code at which tracing failed, as syntax and as live objects."""

import ast
import builtins
import copy
import dis
import linecache
import sys
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import partial
from types import FrameType, ModuleType

from windfmu.interpreter import PROCESS_LOCK

from ..user_code import Activation, is_model_code, is_own_code

UNKNOWN = object()  # the value of an expression that only running it again could tell
_CALLING = ("CALL", "PRECALL")  # how the names of such instructions begin
_DECIDING = ("JUMP", "TO_BOOL", "UNARY_NOT")  # one of these is in the name of such an instruction
_AS_BOOL = 16  # from Python 3.13 on, the bit by which a comparison does the work of TO_BOOL too


class FailureSite:
    """The innermost instruction of a model's code in a stack.

    Attributes:
        line: Its line.
        library_frame: The first frame of a library that it led into, if any.
        is_call: Whether it calls something.
        is_decision: Whether it takes one of Python's decisions, as `if` and `and` do.
        enclosing: The expressions and statements around it, the innermost first. It is empty if
            the source cannot be found.
    """

    def __init__(self, activation: Activation, inner: Sequence[Activation]) -> None:
        """Find the site of a frame, given the frames inside it with the innermost first."""
        self.line = activation.line
        self._frame = activation.frame
        libraries = [each.frame for each in inner if not is_own_code(each.frame)]
        self.library_frame = libraries[-1] if libraries else None

        instructions = dis.get_instructions(self._frame.f_code)
        instruction = [each for each in instructions if each.offset <= activation.offset][-1]
        self.is_call = instruction.opname.startswith(_CALLING)
        self.is_decision = _is_decision(instruction)

        linecache.checkcache(self.line.file)
        self._lines = linecache.getlines(self.line.file, self._frame.f_globals)
        self.enclosing = _enclosing("".join(self._lines), instruction.positions)

    @property
    def call(self) -> ast.Call | None:
        """The call that failed, if it was one and its source is at hand."""
        if self.is_call and self.enclosing and isinstance(self.enclosing[0], ast.Call):
            return self.enclosing[0]
        return None

    def value_of(self, node: ast.AST) -> object:
        """The value of a name, with any attributes after it. Anything else is `UNKNOWN`."""
        if isinstance(node, ast.Name):
            for names in (self._frame.f_locals, self._frame.f_globals, vars(builtins)):
                if node.id in names:
                    return names[node.id]
        if isinstance(node, ast.Attribute):
            owner = self.value_of(node.value)
            with suppress(Exception):  # a property may raise anything
                return getattr(owner, node.attr)
        return UNKNOWN

    def is_local(self, name: str) -> bool:
        """Whether a name is one of the function's own, rather than its module's."""
        return name in self._frame.f_locals

    def called_name(self) -> str:
        """The library function that failed, as in "scipy.optimize.brentq", or "" if unknown."""
        called = self.value_of(self.call.func) if self.call else UNKNOWN
        if called is not UNKNOWN:
            return _public_name(called)
        return _name_of_frame(self.library_frame) if self.library_frame else ""

    def rewritten(self, node: ast.expr, code: str) -> str:
        """The line with other code for an expression; just that code if it spans several lines."""
        if node.lineno != node.end_lineno:
            return code
        line = self._lines[node.lineno - 1].encode()  # columns count bytes
        before, after = line[: node.col_offset].decode(), line[node.end_col_offset :].decode()
        return f"{before}{code}{after}".strip()


def failure_site(stack: Sequence[Activation]) -> FailureSite | None:
    """The site in a stack whose innermost frame is first, or None if no model's code is in it."""
    for depth, activation in enumerate(stack):
        if is_model_code(activation.frame):
            return FailureSite(activation, stack[:depth])
    return None


def transformed(node: ast.expr, transformer: ast.NodeTransformer) -> str:
    """The code of an expression, after a transformer has changed a copy of it."""
    return ast.unparse(transformer.visit(copy.deepcopy(node)))


def _is_decision(instruction: dis.Instruction) -> bool:
    if instruction.opname == "COMPARE_OP":
        return sys.version_info >= (3, 13) and bool((instruction.arg or 0) & _AS_BOOL)
    return any(word in instruction.opname for word in _DECIDING)


def _enclosing(source: str, span: dis.Positions | None) -> list[ast.expr | ast.stmt]:
    """The nodes around a span of the source, the innermost first."""
    if span is None or span.lineno is None or span.end_lineno is None:
        return []
    if span.col_offset is None or span.end_col_offset is None:  # Python ran with no_debug_ranges
        return []
    try:
        with PROCESS_LOCK:
            tree = ast.parse(source)
    except SyntaxError:  # a notebook's cell may hold more than Python
        return []
    start, end = (span.lineno, span.col_offset), (span.end_lineno, span.end_col_offset)
    around = []
    for node in ast.walk(tree):  # which gives each node before those inside it
        if isinstance(node, ast.expr | ast.stmt):
            node_end = (node.end_lineno or 0, node.end_col_offset or 0)
            if (node.lineno, node.col_offset) <= start and end <= node_end:
                around.append(node)
    return around[::-1]


def _public_parts(module: object) -> Iterator[str]:
    """The parts of a module's name before the first private one: SciPy defines all in those."""
    for part in str(module or "").split("."):
        if not part or part.startswith("_") or part == "builtins":
            return
        yield part


def _public_name(called: object) -> str:
    """The name by which a manual lists a function, a class, a method or an object's class."""
    if isinstance(called, partial):
        return _public_name(called.func)
    name = getattr(called, "__name__", None)
    if not isinstance(name, str):
        return _public_name(type(called))
    owner = getattr(called, "__self__", None)
    if owner is not None and not isinstance(owner, ModuleType):
        return f"{_public_name(owner if isinstance(owner, type) else type(owner))}.{name}"
    return ".".join([*_public_parts(getattr(called, "__module__", None)), name])


def _name_of_frame(frame: FrameType) -> str:
    """Like `_public_name`, for the function that a frame runs."""
    name = frame.f_code.co_name
    if "self" not in frame.f_locals:
        return ".".join([*_public_parts(frame.f_globals.get("__name__")), name])
    owner = _public_name(type(frame.f_locals["self"]))
    return owner if name.startswith("_") else f"{owner}.{name}"
