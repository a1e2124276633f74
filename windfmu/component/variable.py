"""A scalar that a model declares, with its type, unit and bounds, and the check of values."""

import math
import zlib
from collections.abc import Container, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

Kind: TypeAlias = Literal["Real", "Integer", "Boolean", "Enumeration"]
Scalar: TypeAlias = float | bool | str
Value: TypeAlias = Scalar | Sequence[Scalar] | Sequence[Sequence[Scalar]]
ValueOrTable: TypeAlias = Value | Mapping[str, Any]  # a `Table` takes a dictionary of its arrays


class ModelError(ValueError):
    """A model is declared wrongly, or was given a value or a call that it must refuse."""


class UnknownOptionError(ModelError):
    """An enumeration was given a value that is none of its options."""


class PlacedError(ModelError):
    """A fault in a model's code that is found after that code has run, or without running it.

    Args:
        place: The function at fault, or "file:line".
        cause: What is wrong, and the remedy.
    """

    def __init__(self, place: object, cause: str) -> None:
        super().__init__(cause)
        code = getattr(place, "__code__", None)
        self.place = f"{code.co_filename}:{code.co_firstlineno}" if code else str(place)


@dataclass(frozen=True, kw_only=True)
class Bounds:
    """The values that a variable may take. Printed, they read "above 0 and at most 1".

    Attributes:
        above: A lower bound that is itself excluded.
        at_least: A lower bound that is included.
        below: An upper bound that is itself excluded.
        at_most: An upper bound that is included.
    """

    above: float | None = None
    at_least: float | None = None
    below: float | None = None
    at_most: float | None = None

    @property
    def lowest(self) -> float:
        """The lowest number that is allowed, or minus infinity."""
        if self.above is not None:
            return math.nextafter(self.above, math.inf)
        return -math.inf if self.at_least is None else self.at_least

    @property
    def highest(self) -> float:
        """The highest number that is allowed, or infinity."""
        if self.below is not None:
            return math.nextafter(self.below, -math.inf)
        return math.inf if self.at_most is None else self.at_most

    def hold(self, value: float) -> bool:
        """Whether a value is finite and within the bounds."""
        return math.isfinite(value) and self.lowest <= value <= self.highest

    def __str__(self) -> str:
        limits = ((word, limit) for word, limit in vars(self).items() if limit is not None)
        words = [f"{word.replace('_', ' ')} {limit:.10g}" for word, limit in limits]
        return " and ".join(words) or "finite"


UNBOUNDED = Bounds()


def checked_number(
    subject: str,
    value: Scalar,
    kind: Kind,
    bounds: Bounds,
    choices: Mapping[str, int],
    *,
    unit: str = "",
    written: Scalar | None = None,
) -> float:
    """Checks a value for a variable of any FMU, and returns the number that stands for it.

    This is the one check of values: for a model's defaults and presets, inside a python FMU, and
    for all that a scenario gives.

    Args:
        subject: What a refusal calls the variable.
        value: A number in the variable's unit, or the name of an option.
        kind: The variable's type.
        bounds: Its bounds.
        choices: The number of each option, if it is an enumeration.
        unit: The unit to name after the bounds in a refusal.
        written: The value as the user wrote it, if it has been converted since.

    Raises:
        ModelError: If the value does not fit. For a wrong option it is an `UnknownOptionError`.
    """
    if written is None:
        written = value
    if kind == "Boolean":
        if value not in (0, 1):
            raise ModelError(f"{subject} takes true or false, not {written!r}")
        return float(value)
    if choices:
        number = choices.get(value) if isinstance(value, str) else value
        if number is None or number not in choices.values():
            options = ", ".join(choices)
            raise UnknownOptionError(f"{subject} must be one of {options}, not {written!r}")
        return float(number)
    if isinstance(value, str):
        raise ModelError(f"{subject} takes a number, not {written!r}")
    if not bounds.hold(value):
        in_unit = "" if unit in ("", "1") else f" {unit}"
        raise ModelError(f"{subject} must be {bounds}{in_unit}, not {written}")
    if kind != "Real" and value % 1:
        raise ModelError(f"{subject} takes a whole number, not {written}")
    return float(value)


@dataclass(frozen=True, kw_only=True)
class Variable:
    """One scalar of a model, as the model declares it.

    Attributes:
        name: Its name in the FMU, with the path of the part that it belongs to.
        causality: What it is to the outside, in FMI's terms.
        description: What it is, in words.
        kind: Its type, as FMI 2.0 names it.
        unit: The unit of its values.
        display: The unit to show it in, if that is another.
        start: A parameter's or an input's default.
        bounds: The values that it may take.
        choices: The options of an enumeration, which are numbered from 1.
        slot: Its place in the model's list of numbers, once the model is laid out.
        tunable: Whether it is a parameter that may change during a run.
        role: What it is to the rest of windfmu; see `roles.py`.
        optional: Whether it is an input that may be left open without a note.
    """

    name: str = ""
    causality: Literal["parameter", "input", "output", "local"]
    description: str
    kind: Kind = "Real"
    unit: str = ""
    display: str = ""
    start: float = 0.0
    bounds: Bounds = UNBOUNDED
    choices: tuple[str, ...] = ()
    slot: int = -1
    tunable: bool = False
    role: str | None = None
    optional: bool = False

    @property
    def reference(self) -> int:
        """The value reference. It comes from the name, so no edit of the model can move it."""
        return zlib.crc32(self.name.encode()) & 0x7FFFFFFF  # for importers with signed integers

    @property
    def settable(self) -> bool:
        """Whether it takes a value from outside."""
        return self.causality in ("parameter", "input")

    @property
    def rule(self) -> str:
        """What a value has to meet, in words."""
        return f"{self.name} must be {self.bounds}"

    @property
    def numbered_choices(self) -> dict[str, int]:
        """The number of each option, by its name."""
        return {option: number for number, option in enumerate(self.choices, 1)}

    def number(self, value: Scalar) -> float:
        """Checks a value, and returns it as it is stored.

        Args:
            value: A number in the variable's unit, or the name of an option.
        """
        return checked_number(self.name, value, self.kind, self.bounds, self.numbered_choices)


def dotted(values: Mapping[str, ValueOrTable]) -> dict[str, Value]:
    """Some values with a table's arrays under names such as "cp.pitch", and all arrays as lists."""
    flat: dict[str, Value] = {}
    for name, value in values.items():
        if isinstance(value, Mapping):
            flat |= {f"{name}.{key}": inner for key, inner in dotted(value).items()}
        else:
            flat[name] = _as_lists(value)
    return flat


def _as_lists(value: Any) -> Any:
    """A value with Python's lists and numbers in place of numpy's, and of a range."""
    if hasattr(value, "tolist"):
        return value.tolist()
    if isinstance(value, list | range):
        return [_as_lists(item) for item in value]
    return tuple(map(_as_lists, value)) if isinstance(value, tuple) else value


def spread(name: str, value: Value, known: Container[str]) -> dict[str, Scalar]:
    """Splits a value among the scalars that hold it.

    A list goes to `name[i]`, padded with zeros; a list of pairs to `name.x[i]`, `name.y[i]` and
    `name.points`.

    Args:
        name: The parameter or input that is given the value.
        value: A scalar, a list or a list of pairs.
        known: The names of all the model's scalars.

    Returns:
        Each scalar's value, by its name. The values are not checked yet.
    """
    if isinstance(value, str) or not isinstance(value, Sequence):
        return {name: value}
    if f"{name}.points" in known:
        pairs = [item for item in value if isinstance(item, list | tuple) and len(item) == 2]
        if len(pairs) != len(value):
            raise ModelError(f"{name} takes a list of [x, y] pairs")
        return {
            f"{name}.points": len(pairs),
            **spread(f"{name}.x", [x for x, _ in pairs], known),
            **spread(f"{name}.y", [y for _, y in pairs], known),
        }
    size = 0
    while f"{name}[{size + 1}]" in known:
        size += 1
    items = [item for item in value if isinstance(item, str | float | int)]
    if not size or len(items) != len(value):
        wanted = "a list of numbers" if size else "a single value"
        raise ModelError(f"{name} takes {wanted}")
    if len(items) > size:
        raise ModelError(f"{name} holds {size} values at most, not {len(items)}")
    padded = items + [0.0] * (size - len(items))
    return {f"{name}[{index}]": item for index, item in enumerate(padded, 1)}
