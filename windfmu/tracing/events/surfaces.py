"""Finds the switching surfaces in a graph: where a value may jump, or turn round unseen.

See "From a condition to an event" in docs/events.md.
"""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TypeAlias, cast

from windfmu.component import maths
from windfmu.component.maths import Real, where

from ..algebra import is_zero, outside_no_event, slot_mask, slots_read
from ..bodies import BodyLoop, is_root
from ..derivatives import derivative
from ..symbols import Identity, Symbol, identity

COMPARISONS = ("<", "<=", "==", "!=")
KINKS = ("minimum", "maximum", "fabs")  # continuous, with a jump in the slope
STAIRCASES = ("floor", "ceil", "modulo", "quotient")  # these jump at the end of each interval
_INDEXED = ("pick", "uniform")  # these jump where their second operand passes a whole number
_PULSE_SHAPES = ("exp", "tanh", "erf", "atan", "power")  # steep, or at a peak, where x is 0
_PERIODIC = ("sin", "cos", "tan")

Compared: TypeAlias = tuple[Real, Real]  # the left and the right side of a comparison


@dataclass
class Surface:
    """A switching surface: the states and times at which a condition turns.

    Attributes:
        indicators: Its event indicators, which pass zero there. A comparison has one: its left
            side less its right. A staircase has two, for the two ends of the present interval.
        sides: Values that tell on which side the model is, and so change at a crossing. Each is a
            condition, or the number of a staircase's interval.
        place: The "file:line" in the model.
        compared: The two values that are equal on the surface. None for a staircase, and for a
            condition on a timer.
        jumps: Whether a rate may jump there, which a state needs to slide along it. A kink counts
            if it is in an update or inside a condition, since either can make a jump of it.
        symbols: The operations of the graph that switch there.
    """

    indicators: list[Real]
    sides: list[Real]
    place: str
    compared: Compared | None = None
    jumps: bool = False
    symbols: list[Symbol] = field(default_factory=list)

    @classmethod
    def at_zero_of(cls, value: Real, place: str) -> "Surface":
        """The surface on which a value changes its sign, though nothing switches there."""
        return cls([value], [value < 0], place, compared=(value, 0.0))

    def appears_in(self, value: Real) -> bool:
        """Whether a value switches at this surface."""
        unread = ~slots_read(value)
        ids = {symbol.id for symbol in self.symbols if not symbol.reads & unread}
        if not ids:  # which saves the search for most pairs of an array's elements
            return False
        return any(symbol.id in ids for symbol in outside_no_event([value]))


class SurfaceSet:
    """Surfaces in the order of their discovery. `a < b` and `b <= a` are one surface."""

    def __init__(self) -> None:
        self._by_key: dict[object, Surface] = {}

    def __iter__(self) -> Iterator[Surface]:
        return iter(self._by_key.values())

    def add(self, surface: Surface) -> None:
        """Add a surface, or merge it into the one that lies in the same place."""
        key = unordered_key(*surface.compared) if surface.compared else identity(surface.sides[0])
        known = self._by_key.setdefault(key, surface)
        if known is surface:
            return
        known.sides += [new for new in surface.sides if not any(new is s for s in known.sides)]
        known.symbols += surface.symbols
        if surface.jumps and not known.jumps:
            known.jumps = True
            known.place = surface.place


def compared_values(operands: Sequence[Real]) -> Compared:
    """What a comparison or a kink with these operands compares. `abs(x)` compares x with 0."""
    return operands[0], operands[1] if len(operands) > 1 else 0.0


def unordered_key(*values: Real) -> frozenset[Identity]:
    """A key that is equal for the same values in any order."""
    # Adding 0.0 makes a float of a whole number, and 0.0 of -0.0.
    return frozenset(identity(x if isinstance(x, Symbol) else x + 0.0) for x in values)


def on_given_side(operation: str, operands: Sequence[Real], left_is_less: bool) -> Real:
    """The value of a comparison or a kink, if it is taken to be on one side of its surface.

    Args:
        operation: One of `COMPARISONS` or `KINKS`.
        operands: Its operands.
        left_is_less: Whether the first of the compared values counts as the lesser.
    """
    left, right = compared_values(operands)
    match operation:
        case "==":
            return False
        case "!=":
            return True
        case "minimum":
            return where(left_is_less, left, right)
        case "maximum":
            return where(left_is_less, right, left)
        case "fabs":
            return where(left_is_less, -left, left)
    return left_is_less


class SurfaceFinder:
    """Collects the surfaces of some values, and the angles of their sines.

    A jump always counts. A kink or a peak counts only where it could hide something between two
    sub-steps: in a function of time, in an update, and inside what a condition compares.
    Elsewhere the integrator's error control deals with it.

    Attributes:
        surfaces: Those found so far.
        angles: The moving arguments of sines, cosines and tangents, by id.
    """

    def __init__(self, moving: Mapping[int, Real], clocks: Iterable[int]) -> None:
        """Start with nothing found.

        Args:
            moving: The symbol of each slot that changes continuously, by its number.
            clocks: Those among them that count time.
        """
        self._moving = moving
        self._moving_mask = slot_mask(moving)
        self._clock_mask = slot_mask(clocks)
        self.surfaces = SurfaceSet()
        self.angles: dict[int, Symbol] = {}

    def moves(self, value: Real) -> bool:
        """Whether a value changes other than by jumps."""
        # Each slot's own symbol serves as its rate, since numbers could cancel, as in x - y.
        return not is_zero(derivative(value, self._moving))

    def search(
        self, roots: Iterable[Real], all_kinks: bool = False, searched: Collection[int] = ()
    ) -> None:
        """Add the surfaces and the angles of some values.

        Args:
            roots: The values.
            all_kinks: Whether every kink counts. In an update it does, since `minimum` and
                `maximum` there act as conditions.
            searched: The ids of symbols to leave out, since they have been searched.
        """
        symbols = [symbol for symbol in outside_no_event(roots) if symbol.reads & self._moving_mask]
        symbols = [symbol for symbol in symbols if symbol.id not in searched]
        conditions = [s for s in symbols if s.operation in (*COMPARISONS, *STAIRCASES)]
        inside_conditions = {symbol.id for symbol in outside_no_event(conditions)}

        for symbol in symbols:
            if symbol.operation in _PERIODIC and self.moves(symbol.operands[0]):
                angle = symbol.children[0]
                self.angles[angle.id] = angle
            surface = self._surface_of(symbol, all_kinks or symbol.id in inside_conditions)
            if surface:
                self.surfaces.add(surface)

        # The conditions in the function of a root count as they stand at its solution.
        for symbol in symbols:
            if is_root(symbol):
                residual = cast(BodyLoop, symbol.operation).written_out(symbol, symbol.operands[2:])
                kinks_count = all_kinks or symbol.id in inside_conditions
                self.search([residual], kinks_count, {*searched, *(each.id for each in symbols)})

    def _surface_of(self, symbol: Symbol, in_condition: bool) -> Surface | None:
        """The surface of one operation, if any. All of an update counts as `in_condition`."""
        operation = symbol.operation
        reads_time = bool(symbol.reads & self._clock_mask)
        kinks_count = in_condition or reads_time

        if operation in COMPARISONS:
            return self._comparison(symbol, jumps=True)
        if operation in KINKS and kinks_count:
            return self._comparison(symbol, jumps=in_condition)
        if operation in STAIRCASES:
            return _staircase(symbol) if any(map(self.moves, symbol.operands)) else None
        if operation in _INDEXED or (operation == "locate" and kinks_count):
            return _staircase(symbol) if self.moves(symbol.operands[1]) else None
        return self._peak(symbol, in_condition, reads_time)

    def _comparison(self, symbol: Symbol, jumps: bool) -> Surface | None:
        """The surface of a comparison or a kink, if its two sides move against each other."""
        left, right = compared_values(symbol.operands)
        if not self.moves(left - right):
            return None
        sides: list[Real]
        if symbol.operation in ("<", "<="):
            sides = [symbol]
        elif symbol.operation in ("==", "!="):  # these are alike on both sides
            sides = [left < right, symbol]
        else:
            sides = [left < right]
        return Surface([left - right], sides, _place(symbol), (left, right), jumps, [symbol])

    def _peak(self, symbol: Symbol, in_condition: bool, reads_time: bool) -> Surface | None:
        """The middle of what may be a narrow pulse, such as exp(-x * x): where x is 0."""
        argument = symbol.operands[0]
        is_square = symbol.operation == "*" and argument is symbol.operands[-1]
        if not is_square and symbol.operation not in _PULSE_SHAPES:
            return None
        slope = derivative(argument, dict.fromkeys(self._moving, 1.0))
        if is_zero(slope):
            return None
        is_linear_in_time = reads_time and not slots_read(slope) & self._moving_mask
        if is_linear_in_time or (is_square and in_condition):
            return Surface.at_zero_of(argument, _place(symbol))
        return None


def _place(symbol: Symbol) -> str:
    return symbol.graph.places.get(symbol.id, "")


def _staircase(symbol: Symbol) -> Surface:
    """The two ends of the interval within which an operation does not jump."""
    first, last = symbol.operands[0], symbol.operands[-1]
    interval: Real
    if symbol.operation == "locate":
        points, x = cast(Sequence[Real], first), symbol.operands[1]
        interval = symbol
        indicators = [x - maths.pick(points, interval), x - maths.pick(points, interval + 1)]
    elif symbol.operation in ("modulo", "quotient"):
        interval = first // last
        indicators = [first % last, first % last - last]
    elif symbol.operation == "ceil":
        interval = symbol
        indicators = [first - interval, first - interval + 1]
    else:  # floor, pick and uniform round their last operand down
        if symbol.operation == "pick" and isinstance(first, Symbol) and first.operation == "table":
            last = maths.clip(last, 0.5, len(first.operands) - 0.5)  # no jump beyond the ends
        interval = maths.floor(last)
        indicators = [last - interval, last - interval - 1]
    return Surface(indicators, [interval], _place(symbol), jumps=True, symbols=[symbol])
