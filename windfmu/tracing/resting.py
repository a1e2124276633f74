"""The motion that endless switching adds up to.

Where the rates on both sides of a surface point at it, the state slides along it, with the mixture
of the two that keeps it there (Filippov's solution). Where a reset undoes each small move of a
state, that state rests on its stop.
"""

from collections.abc import Sequence
from typing import Any

from windfmu.component.integrators import TOLERANCE
from windfmu.component.maths import add_up, clip, maximum, minimum, not_, where
from windfmu.component.slots import DONE, LENGTH, TIME

from .algebra import any_of, applied, at, changes, is_zero, reads, replaced
from .outline import Outline
from .surfaces import COMPARISONS, KINKS, Surface, pair_key, sides
from .symbols import Symbol

RESTING_TIME = 1e-7  # s; resets that would follow each other this closely are one


def _brevity(slots: Sequence[Any]) -> Any:
    """1, or less for communication steps under a millisecond."""
    return where(slots[LENGTH] > 0, minimum(1e3 * slots[LENGTH], 1.0), 1.0)


def hair(slots: Sequence[Any]) -> Any:
    """The time to which an event is located."""
    return 1e-11 * _brevity(slots) + 2e-15 * (abs(slots[TIME]) + slots[DONE])


def _decided(operation: str, operands: Sequence[Any], first_less: Any) -> Any:
    """A comparison or a kink, given whether its first side is the lesser."""
    a, b = sides(operation, operands)
    if operation in COMPARISONS:
        return {"==": False, "!=": True}.get(operation, first_less)
    options = {"minimum": (a, b), "maximum": (b, a), "fabs": (-a, a)}[operation]
    return where(first_less, *options)


def blur(outline: Outline, gap: Any, floors: bool) -> Any:
    """How far the states' tolerances may move a gap. `floors` adds their nominal sizes."""
    return TOLERANCE * add_up(
        abs(changes([gap], {each.slot: 1.0})[0])
        * (abs(outline.slots[each.slot]) + floors * each.nominal)
        for each in outline.kernel.integrated
    )


class Resting:
    """`entered` gives the slots that say what slides or rests. `rates` and `outputs` read them."""

    def __init__(self, outline: Outline, surfaces: Sequence[Surface]) -> None:
        self.outline, layout = outline, outline.layout
        real = {each.slot for each in layout.variables.values() if each.kind == "Real"}
        self._shown = [slot for slot in outline.outputs if slot in real]
        self._given = [*outline.rates.values(), *(outline.outputs[slot] for slot in self._shown)]
        self._free = at(self._given, outline.slots)
        self._values = list(self._free)
        self.entered: dict[int, Any] = {}
        self.modes: list[int] = []
        # For each surface, the modes in which a state stays on it.
        self._surfaces, self._staying = surfaces, list[list[int]]()
        for surface in surfaces:
            self._staying.append(self._slide(surface))
        for i, slot in enumerate(outline.rates):
            if slot in outline.watched_updates:
                self._rest(i, slot)
        count = len(outline.rates)
        self.rates = self._values[:count]
        self.outputs = {
            slot: value
            for slot, value, free in zip(
                self._shown, self._values[count:], self._free[count:], strict=True
            )
            if value is not free and isinstance(value, Symbol)
        }

    def any_mode(self, slots: Sequence[Any]) -> Any:
        return any_of(slots[slot] != 0 for slot in self.modes)

    def stays(self, slots: Sequence[Any]) -> list[Any]:
        """For each surface, whether a state slides or rests on it."""
        return [any_of(slots[slot] != 0 for slot in modes) for modes in self._staying]

    def _keep(self, value: Any) -> Any:
        """A slot that holds the value from the start of a sub-step to its end."""
        self.entered[slot := self.outline.allocate()] = value
        return self.outline.slots[slot]

    def _mode(self, value: Any) -> Any:
        kept = self._keep(value)
        self.modes.append(int(kept.operands[0]))
        return kept

    def _beside(self, surface: Surface, less: bool) -> list[Any]:
        """The values on one side of a surface, once the discrete states have been on both."""
        outline, (a, b) = self.outline, surface.pair or (0.0, 0.0)
        plain = at([a, b], outline.slots)  # without any no_event, as rules get their operands
        discrete = {
            slot: value
            for slot, value in outline.watched_updates.items()
            if slot not in (*outline.rates, *outline.cumulative, *outline.accumulators)
            and surface.is_in(value)
        }

        def forced(roots: Any, slots: Sequence[Any], side: bool) -> list[Any]:
            def rule(symbol: Symbol, operands: list[Any]) -> Any:
                if symbol.operation in (*COMPARISONS, *KINKS):
                    now = sides(symbol.operation, operands)
                    if pair_key(*now) == pair_key(*plain):
                        same = pair_key(now[0], now[0]) == pair_key(plain[0], plain[0])
                        return _decided(symbol.operation, operands, side == same)
                return None

            return at(roots, slots, rule=rule)

        slots = outline.slots
        for side in (not less, less):
            new = forced(discrete.values(), slots, side)
            slots = replaced(slots, dict(zip(discrete, new, strict=True)))
        return forced(self._given, slots, less)

    def _slide(self, surface: Surface) -> list[int]:
        outline = self.outline
        if not surface.pair or not surface.jumps:
            return []
        (gap,) = at(surface.gaps, outline.slots)

        def speed(rates: Sequence[Any]) -> Any:
            return changes([gap], outline.motion(rates))[0]

        below, above = self._beside(surface, True), self._beside(surface, False)
        rising, falling = speed(below), speed(above)
        if is_zero(rising - falling) or (attracts := (rising > 0) & (falling < 0)) is False:
            return []
        near = abs(gap) <= blur(outline, gap, False) + 4 * hair(outline.slots) * (rising - falling)
        # A test of a clipped value, as in clip(u, -5, 5) >= 5, slides by the clip's own surface.
        earlier = zip(self._surfaces, self._staying, strict=False)
        inner = [slot for each, modes in earlier if each.is_in(surface.gaps[0]) for slot in modes]
        covered = any_of(self.entered[slot] for slot in inner)
        on = self._mode(attracts & near & not_(covered))
        # What slides elsewhere already is kept, so that two forms of one surface act once.
        base = [x + (b - free) for x, b, free in zip(self._values, below, self._free, strict=True)]
        share = clip(applied("/", speed(base), maximum(rising - falling, 1e-300)), 0.0, 1.0)
        for i, (low, high) in enumerate(zip(below, above, strict=True)):
            if not is_zero(high - low):
                self._values[i] = where(on != 0, base[i] + share * (high - low), self._values[i])
        return [self.modes[-1], *inner]

    def _rest(self, index: int, slot: int) -> None:
        outline, x, rate = self.outline, self.outline.slots[slot], self._values[index]
        (reset,) = at([outline.updates[slot]], outline.slots)
        nudge = TOLERANCE * abs(x) + RESTING_TIME * _brevity(outline.slots) * abs(self._free[index])
        nudge, blocked = nudge + 1e-150, []
        for way in (1, -1):
            probe = replaced(outline.slots, {slot: x + way * nudge})
            new, slope = at([reset, *changes([reset], {slot: 1.0})], probe)
            undone = way * (probe[slot] - new) >= nudge / 4
            blocked.append(undone & (abs(new - x) <= 4 * nudge) & (slope < 0.9))
        if blocked[0] is False and blocked[1] is False:
            return
        probe = replaced(outline.slots, {slot: x + where(blocked[0], nudge, -nudge)})

        def as_at_the_probe(symbol: Symbol, operands: list[Any]) -> Any:
            if symbol.operation not in (*COMPARISONS, *KINKS) or not reads(symbol) >> slot & 1:
                return None
            a, b = sides(symbol.operation, symbol.operands)
            test = symbol if symbol.operation in COMPARISONS else a < b
            kept = self._keep(at([test], probe)[0]) != 0
            return kept if test is symbol else _decided(symbol.operation, operands, kept)

        new, slope = at([reset, *changes([reset], {slot: 1.0})], probe)
        stop = probe[slot] + applied("/", new - probe[slot], 1 - slope)
        (acting,) = at([reset], outline.slots, rule=as_at_the_probe)
        others = changes([acting], outline.motion(self._values) | {slot: 0.0})[0]
        pace = applied("/", others, 1 - changes([acting], {slot: 1.0})[0])
        # `entered` cannot read its own slots, so the pace is worked out at the probe again.
        free = outline.motion(self._free) | {slot: 0.0}
        ahead = self._free[index] * (1 - slope) - at(changes([reset], free), probe)[0]
        pressing = any_of([blocked[0] & (ahead > 0), blocked[1] & (ahead < 0)])
        self.entered[slot] = where(pressing, stop, x)
        up, down = (self._mode(each) != 0 for each in blocked)
        for surface, modes in zip(self._surfaces, self._staying, strict=True):
            if reads(*surface.gaps) >> slot & 1 and surface.is_in(outline.updates[slot]):
                modes += self.modes[-2:]
        rate = where(up, minimum(rate, pace), rate)
        self._values[index] = where(down, maximum(rate, pace), rate)
