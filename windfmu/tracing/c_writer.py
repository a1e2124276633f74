"""Writes traced functions as C."""

import math

from windfmu.component.maths import Real

from .algebra import Writes
from .symbols import Symbol
from .writer import Arm, CodeWriter, Statement, first_of_consecutive_slots

# Any other operation is a call of the function with its name.
_FORMS = {
    **{sign: f"{{}} {sign} {{}}" for sign in ("+", "-", "*", "/", "<", "<=", "==", "!=")},
    "and": "{} && {}",
    "or": "{} || {}",
    "copy": "{}",
    "negate": "-{}",
    "where": "{} ? {} : {}",
}
_INDENT = "  "
# A chain of `where`s nests as deep as it is long, and compiling it costs the square of that. So in
# the stage that runs only once, cheap steps below this are computed even in an untaken arm.
_DEEPEST_GUARD = {"parameters": 8}


def literal(number: float) -> str:
    """A number as C text, which gives the same bits and can follow any operator."""
    if math.isnan(number):
        return "NAN"
    text = repr(number).replace("inf", "INFINITY")
    return f"({text})" if text.startswith("-") else text


class CWriter(CodeWriter):
    """Writes one C statement for each operation, and leaves the rest to the compiler."""

    def body(self, name: str, statements: list[Statement], writes: Writes) -> list[str]:
        """The lines of one function, without its braces."""
        # What an arm computes is used after the arm has closed, so it is declared before them all.
        in_arms = [
            symbol for symbol, guard in statements if guard and symbol.id not in self.hoisted
        ]
        lines = [f"double {self.storage(symbol)} = 0;" for symbol in in_arms]
        open_arms: list[Arm] = []

        def add(line: str) -> None:
            lines.append(_INDENT * len(open_arms) + line)

        def enter(guard: tuple[Arm, ...]) -> None:
            """Close and open `if` blocks, until exactly those of a guard are open."""
            while tuple(open_arms) != guard[: len(open_arms)]:
                open_arms.pop()
                add("}")
            for arm in guard[len(open_arms) :]:
                add(f"if ({self.test(arm)}) {{")
                open_arms.append(arm)

        for symbol, guard in statements:
            is_cheap = symbol.operation in _FORMS
            enter(guard[: _DEEPEST_GUARD.get(name)] if is_cheap else guard)
            operands = [self.text(operand) for operand in symbol.operands]
            assignment = f"{self.storage(symbol)} = {self.expression(symbol.operation, operands)};"
            add(assignment if guard or symbol.id in self.hoisted else f"double {assignment}")
        enter(())

        if self.owner:
            return [*lines, f"return {self.text(self.owner.body)};"]
        lines += [f"const double new{slot} = {self.text(new)};" for slot, new in writes.items()]
        lines += [f"v[{slot}] = new{slot};" for slot in writes]
        return lines

    def body_writer(self) -> type[CodeWriter]:
        """This very class, since a body has no arrays."""
        return CWriter

    def test(self, arm: Arm) -> str:
        """The condition that an arm is taken."""
        condition = self.text(self.symbols[arm.condition])
        return condition if arm.holds else f"!{condition}"

    def expression(self, operation: str, operands: list[str]) -> str:
        """An operation on some written operands."""
        if operation in _FORMS:
            return _FORMS[operation].format(*operands)
        return f"{operation}({', '.join(operands)})"

    def text(self, operand: Real) -> str:
        """An operand as C. A list of numbers is two arguments: a pointer, and its length."""
        if not isinstance(operand, Symbol):
            return literal(operand)
        if operand.operation == "table":
            return f"{self._table(operand)}, {len(operand.operands)}"
        if operand.operation == "data":
            return "data->values, data->size"
        if self.owner and operand.operation == "slot" and operand.slot in self.owner.table_slots:
            return f"{self.storage(operand)}, {self.storage(operand)}_size"
        return self.storage(operand)

    def _table(self, table: Symbol) -> str:
        elements = [self.text(element) for element in table.operands]
        if not table.children:
            return self.constant_table(table, elements)
        first = first_of_consecutive_slots(elements)
        if first is not None:
            return f"v + {first}"
        return f"(const double[]){{{', '.join(elements)}}}"
