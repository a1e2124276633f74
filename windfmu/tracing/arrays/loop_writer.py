"""Writes the traced functions of a model with arrays as loops, in C and in Python.

Every intermediate value gets a slot of its own, after those of the model. So a line of a loop reads
like `v[700 + i] = v[12 + i] - v[13 + i]`. Slots that lie at uneven distances come from a table.
"""

from abc import abstractmethod
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import groupby
from operator import attrgetter
from typing import cast

from windfmu.component.maths import Real

from ..algebra import SlotMask, Writes
from ..c_writer import CWriter
from ..python_writer import PythonWriter
from ..symbols import Symbol
from ..writer import Arm, CodeWriter, Statement
from .loops import Instruction, Operand, Repetition, shortest_form

# A guard for each element would break up the loops. So a condition guards its arms only if it
# chooses between several pairs of values, and only a function's few largest arms are guarded.
_LEAST_CHOICES = 4
_LEAST_GUARDED = 50  # statements
_LEAST_SHARE = 0.03  # of the function's statements
_MOST_ARMS = 8
_LINES_OF_A_PIECE = 150  # a compiler's time grows faster than the length of a function


class LoopWriter(CodeWriter):
    """Finds the loops, and writes their lines. A subclass supplies the language."""

    def __init__(
        self, functions: Mapping[str, Writes], stages: Mapping[str, SlotMask], size: int
    ) -> None:
        self._work_slots: dict[int, int] = {}  # by id, for the function that is being written
        self._most_work = 0
        self._table_names: dict[tuple[str, ...], str] = {}
        self._table_prefix = f"list{size}_"  # two writers of one file start from different sizes
        super().__init__(functions, stages, size)
        self.size += self._most_work

    @abstractmethod
    def assemble(self, name: str, blocks: Iterable[tuple[list[str], list[str]]]) -> list[str]:
        """The lines of a function, from blocks that each have the tests of a guard and lines."""

    @abstractmethod
    def loop(self, turns: int, lines: list[str]) -> list[str]:
        """Some lines inside a loop, in which i counts the turns from 0."""

    @abstractmethod
    def assignment(self, target: str, operation: str, operands: list[str]) -> str:
        """The line that gives a slot the result of an operation."""

    def storage(self, symbol: Symbol) -> str:
        """The slot in which a symbol's value is kept."""
        return f"v[{self._slot(symbol)}]"

    def hoisting_order(self, symbols: Iterable[int]) -> list[int]:
        """That of the trace, in which the elements of an array are neighbours."""
        return sorted(symbols)

    def guarding_conditions(self, order: list[Symbol]) -> set[int]:
        """Those that choose between many values, as the condition of a `branch` does."""
        choices = Counter(each.children[0].id for each in order if each.operation == "where")
        return {condition for condition, count in choices.items() if count >= _LEAST_CHOICES}

    def body(self, name: str, statements: list[Statement], writes: Writes) -> list[str]:
        """The lines of one function."""
        instructions = self._instructions(_in_order_of_trace(_with_large_arms(statements)), writes)
        blocks = [
            ([self.test(arm) for arm in guard], self._lines(repetition))
            for guard, guarded in groupby(instructions, attrgetter("guard"))
            for repetition in shortest_form(list(guarded))
        ]
        return self.assemble(name, blocks)

    def _slot(self, symbol: Symbol) -> int:
        if symbol.id in self._work_slots:
            return self._work_slots[symbol.id]
        return symbol.slot if symbol.operation == "slot" else self.hoisted[symbol.id]

    def _operand(self, value: Real) -> Operand:
        if not isinstance(value, Symbol):
            return float(value)
        return value if value.operation in ("table", "data") else self._slot(value)

    def _instructions(self, statements: list[Statement], writes: Writes) -> list[Instruction]:
        local = [symbol.id for symbol, _ in statements if symbol.id not in self.hoisted]
        self._work_slots = {symbol_id: slot for slot, symbol_id in enumerate(local, self.size)}
        instructions = []
        for symbol, guard in statements:
            operands = tuple(map(self._operand, (symbol, *symbol.operands)))
            tables = [each for each in operands if isinstance(each, Symbol)]
            in_tables = tuple(self._operand(each) for table in tables for each in table.children)
            instructions.append(Instruction(guard, symbol.operation, operands, in_tables))

        # All writes see the old values, so one that takes a slot which is written takes a copy.
        free_slot = self.size + len(local)
        sources = {slot: self._operand(value) for slot, value in writes.items()}
        for slot, source in sources.items():
            if isinstance(source, int) and source in writes:
                instructions.append(Instruction((), "copy", (free_slot, source)))
                sources[slot] = free_slot
                free_slot += 1
        self._most_work = max(self._most_work, free_slot - self.size)
        return instructions + [Instruction((), "copy", pair) for pair in sources.items()]

    def _lines(self, repetition: Repetition) -> list[str]:
        lines = []
        for position, instruction in enumerate(repetition.instructions[: repetition.period]):
            target, *operands = map(self._in_turn, repetition.columns(position))
            lines.append(self.assignment(target, instruction.operation, operands))
        return lines if repetition.turns == 1 else self.loop(repetition.turns, lines)

    def _in_turn(self, column: Sequence[Operand]) -> str:
        """The text for what an operand is in turn i, given what it is in each."""
        first = column[0]
        if not isinstance(first, int):
            texts = [self.text(x) for x in (column[:1] if isinstance(first, Symbol) else column)]
            return texts[0] if len(set(texts)) == 1 else f"{self._listed(texts, self.tables)}[i]"

        # Counted from the first, the distances of many loops are the same, and share a table.
        distances = [slot - first for slot in cast(Sequence[int], column)]
        stride = distances[1] if len(distances) > 1 else 0
        if any(distance != stride * turn for turn, distance in enumerate(distances)):
            return f"v[{first} + {self._listed(map(str, distances), self.index_tables)}[i]]"
        if stride == 0:
            return f"v[{first}]"
        step = "i" if abs(stride) == 1 else f"{abs(stride)} * i"
        return f"v[{first} {'+' if stride > 0 else '-'} {step}]"

    def _listed(self, elements: Iterable[str], tables: dict[str, list[str]]) -> str:
        """The name of the table with these elements, which is added to `tables` if it is new."""
        key = tuple(elements)
        if key not in self._table_names:
            name = self._table_names[key] = f"{self._table_prefix}{len(self._table_names)}"
            tables[name] = list(key)
        return self._table_names[key]


def _with_large_arms(statements: list[Statement]) -> list[Statement]:
    """The statements, with only those arms in their guards that pay."""
    guards = Counter(guard for _, guard in statements)
    sizes: Counter[Arm] = Counter()
    for guard, count in guards.items():
        sizes.update(dict.fromkeys(guard, count))
    least = max(_LEAST_GUARDED, _LEAST_SHARE * len(statements))
    large = {arm for arm, size in sizes.most_common(_MOST_ARMS) if size >= least}
    kept = {guard: tuple(arm for arm in guard if arm in large) for guard in guards}
    return [Statement(symbol, kept[guard]) for symbol, guard in statements]


def _in_order_of_trace(statements: list[Statement]) -> list[Statement]:
    """The statements of each guard together, in the order in which they were recorded.

    They are divided into phases. One that needs a value or a condition from under another guard
    waits for the phase after that.
    """
    placed: dict[int, tuple[int, tuple[Arm, ...]]] = {}  # the phase and the guard, by id
    for symbol, guard in statements:
        needed = [arm.condition for arm in guard]
        for child in symbol.children:
            if child.operation == "table":
                needed += [element.id for element in child.children]
            else:
                needed.append(child.id)
        phase = 0
        for other in needed:
            if other in placed:
                its_phase, its_guard = placed[other]
                phase = max(phase, its_phase if its_guard == guard else its_phase + 1)
        placed[symbol.id] = phase, guard
    return sorted(statements, key=lambda each: (placed[each.symbol.id], each.symbol.id))


def _joined(blocks: Iterable[tuple[list[str], list[str]]]) -> Iterator[tuple[list[str], list[str]]]:
    """The blocks, with each run of those that have the same tests as one."""
    for tests, alike in groupby(blocks, lambda block: block[0]):
        yield tests, [line for _, lines in alike for line in lines]


class CLoopWriter(LoopWriter, CWriter):
    """Writes loops in C. A long function is a row of calls, each to a piece of it."""

    def assemble(self, name: str, blocks: Iterable[tuple[list[str], list[str]]]) -> list[str]:
        """The calls of a function's pieces, which it adds to `pieces`."""
        divided: list[list[tuple[list[str], list[str]]]] = []
        length = _LINES_OF_A_PIECE
        for block in blocks:
            if length >= _LINES_OF_A_PIECE:
                divided.append([])
                length = 0
            divided[-1].append(block)
            length += len(block[1])

        calls = []
        for number, its_blocks in enumerate(divided, 1):
            piece = self.pieces.setdefault(name, {}).setdefault(f"{name}_{number}", [])
            for tests, lines in _joined(its_blocks):
                piece += _braced(f"if ({' && '.join(tests)})", lines) if tests else lines
            calls.append(f"model_{name}_{number}(v, data);")
        return calls

    def loop(self, turns: int, lines: list[str]) -> list[str]:
        """Some lines inside a `for`."""
        return _braced(f"EACH_TURN ({turns})", lines)

    def assignment(self, target: str, operation: str, operands: list[str]) -> str:
        """One statement."""
        return f"{target} = {self.expression(operation, operands)};"


def _braced(head: str, lines: list[str]) -> list[str]:
    return [f"{head} {{", *(f"  {line}" for line in lines), "}"]


class PythonLoopWriter(LoopWriter, PythonWriter):
    """Writes loops in Python, which need no numpy."""

    def assemble(self, name: str, blocks: Iterable[tuple[list[str], list[str]]]) -> list[str]:
        """The lines of a function, without its `def`."""
        body = []
        for tests, lines in _joined(blocks):
            body += _indented(f"if {' and '.join(tests)}", lines) if tests else lines
        return body or ["pass"]

    def loop(self, turns: int, lines: list[str]) -> list[str]:
        """Some lines inside a `for`."""
        return _indented(f"for i in range({turns})", lines)

    def assignment(self, target: str, operation: str, operands: list[str]) -> str:
        """One statement."""
        return f"{target} = {self.expression(operation, operands)}"


def _indented(head: str, lines: list[str]) -> list[str]:
    return [f"{head}:", *(f"    {line}" for line in lines)]
