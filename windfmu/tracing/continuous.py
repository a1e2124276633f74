"""A model for someone else's solver: FMI's model exchange, and the directional derivatives.

The conditions in the rates stay as they were at the last event, so the solver meets no jump, and
an event indicator falls below zero once one of them has turned.
"""

import math
from collections.abc import Sequence
from functools import reduce
from typing import Any

from windfmu.component.maths import maximum, minimum, where
from windfmu.component.slots import BEGIN, TIME

from .algebra import Rule, any_of, applied, at, changes, in_order, mask, reads, replaced
from .events import WIDEST_ANGLE, EventKernel, surfaces_of
from .outline import valued
from .symbols import Symbol

_PARTIAL = ("sqrt", "log", "power", "asin", "acos")  # a held condition may take these out of range


def _or_else(value: Any, other: Any) -> Any:
    return where(abs(value) < math.inf, value, other)


class Continuous:
    """Its slots from `layout.size` to `size` hold results, and are no part of the model's state."""

    def __init__(self, kernel: EventKernel) -> None:
        self.kernel, outline = kernel, kernel.outline
        slots, variables = outline.slots, kernel.layout.variables.values()
        self._inputs = [v.slot for v in variables if v.causality == "input" and v.kind == "Real"]
        self._limits = [
            (state.slot, way, way * slots[state.slot] >= way * bound)
            for state, bounds in zip(kernel.states, outline.kernel.bounds(slots), strict=True)
            for way, bound in zip((-1, 1), bounds, strict=True)
            if bound is not None
        ]
        also = [*outline.outputs.values(), *(reached for *_, reached in self._limits)]
        self.surfaces, angles = surfaces_of(outline, self._inputs, also)
        compared = {each.id for each in in_order(g for s in self.surfaces for g in s.gaps)}
        self._angles = [angle for angle in angles if angle.id in compared]
        marks = {mark.id: mark for surface in self.surfaces for mark in surface.marks}
        self._held = {id_: (outline.allocate(), mark) for id_, mark in marks.items()}
        self._holding = outline.allocate()  # 0 until the first event, and so in co-simulation
        self.derivatives = range(first := kernel.layout.size, first + len(kernel.integrated))
        self.indicators = range(first := self.derivatives.stop, first + len(self.surfaces))
        self.again, self.next_time = self.indicators.stop, self.indicators.stop + 1
        self.tangents = self.next_time + 1  # the change of each slot lies this far after it
        self.size = 2 * self.tangents

    def jumps(self, slot: int) -> bool:
        """Whether an event may give this state a new value."""
        outline = self.kernel.outline
        updated = outline.kernel.updated(outline.kernel.confined(outline.slots))
        return updated[slot] is not outline.slots[slot]

    def functions(self, slots: Sequence[Any], data: Any) -> dict[str, dict[int, Any]]:
        """What each writes to which slot, from all `size` of them."""
        kernel, outline = self.kernel, self.kernel.outline
        now = list(slots[: kernel.layout.size])
        rates = dict(zip(self.derivatives, self.rates(now, data), strict=True))
        outputs = dict(enumerate(kernel.outputs(self._followed(now, data))))
        outputs = {slot: outputs[slot] for slot in kernel.layout.computed}
        started = dict(enumerate(kernel.start(now)))
        started = {slot: started[slot] for slot in kernel.layout.memories}
        elapsed, updated = now[BEGIN] - now[TIME], self._updated(now, data)
        return {
            "retime": {TIME: now[BEGIN], **{s: now[s] + elapsed for s in outline.clocks[1:]}},
            "derivatives": rates,
            "shown": outputs if outline.accumulators else {},
            "indicators": dict(zip(self.indicators, self._indicators(now, data), strict=True)),
            "complete": self._completed(now, updated),
            "update": dict(enumerate(updated)),
            "settle": self._settled(now, data),
            "start_changes": self._changes(started, slots, self._inputs),
            "changes": self._changes(outputs | rates, slots, [*self._inputs, *started]),
        }

    def _changes(
        self, values: dict[int, Any], slots: Sequence[Any], known: list[int]
    ) -> dict[int, Any]:
        found = changes(values.values(), {slot: slots[self.tangents + slot] for slot in known})
        return {self.tangents + slot: each for slot, each in zip(values, found, strict=True)}

    def _holding_rule(self, now: Sequence[Any]) -> Rule:
        """For `at`: each condition on a state or on time is as it was at the last event."""
        outline = self.kernel.outline

        def held(symbol: Symbol, live: Any) -> Any:
            return where(now[self._holding] != 0, now[self._held[symbol.id][0]], live)

        def rule(symbol: Symbol, operands: list[Any]) -> Any:
            if symbol.operation == "modulo":
                whole = applied("quotient", *symbol.operands)
                if whole.id in self._held and symbol.reads & outline.moving:
                    return operands[0] - operands[1] * held(whole, applied("quotient", *operands))
            elif symbol.id in self._held and symbol.reads & outline.moving:
                value = held(symbol, applied(symbol.operation, *operands))
                return value != 0 if symbol.is_condition else value
            return None

        return rule

    def _followed(self, now: Sequence[Any], data: Any) -> list[Any]:
        """With timers and the like brought up to date, since the solver's steps may be long."""
        timers = self.kernel.outline.accumulators
        new = at(timers.values(), now, data, self._holding_rule(now))
        return replaced(now, {s: _or_else(x, now[s]) for s, x in zip(timers, new, strict=True)})

    def rates(self, now: Sequence[Any], data: Any) -> list[Any]:
        kernel, outline = self.kernel, self.kernel.outline
        inside = kernel.confined(self._followed(now, data))

        rule = self._holding_rule(now)
        rates = at(outline.rates.values(), inside, data, rule)
        live = at(outline.rates.values(), inside, data)
        resting = at(kernel.resting.rates, inside, data, rule)
        for i, rate in enumerate(rates):
            if any(each.operation in _PARTIAL for each in in_order([rate])):
                rate = _or_else(rate, live[i])
            rates[i] = where(kernel.resting.any_mode(now), resting[i], rate)
        for slot, way, reached in self._limits:
            i = list(outline.rates).index(slot)
            stopped = at([reached], now, data, rule)[0] & (way * rates[i] > 0)
            rates[i] = where(stopped, 0.0, rates[i])
        return rates

    def _indicators(self, now: list[Any], data: Any) -> list[Any]:
        stays = zip(self.kernel.surfaces, self.kernel.resting.stays(now), strict=True)
        sliding = {mark.id: staying for surface, staying in stays for mark in surface.marks}
        indicators = []
        for surface in self.surfaces:
            pairs = zip(surface.marks, at(surface.marks, now, data), strict=True)
            turned = any_of(value != now[self._held[mark.id][0]] for mark, value in pairs)
            gap = reduce(minimum, map(abs, at(surface.gaps, now, data)))
            gap = where(gap < 1e300, gap + 1e-30, 1.0)  # FMI's solvers cannot start from a zero
            idle = any_of(
                [now[self._holding] == 0, *(sliding.get(m.id, False) for m in surface.marks)]
            )
            indicators.append(where(idle, 1.0, where(turned, -gap, gap)))
        return indicators

    def _updated(self, now: list[Any], data: Any) -> list[Any]:
        new, followed = self.kernel.updated(self.kernel.confined(now)), self._followed(now, data)
        return replaced(new, {slot: followed[slot] for slot in self.kernel.outline.accumulators})

    def _completed(self, now: list[Any], updated: list[Any]) -> dict[int, Any]:
        """After a step of the solver: what follows a signal is updated; the rest is an event."""
        kernel, outline = self.kernel, self.kernel.outline
        whole = [v.slot for v in kernel.layout.variables.values() if v.kind != "Real"]
        telling = reads(*outline.rates.values(), *map(outline.outputs.get, whole))
        following = [
            slot
            for slot, value in outline.updates.items()
            if slot in outline.accumulators
            or (
                valued(value) & (outline.moving | mask(self._inputs))
                and not (telling | outline.moving) >> slot & 1
            )
        ]
        watching = [v.slot for watch in kernel.layout.watches for v in watch.kept.values()]
        modes, others = kernel.entered(now), outline.updates.keys() - {*following, *outline.rates}
        event = any_of(
            [
                *(abs(updated[s] - now[s]) > 1e-9 * (abs(now[s]) + 1e-3) for s in outline.rates),
                *(modes[slot] != now[slot] for slot in kernel.resting.modes),
                *(updated[slot] != now[slot] for slot in sorted(others)),
            ]
        )
        new = {
            slot: where(event, now[slot], updated[slot])
            for slot in (*following, *outline.since, *watching)
        }
        return new | {self.again: event}

    def _settled(self, now: list[Any], data: Any) -> dict[int, Any]:
        """The conditions as they stand, whether an update is due, and the next time event."""
        kernel, outline = self.kernel, self.kernel.outline
        new = kernel.entered(now)
        marks = at((mark for _, mark in self._held.values()), new, data)
        motion = outline.motion(outline.rates.values())
        turning = reduce(maximum, map(abs, at(changes(self._angles, motion), new, data)), 1e-300)
        waits = [
            WIDEST_ANGLE / turning,
            *(kernel.next_sample(scope, new)[0] for scope in kernel.sampled),
            *(scope.within(kernel.view(new)).max_step() for scope in kernel.limited),
        ]
        wait = maximum(reduce(minimum, waits), 1e-11 + 1e-13 * abs(now[TIME]))
        return {
            **dict(enumerate(new)),
            **{slot: mark for (slot, _), mark in zip(self._held.values(), marks, strict=True)},
            self._holding: 1.0,
            self.again: kernel.pending(new, outline.prompt),
            self.next_time: where(wait < 1e11, now[TIME] + wait, math.inf),
        }
