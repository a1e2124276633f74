"""What to write in place of a call that cannot be traced."""

import ast
from typing import NamedTuple

from windfmu.component import maths
from windfmu.component.layout import Layout

from ..algebra import evaluate, slots_in
from ..numpy_functions import ELEMENTWISE
from ..symbols import Symbol
from .error import MATHS
from .site import FailureSite, transformed

_AT_RUN_TIME = (
    "to keep it, write the model as a pythonfmu slave, which needs Python at run time "
    "(docs/python-at-run-time.md)"
)
GENERAL_REMEDY = (
    f"write it with arithmetic and the functions of {MATHS}, or put its results in a Table; or, "
    f"{_AT_RUN_TIME}"
)


class _Remedy(NamedTuple):
    """What takes the place of a library's function.

    Attributes:
        advice: In words, for any call of it.
        forms: The code for a call with just so many arguments, and none by keyword.
    """

    advice: str
    forms: dict[int, str]


def _same_call(function: str, arguments: int) -> dict[int, str]:
    """The form that hands the arguments on to another function."""
    places = ", ".join(f"{{{i}}}" for i in range(arguments))
    return {arguments: f"{function}({places})"}


def _from_maths(name: str, arguments: int = 1) -> _Remedy:
    return _Remedy(f"use {name} from {MATHS}", _same_call(name, arguments))


def _from_numpy(name: str, arguments: int = 1) -> _Remedy:
    return _Remedy(f"use np.{name}", _same_call(f"np.{name}", arguments))


def _extreme(of_two: str, of_many: str) -> _Remedy:
    forms = {1: of_many + "([*{0}])", 3: of_many + "([{0}, {1}, {2}])", **_same_call(of_two, 2)}
    return _Remedy(f"use {of_two}(a, b) from {MATHS}, or {of_many} of a list", forms)


_ROOT = f"use root(f, low, high) from {MATHS}, where f changes its sign between the two"
_BRACKETING = _Remedy(_ROOT, {3: "root({0}, {1}, {2})"})
_IN_MATHS = "sqrt exp expm1 sin cos tan asin acos atan atan2 tanh erf floor ceil"
_OF_TWO = {"atan2", "copysign", "fmod", "hypot"}

# By a function's public name, or by that of its package.
_REMEDIES = {
    **{f"scipy.optimize.{name}": _BRACKETING for name in ("brentq", "brenth", "bisect", "ridder")},
    **{
        f"scipy.optimize.{name}": _Remedy(f"for one unknown, {_ROOT}; or, {_AT_RUN_TIME}", {})
        for name in ("fsolve", "newton", "root", "root_scalar", "toms748")
    },
    "scipy.interpolate": _Remedy(
        'declare its points as `table = Table({"x": X, "z": Z, "values": VALUES}, "1", "Text", '
        'axes={"x": "1", "z": "1"})`, with an axis for each argument, and call `self.table(x, z)`, '
        'which is linear between them, and beyond them too with outside="extend" '
        f"(docs/tables.md); or, {_AT_RUN_TIME}",
        {},
    ),
    **{
        f"scipy.integrate.{name}": _Remedy("declare a State, and give its rate with @rate_of", {})
        for name in ("solve_ivp", "odeint")
    },
    "scipy.linalg.solve": _from_numpy("linalg.solve", 2),
    "scipy.linalg.inv": _from_numpy("linalg.inv"),
    **{
        f"math.{name}": _from_numpy(name, 2 if name in _OF_TWO else 1)
        for name in ELEMENTWISE
        if name != "remainder"  # which in math is another function
    },
    **{
        f"math.{name}": _from_maths(name, 2 if name in _OF_TWO else 1) for name in _IN_MATHS.split()
    },
    "math.log": _Remedy(f"use log from {MATHS}", {1: "log({0})", 2: "(log({0}) / log({1}))"}),
    "math.pow": _from_maths("power", 2),
    "math.fsum": _from_maths("add_up"),
    "min": _extreme("minimum", "np.min"),
    "max": _extreme("maximum", "np.max"),
    "any": _Remedy("join the conditions with |", {1: "np.any([*{0}])"}),
    "all": _Remedy("join the conditions with &", {1: "np.all([*{0}])"}),
    "round": _Remedy("use np.round", {1: "np.round({0})", 2: "np.round({0}, {1})"}),
    "int": _from_numpy("trunc"),
    "float": _Remedy("leave it out", {1: "({0})"}),
    "bool": _Remedy("compare with 0", {1: "(({0}) != 0)"}),
    "range": _Remedy(
        "write a loop of fixed length, or make the parameter the size of an array (docs/arrays.md)",
        {},
    ),
}


def _known_remedy(name: str) -> _Remedy | None:
    """That of the function itself, or else of the nearest package above it."""
    while name and name not in _REMEDIES:
        name = name.rpartition(".")[0]
    return _REMEDIES.get(name)


def _imports_for(code: str) -> str:
    """Where the function at the start of some code comes from."""
    function = code.lstrip("(").partition("(")[0]
    if function.startswith("np."):
        return ", with numpy as np"
    return f", with {function} from {MATHS}" if hasattr(maths, function) else ""


def call_remedy(site: FailureSite, layout: Layout) -> str:
    """The remedy for the call at a site: a line to write if there is one, or else advice."""
    call, known = site.call, _known_remedy(site.called_name())
    if known is None:
        return _with_plain_numbers(site, layout) or GENERAL_REMEDY
    if call is None or call.keywords or len(call.args) not in known.forms:
        return known.advice
    if any(isinstance(each, ast.Starred) for each in call.args):
        return known.advice
    form = known.forms[len(call.args)]
    code = form.format(*map(ast.unparse, call.args))
    return f"write `{site.rewritten(call, code)}`{_imports_for(form)}"


def index_remedy(site: FailureSite) -> str:
    """The line with `pick` for one with `values[i]` or `values[int(x)]`, or "" for any other."""
    for node in site.enclosing:
        if not isinstance(node, ast.Subscript) or not isinstance(node.ctx, ast.Load):
            continue
        index, rounds = node.slice, False
        failing: list[ast.AST] = [node]
        while isinstance(index, ast.Call) and site.value_of(index.func) in (int, round):
            failing.append(index)
            rounds |= site.value_of(index.func) is round
            index = index.args[0]
        if site.enclosing[0] not in failing or isinstance(index, ast.Slice | ast.Tuple):
            return ""
        if rounds:  # `pick` rounds down
            index = ast.BinOp(index, ast.Add(), ast.Constant(0.5))
        line = site.rewritten(node, f"pick({ast.unparse(node.value)}, {ast.unparse(index)})")
        return f"write `{line}`, with pick from {MATHS}"
    return ""


class _WithDefaults(ast.NodeTransformer):
    """Puts the default values in place of the names that depend on parameters alone.

    Attributes:
        parameters: The names of the parameters that it has replaced.
        is_complete: Whether no other variable can be left.
    """

    def __init__(self, site: FailureSite, layout: Layout) -> None:
        self._site, self._defaults = site, layout.defaults()
        variables = layout.variables.values()
        self._names = {each.slot: each.name for each in variables if each.causality == "parameter"}
        self.parameters: dict[str, None] = {}
        self.is_complete = True

    def _with_default(self, node: ast.expr) -> ast.expr:
        value = self._site.value_of(node)
        if not isinstance(value, Symbol):
            self.is_complete &= _is_plain(value)
            return node
        slots = list(slots_in(value.reads))
        if value.arguments or not all(slot in self._names for slot in slots):
            self.is_complete = False
            return node
        self.parameters |= dict.fromkeys(self._names[slot] for slot in slots)
        (number,) = evaluate([value], self._defaults)
        code = repr(number).removesuffix(".0")  # an order or a count has to be an int
        return ast.Name(f"({code})" if number < 0 else code, ast.Load())

    visit_Name = visit_Attribute = _with_default

    def visit_Call(self, node: ast.Call) -> ast.Call:
        """Visits the arguments. What is called can hold a symbol only if the equation made it."""
        owner = node.func
        while isinstance(owner, ast.Attribute):
            owner = owner.value
        if isinstance(owner, ast.Call):
            self.visit_Call(owner)
        elif not isinstance(owner, ast.Name) or self._site.is_local(owner.id):
            self.is_complete = False
        node.args = [self.visit(each) for each in node.args]
        node.keywords = [self.visit(each) for each in node.keywords]
        return node


def _is_plain(value: object) -> bool:
    """Whether a value surely has no symbol in it. A user's function might read one."""
    if isinstance(value, list | tuple):
        return all(map(_is_plain, value))
    if hasattr(value, "flat"):  # one of numpy's arrays or numbers
        return not any(isinstance(each, Symbol) for each in value.flat)
    return isinstance(value, int | float | str | None)


def _with_plain_numbers(site: FailureSite, layout: Layout) -> str:
    """The remedy for a call whose only variables are parameters, or "" for any other."""
    call = site.call
    if call is None:
        return ""
    with_defaults = _WithDefaults(site, layout)
    code = transformed(call, with_defaults)
    if not with_defaults.is_complete:
        return ""
    if not with_defaults.parameters:
        return (
            "in an equation, np.zeros and its kin make arrays for variables; add .astype(float) "
            "to each array that the call is given"
        )
    return (
        f"write `{site.rewritten(call, code)}`, with plain numbers for "
        f"{' and '.join(with_defaults.parameters)}, and delete any parameter that is then unused; "
        f"or, {_AT_RUN_TIME}"
    )
