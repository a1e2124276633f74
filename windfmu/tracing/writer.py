"""Turns traced functions into straight-line code over the array of slots, `v`.

Two things make it fast. What depends on parameters alone, or on parameters and inputs, is moved
to functions of its own that run only when those change. What one arm of a `where` alone needs is
computed only when that arm is taken.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple, TypeAlias

from .algebra import in_order
from .symbols import Operand, Symbol
from .trace import Writes

Condition: TypeAlias = tuple[int, bool]  # by id, and the value that it needs
Guard: TypeAlias = frozenset[Condition]


class Statement(NamedTuple):
    symbol: Symbol
    guard: list[Condition]  # the outermost first


def _guards(roots: list[Operand], order: list[Symbol]) -> dict[int, Guard]:
    """For each symbol, the conditions that hold wherever it is needed."""
    guards: dict[int, Guard] = {root.id: frozenset() for root in roots if isinstance(root, Symbol)}
    for symbol in reversed(order):
        for position, operand in enumerate(symbol.operands):
            if isinstance(operand, Symbol):
                guard = guards[symbol.id]
                if symbol.operation == "where" and position:
                    guard |= {(symbol.children[0].id, position == 1)}
                guards[operand.id] = guards.get(operand.id, guard) & guard
    return guards


def values_of(symbol: Symbol) -> list[Operand]:
    """Its operands, with a table's elements in the table's place."""
    return [
        value
        for child in symbol.children
        for value in (child.operands if child.operation == "table" else [child])
    ]


def _is_computed(symbol: Symbol) -> bool:
    return symbol.operation not in ("slot", "table", "data")


class CodeWriter(ABC):
    """`bodies` by name, the constant `tables` that they index, and the `size` of `v`.

    `stages` names the functions that run early, each with the mask of the slots it may read.
    """

    def __init__(
        self, functions: Mapping[str, Writes], stages: Mapping[str, int], size: int
    ) -> None:
        self.size, self._masks = size, list(stages.values())
        self.tables: dict[str, list[str]] = {}
        roots = [value for writes in functions.values() for value in writes.values()]
        order = in_order(roots)
        self.symbols = {symbol.id: symbol for symbol in order}
        self._stages = {symbol.id: self._stage(symbol) for symbol in order}
        self.hoisted: dict[int, int] = {}
        self._hoist(roots, len(stages))
        for symbol in order:
            self._hoist(values_of(symbol), self._stages[symbol.id])
        self.bodies, guards = {}, _guards(roots, order)
        for stage, name in enumerate(stages):
            self.bodies[name] = self.body(list(self._statements(order, guards, stage)), {})
        for name, writes in functions.items():
            order = in_order(roots := list(writes.values()))
            statements = self._statements(order, _guards(roots, order), len(stages))
            self.bodies[name] = self.body(list(statements), writes)

    @abstractmethod
    def body(self, statements: list[Statement], writes: Writes) -> list[str]:
        """The lines of one function. Every write sees the old values."""

    def _stage(self, symbol: Symbol) -> int:
        return sum(bool(symbol.reads & ~each) for each in self._masks)

    def _hoist(self, operands: Iterable[Operand], stage: int) -> None:
        for each in operands:
            early = isinstance(each, Symbol) and self._stages[each.id] < stage
            if early and isinstance(each, Symbol) and _is_computed(each):
                self.size += each.id not in self.hoisted
                self.hoisted.setdefault(each.id, self.size - 1)

    def _statements(
        self, order: list[Symbol], guards: dict[int, Guard], stage: int
    ) -> Iterator[Statement]:
        position = {symbol.id: i for i, symbol in enumerate(order)}
        for symbol in order:
            if _is_computed(symbol) and self._stages[symbol.id] == stage:
                known = (each for each in guards[symbol.id] if self._stages[each[0]] <= stage)
                yield Statement(symbol, sorted(known, key=lambda c: (position[c[0]], c[1])))

    def place(self, symbol: Symbol) -> str:
        """Where its value is kept."""
        if symbol.operation == "slot":
            return f"v[{int(symbol.operands[0])}]"
        return f"v[{self.hoisted[symbol.id]}]" if symbol.id in self.hoisted else f"t{symbol.id}"

    @staticmethod
    def run_of(items: list[str]) -> int | None:
        """The first slot, if these are slots that follow each other."""
        first = items[0].removeprefix("v[").removesuffix("]")
        following = first.isdigit() and items == [f"v[{int(first) + i}]" for i in range(len(items))]
        return int(first) if following else None
