"""Units as FMI spells them ("N.m", "m/s2"), and quantities as people do ("300 rpm")."""

import json
import math
import re
from dataclasses import astuple, dataclass
from datetime import timedelta
from fractions import Fraction
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

from .cache import cached, digest
from .errors import InputError

# FMI's base units, with the names that pint gives them. Radians come last.
BASE_UNITS = {
    "kg": "kilogram",
    "m": "meter",
    "s": "second",
    "A": "ampere",
    "K": "kelvin",
    "mol": "mole",
    "cd": "candela",
    "rad": "radian",
}
_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,3})?"
_QUANTITY = re.compile(rf"\s*([-+]?{_NUMBER})(?:\s*/\s*({_NUMBER}))?\s*(.*?)\s*")
_FACTOR = r"\(*(?:(?:[^\W\d]|[%°])+(?:(?:\^|\*\*)?-?\d)?|1)\)*"
_UNIT = re.compile(rf"{_FACTOR}(?:\s*[./*·\s]\s*{_FACTOR}){{0,8}}")
_SPELLINGS = {"Nm": "N*m", "kNm": "kN*m", "°": "deg", "y": "year"}


class UnitError(ValueError):
    """A unit or a quantity that cannot be read, or that has the wrong dimension."""


@dataclass(frozen=True)
class Unit:
    """A unit in FMI's terms: base value = factor * value + offset."""

    name: str
    exponents: tuple[int, ...]
    factor: float = 1.0
    offset: float = 0.0

    def to(self, other: "Unit") -> tuple[float, float]:
        """The gain and the offset that convert a value to `other`.

        Radians count for nothing here, because exporters disagree on whether to list them.
        """
        if self.exponents[:-1] != other.exponents[:-1]:
            raise UnitError(f"{self.name} cannot be converted to {other.name}")
        return self.factor / other.factor, (self.offset - other.offset) / other.factor


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()


@cache
def unit(name: str) -> Unit:
    """Look up a unit by its name."""
    if len(name) > 60 or not _UNIT.fullmatch(name):
        raise UnitError(f"{name!r} is not a unit; write one such as m/s, N.m, kW or rpm")

    def look_up() -> bytes:
        return json.dumps(astuple(_from_pint(name))).encode()

    # pint takes longer to start than a short run does, so its answers are kept.
    try:
        content = cached(
            digest(name, Path(__file__).read_bytes()), "unit.json", look_up
        ).read_bytes()
    except InputError:  # the cache cannot be written
        content = look_up()
    _, exponents, factor, offset = json.loads(content)
    return Unit(name, tuple(exponents), factor, offset)


def _from_pint(name: str) -> Unit:
    spelled = re.sub(r"(?:[^\W\d]|°)+", lambda word: _SPELLINGS.get(word[0], word[0]), name)
    spelled = (
        re.sub(r"(?<=[^\W\d])(-?\d)", r"**\1", spelled).replace(".", "*").replace("Ohm", "ohm")
    )
    try:
        parsed = _registry().parse_units(spelled)
        zero, one = (_registry().Quantity(x, parsed).to_base_units() for x in (0.0, 1.0))
    except Exception as error:  # pint's parser raises many unrelated types
        raise UnitError(f"{name!r} is not a known unit") from error
    powers = dict(one.unit_items())
    exponents = tuple(int(powers.get(base, 0)) for base in BASE_UNITS.values())
    offset = float(zero.magnitude)
    factor = float(one.magnitude) - offset
    # Conversion through pint's chain of definitions leaves noise in the last digits.
    rounded = float(f"{factor:.11g}")
    return Unit(name, exponents, rounded if abs(rounded / factor - 1) < 1e-13 else factor, offset)


def convert(source: str, target: str) -> tuple[float, float]:
    """The gain and the offset that take a value from one named unit to another."""
    return (1.0, 0.0) if source == target else unit(source).to(unit(target))


def _split(text: str) -> tuple[Fraction, str]:
    match = _QUANTITY.fullmatch(text) if len(text) < 200 else None
    if match is None or match[3][:1] == "," or (match[2] and not Fraction(match[2])):
        raise UnitError(f'{text!r} is not a number or a quantity such as "1.5 kW"')
    value = Fraction(match[1]) / Fraction(match[2] or 1)
    if abs(value) > 1e300:
        raise UnitError(f"{text!r} is too large")
    return value, match[3]


def quantity(text: str, target: Unit | None) -> float:
    """The value of `text` in the target unit. A bare number is in that unit already."""
    value, name = _split(text)
    if not name or (target and name == target.name):
        return float(value)
    if target is None:
        raise UnitError(f"the variable declares no unit, so {text!r} must be a bare number")
    given = unit(name)
    if target.exponents[-1] and not given.exponents[-1]:  # 5 Hz is not 5 rad/s
        raise UnitError(f"{name} holds no angle, so it cannot be converted to {target.name}")
    gain, offset = given.to(target)
    return gain * float(value) + offset


def seconds(value: float | str | Fraction | timedelta) -> Fraction:
    """A time as an exact fraction, so that 0.1 is a tenth and 1/60 a sixtieth."""
    if isinstance(value, timedelta):  # total_seconds drops the nanoseconds of pandas
        value = value / timedelta(microseconds=1) / 1e6
    if isinstance(value, str):
        number, name = _split(value)
        return _simplest(float(number)) * _simplest(convert(name or "s", "s")[0])
    if not math.isfinite(value):
        raise UnitError(f"a time must be finite, not {value}")
    return value if isinstance(value, Fraction) else _simplest(value)


def common_step(*steps: Fraction) -> Fraction:
    """The longest time that each of the steps is a whole number of."""
    denominator = math.lcm(*(step.denominator for step in steps))
    return Fraction(math.gcd(*(int(step * denominator) for step in steps)), denominator)


@lru_cache(maxsize=256)
def _simplest(value: float) -> Fraction:
    for denominator in (10**3, 10**6, 10**9):
        fraction = Fraction(value).limit_denominator(denominator)
        if abs(fraction - Fraction(value)) <= 4 * math.ulp(value):
            return fraction
    return Fraction(f"{value:.12g}")
