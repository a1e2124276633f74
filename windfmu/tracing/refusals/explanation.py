"""Turns an error that arose on symbols into a refusal that names what the model's line did.

A symbol knows only that its value was asked for. Who asked, whether the model's own `if` or a line
deep inside SciPy, shows in the stack.
"""

import ast
from collections.abc import Sequence

from windfmu.component.layout import Layout
from windfmu.component.variable import PlacedError

from ..user_code import Activation
from .calls import GENERAL_REMEDY, call_remedy, index_remedy
from .decisions import decision_cause
from .error import UntraceableError
from .site import FailureSite, failure_site


def refusal(
    error: Exception, stack: Sequence[Activation], layout: Layout, remark: str = ""
) -> PlacedError | None:
    """The refusal of a model that fails on symbols, or None if no line of it is in the stack.

    Args:
        error: What was raised.
        stack: The frames that were running, the innermost first.
        layout: The model.
        remark: What to add to the message.
    """
    site = failure_site(stack)
    if site is None:
        return None
    return PlacedError(f"{site.line.file}:{site.line.number}", _cause(error, site, layout) + remark)


def _cause(error: Exception, site: FailureSite, layout: Layout) -> str:
    if site.library_frame is None:
        if isinstance(error, UntraceableError) and error.is_explained:
            return str(error)
        if site.is_decision:
            return decision_cause(site)
        with_pick = index_remedy(site)
        if with_pick:
            return f"a variable cannot index a list; {with_pick}"
    remedy = call_remedy(site, layout) if site.is_call else GENERAL_REMEDY
    return f"{_culprit(site)} cannot be traced; {remedy}"


def _culprit(site: FailureSite) -> str:
    """The library function that was called, or else the model's own code."""
    name = site.called_name() if site.is_call else ""
    if name and not name.startswith("windfmu."):
        return f"this call of {name}"
    node = site.enclosing[0] if site.enclosing else None
    if isinstance(node, ast.expr) and not isinstance(node, ast.Constant):
        return f"`{ast.unparse(node)}`"
    return "this line"
