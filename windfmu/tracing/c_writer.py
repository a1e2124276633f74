"""Writes traced functions as C."""

import math

from .symbols import Operand, Symbol
from .trace import Writes
from .writer import CodeWriter, Condition, Statement

_FORMS = {
    **{sign: f"{{}} {sign} {{}}" for sign in ("+", "-", "*", "/", "<", "<=", "==", "!=")},
    "and": "{} && {}",
    "or": "{} || {}",
    "negate": "-{}",
    "where": "{} ? {} : {}",
}


def literal(number: float) -> str:
    if math.isnan(number):
        return "NAN"
    text = repr(number).replace("inf", "INFINITY")
    return f"({text})" if text[0] == "-" else text


class CWriter(CodeWriter):
    def body(self, statements: list[Statement], writes: Writes) -> list[str]:
        lines = [f"double t{each.id} = 0;" for each, _ in statements if each.id not in self.hoisted]
        opened: list[Condition] = []
        for symbol, guard in statements:
            while opened != guard[: len(opened)]:
                opened.pop()
                lines.append("  " * len(opened) + "}")
            for condition, holds in guard[len(opened) :]:
                test = f"{'' if holds else '!'}{self._text(self.symbols[condition])}"
                lines.append("  " * len(opened) + f"if ({test}) {{")
                opened.append((condition, holds))
            lines.append("  " * len(opened) + f"{self._text(symbol)} = {self._expression(symbol)};")
        return [
            *lines,
            *("  " * depth + "}" for depth in reversed(range(len(opened)))),
            *(f"const double new{slot} = {self._text(value)};" for slot, value in writes.items()),
            *(f"v[{slot}] = new{slot};" for slot in writes),
        ]

    def _expression(self, symbol: Symbol) -> str:
        operands = [self._text(operand) for operand in symbol.operands]
        if form := _FORMS.get(symbol.operation):
            return form.format(*operands)
        return f"{symbol.operation}({', '.join(operands)})"

    def _text(self, operand: Operand) -> str:
        if not isinstance(operand, Symbol):
            return literal(operand)
        if operand.operation == "table":
            return f"{self._table(operand)}, {len(operand.operands)}"
        return "data->values, data->size" if operand.operation == "data" else self.place(operand)

    def _table(self, table: Symbol) -> str:
        items = [self._text(item) for item in table.operands]
        if not table.children:
            self.tables[f"table{table.id}"] = items
            return f"table{table.id}"
        first = self.run_of(items)
        return f"(const double[]){{{', '.join(items)}}}" if first is None else f"v + {first}"
