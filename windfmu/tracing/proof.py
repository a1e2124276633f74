"""Holds a model's trace against its plain equations on numbers, and refuses it if they differ.

Python lets some things pass on a symbol that have another meaning on a number: `is`, a caught
error, a value kept from one call to the next.
"""

import ast
import linecache
import math
import numbers
import random
import re
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import nullcontext
from functools import partial
from types import FrameType
from typing import Any, NoReturn

from windfmu.component.equations import Equation
from windfmu.component.kernel import Kernel
from windfmu.component.layout import Layout, members
from windfmu.component.slots import TIME
from windfmu.component.variable import PlacedError, Variable
from windfmu.interpreter import PROCESS_LOCK

from .algebra import at
from .hidden_state import RANDOM, SYMBOL, surroundings
from .symbols import Graph, is_model_code

POINTS = 24
_MATHS = "windfmu.component.maths"
_KEEP = (
    "keep a sum in a Total, a value in a Discrete with @update_of, and a list of past values in "
    "a DiscreteVector with a sample_period"
)
_NOISE = (
    "random numbers are drawn once when the model is traced, and would be the same at every step; "
    f"use uniform(seed, index) from {_MATHS}, with an index that a sample_period counts up"
)
_SUSPECTS = {
    r"\b(random|rand[a-z]*|rng|urandom|secrets)\b": _NOISE,
    r"(?<![.\w])(time|datetime)\.\w+": "the computer's clock is read once, when the model is "
    "traced; use self.time",
    r"\bis\b|\b(isinstance|type|id)\(": "`is`, isinstance and type see a symbol when the model is "
    f"traced, and never its value; use where(condition, a, b) from {_MATHS}",
    r"^\s*(except|with)\b": "an error that is caught on numbers does not arise in an FMU; "
    f"test for the case with where(condition, a, b) from {_MATHS}",
    r"\b(str|repr|format)\(|\bf[\"']": "a variable has no text when the model is traced; "
    "compare it as a number",
}


def _sample(variable: Variable | None, chance: random.Random) -> float:
    """Everyday values, and those at which something special tends to happen."""
    start = variable.start if variable else 0.0
    scale = chance.choice([abs(start) or 1.0, 10 ** chance.uniform(-2, 3)])
    value = chance.choice(
        [start, 0.0, 1.0, -scale * chance.random(), *[2 * scale * chance.random()] * 3]
    )
    if variable is None:
        return value
    value = min(max(value, variable.bounds.lowest), variable.bounds.highest)
    return value if variable.kind == "Real" else float(round(value))


def sample_points(layout: Layout) -> list[list[float]]:
    """The start, and then seeded points. Each Boolean and each option takes all its values."""
    chance, points = random.Random(0), [layout.defaults()]
    for number in range(POINTS):
        point = layout.defaults()
        for slot in (TIME, *layout.memories, *(scope.since for scope in layout.scopes)):
            point[slot] = abs(_sample(None, chance)) if slot == TIME else _sample(None, chance)
        for each in layout.variables.values():
            if each.kind in ("Boolean", "Enumeration") and each.causality != "output":
                low, count = each.bounds.lowest, int(each.bounds.highest - each.bounds.lowest) + 1
                point[each.slot] = low + (number if number < 8 else chance.randrange(count)) % count
            elif each.causality == "input" or (
                each.causality == "parameter"
                and number % 2
                and not each.name.endswith(("]", ".points"))
            ):
                point[each.slot] = _sample(each, chance)
        points.append(point)
    return points


def _flat(value: Any) -> list[Any]:
    if isinstance(value, list | tuple) or getattr(value, "ndim", 0) > 0:
        return [each for item in value for each in _flat(item)]
    return [value.item() if hasattr(value, "ndim") else value]


def _formulas(layout: Layout) -> list[Callable[[Any], Any]]:
    """All that a model works out, each as a function of the whole model."""
    found: list[Any] = [formula for *_, formula in layout.starts]
    found += [each for state in layout.states for each in (state.lowest, state.highest) if each]
    found += [formula for watch in layout.watches for formula in watch.formulas]
    for scope in layout.scopes:
        equations = [each for each in members(scope.model).values() if isinstance(each, Equation)]
        used = [
            e
            for e in equations
            if e.variable or e.rate_of or e.update_of or e.role or e.requirement
        ]
        found += map(scope.formula, [*used, scope.model.sample_period, scope.model.max_step])
    return found


class _Proof:
    def __init__(self, layout: Layout) -> None:
        self.layout, self.graph, self.formulas = layout, Graph(), _formulas(layout)
        self.points, self.data = sample_points(layout), [float(i * 7 % 11 + i) for i in range(16)]

    def traced(self, formulas: Sequence[Callable[[Any], Any]]) -> list[list[Any]]:
        slots = [self.graph.slot(slot) for slot in range(len(self.points[0]))]
        model = Kernel(self.layout, self.graph.symbol("data")).view(slots)  # type: ignore[arg-type]
        return [_flat(formula(model)) for formula in formulas]

    def plain(
        self, formulas: Sequence[Callable[[Any], Any]], point: list[float]
    ) -> list[list[Any]]:
        """An equation that raises, as for a zero in the untaken arm of a `where`, gives nothing."""
        model, found = Kernel(self.layout, self.data).view(point), list[list[Any]]()
        numpy = sys.modules.get("numpy")
        with numpy.errstate(all="ignore") if numpy else nullcontext():
            for formula in formulas:
                try:
                    found.append(_flat(formula(model)))
                except Exception:
                    found.append([])
        return found

    def differences(self, formulas: Sequence[Callable[[Any], Any]]) -> Iterator[tuple[int, str]]:
        """Which formula differs from its trace, and how."""
        traced = self.traced(formulas)
        roots = [each for values in traced for each in values]
        owners = [(i, k) for i, values in enumerate(traced) for k in range(len(values))]
        for point in self.points:
            plain = self.plain(formulas, point)
            for root, (i, k), value in zip(roots, owners, at(roots, point, self.data), strict=True):
                own = plain[i][k] if len(plain[i]) == len(traced[i]) else None
                if (
                    isinstance(own, numbers.Real)
                    and math.isfinite(own)
                    and not self._agree(float(own), value, root, point)
                ):
                    yield i, f"it gives {float(own):.7g} in Python, but {value:.7g} in the FMU"

    def _agree(self, own: float, value: Any, root: Any, point: list[float]) -> bool:
        if not isinstance(value, float | int) or abs(own - value) <= 1e-9 * abs(own) + 1e-300:
            return True
        # A difference of nearly equal terms shows the last bits, in which the two may differ.
        nearby = (
            at(
                [root],
                [
                    x if x % 1 == 0 else x * (1 + (-1) ** (i * k // 2) * k * 1e-14)
                    for i, x in enumerate(point)
                ],
                self.data,
            )[0]
            for k in range(1, 5)
        )
        return any(abs(own - value) <= 100 * abs(each - value) + 1e-15 for each in nearby)

    def lines(
        self, formulas: Sequence[Callable[[Any], Any]], watch: Callable[[], object] = int
    ) -> list[tuple[str, int]]:
        """The model's lines that run, on numbers, up to the first that changes what is watched."""
        run, first, previous = list[tuple[str, int]](), watch(), sys.gettrace()
        over = False

        def follow(frame: FrameType, event: str, _: object) -> Any:
            nonlocal over
            if not is_model_code(frame):
                return None
            over = over or (bool(run) and watch() != first)
            if event == "line" and not over:
                run.append((frame.f_code.co_filename, frame.f_lineno))
            return follow

        sys.settrace(follow)
        try:
            for point in self.points[: 1 if watch is not int else None]:
                self.plain(formulas, point)
        finally:
            sys.settrace(previous)
        return run or [(self.layout.model.__name__, 0)]

    def _content(self, name: str) -> object:
        return surroundings(self.layout).get(name)

    def refuse_hidden_state(self) -> None:
        """A cache is filled by the first call. Anything else goes on changing."""
        states = []
        for _ in range(3):
            self.plain(self.formulas, self.points[0])
            states.append(surroundings(self.layout))
        _, second, third = states
        for name, content in third.items():
            if states[0].get(name) != second.get(name) != content:
                noise = any(isinstance(each, tuple) and each[0] == RANDOM for each in content)
                run = self.lines(self.formulas, partial(self._content, name))
                _refuse(run[-1], _NOISE if noise else _hidden(name))

    def refuse_kept_symbols(self) -> None:
        for name, content in surroundings(self.layout).items():
            if any(each is SYMBOL for each in content):
                run = self.lines(self.formulas)
                naming = [each for each in run if re.search(rf"\b{re.escape(name)}\b", _text(each))]
                _refuse((naming or run)[0], _hidden(name))

    def refuse_caught_errors(self) -> None:
        for stack, message in self.graph.refusals:
            if caught := [each for each in stack if _is_caught(*each)]:
                _refuse(stack[0], f"{message}; the `try` near line {caught[0][1]} hides this error")

    def refuse_differences(self) -> None:
        for index, difference in self.differences(self.formulas):
            run = self.lines([self.formulas[index]])
            for pattern, cause in _SUSPECTS.items():
                if suspects := [each for each in run if re.search(pattern, _text(each))]:
                    _refuse(suspects[0], f"{difference}: {cause}")
            cause = "it reads something that changes and is not declared"
            _refuse(run[0], f"{difference}: {cause}; take all that varies from self, and {_KEEP}")


def _hidden(name: str) -> str:
    return f"{name} is changed by an equation, and an FMU holds only what is declared; {_KEEP}"


def _text(place: tuple[str, int]) -> str:
    linecache.checkcache(place[0])
    return linecache.getline(*place).partition("#")[0]


def _is_caught(file: str, line: int) -> bool:
    linecache.checkcache(file)
    try:
        with PROCESS_LOCK:
            tree = ast.parse("".join(linecache.getlines(file)))
    except SyntaxError:  # a notebook's cell may hold more than Python
        return True
    return any(
        node.lineno <= line <= (node.body[-1].end_lineno or line)
        for node in ast.walk(tree)
        if isinstance(node, ast.Try | ast.With)
    )


def _refuse(place: tuple[str, int], cause: str) -> NoReturn:
    raise PlacedError(f"{place[0]}:{place[1]}", cause)


def prove(layout: Layout) -> None:
    """Raises ModelError, unless the trace is what the equations mean."""
    proof = _Proof(layout)
    proof.refuse_hidden_state()
    proof.traced(proof.formulas)
    proof.refuse_caught_errors()
    proof.refuse_kept_symbols()
    proof.refuse_differences()
