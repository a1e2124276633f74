"""Finds the places in a graph where a value may jump, or turn round unseen."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

from windfmu.component import maths

from .algebra import changes, in_order, is_zero, reads
from .symbols import Symbol, key

COMPARISONS = ("<", "<=", "==", "!=")
KINKS = ("minimum", "maximum", "fabs")
CELLS = ("floor", "ceil", "modulo", "quotient")
_PEAKED = ("exp", "tanh", "erf", "atan", "power")  # a pulse made of these is steep where x is 0


@dataclass
class Surface:
    """Something may happen where a gap passes zero. A mark then changes its value."""

    gaps: list[Any]
    marks: list[Any]
    place: str
    pair: tuple[Any, Any] | None = None  # the two sides of a comparison; else it is a cell
    jumps: bool = False  # or it is a bend at most
    symbols: list[Symbol] = field(default_factory=list)

    def is_in(self, value: Any) -> bool:
        ids = {symbol.id for symbol in self.symbols}
        return any(symbol.id in ids for symbol in watched([value]))


def watched(roots: Iterable[Any]) -> list[Symbol]:
    return in_order(roots, lambda symbol: symbol.operation == "no_event")


def sides(operation: str, operands: Iterable[Any]) -> tuple[Any, Any]:
    """The two values that a comparison or a kink compares."""
    a, b, *_ = (*operands, 0.0)
    return a, b


def pair_key(a: Any, b: Any) -> frozenset[int | str]:
    return frozenset(key(each if isinstance(each, Symbol) else each + 0.0) for each in (a, b))


def _cell(symbol: Any) -> tuple[Any, list[Any]]:
    """A whole number that is level within a cell, and the gaps to that cell's two ends."""
    a, b = symbol.operands[0], symbol.operands[-1]
    if symbol.operation == "locate":
        x = symbol.operands[1]
        return symbol, [x - maths.pick(a, symbol), x - maths.pick(a, symbol + 1)]
    if symbol.operation in ("modulo", "quotient"):
        return a // b, [a % b, a % b - b]
    if symbol.operation == "ceil":
        return symbol, [a - symbol, a - symbol + 1]
    if symbol.operation == "pick" and a.operation == "table":
        b = maths.clip(b, 0.5, len(a.operands) - 0.5)
    return maths.floor(b), [b - maths.floor(b), b - maths.floor(b) - 1]


class Survey:
    """The surfaces of some values, and the angles of their sines.

    Jumps always count. Bends and peaks count where they could hide something between two
    sub-steps: in a function of time, and in what a condition compares.
    """

    def __init__(self, moving: dict[int, Any], clocks: dict[int, Any]) -> None:
        """Both map slots to their symbols. The clocks are among the moving slots."""
        self._moving, self._clocks = moving, clocks
        self._found: dict[object, Surface] = {}
        self.angles: dict[int, Symbol] = {}

    @property
    def surfaces(self) -> list[Surface]:
        return list(self._found.values())

    def moves(self, value: Any) -> bool:
        """Whether it changes other than by jumps."""
        return not is_zero(changes([value], self._moving)[0])

    def add(self, roots: Iterable[Any], bends: bool = False) -> None:
        moving, clocks = reads(*self._moving.values()), reads(*self._clocks.values())
        order = [symbol for symbol in watched(roots) if symbol.reads & moving]
        compared = {
            each.id for each in watched(s for s in order if s.operation in (*COMPARISONS, *CELLS))
        }
        for symbol in order:
            inner = bends or symbol.id in compared
            if symbol.operation in ("sin", "cos", "tan") and self.moves(symbol.operands[0]):
                self.angles[symbol.children[0].id] = symbol.children[0]
            for surface in self._of(symbol, inner, bool(symbol.reads & clocks)):
                self.keep(surface)

    def keep(self, surface: Surface) -> None:
        name = pair_key(*surface.pair) if surface.pair else key(surface.marks[0])
        known = self._found.setdefault(name, surface)
        if known is not surface:
            known.marks += [m for m in surface.marks if not any(m is k for k in known.marks)]
            known.symbols += surface.symbols
            if surface.jumps and not known.jumps:
                known.jumps, known.place = True, surface.place

    def _of(self, symbol: Symbol, inner: bool, timed: bool) -> Iterator[Surface]:
        operation, first, last = symbol.operation, symbol.operands[0], symbol.operands[-1]
        place = symbol.graph.places.get(symbol.id, "")
        if operation in COMPARISONS or (operation in KINKS and (inner or timed)):
            a, b = sides(operation, symbol.operands)
            if self.moves(a - b):
                marks = [symbol] if operation in COMPARISONS[:2] else [a < b]
                marks += [symbol] * (operation in COMPARISONS[2:])
                jumps = inner or operation in COMPARISONS
                yield Surface([a - b], marks, place, (a, b), jumps, [symbol])
        elif operation in (*CELLS, "pick", "uniform") or (
            operation == "locate" and (inner or timed)
        ):
            argument = symbol.operands[1] if operation in ("pick", "uniform", "locate") else first
            if self.moves(argument) or (operation in CELLS and self.moves(last)):
                mark, gaps = _cell(symbol)
                yield Surface(gaps, [mark], place, None, True, [symbol])
        elif (square := operation == "*" and first is last) or operation in _PEAKED:
            (slope,) = changes([first], dict.fromkeys(self._moving, 1.0))
            steady = timed and not reads(slope) & reads(*self._moving.values())
            if not is_zero(slope) and (steady or (square and inner)):
                yield Surface([first], [first < 0], place, (first, 0.0))
