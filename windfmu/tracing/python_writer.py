"""Writes traced functions as Python, with the same arithmetic as the C."""

import math
from collections import Counter

from .symbols import Operand, Symbol
from .trace import Writes
from .writer import CodeWriter, Condition, Statement, values_of

_FORMS = {
    **{sign: f"{{0}} {sign} {{1}}" for sign in ("+", "-", "*", "<", "<=", "==", "!=", "and", "or")},
    "/": "{0} / {1} if {1} else divide({0}, {1})",
    "negate": "-{0}",
    "where": "{1} if {0} else {2}",
    "minimum": "{1} if {1} < {0} else {0}",
    "maximum": "{1} if {1} > {0} else {0}",
    "fabs": "abs({0})",
}
_MOST_NESTED = 40  # Python's parser takes 100 levels of blocks, and 200 of brackets


def literal(number: float) -> str:
    return "nan" if math.isnan(number) else repr(number)


def _form(symbol: Symbol) -> str:
    last = symbol.operands[-1]
    if symbol.operation == "/" and not isinstance(last, Symbol) and last:
        return "{0} / {1}"
    arguments = ", ".join(f"{{{i}}}" for i in range(len(symbol.operands)))
    return _FORMS.get(symbol.operation, f"{symbol.operation}({arguments})")


class PythonWriter(CodeWriter):
    """What is used once is written where it is used."""

    def body(self, statements: list[Statement], writes: Writes) -> list[str]:
        uses = Counter(value.id for value in writes.values() if isinstance(value, Symbol))
        for symbol, _ in statements:
            repeats = 2 if _form(symbol).count("{1}") > 1 or symbol.operation == "pick" else 1
            for value in values_of(symbol):
                uses[getattr(value, "id", -1)] += repeats
        tested = {condition for _, guard in statements for condition, _ in guard}
        self._inline: dict[int, tuple[str, int]] = {}
        lines: list[str] = []
        opened: list[Condition] = []
        for symbol, guard in statements:
            text = _form(symbol).format(*map(self._text, symbol.operands))
            depth = 1 + max(
                self._inline.get(getattr(x, "id", -1), ("", 0))[1] for x in symbol.operands
            )
            kept = symbol.id in self.hoisted or symbol.id in tested
            if uses[symbol.id] == 1 and not kept and depth < _MOST_NESTED:
                self._inline[symbol.id] = f"({text})", depth
                continue
            while opened != guard[: len(opened)]:
                opened.pop()
            for condition in guard[len(opened) : _MOST_NESTED]:
                lines.append("    " * len(opened) + f"if {self._test(condition)}:")
                opened.append(condition)
            rest = " and ".join(map(self._test, guard[_MOST_NESTED:]))
            start = "    " * len(opened) + (rest and f"if {rest}: ")
            lines.append(f"{start}{self.place(symbol)} = {text}")
        return [
            *lines,
            *(f"new{slot} = {self._text(value)}" for slot, value in writes.items()),
            *(f"v[{slot}] = new{slot}" for slot in writes),
        ] or ["pass"]

    def _test(self, condition: Condition) -> str:
        return ("" if condition[1] else "not ") + self._text(self.symbols[condition[0]])

    def _text(self, operand: Operand) -> str:
        if not isinstance(operand, Symbol):
            return literal(operand)
        if operand.operation == "table":
            return self._table(operand)
        if operand.id in self._inline:
            return self._inline[operand.id][0]
        return "data" if operand.operation == "data" else self.place(operand)

    def _table(self, table: Symbol) -> str:
        items = [self._text(item) for item in table.operands]
        if not table.children:
            self.tables[f"table{table.id}"] = items
            return f"table{table.id}"
        first = self.run_of(items)
        return f"({', '.join(items)},)" if first is None else f"v[{first}:{first + len(items)}]"
