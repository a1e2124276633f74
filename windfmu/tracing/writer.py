"""Turns traced functions into straight-line code over the array of slots, `v`.

Two things make it fast:

- *Hoisting.* What depends on parameters alone, or on parameters and inputs, is moved to functions
  of its own, the *stages*, which run only when those change. Their results get slots.
- *Guards.* What one arm of a `where` alone needs is computed only when that arm is taken.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple, TypeAlias

from windfmu.component.maths import Real

from .algebra import SlotMask, Writes, topological_order
from .symbols import Symbol


class Arm(NamedTuple):
    """One arm of a `where`: the id of its condition, and the value for which it is taken."""

    condition: int
    holds: bool


Guards: TypeAlias = dict[int, frozenset[Arm]]
"""By a symbol's id, the arms that are taken wherever that symbol is needed."""


class Statement(NamedTuple):
    """The computation of one symbol, inside the arms of its guard, the outermost first."""

    symbol: Symbol
    guard: list[Arm]


class CodeWriter(ABC):
    """Writes the bodies of some functions. A subclass supplies the language.

    Attributes:
        bodies: The lines of each stage and each function, by its name.
        tables: The elements of each constant table that they index, by its name.
        size: The length of `v`, with the slots of what is hoisted.
        symbols: All that the functions need, by id.
        hoisted: The slot of each hoisted symbol, by its id.
    """

    def __init__(
        self, functions: Mapping[str, Writes], stages: Mapping[str, SlotMask], size: int
    ) -> None:
        """Write the code.

        Args:
            functions: What each writes, by its name.
            stages: The slots that each stage may read, by its name. Each includes the one before.
            size: The number of slots so far.
        """
        self.size = size
        self.tables: dict[str, list[str]] = {}
        roots = [value for writes in functions.values() for value in writes.values()]
        order = topological_order(roots)
        self.symbols = {symbol.id: symbol for symbol in order}

        # Stages are numbered from 0. The functions themselves count as the last.
        last_stage = len(stages)
        self._stage_of = {symbol.id: _earliest_stage(symbol, stages.values()) for symbol in order}
        self.hoisted: dict[int, int] = {}
        self._hoist(roots, last_stage)
        for symbol in order:
            self._hoist(values_used(symbol), self._stage_of[symbol.id])

        self.bodies: dict[str, list[str]] = {}
        guards = _guards(roots, order)
        for stage, name in enumerate(stages):
            self.bodies[name] = self.body(self._statements(order, guards, stage), {})
        for name, writes in functions.items():
            its_order = topological_order(writes.values())
            its_guards = _guards(writes.values(), its_order)
            statements = self._statements(its_order, its_guards, last_stage)
            self.bodies[name] = self.body(statements, writes)

    @abstractmethod
    def body(self, statements: list[Statement], writes: Writes) -> list[str]:
        """The lines of one function: the statements, then the writes, which all see old values."""

    def storage(self, symbol: Symbol) -> str:
        """The slot or the local variable in which a symbol's value is kept."""
        if symbol.operation == "slot":
            return f"v[{symbol.slot}]"
        if symbol.id in self.hoisted:
            return f"v[{self.hoisted[symbol.id]}]"
        return f"t{symbol.id}"

    def constant_table(self, table: Symbol, elements: list[str]) -> str:
        """Keep the written elements of a table of numbers among `tables`, and give its name."""
        name = f"table{table.id}"
        self.tables[name] = elements
        return name

    def _hoist(self, values: Iterable[Real], stage: int) -> None:
        """Give a slot to each value that a stage uses, and that an earlier one computes."""
        for value in values:
            if not isinstance(value, Symbol) or not _is_computed(value):
                continue
            if self._stage_of[value.id] < stage and value.id not in self.hoisted:
                self.hoisted[value.id] = self.size
                self.size += 1

    def _statements(self, order: list[Symbol], guards: Guards, stage: int) -> list[Statement]:
        """The statements of one stage. It cannot test a condition that a later stage computes."""
        position = {symbol.id: i for i, symbol in enumerate(order)}
        statements = []
        for symbol in order:
            if _is_computed(symbol) and self._stage_of[symbol.id] == stage:
                arms = [arm for arm in guards[symbol.id] if self._stage_of[arm.condition] <= stage]
                arms.sort(key=lambda arm: (position[arm.condition], arm.holds))
                statements.append(Statement(symbol, arms))
        return statements


def values_used(symbol: Symbol) -> list[Real]:
    """The symbols among a symbol's operands, with a table's elements in the table's place."""
    values: list[Real] = []
    for child in symbol.children:
        values += child.operands if child.operation == "table" else [child]
    return values


def first_of_consecutive_slots(elements: Sequence[str]) -> int | None:
    """The first slot, if a table's written elements are slots that follow each other."""
    number = elements[0].removeprefix("v[").removesuffix("]")
    if not number.isdigit():
        return None
    first = int(number)
    is_run = all(element == f"v[{slot}]" for slot, element in enumerate(elements, first))
    return first if is_run else None


def _is_computed(symbol: Symbol) -> bool:
    return symbol.operation not in ("slot", "table", "data")


def _earliest_stage(symbol: Symbol, stages: Iterable[SlotMask]) -> int:
    """The number of the first stage that may read all the slots that a symbol depends on."""
    return sum(1 for readable in stages if symbol.reads & ~readable)


def _guards(roots: Iterable[Real], order: list[Symbol]) -> Guards:
    """Passes guards from the roots down. A symbol keeps the arms that all its uses share."""
    guards: Guards = {root.id: frozenset() for root in roots if isinstance(root, Symbol)}
    for symbol in reversed(order):
        for position, operand in enumerate(symbol.operands):
            if not isinstance(operand, Symbol):
                continue
            guard = guards[symbol.id]
            if symbol.operation == "where" and position > 0:
                guard |= {Arm(symbol.children[0].id, holds=position == 1)}
            guards[operand.id] = guards.get(operand.id, guard) & guard
    return guards
