"""Verifies a model's trace against its own Python code on numbers, and refuses it if they differ.

Python lets some things pass on a symbol that have another meaning on a number: `is`, a caught
error, a value kept from one call to the next. This is a test at sample points, so a difference
that shows only far from them can pass.
"""

import ast
import linecache
import math
import numbers
import re
import sys
from collections.abc import Callable, Container, Iterator, Sequence
from contextlib import nullcontext
from functools import partial
from types import FrameType
from typing import Any, NamedTuple, NoReturn

from windfmu.component.equations import Equation
from windfmu.component.integrators import TINY
from windfmu.component.kernel import Kernel
from windfmu.component.layout import Layout
from windfmu.component.maths import Real
from windfmu.component.model import Component, members
from windfmu.component.scope import Formula
from windfmu.component.variable import ModelError, PlacedError
from windfmu.interpreter import PROCESS_LOCK

from .algebra import evaluate
from .arrays.support import may_use_numpy, use_numpy, uses_numpy
from .bodies import work_of
from .hidden_state import SYMBOL, RandomState, reachable_state
from .loop_graph import LoopGraph
from .refusals.error import MATHS, UntraceableError
from .refusals.explanation import refusal
from .sample_points import sample_points
from .symbols import Graph, Symbol
from .user_code import Activation, SourceLine, is_model_code, running_at

# Takes the place of an FMU's file of numbers. Any uneven values would do.
_SAMPLE_DATA = [float(i * 7 % 11 + i) for i in range(16)]

# Only a model with large arrays has so many operations that it is tried at fewer points.
_MOST_EVALUATIONS = 500_000
_LEAST_POINTS = 4

_RELATIVE_TOLERANCE = 1e-9
# A larger difference is rounding if a change in the last digits of the slots does nearly as much.
_JITTER = 1e-14  # of each value, times the number of the try
_JITTER_TRIES = 4
_JITTER_FACTOR = 100
_LEAST_DIFFERENCE = 1e-15

_HOW_TO_KEEP = (
    "keep a sum in a Total, a value in a Discrete with @update_of, and a list of past values in "
    "a DiscreteVector with a sample_period"
)
_RANDOM_CAUSE = (
    "random numbers are drawn once when the model is traced, and would be the same at every step; "
    f"use uniform(seed, index) from {MATHS}, with an index that a sample_period counts up"
)
# The likely causes of a difference, by a pattern for the line of code, the likeliest first.
_CAUSES = {
    r"\b(random|rand[a-z]*|rng|urandom|secrets)\b": _RANDOM_CAUSE,
    r"(?<![.\w])(time|datetime)\.\w+": (
        "the computer's clock is read once, when the model is traced; use self.time"
    ),
    r"\bis\b|\b(isinstance|type|id)\(": (
        "`is`, isinstance and type see a symbol when the model is traced, and never its value; "
        f"use where(condition, a, b) from {MATHS}"
    ),
    r"^\s*(except|with)\b": (
        "an error that is caught on numbers does not arise in an FMU; "
        f"test for the case with where(condition, a, b) from {MATHS}"
    ),
    r"\b(str|repr|format)\(|\bf[\"']": (
        "a variable has no text when the model is traced; compare it as a number"
    ),
}
_UNKNOWN_CAUSE = (
    "it reads something that changes and is not declared; "
    f"take all that varies from self, and {_HOW_TO_KEEP}"
)
_NUMPY_CAUSE = (
    "numpy takes + between two arrays of conditions as |, where an FMU counts; to count, write "
    "1.0 * (a > 0) + (b > 0). If there is no such sum, "
)


def provide_numpy(layout: Layout) -> None:
    """Give a model the support of numpy if it has arrays, or if it cannot be traced without."""
    if layout.arrays:
        use_numpy(layout)
    elif may_use_numpy() and not uses_numpy(layout):
        try:
            _on_symbols(layout, LoopGraph(), _all_formulas(layout))
        except Exception:  # whatever numpy is not to blame for is raised again later
            use_numpy(layout)


def refuse_untraceable(layout: Layout) -> None:
    """Check only that a model's equations run on symbols, as the search for its events needs.

    Raises:
        PlacedError: If they do not, with the line of the model and a remedy.
    """
    provide_numpy(layout)
    _Verifier(layout).refuse_untraceable()


def verify(layout: Layout) -> None:
    """Check that a model's trace is what its equations mean.

    Raises:
        ModelError: If it is not, with the line of the model and a remedy.
    """
    provide_numpy(layout)
    verifier = _Verifier(layout)
    verifier.refuse_hidden_state()
    verifier.refuse_untraceable()  # the next two look at what this leaves behind
    verifier.refuse_caught_errors()
    verifier.refuse_kept_symbols()
    verifier.refuse_differences()


class _Difference(NamedTuple):
    """A formula whose value in Python is not that of its trace."""

    formula: Formula
    in_python: float
    in_trace: float


class _Verifier:
    """Runs a model's formulas on symbols and on numbers."""

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._graph = LoopGraph()
        self._formulas = _all_formulas(layout)
        self._points = sample_points(layout)
        # A whole number may be an option or an index. But numpy adds up in an order of its own,
        # so that in a model with arrays even whole numbers can round differently.
        self._may_be_whole = set(layout.memories) if uses_numpy(layout) else set()
        if uses_numpy(layout):
            self._may_be_whole |= {v.slot for v in layout.variables.values() if v.kind == "Real"}

    def refuse_untraceable(self) -> None:
        """Run the formulas on symbols, and refuse those that fail for that very reason."""
        model = _symbolic_view(self._layout, self._graph)
        for formula in self._formulas:
            try:
                formula(model)
            except Exception as error:
                if self._is_due_to_symbols(error, formula):
                    self._refuse_use(error, running_at(error))
                raise

    def refuse_hidden_state(self) -> None:
        """Refuse equations that change something outside the model each time that they run."""
        states = []
        for _ in range(3):
            self._on_numbers(self._formulas, self._points[0])
            states.append(reachable_state(self._layout))
        first, second, third = states
        for name, content in third.items():
            # A cache is filled by the first call. Anything else goes on changing.
            if first.get(name) != second.get(name) and second.get(name) != content:
                watch = partial(self._content_of, name)
                changing_line = self._lines_run(self._formulas, self._points[:1], watch)[-1]
                is_random = any(isinstance(each, RandomState) for each in content)
                _refuse(changing_line, _RANDOM_CAUSE if is_random else _hidden_state_cause(name))

    def refuse_caught_errors(self) -> None:
        """Refuse a use of a symbol whose error the model's own `try` has swallowed."""
        for stack, error in self._graph.refusals:
            for each in stack:
                if is_model_code(each.frame) and _is_inside_try(each.line):
                    remark = f"; the `try` near line {each.line.number} hides this error"
                    self._refuse_use(error, stack, remark)

    def refuse_kept_symbols(self) -> None:
        """Refuse equations that have stored a symbol outside the model."""
        for name, content in reachable_state(self._layout).items():
            if any(each is SYMBOL for each in content):
                lines = self._lines_run(self._formulas, self._points)
                naming = _matching(lines, rf"\b{re.escape(name)}\b")
                _refuse((naming or lines)[0], _hidden_state_cause(name))

    def refuse_differences(self) -> None:
        """Refuse the first formula that differs from its trace, at its most suspicious line."""
        for formula, in_python, in_trace in self._differences():
            finding = f"it gives {in_python:.7g} in Python, but {in_trace:.7g} in the FMU"
            lines = self._lines_run([formula], self._points)
            for stack, error in self._graph.refusals:  # which a library has caught
                if any(each.line in lines for each in stack):
                    self._refuse_use(error, stack)
            for pattern, cause in _CAUSES.items():
                suspects = _matching(lines, pattern)
                if suspects:
                    _refuse(suspects[0], f"{finding}: {cause}")
            sums = _matching(_matching(lines, r"[<>]|[=!]="), r"\+")  # perhaps of conditions
            if sums and uses_numpy(self._layout):
                _refuse(sums[0], f"{finding}: {_NUMPY_CAUSE}{_UNKNOWN_CAUSE}")
            _refuse(lines[0], f"{finding}: {_UNKNOWN_CAUSE}")

    def _is_due_to_symbols(self, error: Exception, formula: Formula) -> bool:
        """Whether an error is none of the model's own mistakes, which show on numbers too."""
        if isinstance(error, ModelError):
            return isinstance(error, UntraceableError)
        # A library may have put an error of its own in place of the symbol's.
        failing = [each for each in running_at(error) if is_model_code(each.frame)]
        if failing and any(failing[0] in stack for stack, _ in self._graph.refusals):
            return True
        return any(self._on_numbers([formula], point)[0] for point in self._points)

    def _refuse_use(self, error: Exception, stack: list[Activation], remark: str = "") -> None:
        """Refuse the model's innermost line in a stack, if it has one there."""
        explained = refusal(error, stack, self._layout, remark)
        if explained:
            raise explained from None

    def _on_numbers(self, formulas: Sequence[Formula], point: list[float]) -> list[list[Real]]:
        """The values of each formula at a point, by the model's own code."""
        model = Kernel(self._layout, _SAMPLE_DATA).view(point)
        numpy = sys.modules.get("numpy")
        results = []
        with numpy.errstate(all="ignore") if numpy else nullcontext():
            for formula in formulas:
                try:
                    results.append(_flattened(formula(model)))
                except Exception:  # as for a division by zero in the untaken arm of a `where`
                    results.append([])
        return results

    def _differences(self) -> Iterator[_Difference]:
        traced = _on_symbols(self._layout, self._graph, self._formulas)
        self._refuse_escaped_unknowns(traced)
        roots = [root for its_roots in traced for root in its_roots]
        work = sum(map(work_of, self._graph.symbols.values()))
        affordable = max(_MOST_EVALUATIONS // work, _LEAST_POINTS)
        for point in self._points[:affordable]:
            plain = self._on_numbers(self._formulas, point)
            # All are evaluated at once, since they share most of the graph.
            evaluated = iter(evaluate(roots, point, _SAMPLE_DATA))
            for formula, its_roots, in_python in zip(self._formulas, traced, plain, strict=True):
                in_trace = [next(evaluated) for _ in its_roots]
                if len(in_python) != len(in_trace):  # it has raised an error on numbers
                    continue
                for root, expected, found in zip(its_roots, in_python, in_trace, strict=True):
                    if _differs(expected, found, root, point, self._may_be_whole):
                        yield _Difference(formula, float(expected), found)

    def _refuse_escaped_unknowns(self, traced: Sequence[Sequence[Real]]) -> None:
        """Refuse a value that the function of a `root` has kept from one of its calls."""
        for formula, values in zip(self._formulas, traced, strict=True):
            if any(isinstance(value, Symbol) and value.arguments for value in values):
                lines = self._lines_run([formula], self._points)
                cause = "the function of root keeps a value; work that out from the result of root"
                _refuse((_matching(lines, r"\broot\(") or lines)[0], cause)

    def _content_of(self, name: str) -> object:
        return reachable_state(self._layout).get(name)

    def _lines_run(
        self,
        formulas: Sequence[Formula],
        points: Sequence[list[float]],
        watch: Callable[[], object] = lambda: None,
    ) -> list[SourceLine]:
        """The model's lines that run on numbers, up to the first that changes what is watched."""
        lines: list[SourceLine] = []
        at_first = watch()
        has_changed = False

        def follow(frame: FrameType, event: str, _: object) -> Any:
            nonlocal has_changed
            if not is_model_code(frame):
                return None
            if lines and not has_changed:
                has_changed = watch() != at_first
            if event == "line" and not has_changed:
                lines.append(SourceLine(frame.f_code.co_filename, frame.f_lineno))
            return follow

        debugger = sys.gettrace()
        sys.settrace(follow)
        try:
            for point in points:
                self._on_numbers(formulas, point)
        finally:
            sys.settrace(debugger)
        return lines or [SourceLine(self._layout.model.__name__, 0)]


def _symbolic_view(layout: Layout, graph: Graph) -> Component:
    """The model, with a symbol of a graph in each slot."""
    slots = [graph.slot(slot) for slot in range(layout.size)]
    return Kernel(layout, graph.data()).view(slots)


def _on_symbols(layout: Layout, graph: Graph, formulas: Sequence[Formula]) -> list[list[Real]]:
    """The values of each formula, traced into a graph."""
    model = _symbolic_view(layout, graph)
    return [_flattened(formula(model)) for formula in formulas]


def _all_formulas(layout: Layout) -> list[Formula]:
    """All that a model works out, each as a function of the whole model."""
    formulas = [formula for *_, formula in layout.starts]
    for state in layout.states:
        formulas += [bound for bound in (state.lowest, state.highest) if bound]
    for watch in layout.watches:
        formulas += watch.formulas
    for scope in layout.scopes:
        used = [member for member in members(scope.model).values() if _is_used_equation(member)]
        formulas += map(scope.formula, [*used, scope.model.sample_period, scope.model.max_step])
    return formulas


def _is_used_equation(member: object) -> bool:
    """Whether the kernel calls it. A `@derived` value is checked through those that read it."""
    if not isinstance(member, Equation):
        return False
    return any([member.variable, member.rate_of, member.update_of, member.term, member.requirement])


def _flattened(value: Any) -> list[Real]:
    """Whatever an equation gave, as a flat list: it may be a number, a list or a numpy array."""
    if isinstance(value, list | tuple) or getattr(value, "ndim", 0) > 0:
        return [number for item in value for number in _flattened(item)]
    return [value.item() if hasattr(value, "ndim") else value]


def _differs(
    in_python: object, in_trace: object, root: Real, point: list[float], also_whole: Container[int]
) -> bool:
    """Whether two values of `root` at a point are numbers that differ by more than rounding."""
    if not isinstance(in_python, numbers.Real) or not isinstance(in_trace, float | int):
        return False
    expected = float(in_python)
    difference = abs(expected - in_trace)
    if not math.isfinite(expected) or difference <= _RELATIVE_TOLERANCE * abs(expected) + TINY:
        return False

    # A difference of nearly equal terms shows the last bits, in which the two may differ.
    for attempt in range(1, _JITTER_TRIES + 1):
        (nearby,) = evaluate([root], _jittered(point, attempt, also_whole), _SAMPLE_DATA)
        if difference <= _JITTER_FACTOR * abs(nearby - in_trace) + _LEAST_DIFFERENCE:
            return False
    return True


def _jittered(point: list[float], attempt: int, also_whole: Container[int]) -> list[float]:
    """The point with its last digits changed. Whole numbers stay, but in the slots `also_whole`."""
    jittered = []
    for slot, value in enumerate(point):
        sign = (-1) ** (slot * attempt // 2)  # another pattern of signs in each attempt
        stays = value % 1 == 0 and slot not in also_whole
        jittered.append(value if stays else value * (1 + sign * attempt * _JITTER))
    return jittered


def _hidden_state_cause(name: str) -> str:
    return (
        f"{name} is changed by an equation, and an FMU holds only what is declared; {_HOW_TO_KEEP}"
    )


def _matching(lines: Sequence[SourceLine], pattern: str) -> list[SourceLine]:
    """The lines whose code, without any comment, has a pattern in it."""
    matching = []
    for line in lines:
        linecache.checkcache(line.file)
        code = linecache.getline(line.file, line.number).partition("#")[0]
        if re.search(pattern, code):
            matching.append(line)
    return matching


def _is_inside_try(line: SourceLine) -> bool:
    """Whether a line lies in the body of a `try`, or of a `with`, which can catch errors too."""
    linecache.checkcache(line.file)
    try:
        with PROCESS_LOCK:
            tree = ast.parse("".join(linecache.getlines(line.file)))
    except SyntaxError:  # a notebook's cell may hold more than Python
        return True
    return any(
        node.lineno <= line.number <= (node.body[-1].end_lineno or line.number)
        for node in ast.walk(tree)
        if isinstance(node, ast.Try | ast.With)
    )


def _refuse(line: SourceLine, cause: str) -> NoReturn:
    raise PlacedError(f"{line.file}:{line.number}", cause)
