"""Loops that stay loops: an operation of a graph that owns a *body*, which is traced only once.

The body's code runs on one more symbol, its *argument*: the unknown of a `root`, or the index of a
sum. All that depends on the argument is then cut out, into a small graph of its own. What it needs
from outside is *captured*, and becomes the operands of the loop. So to the graph around it, a loop
is one function of its operands, like `atan2`, and the writers make a function of it.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from typing import Any, cast

from windfmu.cache import digest
from windfmu.component import maths, operations
from windfmu.component.maths import Real, where

from .algebra import (
    MadeOperation,
    any_of,
    apply_operation,
    evaluate,
    on_numbers,
    outside_no_event,
    topological_order,
)
from .symbols import Graph, Identity, Symbol, identity

# The kinds of loop. Each is the function of `component/operations.py` that calls the body.
ROOT, SUM, GREATEST = "find_root", "sum_over", "greatest_over"

_HASH_DIGITS = 16  # in a loop's name; too many for two bodies ever to get the same


class BodyLoop(MadeOperation):
    """An operation that calls a body many times. As text it is a name, made from its content.

    Its operands are `low` and `high`, between which the argument lies, and then all that is
    captured. Slot 0 of the body holds the argument, and the next slots what is captured.

    Attributes:
        kind: `ROOT`, `SUM` or `GREATEST`.
        body: The body's value, as an expression of its own graph.
        slot_count: How many slots the body has.
        order: The body's symbols, each after its operands.
        table_slots: The slots that hold a whole table, and not a number.
    """

    kind: str
    body: Real
    slot_count: int
    order: list[Symbol]
    table_slots: set[int]

    def __new__(cls, kind: str, body: Real, slot_count: int) -> "BodyLoop":
        order = topological_order([body])
        positions = {symbol.id: position for position, symbol in enumerate(order)}

        def key(value: Real) -> Identity:
            return positions[value.id] if isinstance(value, Symbol) else identity(value)

        content = [(symbol.operation, *map(key, symbol.operands)) for symbol in order]
        name = digest(repr([content, key(body), slot_count]))[:_HASH_DIGITS]
        self = super().__new__(cls, f"{kind}_{name}")
        self.kind, self.body, self.slot_count, self.order = kind, body, slot_count, order
        tables = [table for symbol in order for table in _tables_read_by(symbol)]
        self.table_slots = {table.slot for table in tables if table.operation == "slot"}
        return self

    def apply(self, operands: Sequence[Any]) -> Real:
        """The loop's result: computed if all is known, or else recorded without any `no_event`."""
        return self.without_no_event.apply_as_it_is(operands)

    def apply_as_it_is(self, operands: Sequence[Any]) -> Real:
        """Like `apply`, but the body keeps each `no_event`."""
        for operand in operands:
            for value in operand if isinstance(operand, list) else [operand]:
                if isinstance(value, Symbol):
                    return value.graph.symbol(self, *(_recorded(value.graph, x) for x in operands))
        low, high, *captured = operands
        result: Real = getattr(operations, self.kind)(self._body_on(captured), low, high)
        return result

    @cached_property
    def without_no_event(self) -> "BodyLoop":
        """The same loop, as a graph that is not annotated has it."""
        if not isinstance(self.body, Symbol) or not self.body.graph.annotated:
            return self
        graph = Graph()
        (body,) = evaluate([self.body], [graph.slot(slot) for slot in range(self.slot_count)])
        return BodyLoop(self.kind, graph.operand(body), self.slot_count)

    def in_a_new_graph(self) -> tuple[Real, list[Real]]:
        """A copy of the body that may be analysed, and the symbols of its slots."""
        graph = Graph(annotated=True)
        slots = [graph.slot(slot) for slot in range(self.slot_count)]
        return self.written_out(slots[0], slots[1:]), slots

    def written_out(self, argument: Real, captured: Sequence[Real]) -> Real:
        """The body for one argument, as an expression of the graph around it."""
        return evaluate([self.body], [argument, *captured], override=annotated_copy)[0]

    def _body_on(self, captured: Sequence[Any]) -> Callable[[float], float]:
        """The body as a function of its argument. It is `evaluate`, made quick for many calls."""
        values: list[Any] = [0.0, *captured]
        positions: dict[int, int] = {}  # in `values`, by id
        steps = []

        def position(operand: Real) -> int:
            if isinstance(operand, Symbol):
                return positions[operand.id]
            values.append(operand)
            return len(values) - 1

        for symbol in self.order:
            if symbol.operation == "slot":
                positions[symbol.id] = symbol.slot
            elif symbol.operation == "table" and not symbol.children:
                positions[symbol.id] = len(values)
                values.append(symbol.operands)
            else:
                sources = [position(operand) for operand in symbol.operands]
                positions[symbol.id] = position(0.0)
                steps.append((positions[symbol.id], on_numbers(symbol.operation), sources))
        result = position(self.body)

        def body(argument: float) -> float:
            values[0] = argument
            read = values.__getitem__
            for target, function, sources in steps:
                values[target] = function(*map(read, sources))
            return float(values[result])

        return body


def record_loop(kind: str, value: Real, argument: Symbol, low: Real, high: Real) -> Symbol:
    """Record a loop in the graph of its argument.

    Args:
        kind: `ROOT`, `SUM` or `GREATEST`.
        value: What the body gives, as an expression of the argument.
        argument: A symbol from `Graph.argument`.
        low: One end of a root's bracket, or the first index.
        high: The other end, or the index after the last.
    """
    graph = argument.graph
    loop, captured = _cut_out(kind, graph.operand(value), argument)
    operands: Sequence[Real] = captured
    if graph.annotated:  # a `no_event` in the body also holds for all that leads to it
        exposed = {symbol.id for symbol in outside_no_event([value])}
        operands = [each if each.id in exposed else _without_events(each) for each in captured]
    return graph.symbol(loop, graph.operand(low), graph.operand(high), *operands)


def _without_events(symbol: Symbol) -> Real:
    if symbol.operation == "table":
        return symbol.graph.symbol("table", *maths.no_event(symbol.operands))
    return symbol if symbol.operation == "data" else maths.no_event(symbol)


def _cut_out(kind: str, value: Real, argument: Symbol) -> tuple[BodyLoop, list[Symbol]]:
    """The loop whose body gives a value, and the symbols that it captures."""
    graph = Graph(annotated=argument.graph.annotated)
    captured: list[Symbol] = []
    copies = {argument.id: graph.slot(0)}  # by id

    def inside(operand: Real) -> Real:
        if not isinstance(operand, Symbol):
            return operand
        if operand.id in copies:
            return copies[operand.id]
        if operand.operation == "table" and not operand.children:
            copy: Real = graph.symbol("table", *operand.operands)
        else:
            captured.append(operand)
            copy = graph.slot(len(captured))
            if operand.is_condition:  # which a slot cannot be
                copy = copy != 0
        copies[operand.id] = copy
        return copy

    def stays_outside(symbol: Symbol) -> bool:
        return symbol is argument or not symbol.arguments & argument.arguments

    for symbol in topological_order([value], skip=stays_outside):
        copy = copies[symbol.id] = graph.symbol(symbol.operation, *map(inside, symbol.operands))
        if symbol.id in argument.graph.places:
            graph.places[copy.id] = argument.graph.places[symbol.id]

    body = inside(value)
    (is_unsolved,) = unsolved([body])  # that of a root within this loop
    return BodyLoop(kind, spoilt_if(is_unsolved, body), 1 + len(captured)), captured


def _tables_read_by(symbol: Symbol) -> list[Symbol]:
    if isinstance(symbol.operation, BodyLoop):
        # After `low` and `high`, the operand at position 2 goes to slot 1.
        tables = [symbol.operands[slot + 1] for slot in symbol.operation.table_slots]
        return [table for table in tables if isinstance(table, Symbol)]
    return symbol.children[:1] if symbol.operation in ("pick", "locate") else []


def _recorded(graph: Graph, operand: Any) -> Real:
    """An operand as a symbol or a float. A list becomes a table."""
    if isinstance(operand, list | tuple):
        return graph.symbol("table", *map(graph.operand, operand))
    return graph.operand(operand)


def annotated_copy(symbol: Symbol, operands: list[Real]) -> Real:
    """A symbol's operation on other operands, which keeps any `no_event`, and its place."""
    result: Real
    if symbol.operation == "no_event":
        result = maths.no_event(operands[0])
    elif symbol.operation == "pick" and _is_table(operands[0]):  # so that it can give an element
        table, index = cast(Symbol, operands[0]), operands[1]
        result = maths.pick(
            cast(Any, table) if isinstance(index, Symbol) else table.operands, index
        )
    elif isinstance(symbol.operation, BodyLoop):
        result = symbol.operation.apply_as_it_is(operands)
    else:
        result = apply_operation(symbol.operation, *operands)
    if isinstance(result, Symbol) and symbol.id in symbol.graph.places:
        is_new = result.id == len(result.graph.symbols) - 1
        if is_new:
            result.graph.places[result.id] = symbol.graph.places[symbol.id]
    return result


def _is_table(value: Real) -> bool:
    return isinstance(value, Symbol) and value.operation == "table"


def work_of(symbol: Symbol) -> int:
    """How many operations a symbol stands for: one, or those of all the terms of its loop."""
    if not isinstance(symbol.operation, BodyLoop) or is_root(symbol):
        return 1
    return int(symbol.operands[1] - symbol.operands[0]) * len(symbol.operation.order)


def is_root(symbol: Symbol) -> bool:
    """Whether a symbol is the solution of a `root`."""
    return isinstance(symbol.operation, BodyLoop) and symbol.operation.kind == ROOT


def unsolved(values: Iterable[Real]) -> list[bool]:
    """For each value, the condition that it rests on a `root` which has no solution.

    Such a root is NaN, but a comparison or a `maximum` would make a plain number of that. Only
    the untaken arm of a `where` does not count.
    """
    values = list(values)
    known: dict[int, bool] = {}  # by id, for those that rest on any root

    def of(value: Real) -> bool:
        return known.get(value.id, False) if isinstance(value, Symbol) else False

    for symbol in topological_order(values):
        causes = [known[child.id] for child in symbol.children if child.id in known]
        if causes and symbol.operation == "where":
            condition, then, otherwise = symbol.operands
            causes = [of(condition), where(condition != 0, of(then), of(otherwise))]
        if is_root(symbol):
            causes.append(maths.no_event(symbol != symbol))  # NaN is not equal to itself
        if causes:
            known[symbol.id] = any_of({id(cause): cause for cause in causes}.values())
    return [of(value) for value in values]


def spoilt_if(condition: bool, value: Real) -> Real:
    """The value, or NaN if a condition holds. Its derivatives are then NaN too."""
    return value * where(condition, math.nan, 1.0)
