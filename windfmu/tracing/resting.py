"""The motion that endless switching adds up to.

Where the rates on both sides of a surface point at it, the state slides along it, with the mixture
of the two that keeps it there (Filippov's solution). Where a reset undoes each small move of a
state, that state rests on its stop.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

from windfmu.component.integrators import TOLERANCE
from windfmu.component.maths import add_up, clip, maximum, minimum, not_, where
from windfmu.component.slots import DONE, LENGTH, TIME

from .algebra import any_of, applied, at, changes, is_zero, reads, replaced
from .outline import Outline
from .surfaces import COMPARISONS, KINKS, Surface, pair_key, sides
from .symbols import Symbol

RESTING_TIME = 1e-7  # s; resets that would follow each other this closely are one


class _Slide(NamedTuple):
    number: int  # of the surface
    gap: Any
    below: list[Any]  # the rates and outputs on each side
    above: list[Any]


def _only(condition: Any, value: Any) -> Any:
    return value if is_zero(value) else where(condition, value, 0.0)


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
        self._surfaces, self._staying = surfaces, [list[int]() for _ in surfaces]
        self._slide()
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

    def _slide(self) -> None:
        outline, found = self.outline, list[_Slide]()
        for number, surface in enumerate(self._surfaces):
            if surface.pair and surface.jumps:
                (gap,) = at(surface.gaps, outline.slots)
                slide = _Slide(
                    number, gap, self._beside(surface, True), self._beside(surface, False)
                )
                if isinstance(self._pull(slide, slide), Symbol) or self._pull(slide, slide) > 0:
                    found.append(slide)
        near, inner = list[bool](), list[list[int]]()
        for slide in found:
            pull, gaps = self._pull(slide, slide), self._surfaces[slide.number].gaps
            # A test of a clipped value, as in clip(u, -5, 5) >= 5, slides by the clip's surface.
            inner.append(
                [i for i in range(len(near)) if self._surfaces[found[i].number].is_in(gaps[0])]
            )
            width = blur(outline, slide.gap, False) + 4 * hair(outline.slots) * pull
            covered = any_of(near[i] for i in inner[-1])
            near.append((abs(slide.gap) <= width) & (pull > 0) & not_(covered))
        shares = zip(near, self._shares(found, near), strict=True)
        modes = [self._mode(where(on, (share > 0) & (share < 1), False)) for on, share in shares]
        sliding = [mode != 0 for mode in modes]
        for i, (slide, share) in enumerate(zip(found, self._shares(found, sliding), strict=True)):
            self._staying[slide.number] += [self.modes[k] for k in (i, *inner[i])]
            for k, (low, high) in enumerate(zip(slide.below, slide.above, strict=True)):
                if not is_zero(high - low):
                    mixed = self._values[k] + (low - self._free[k]) + share * (high - low)
                    self._values[k] = where(sliding[i], mixed, self._values[k])

    def _speed(self, slide: _Slide, rates: Sequence[Any]) -> Any:
        return changes([slide.gap], self.outline.motion(rates))[0]

    def _pull(self, slide: _Slide, other: _Slide) -> Any:
        """By how much the speed of one gap falls when the other surface is passed upward."""
        return self._speed(slide, other.below) - self._speed(slide, other.above)

    def _shares(self, slides: Sequence[_Slide], active: Sequence[Any]) -> list[Any]:
        """The share of each upper side that keeps all the active gaps still, as far as any can."""
        rows, count = [], len(slides)
        for i, slide in enumerate(slides):
            free, own = self._speed(slide, self._free), maximum(self._pull(slide, slide), 1e-300)
            row = [
                _only(on, self._pull(slide, other))
                for other, on in zip(slides, active, strict=True)
            ]
            lower = (
                _only(on, self._speed(slide, s.below) - free)
                for s, on in zip(slides, active, strict=True)
            )
            rows.append([_only(active[i], each / own) for each in (*row, free + add_up(lower))])
            rows[i][i] = 1.0

        def solved(row: Sequence[Any], i: int, shares: Sequence[Any]) -> Any:
            others = add_up(row[k] * share for k, share in enumerate(shares) if k != i)
            return clip((row[count] - others) / row[i], 0.0, 1.0)

        upper, shares = [list(row) for row in rows], list[Any]([0.0] * count)
        for i, pivot in enumerate(upper):
            pivot[i] = maximum(pivot[i], 1e-9)  # two forms of one surface leave a share open
            for row in upper[i + 1 :]:
                row[:] = [x - row[i] / pivot[i] * y for x, y in zip(row, pivot, strict=True)]
        for i in reversed(range(count)):
            shares[i] = solved(upper[i], i, shares)
        for i in [*range(count)] * 2:  # the others make up for a share that has met 0 or 1
            shares[i] = solved(rows[i], i, shares)
        return shares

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
