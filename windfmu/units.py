"""Units as FMI spells them ("N.m", "m/s2"), and quantities as people do ("300 rpm")."""

import json
import math
import re
import threading
from contextlib import suppress
from dataclasses import astuple, dataclass
from datetime import timedelta
from fractions import Fraction
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

from .cache import cached, digest
from .errors import InputError

_PINT_LOCK = threading.Lock()  # or each of the builds that run side by side would start a registry
# It is hashed on import, since an upgrade may replace the file while this code still runs.
_OWN_DIGEST = digest(Path(__file__).read_bytes())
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
# A number, perhaps as a fraction, and any unit: "1.5 kW", "1/60 s".
_QUANTITY = re.compile(
    rf"\s*(?P<number>[-+]?{_NUMBER})(?:\s*/\s*(?P<divisor>{_NUMBER}))?\s*(?P<unit>.*?)\s*"
)
# A unit is up to nine factors, each a name with an exponent of one digit, or 1. pint would
# evaluate any arithmetic, so it is given nothing else.
_FACTOR = r"\(*(?:(?:[^\W\d]|[%°])+(?:(?:\^|\*\*)?-?\d)?|1)\)*"
_UNIT = re.compile(rf"{_FACTOR}(?:\s*[./*·\s]\s*{_FACTOR}){{0,8}}")
_HERTZ = re.compile(r"[mkMG]?Hz|\w*hertz")
_LONGEST_UNIT = 60  # characters
_LONGEST_QUANTITY = 199  # characters
_LARGEST_VALUE = 1e300  # which leaves a float room for a unit's factor
# Words that pint does not know, or takes for something else.
_SPELLINGS = {"Nm": "N*m", "kNm": "kN*m", "°": "deg", "y": "year"}


class UnitError(ValueError):
    """A unit or a quantity that cannot be read, or that has the wrong dimension."""


@dataclass(frozen=True)
class Unit:
    """A unit in FMI's terms: base value = factor * value + offset.

    Attributes:
        name: As it was written.
        exponents: The power of each of `BASE_UNITS`, in their order.
        factor: The unit's size in base units.
        offset: Its zero in base units, which only a temperature has.
        logarithmic: Whether it is a level such as dBm, which no factor and offset can convert.
    """

    name: str
    exponents: tuple[int, ...]
    factor: float = 1.0
    offset: float = 0.0
    logarithmic: bool = False

    @property
    def has_angle(self) -> bool:
        """Whether radians are among its base units."""
        return self.exponents[-1] != 0

    def to(self, other: "Unit") -> tuple[float, float]:
        """The gain and the offset that convert a value to `other`.

        Radians count for nothing here, because exporters disagree on whether to list them. But
        one hertz is a whole turn a second.

        Raises:
            UnitError: If the dimensions differ, or a unit is logarithmic.
        """
        if self.exponents[:-1] != other.exponents[:-1]:
            raise UnitError(f"{self.name} cannot be converted to {other.name}")
        if (self.logarithmic or other.logarithmic) and self.name != other.name:
            level = self if self.logarithmic else other
            cause = f"{level.name} is logarithmic, and is not converted"
            raise UnitError(f"{cause}; give the value in {other.name}")
        gain = self.factor / other.factor
        if self.has_angle and _HERTZ.fullmatch(other.name):
            gain /= math.tau
        elif other.has_angle and _HERTZ.fullmatch(self.name):
            gain *= math.tau
        return gain, (self.offset - other.offset) / other.factor


@cache
def _registry() -> Any:
    """pint's registry of units, which is loaded only when it is needed."""
    import pint

    return pint.UnitRegistry()


@cache
def unit(name: str) -> Unit:
    """Looks up a unit.

    Args:
        name: Such as "m/s2", "N.m", "kW" or "rpm".

    Raises:
        UnitError: If there is no such unit.
    """
    if len(name) > _LONGEST_UNIT or not _UNIT.fullmatch(name):
        raise UnitError(f"{name!r} is not a unit; write one such as m/s, N.m, kW or rpm")

    def look_up() -> bytes:
        with _PINT_LOCK:
            return json.dumps(astuple(_from_pint(name))).encode()

    # pint takes longer to start than a short run does, so its answers are kept.
    key = digest(name, _OWN_DIGEST)
    try:
        content = cached(key, "unit.json", look_up).read_bytes()
    except InputError:  # the cache cannot be written
        content = look_up()
    _, exponents, factor, offset, logarithmic = json.loads(content)
    return Unit(name, tuple(exponents), factor, offset, logarithmic)


def _pint_spelling(name: str) -> str:
    """A unit as pint reads it: "N.m/s2" becomes "N*m/s**2"."""
    name = re.sub(r"(?:[^\W\d]|°)+", lambda word: _SPELLINGS.get(word[0], word[0]), name)
    name = re.sub(r"(?<=[^\W\d])(-?\d)", r"**\1", name)  # a digit after a letter is an exponent
    return name.replace(".", "*").replace("Ohm", "ohm")


def _from_pint(name: str) -> Unit:
    try:
        parsed = _registry().parse_units(_pint_spelling(name))
        zero = _registry().Quantity(0.0, parsed).to_base_units()
        one = _registry().Quantity(1.0, parsed).to_base_units()
        two = _registry().Quantity(2.0, parsed).to_base_units()
    except Exception as error:  # pint's parser raises many unrelated types
        raise UnitError(f"{name!r} is not a known unit") from error
    powers = dict(one.unit_items())
    exponents = tuple(int(powers.get(base, 0)) for base in BASE_UNITS.values())
    offset = float(zero.magnitude)
    factor = float(one.magnitude) - offset
    is_linear = math.isclose(float(two.magnitude) - offset, 2 * factor, rel_tol=1e-6)
    # Conversion through pint's chain of definitions leaves noise in the last digits. A factor
    # that is a short decimal but for such noise is taken to be that decimal.
    rounded = float(f"{factor:.11g}")
    if abs(rounded / factor - 1) < 1e-13:
        factor = rounded
    return Unit(name, exponents, factor, offset, logarithmic=not is_linear)


def convert(source: str, target: str) -> tuple[float, float]:
    """The gain and the offset that take a value from one unit to another.

    Args:
        source: The name of the value's unit.
        target: The name of the unit that is wanted. If it is the same, it need not be known.

    Raises:
        UnitError: If a unit is unknown, or the dimensions differ.
    """
    if source == target:
        return 1.0, 0.0
    return unit(source).to(unit(target))


def _split(text: str) -> tuple[Fraction, str]:
    """A quantity's exact number, and the name of its unit or ""."""
    unreadable = f'{text!r} is not a number or a quantity such as "1.5 kW"'
    match = _QUANTITY.fullmatch(text) if len(text) <= _LONGEST_QUANTITY else None
    if match is None or match["unit"].startswith(","):  # as a decimal comma leaves it
        raise UnitError(unreadable)
    divisor = Fraction(match["divisor"] or 1)
    if divisor == 0:
        raise UnitError(unreadable)
    value = Fraction(match["number"]) / divisor
    if abs(value) > _LARGEST_VALUE:
        raise UnitError(f"{text!r} is too large")
    return value, match["unit"]


def quantity(text: str, target: Unit | None) -> float:
    """The value of a quantity in a variable's unit.

    Args:
        text: Such as "300 rpm". A bare number is in the target unit already.
        target: The variable's unit, or None if it declares none.

    Raises:
        UnitError: If the text cannot be read or converted.
    """
    value, name = _split(text)
    if not name or (target and name == target.name):
        return float(value)
    if target is None:
        raise UnitError(f"the variable declares no unit, so {text!r} must be a bare number")
    given = unit(name)
    if target.has_angle and not given.has_angle:  # 5 Hz is not 5 rad/s
        raise UnitError(f"{name} holds no angle, so it cannot be converted to {target.name}")
    if given.has_angle and not target.has_angle:
        target = _with_its_angle(target, given)
    gain, offset = given.to(target)
    return gain * float(value) + offset


def _with_its_angle(target: Unit, given: Unit) -> Unit:
    """A unit that lists no radians, as its name defines it if that has them.

    Many FMUs define rpm as 1/60 s, by which a radian would pass for a turn.
    """
    with suppress(UnitError):
        by_name = unit(target.name)
        if by_name.exponents == given.exponents:
            return by_name
    if target.name in ("1/s", "s-1", "1/min", "min-1") and not given.name.startswith("rad"):
        cause = f"{target.name} may count turns or radians, so {given.name} is not converted"
        raise UnitError(f"{cause}; give a bare number in {target.name}")
    return target


def seconds(value: float | str | Fraction | timedelta) -> Fraction:
    """A time in seconds as an exact fraction, so that 0.1 is a tenth and 1/60 a sixtieth.

    Args:
        value: A number of seconds, text such as "10 min", or a timedelta.

    Raises:
        UnitError: If it is no finite time.
    """
    if isinstance(value, timedelta):  # total_seconds drops the nanoseconds of pandas
        value = value / timedelta(microseconds=1) / 1e6
    if isinstance(value, str):
        number, name = _split(value)
        seconds_in_unit, _ = convert(name or "s", "s")
        return _simplest(float(number)) * _simplest(seconds_in_unit)
    if not math.isfinite(value):
        raise UnitError(f"a time must be finite, not {value}")
    return value if isinstance(value, Fraction) else _simplest(value)


def common_step(*steps: Fraction) -> Fraction:
    """The longest time that each of the steps is a whole number of."""
    denominator = math.lcm(*(step.denominator for step in steps))
    numerators = [int(step * denominator) for step in steps]
    return Fraction(math.gcd(*numerators), denominator)


@lru_cache(maxsize=256)
def _simplest(value: float) -> Fraction:
    """A simple fraction that a float is, but for rounding; failing that, its first 12 digits."""
    rounding = 4 * math.ulp(value)  # what a few operations may have left
    for denominator in (10**3, 10**6, 10**9):
        fraction = Fraction(value).limit_denominator(denominator)
        if abs(fraction - Fraction(value)) <= rounding:
            return fraction
    return Fraction(f"{value:.12g}")
