"""Turns traced functions into straight-line code over the array of slots, `v`.

Two things make it fast:

- *Hoisting.* What depends on parameters alone, or on parameters and inputs, is moved to functions
  of its own, the *stages*, which run only when those change. Their results get slots.
- *Guards.* What one arm of a `where` alone needs is computed only when that arm is taken.
"""

from abc import ABC, abstractmethod
from collections.abc import Container, Iterable, Mapping, Sequence
from functools import cache
from typing import NamedTuple, TypeAlias

from windfmu.component.maths import Real

from .algebra import SlotMask, Writes, topological_order
from .bodies import BodyLoop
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
    guard: tuple[Arm, ...]


class WrittenLoop(NamedTuple):
    """A `BodyLoop`, of which a template makes a function.

    Attributes:
        kind: That of the loop.
        captured: For each value that it captures, its name and whether it is a table.
        lines: Those of the body, which read the argument as `x0`, and end with a `return`.
    """

    kind: str
    captured: list[tuple[str, bool]]
    lines: list[str]


class CodeWriter(ABC):
    """Writes the bodies of some functions. A subclass supplies the language.

    Attributes:
        bodies: The lines of each stage and each function, by its name.
        tables: The elements of each constant table that they index, by its name.
        index_tables: Likewise, those of each table of whole numbers, which tell slots.
        pieces: The lines of any functions that one of `bodies` calls, by its name and then theirs.
        loops: The loops that they call, by name, each after any that it calls itself.
        size: The length of `v`, with the slots of what is hoisted.
        symbols: All that the functions need, by id.
        hoisted: The slot of each hoisted symbol, by its id.
        prepared: Those of `hoisted` that the first stage computes whatever the conditions.
    """

    def __init__(
        self,
        functions: Mapping[str, Writes],
        stages: Mapping[str, SlotMask],
        size: int,
        owner: BodyLoop | None = None,
    ) -> None:
        """Write the code.

        Args:
            functions: What each writes, by its name.
            stages: The slots that each stage may read, by its name. Each includes the one before.
            size: The number of slots so far.
            owner: The loop, if the one function is its body. Slots are then plain variables, and
                the value that it writes is returned.
        """
        self.size = size
        self.owner = owner
        self.loops: dict[str, WrittenLoop] = {}
        self.tables: dict[str, list[str]] = {}
        self.index_tables: dict[str, list[str]] = {}
        self.pieces: dict[str, dict[str, list[str]]] = {}
        roots = [value for writes in functions.values() for value in writes.values()]
        order = topological_order(roots)
        self.symbols = {symbol.id: symbol for symbol in order}
        for symbol in order:
            if isinstance(symbol.operation, BodyLoop) and symbol.operation not in self.loops:
                self._add_loop(symbol.operation)

        # Stages are numbered from 0. The functions themselves count as the last.
        last_stage = len(stages)
        self._stage_of = {symbol.id: _earliest_stage(symbol, stages.values()) for symbol in order}
        early = self._computed_earlier(roots, last_stage)
        for symbol in order:
            early += self._computed_earlier(values_used(symbol), self._stage_of[symbol.id])
        in_order = self.hoisting_order(dict.fromkeys(early))
        self.hoisted = {symbol_id: slot for slot, symbol_id in enumerate(in_order, size)}
        self.size += len(self.hoisted)

        self.bodies: dict[str, list[str]] = {}
        conditions = self.guarding_conditions(order)
        guards = _guards(roots, order, conditions)
        for stage, name in enumerate(stages):
            self.bodies[name] = self.body(name, self._statements(order, guards, stage), {})
        self.prepared = {
            symbol.id: self.hoisted[symbol.id]
            for symbol, guard in self._statements(order, guards, stage=0)
            if symbol.id in self.hoisted and not guard
        }
        for name, writes in functions.items():
            its_order = topological_order(writes.values())
            its_guards = _guards(writes.values(), its_order, conditions)
            statements = self._statements(its_order, its_guards, last_stage)
            self.bodies[name] = self.body(name, statements, writes)

    @abstractmethod
    def body(self, name: str, statements: list[Statement], writes: Writes) -> list[str]:
        """The lines of one function: the statements, then the writes, which all see old values."""

    @abstractmethod
    def body_writer(self) -> type["CodeWriter"]:
        """The class that writes the body of a loop in this language."""

    @abstractmethod
    def test(self, arm: Arm) -> str:
        """The condition that an arm is taken."""

    @abstractmethod
    def text(self, operand: Real) -> str:
        """A number, or the value of a symbol that has been computed, as an operand."""

    def hoisting_order(self, symbols: Iterable[int]) -> list[int]:
        """The ids of the hoisted symbols, in the order in which they get their slots."""
        return list(symbols)

    def guarding_conditions(self, order: list[Symbol]) -> Container[int]:
        """The ids of the conditions whose arms are computed only when they are taken: here all."""
        return self.symbols

    def storage(self, symbol: Symbol) -> str:
        """The slot or the local variable in which a symbol's value is kept."""
        if symbol.operation == "slot":
            return f"x{symbol.slot}" if self.owner else f"v[{symbol.slot}]"
        if symbol.id in self.hoisted:
            return f"v[{self.hoisted[symbol.id]}]"
        return f"t{symbol.id}"

    def constant_table(self, table: Symbol, elements: list[str]) -> str:
        """Keep the written elements of a table of numbers among `tables`, and give its name."""
        name = f"{self.owner or ''}table{table.id}"
        self.tables[name] = elements
        return name

    def _add_loop(self, loop: BodyLoop) -> None:
        inner = self.body_writer()({loop: {0: loop.body}}, {}, loop.slot_count, loop)
        self.tables |= inner.tables
        self.loops |= inner.loops
        captured = [(f"x{slot}", slot in loop.table_slots) for slot in range(1, loop.slot_count)]
        self.loops[loop] = WrittenLoop(loop.kind, captured, inner.bodies[loop])

    def _computed_earlier(self, values: Iterable[Real], stage: int) -> list[int]:
        """Of some values that a stage uses, the ids of those that an earlier one computes."""
        return [
            value.id
            for value in values
            if isinstance(value, Symbol)
            and self._stage_of[value.id] < stage
            and _is_computed(value)
        ]

    def _statements(self, order: list[Symbol], guards: Guards, stage: int) -> list[Statement]:
        """The statements of one stage. It cannot test a condition that a later stage computes."""
        position = {symbol.id: i for i, symbol in enumerate(order)}

        @cache
        def nested(guard: frozenset[Arm]) -> tuple[Arm, ...]:
            arms = [arm for arm in guard if self._stage_of[arm.condition] <= stage]
            return tuple(sorted(arms, key=lambda arm: (position[arm.condition], arm.holds)))

        return [
            Statement(symbol, nested(guards[symbol.id]))
            for symbol in order
            if self._stage_of[symbol.id] == stage and _is_computed(symbol)
        ]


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


def _guards(roots: Iterable[Real], order: list[Symbol], conditions: Container[int]) -> Guards:
    """Passes guards from the roots down. A symbol keeps the arms that all its uses share."""
    guards: Guards = {root.id: frozenset() for root in roots if isinstance(root, Symbol)}
    for symbol in reversed(order):
        for position, operand in enumerate(symbol.operands):
            if not isinstance(operand, Symbol):
                continue
            guard = guards[symbol.id]
            if symbol.operation == "where" and position > 0 and symbol.children[0].id in conditions:
                guard |= {Arm(symbol.children[0].id, holds=position == 1)}
            known = guards.setdefault(operand.id, guard)
            if not known <= guard:
                guards[operand.id] = known & guard
    return guards
