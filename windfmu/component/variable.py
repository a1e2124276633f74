"""A variable as an FMU shows it: one scalar with its type, unit and bounds."""

import math
import zlib
from collections.abc import Container, Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias

Kind: TypeAlias = Literal["Real", "Integer", "Boolean", "Enumeration"]
Scalar: TypeAlias = float | bool | str
Value: TypeAlias = Scalar | Sequence[Scalar] | Sequence[Sequence[Scalar]]


class ModelError(ValueError):
    """A model is declared wrongly, or was given a value or a call that it must refuse."""


class PlacedError(ModelError):
    """A fault in a model's code that is found after that code has run, or without running it."""

    def __init__(self, place: object, cause: str) -> None:
        """`place` is a function, or "file:line"."""
        super().__init__(cause)
        code = getattr(place, "__code__", None)
        self.place = f"{code.co_filename}:{code.co_firstlineno}" if code else str(place)


@dataclass(frozen=True, kw_only=True)
class Bounds:
    above: float | None = None
    at_least: float | None = None
    below: float | None = None
    at_most: float | None = None

    @property
    def lowest(self) -> float:
        if self.above is not None:
            return math.nextafter(self.above, math.inf)
        return -math.inf if self.at_least is None else self.at_least

    @property
    def highest(self) -> float:
        if self.below is not None:
            return math.nextafter(self.below, -math.inf)
        return math.inf if self.at_most is None else self.at_most

    def hold(self, value: float) -> bool:
        return math.isfinite(value) and self.lowest <= value <= self.highest

    def __str__(self) -> str:
        limits = ((word, limit) for word, limit in vars(self).items() if limit is not None)
        words = [f"{word.replace('_', ' ')} {limit:.10g}" for word, limit in limits]
        return " and ".join(words) or "finite"


@dataclass(frozen=True, kw_only=True)
class Variable:
    name: str = ""
    causality: Literal["parameter", "input", "output", "local"]
    description: str
    kind: Kind = "Real"
    unit: str = ""
    display: str = ""
    start: float = 0.0
    bounds: Bounds = Bounds()
    choices: tuple[str, ...] = ()
    slot: int = -1
    tunable: bool = False
    role: str | None = None

    @property
    def reference(self) -> int:
        """The value reference. It comes from the name, so no edit of the model can move it."""
        return zlib.crc32(self.name.encode()) & 0x7FFFFFFF

    @property
    def settable(self) -> bool:
        return self.causality in ("parameter", "input")

    @property
    def rule(self) -> str:
        """What a value has to meet, in words."""
        return f"{self.name} must be {self.bounds}"

    def number(self, value: Scalar) -> float:
        """A value as it is stored, once it is known to fit."""
        if isinstance(value, str):
            if value not in self.choices:
                wanted = f"one of {', '.join(self.choices)}" if self.choices else "a number"
                raise ModelError(f"{self.name} must be {wanted}, not {value!r}")
            return self.choices.index(value) + 1.0
        if not self.bounds.hold(value):
            raise ModelError(f"{self.rule}, not {value}")
        if self.kind != "Real" and value % 1:
            raise ModelError(f"{self.name} must be a whole number, not {value}")
        return float(value)


def spread(name: str, value: Value, known: Container[str]) -> dict[str, Scalar]:
    """A value by the names of the scalars that hold it.

    A list goes to `name[i]`, padded with zeros; a list of pairs to `name.x[i]`, `name.y[i]` and
    `name.points`.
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
        raise ModelError(f"{name} takes {'a list of numbers' if size else 'a single value'}")
    if len(items) > size:
        raise ModelError(f"{name} holds {size} values at most, not {len(items)}")
    return {f"{name}[{i + 1}]": items[i] if i < len(items) else 0.0 for i in range(size)}
