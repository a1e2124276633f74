"""A model for someone else's solver: FMI's model exchange, and the directional derivatives.

In the rates and the outputs, each condition on a state or on time stays as it was at the last
event, so the solver meets no jump. An event indicator falls below zero once one of them has turned.
`fmu/c/exchange.h` calls the functions that are traced here. See "Model exchange" in docs/events.md.
"""

import math
from collections.abc import Iterable
from functools import cached_property, reduce
from typing import NamedTuple

from windfmu.component.integrators import TINY, Reals
from windfmu.component.kernel import HUGE
from windfmu.component.maths import Real, maximum, minimum, where
from windfmu.component.slots import BEGIN, TIME

from ..algebra import (
    Override,
    SlotMask,
    Writes,
    any_of,
    apply_operation,
    evaluate,
    evaluate_writes,
    has_slot,
    slot_mask,
    slots_read,
    topological_order,
    with_writes,
)
from ..bodies import BodyLoop
from ..derivatives import derivatives
from ..symbols import Identity, Symbol, identity
from .kernel import EventKernel
from .model_graph import slots_followed
from .selection import event_sources
from .tolerances import EVENT_TIME_TOLERANCE, WIDEST_ANGLE

# A held condition may take the argument of these out of range.
_LIMITED_DOMAIN = ("sqrt", "log", "power", "asin", "acos")
_LEAST_INDICATOR = 1e-30  # FMI's solvers cannot start from an indicator of 0
# A reset is an event if it moves a state by more than _LEAST_RESET * (its size + _RESET_FLOOR).
_LEAST_RESET = 1e-9
_RESET_FLOOR = 1e-3
_LEAST_TIME_SHARE = 1e-13  # of the time, by which a time event must lie ahead to be told apart
_LONGEST_WAIT = 1e11  # s; a time event that is further off is none


class _StateBound(NamedTuple):
    """A bound of a state.

    Attributes:
        slot: The state's slot.
        sign: 1 for an upper bound, and -1 for a lower one.
        is_reached: The condition that the state is at it, or beyond.
    """

    slot: int
    sign: int
    is_reached: bool


class _HeldSide(NamedTuple):
    """One of a surface's `sides`, and the slot that keeps its value from the last event."""

    side: Real
    slot: int


class ExchangeModel:
    """The functions of model exchange, and the slots through which they give their results.

    Making one adds slots to the layout. The slots from the layout's size up to `size` then hold
    results, and are no part of the model's state.

    Attributes:
        derivatives: The slots of the rates of the states and totals.
        indicators: The slots of FMI's event indicators, one for each surface.
        again: The slot that tells whether an event, or one more round of updates, is due.
        next_time: The slot of the time of the next time event.
        tangents: In a directional derivative, the change of each slot lies this far after it.
        size: The number of all slots.
    """

    def __init__(self, kernel: EventKernel) -> None:
        self._kernel = kernel
        self._model = model = kernel.model_graph
        self._modes = kernel.constrained.mode_slots
        self._real_inputs = [
            variable.slot
            for variable in kernel.layout.variables.values()
            if variable.causality == "input" and variable.kind == "Real"
        ]
        self._bounds = self._state_bounds()

        # Here inputs move, outputs may drive another model's rates, and bounds are events too.
        more_values = [*model.outputs.values(), *(bound.is_reached for bound in self._bounds)]
        self._surfaces, angles = event_sources(model, self._real_inputs, more_values)
        # The solver's error control follows a sine in a rate, but not one in a condition.
        indicators = [indicator for surface in self._surfaces for indicator in surface.indicators]
        in_indicators = {symbol.id for symbol in topological_order(indicators)}
        self._angles = [angle for angle in angles if angle.id in in_indicators]

        sides = {identity(side): side for surface in self._surfaces for side in surface.sides}
        self._held = {key: _HeldSide(side, model.allocate()) for key, side in sides.items()}
        self._holding = model.allocate()  # 0 until the first event, and so in co-simulation

        first = kernel.layout.size
        self.derivatives = range(first, first + len(kernel.integrated))
        self.indicators = range(self.derivatives.stop, self.derivatives.stop + len(self._surfaces))
        self.again = self.indicators.stop
        self.next_time = self.again + 1
        self.tangents = self.next_time + 1
        self.size = 2 * self.tangents

    def can_jump(self, slot: int) -> bool:
        """Whether an event may give the state in this slot a new value."""
        return self._after_any_event[slot] is not self._model.slots[slot]

    @cached_property
    def _after_any_event(self) -> Reals:
        kernel = self._model.kernel
        return kernel.updated(kernel.confined(self._model.slots))

    def functions(self, slots: Reals) -> dict[str, Writes]:
        """What each function writes, by the name under which the C shell calls it.

        Args:
            slots: The symbols of all `size` slots.
        """
        kernel, layout = self._kernel, self._kernel.layout
        now = slots[: layout.size]
        rates = dict(zip(self.derivatives, self.rates(now), strict=True))
        outputs = _selected(kernel.outputs(self._with_timers(now)), layout.computed)
        started = _selected(kernel.start(now), layout.memories)
        updated = self._updated(now)
        return {
            # fmi2SetTime
            "retime": self._with_new_time(now),
            # fmi2GetDerivatives
            "derivatives": rates,
            # fmi2GetReal, where the outputs of co-simulation would show stale timers
            "shown": outputs if self._model.timers else {},
            # fmi2GetReal between events, after that
            "held_outputs": self._held_outputs(now),
            # fmi2GetEventIndicators
            "indicators": dict(zip(self.indicators, self._event_indicators(now), strict=True)),
            # fmi2CompletedIntegratorStep
            "complete": self._after_solver_step(now, updated),
            # fmi2EnterEventMode, and each further round of fmi2NewDiscreteStates
            "update": dict(enumerate(updated)),
            # fmi2NewDiscreteStates
            "settle": self._after_event(now),
            # fmi2GetDirectionalDerivative; the first only during initialisation
            "start_changes": self._tangents(started, slots, self._real_inputs),
            "changes": self._tangents(outputs | rates, slots, [*self._real_inputs, *started]),
        }

    def rates(self, now: Reals) -> list[Real]:
        """The rates of the states and totals with the conditions held, given the slots' values."""
        kernel, model, data = self._kernel, self._model, self._kernel.data
        holding = self._holding_conditions(now, model.moving)
        inside = kernel.confined(self._with_timers(now))
        held_rates = evaluate(model.rates.values(), inside, data, holding)
        live_rates = evaluate(model.rates.values(), inside, data)
        constrained_rates = evaluate(kernel.constrained.rates, inside, data, holding)

        rates = {}
        for i, (slot, rate) in enumerate(zip(model.rates, held_rates, strict=True)):
            if any(map(_has_limited_domain, topological_order([rate]))):
                rate = _finite_or(rate, live_rates[i])
            rates[slot] = where(self._modes.any_mode(now), constrained_rates[i], rate)

        for bound in self._bounds:
            (is_reached,) = evaluate([bound.is_reached], now, data, holding)
            presses = is_reached & (bound.sign * rates[bound.slot] > 0)
            rates[bound.slot] = where(presses, 0.0, rates[bound.slot])
        return kernel.roots.rates(inside, list(rates.values()))

    def _state_bounds(self) -> list[_StateBound]:
        kernel, slots = self._model.kernel, self._model.slots
        bounds = []
        for state, limits in zip(kernel.states, kernel.bounds(slots), strict=True):
            for sign, limit in ((-1, limits.lowest), (1, limits.highest)):
                if limit is not None:
                    is_reached = sign * slots[state.slot] >= sign * limit
                    bounds.append(_StateBound(state.slot, sign, is_reached))
        return bounds

    def _with_new_time(self, now: Reals) -> Writes:
        """The clocks, moved to the time that the shell has put in `BEGIN`."""
        elapsed = now[BEGIN] - now[TIME]
        others = {slot: now[slot] + elapsed for slot in self._model.clocks if slot != TIME}
        return {TIME: now[BEGIN], **others}

    def _tangents(self, values: Writes, slots: Reals, knowns: Iterable[int]) -> Writes:
        """The changes of some values, from the changes of the slots `knowns`."""
        direction = {slot: slots[self.tangents + slot] for slot in knowns}
        changes = derivatives(values.values(), direction)
        return {self.tangents + slot: change for slot, change in zip(values, changes, strict=True)}

    def _held_outputs(self, now: Reals) -> Writes:
        """The outputs that have conditions, with those held. FMI lets none jump between events.

        The slots must have the outputs as they are with no condition held. One of those stays
        where a held condition takes a function out of its range.
        """
        model, data = self._model, self._kernel.data
        slots = self._with_timers(now)
        holding = self._holding_conditions(now, model.moving | slot_mask(self._real_inputs))
        held = evaluate_writes(model.outputs, slots, data, holding)
        mixed = evaluate_writes(self._kernel.constrained.outputs, slots, data, holding)
        for slot, mixture in mixed.items():
            held[slot] = where(self._modes.any_mode(now), mixture, held[slot])

        live = evaluate_writes(model.outputs, slots, data)
        outputs = {
            slot: _finite_or(value, now[slot])
            for slot, value in held.items()
            if identity(value) != identity(live[slot])
        }
        return self._kernel.roots.outputs(slots, outputs)

    def _holding_conditions(self, now: Reals, signals: SlotMask) -> Override:
        """Keeps each condition that reads one of the slots `signals` as at the last event."""

        def held(side: Symbol, operands: list[Real]) -> Real:
            live: Real = apply_operation(side.operation, *operands)
            return where(now[self._holding] != 0, now[self._held[side.id].slot], live)

        def override(symbol: Symbol, operands: list[Real]) -> Real | None:
            if not symbol.reads & signals:
                return None
            if symbol.operation == "modulo":  # a % b is a - b * (a // b), whose quotient is held
                quotient = apply_operation("quotient", *symbol.operands)
                if quotient.id in self._held:
                    return operands[0] - operands[1] * held(quotient, operands)
            elif symbol.id in self._held:
                value = held(symbol, operands)
                return value != 0 if symbol.is_condition else value
            return None

        return override

    def _with_timers(self, now: Reals) -> list[Real]:
        """The slots with the timers brought up to date, since the solver's steps may be long."""
        holding = self._holding_conditions(now, self._model.moving)
        timers = evaluate_writes(self._model.timers, now, self._kernel.data, holding)
        return with_writes(now, {slot: _finite_or(new, now[slot]) for slot, new in timers.items()})

    def _event_indicators(self, now: Reals) -> list[Real]:
        """For each surface, the distance to it: positive on the side of the last event."""
        data = self._kernel.data
        stays_by_side: dict[Identity, bool] = {}
        for surface, stays in zip(self._kernel.surfaces, self._modes.on_surfaces(now), strict=True):
            stays_by_side |= dict.fromkeys(map(identity, surface.sides), stays)

        indicators = []
        for surface in self._surfaces:
            keys = [identity(side) for side in surface.sides]
            sides = zip(keys, evaluate(surface.sides, now, data), strict=True)
            has_turned = any_of(side != now[self._held[key].slot] for key, side in sides)

            distances = [abs(value) for value in evaluate(surface.indicators, now, data)]
            distance = reduce(minimum, distances)
            is_finite = distance < HUGE
            distance = where(is_finite, distance + _LEAST_INDICATOR, 1.0)

            # It is silent before the first event, and while a state stays on its surface.
            staying = [stays_by_side.get(key, False) for key in keys]
            is_silent = any_of([now[self._holding] == 0, *staying])
            indicators.append(where(is_silent, 1.0, where(has_turned, -distance, distance)))
        return indicators

    def _updated(self, now: Reals) -> list[Real]:
        """The slots after one round of updates."""
        updated = self._kernel.updated(self._kernel.confined(now))
        return with_writes(updated, _selected(self._with_timers(now), self._model.timers))

    def _followers(self) -> list[int]:
        """The updated slots that only follow a signal or the time, and so need no event."""
        model = self._model
        discrete_outputs = [
            model.outputs[variable.slot]
            for variable in model.layout.variables.values()
            if variable.kind != "Real" and variable.slot in model.outputs
        ]
        # FMI lets a state, a rate, and an integer or Boolean output jump only at an event.
        needs_event = slots_read(*model.rates.values(), *discrete_outputs) | model.moving
        signals = model.moving | slot_mask(self._real_inputs)

        followers = []
        for slot, update in model.updates.items():
            follows_signal = slots_followed(update) & signals and not has_slot(needs_event, slot)
            if slot in model.timers or follows_signal:
                followers.append(slot)
        return followers

    def _after_solver_step(self, now: Reals, updated: Reals) -> Writes:
        """Ask for an event if an update or a mode needs one. Otherwise update the followers."""
        model = self._model
        followers = self._followers()
        discrete = sorted(model.updates.keys() - {*followers, *model.rates})
        with_modes = self._kernel.with_modes(now)

        resets = [
            abs(updated[slot] - now[slot]) > _LEAST_RESET * (abs(now[slot]) + _RESET_FLOOR)
            for slot in model.rates
        ]
        mode_changes = [with_modes[slot] != now[slot] for slot in self._modes.modes]
        discrete_changes = [updated[slot] != now[slot] for slot in discrete]
        is_event = any_of([*resets, *mode_changes, *discrete_changes])

        limit_records = [v.slot for watch in model.layout.watches for v in watch.kept.values()]
        writes = {
            slot: where(is_event, now[slot], updated[slot])
            for slot in (*followers, *model.update_clocks, *limit_records)
        }
        return writes | {self.again: is_event}

    def _after_event(self, now: Reals) -> Writes:
        """Decide the modes, hold the conditions, and tell what is due next."""
        kernel = self._kernel
        new = kernel.with_modes(now)
        sides = {held.slot: held.side for held in self._held.values()}
        least_wait = EVENT_TIME_TOLERANCE + _LEAST_TIME_SHARE * abs(now[TIME])
        wait = maximum(self._time_to_next_event(new), least_wait)
        return {
            **dict(enumerate(new)),
            **evaluate_writes(sides, new, kernel.data),
            self._holding: 1.0,
            self.again: kernel.update_is_due(new, self._model.safe_to_repeat),
            self.next_time: where(wait < _LONGEST_WAIT, now[TIME] + wait, math.inf),
        }

    def _time_to_next_event(self, now: Reals) -> Real:
        """Until the next sample, or as long as the model's sines and `max_step` allow."""
        kernel, model = self._kernel, self._model
        speeds = derivatives(self._angles, model.time_direction(model.rates.values()))
        speeds = [abs(speed) for speed in evaluate(speeds, now, kernel.data)]
        waits = [
            WIDEST_ANGLE / reduce(maximum, speeds, TINY),
            *(kernel.next_sample(scope, now).wait for scope in kernel.sampled),
            *(scope.within(kernel.view(now)).max_step() for scope in kernel.step_limited),
        ]
        return reduce(minimum, waits)


def _has_limited_domain(symbol: Symbol) -> bool:
    return symbol.operation in _LIMITED_DOMAIN or isinstance(symbol.operation, BodyLoop)


def _selected(values: Reals, slots: Iterable[int]) -> Writes:
    return {slot: values[slot] for slot in slots}


def _finite_or(value: Real, fallback: Real) -> Real:
    return where(abs(value) < math.inf, value, fallback)
