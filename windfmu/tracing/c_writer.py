"""Turns a trace into the bodies of C functions over the array of slots, `v`.

Two things make them fast. What depends on parameters alone, or on parameters and inputs, is moved
to functions of its own that run only when those change. What one arm of a `where` alone needs is
computed only when that arm is taken.
"""

import math
from collections.abc import Iterable
from typing import TypeAlias

from .symbols import Operand, Symbol
from .trace import Trace

Guard: TypeAlias = frozenset[tuple[int, bool]]  # the conditions, by id, and their needed values
PARAMETERS, INPUTS, STATES = range(3)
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


def _in_order(roots: Iterable[Operand]) -> list[Symbol]:
    """Each symbol after its operands, and so a `where`'s condition before its arms."""
    order: list[Symbol] = []
    seen: set[int] = set()
    stack = [(root, False) for root in roots if isinstance(root, Symbol)][::-1]
    while stack:
        symbol, expanded = stack.pop()
        if expanded:
            order.append(symbol)
        elif symbol.id not in seen:
            seen.add(symbol.id)
            stack.append((symbol, True))
            stack.extend((child, False) for child in reversed(symbol.children))
    return order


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


class Functions:
    """`bodies` by name, the constant `tables` that they index, and the `size` of `v`."""

    def __init__(self, trace: Trace) -> None:
        self.trace, self.size = trace, trace.layout.size
        self.tables: dict[str, list[str]] = {}
        self.unmet_slot = self._allocate()
        functions = {**trace.functions, "check": {self.unmet_slot: trace.unmet}}
        roots = [value for writes in functions.values() for value in writes.values()]
        order = _in_order(roots)
        self.symbols = {symbol.id: symbol for symbol in order}
        self.hoisted: dict[int, int] = {}
        self._hoist(roots, STATES)
        for symbol in order:
            self._hoist(self._values_of(symbol), self._stage(symbol))
        self.bodies = {}
        guards = _guards(roots, order)
        for name, stage in (("parameters", PARAMETERS), ("inputs", INPUTS)):
            self.bodies[name] = self._statements(order, guards, stage)
        for name, writes in functions.items():
            self.bodies[name] = self._body(writes)

    def _allocate(self) -> int:
        self.size += 1
        return self.size - 1

    def _stage(self, symbol: Symbol) -> int:
        if not symbol.reads & ~self.trace.parameters:
            return PARAMETERS
        return STATES if symbol.reads & ~(self.trace.parameters | self.trace.inputs) else INPUTS

    @staticmethod
    def _is_computed(symbol: Symbol) -> bool:
        return symbol.operation not in ("slot", "table", "data")

    @staticmethod
    def _values_of(symbol: Symbol) -> list[Operand]:
        """Its operands, with a table's elements in the table's place."""
        return [
            value
            for child in symbol.children
            for value in (child.operands if child.operation == "table" else [child])
        ]

    def _hoist(self, operands: Iterable[Operand], stage: int) -> None:
        for each in operands:
            early = isinstance(each, Symbol) and self._stage(each) < stage
            if early and isinstance(each, Symbol) and self._is_computed(each):
                self.hoisted[each.id] = self.hoisted.get(each.id) or self._allocate()

    def _body(self, writes: dict[int, Operand]) -> list[str]:
        roots = list(writes.values())
        order = _in_order(roots)
        return [
            *self._statements(order, _guards(roots, order), STATES),
            *(f"const double new{slot} = {self._text(value)};" for slot, value in writes.items()),
            *(f"v[{slot}] = new{slot};" for slot in writes),
        ]

    def _statements(self, order: list[Symbol], guards: dict[int, Guard], stage: int) -> list[str]:
        position = {symbol.id: i for i, symbol in enumerate(order)}
        own = [each for each in order if self._is_computed(each) and self._stage(each) == stage]
        lines = [f"double t{each.id} = 0;" for each in own if each.id not in self.hoisted]
        opened: list[tuple[int, bool]] = []
        for symbol in own:
            known = (c for c in guards[symbol.id] if self._stage(self.symbols[c[0]]) <= stage)
            wanted = sorted(known, key=lambda condition: (position[condition[0]], condition[1]))
            while opened != wanted[: len(opened)]:
                opened.pop()
                lines.append("  " * len(opened) + "}")
            for condition, holds in wanted[len(opened) :]:
                test = f"{'' if holds else '!'}{self._text(self.symbols[condition])}"
                lines.append("  " * len(opened) + f"if ({test}) {{")
                opened.append((condition, holds))
            lines.append("  " * len(opened) + f"{self._text(symbol)} = {self._expression(symbol)};")
        return lines + ["  " * depth + "}" for depth in reversed(range(len(opened)))]

    def _expression(self, symbol: Symbol) -> str:
        operands = [self._text(operand) for operand in symbol.operands]
        if form := _FORMS.get(symbol.operation):
            return form.format(*operands)
        return f"{symbol.operation}({', '.join(operands)})"

    def _text(self, operand: Operand) -> str:
        if not isinstance(operand, Symbol):
            return literal(operand)
        match operand.operation:
            case "slot":
                return f"v[{int(operand.operands[0])}]"
            case "data":
                return "data->values, data->size"
            case "table":
                return f"{self._table(operand)}, {len(operand.operands)}"
        return f"v[{self.hoisted[operand.id]}]" if operand.id in self.hoisted else f"t{operand.id}"

    def _table(self, table: Symbol) -> str:
        items = [self._text(item) for item in table.operands]
        if not table.children:
            self.tables[f"table{table.id}"] = items
            return f"table{table.id}"
        first = items[0].removeprefix("v[").removesuffix("]")
        if first.isdigit() and items == [f"v[{int(first) + i}]" for i in range(len(items))]:
            return f"v + {first}"
        return f"(const double[]){{{', '.join(items)}}}"
