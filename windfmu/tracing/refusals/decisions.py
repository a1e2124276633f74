"""Rewrites Python's decisions on a variable with `where`, `&`, `|` and `not_`."""

import ast
from functools import reduce
from itertools import pairwise

from .error import MATHS
from .site import FailureSite, transformed

_ANY_DECISION = (
    "a decision of Python's cannot be traced on a variable; "
    f"use where(condition, a, b), &, | and not_ from {MATHS}"
)


def _call(name: str, *arguments: ast.expr) -> ast.Call:
    return ast.Call(ast.Name(name, ast.Load()), list(arguments), [])


def _joined(conditions: list[ast.expr], operator: ast.operator) -> ast.expr:
    return reduce(lambda left, right: ast.BinOp(left, operator, right), conditions)


class _WithoutDecisions(ast.NodeTransformer):
    """Replaces `a if c else b`, `and`, `or`, `not` and `a < b < c`."""

    def __init__(self, site: FailureSite) -> None:
        self._site = site

    def _is_condition(self, node: ast.expr) -> bool:
        if isinstance(node, ast.BoolOp):
            return all(map(self._is_condition, node.values))
        if isinstance(node, ast.BinOp) and isinstance(node.op, ast.BitAnd | ast.BitOr):
            return True
        if isinstance(node, ast.UnaryOp):
            return isinstance(node.op, ast.Not)
        value = self._site.value_of(node)
        is_named_condition = isinstance(value, bool) or getattr(value, "is_condition", False)
        return isinstance(node, ast.Compare) or is_named_condition is True

    def condition(self, node: ast.expr) -> ast.expr:
        """The condition under which Python takes an expression as true."""
        if isinstance(node, ast.BoolOp):
            operator = ast.BitAnd() if isinstance(node.op, ast.And) else ast.BitOr()
            return _joined([self.condition(each) for each in node.values], operator)
        is_condition = self._is_condition(node)
        new: ast.expr = self.visit(node)
        return new if is_condition else ast.Compare(new, [ast.NotEq()], [ast.Constant(0)])

    def visit_IfExp(self, node: ast.IfExp) -> ast.expr:
        arms = self.visit(node.body), self.visit(node.orelse)
        return _call("where", self.condition(node.test), *arms)

    def visit_BoolOp(self, node: ast.BoolOp) -> ast.expr:
        if self._is_condition(node):
            return self.condition(node)
        # As in `x or 1.0`, it gives one of its operands.
        first, *others = node.values
        rest = others[0] if len(others) == 1 else ast.BoolOp(node.op, others)
        arms = (rest, first) if isinstance(node.op, ast.And) else (first, rest)
        return self.visit_IfExp(ast.IfExp(first, *arms))

    def visit_UnaryOp(self, node: ast.UnaryOp) -> ast.AST:
        if isinstance(node.op, ast.Not):
            return _call("not_", self.condition(node.operand))
        return self.generic_visit(node)

    def visit_Compare(self, node: ast.Compare) -> ast.expr:
        operands = [self.visit(each) for each in (node.left, *node.comparators)]
        steps = zip(node.ops, pairwise(operands), strict=True)
        return _joined([ast.Compare(a, [op], [b]) for op, (a, b) in steps], ast.BitAnd())


def _keyword(node: ast.AST) -> str:
    """What a message calls the decision that an expression takes, or "" if it takes none."""
    if isinstance(node, ast.IfExp):
        return "if"
    if isinstance(node, ast.BoolOp):
        return "and" if isinstance(node.op, ast.And) else "or"
    if isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.Not):
        return "not"
    if isinstance(node, ast.Compare) and len(node.ops) > 1:
        return "a < b < c"
    return ""


def _has_filter(node: ast.AST) -> bool:
    """Whether a node is a comprehension with an `if`."""
    return any(loop.ifs for loop in getattr(node, "generators", []))


def decision_cause(site: FailureSite) -> str:
    """The cause and the remedy, where the model's own line takes a decision on a variable."""
    rewriter = _WithoutDecisions(site)
    statement = next((node for node in site.enclosing if isinstance(node, ast.stmt)), None)
    expressions = [node for node in site.enclosing if isinstance(node, ast.expr)]
    with_if = [node for node in expressions if isinstance(node, ast.IfExp) or _has_filter(node)]
    if with_if and _has_filter(with_if[0]):
        return (
            "Python's if cannot choose the items of a list by a variable; keep them all, each as "
            f"where(condition, item, 0), with where from {MATHS}"
        )
    if isinstance(statement, ast.If):
        condition = ast.unparse(rewriter.condition(statement.test))
        return (
            "Python's if cannot be traced on a variable; for each value that it decides, write "
            f"`where({condition}, a, b)`, with the functions of {MATHS}"
        )
    if isinstance(statement, ast.While):
        return (
            "Python's while cannot be traced on a variable; solve an equation with "
            f"root(f, low, high) from {MATHS}, or write a loop of fixed length"
        )
    if isinstance(statement, ast.Assert):
        return (
            "Python's assert cannot be traced on a variable; give the variable bounds such as "
            "at_least=0, or state a condition on parameters in a @requires method"
        )
    deciding = [node for node in expressions if _keyword(node)]
    if not deciding:
        return _ANY_DECISION
    outermost = deciding[-1]
    line = site.rewritten(outermost, transformed(outermost, rewriter))
    return (
        f"Python's {_keyword(outermost)} cannot be traced on a variable; write `{line}`, "
        f"with the functions of {MATHS}"
    )
