"""Writes traced functions as Python, with the same arithmetic as the C."""

import math
from collections import Counter
from collections.abc import Mapping
from typing import NamedTuple

from windfmu.component.maths import Real

from .algebra import SlotMask, Writes
from .bodies import BodyLoop
from .symbols import Symbol
from .writer import Arm, CodeWriter, Statement, first_of_consecutive_slots, values_used

# Any other operation is a call of the function with its name, which is slower than these.
_FORMS = {
    **{sign: f"{{0}} {sign} {{1}}" for sign in ("+", "-", "*", "<", "<=", "==", "!=", "and", "or")},
    "/": "{0} / {1} if {1} else divide({0}, {1})",
    "copy": "{0}",
    "negate": "-{0}",
    "where": "{1} if {0} else {2}",
    "minimum": "{1} if {1} < {0} else {0}",
    "maximum": "{1} if {1} > {0} else {0}",
    "fabs": "abs({0})",
}
_MOST_NESTED = 40  # Python's parser takes 100 levels of blocks, and 200 of brackets
_LONGEST_SLICE = 200  # slots; about here, copying them takes as long as making a `SlotRun`
_INDENT = "    "


class _Inlined(NamedTuple):
    """An expression that is written where it is used, and how deeply its brackets nest."""

    text: str
    depth: int


def literal(number: float) -> str:
    """A number as Python text, for a module that imports `inf` and `nan`."""
    return "nan" if math.isnan(number) else repr(number)


class PythonWriter(CodeWriter):
    """Writes Python. What is used once is written where it is used, which saves a variable."""

    def __init__(
        self,
        functions: Mapping[str, Writes],
        stages: Mapping[str, SlotMask],
        size: int,
        owner: BodyLoop | None = None,
    ) -> None:
        self._inlined: dict[int, _Inlined] = {}
        super().__init__(functions, stages, size, owner)

    def body(self, name: str, statements: list[Statement], writes: Writes) -> list[str]:
        """The lines of one function, without its `def`."""
        uses = _count_uses(statements, writes)
        tested = {arm.condition for _, guard in statements for arm in guard}
        self._inlined = {}
        lines: list[str] = []
        open_arms: list[Arm] = []

        def add(line: str) -> None:
            lines.append(_INDENT * len(open_arms) + line)

        for symbol, guard in statements:
            expression = _form(symbol).format(*map(self.text, symbol.operands))
            inner = [self._inlined[x.id].depth for x in symbol.children if x.id in self._inlined]
            depth = 1 + max(inner, default=0)
            needs_storage = symbol.id in self.hoisted or symbol.id in tested
            if uses[symbol.id] == 1 and not needs_storage and depth < _MOST_NESTED:
                self._inlined[symbol.id] = _Inlined(f"({expression})", depth)
                continue

            while tuple(open_arms) != guard[: len(open_arms)]:
                open_arms.pop()
            for arm in guard[len(open_arms) : _MOST_NESTED]:
                add(f"if {self.test(arm)}:")
                open_arms.append(arm)
            assignment = f"{self.storage(symbol)} = {expression}"
            too_deep = guard[_MOST_NESTED:]
            if too_deep:
                add(f"if {' and '.join(map(self.test, too_deep))}: {assignment}")
            else:
                add(assignment)

        if self.owner:
            return [*lines, f"return {self.text(self.owner.body)}"]
        lines += [f"new{slot} = {self.text(new)}" for slot, new in writes.items()]
        lines += [f"v[{slot}] = new{slot}" for slot in writes]
        return lines or ["pass"]

    def body_writer(self) -> type[CodeWriter]:
        """This very class, since a body has no arrays."""
        return PythonWriter

    def test(self, arm: Arm) -> str:
        """The condition that an arm is taken."""
        condition = self.text(self.symbols[arm.condition])
        return condition if arm.holds else f"not {condition}"

    def expression(self, operation: str, operands: list[str]) -> str:
        """An operation on some written operands."""
        return _form_of(operation, len(operands)).format(*operands)

    def text(self, operand: Real) -> str:
        """An operand as Python."""
        if not isinstance(operand, Symbol):
            return literal(operand)
        if operand.operation == "table":
            return self._table(operand)
        if operand.operation == "data":
            return "data"
        if operand.id in self._inlined:
            return self._inlined[operand.id].text
        return self.storage(operand)

    def _table(self, table: Symbol) -> str:
        elements = [self.text(element) for element in table.operands]
        if not table.children:
            return self.constant_table(table, elements)
        first = first_of_consecutive_slots(elements)
        if first is not None and len(elements) > _LONGEST_SLICE:
            return f"SlotRun(v, {first}, {len(elements)})"
        if first is not None:
            return f"v[{first}:{first + len(elements)}]"
        return f"({', '.join(elements)},)"


def _form(symbol: Symbol) -> str:
    """The text of a symbol's operation, with {0}, {1}, ... for its operands."""
    divisor = symbol.operands[-1]
    if symbol.operation == "/" and not isinstance(divisor, Symbol) and divisor != 0:
        return "{0} / {1}"
    return _form_of(symbol.operation, len(symbol.operands))


def _form_of(operation: str, operand_count: int) -> str:
    arguments = ", ".join(f"{{{i}}}" for i in range(operand_count))
    return _FORMS.get(operation, f"{operation}({arguments})")


def _count_uses(statements: list[Statement], writes: Writes) -> Counter[int]:
    """How often each symbol is used, by its id. Only once or more than once matters."""
    uses = Counter(value.id for value in writes.values() if isinstance(value, Symbol))
    for symbol, _ in statements:
        # Some forms write an operand twice, and one table may serve several picks.
        repeats_operands = _form(symbol).count("{1}") > 1 or symbol.operation == "pick"
        for value in values_used(symbol):
            if isinstance(value, Symbol):
                uses[value.id] += 2 if repeats_operands else 1
    return uses
