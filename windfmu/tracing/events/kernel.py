"""The kernel of co-simulation with state events: it stops where a condition turns, and acts there.

A sub-step that would cross a surface is not taken. The next ones close in on it from the near
side, so that only one very short sub-step has a jump in it. "Following a bounce and a thermostat"
in docs/events.md goes through this file with two examples.
"""

from collections.abc import Iterable
from functools import partial, reduce

from windfmu.component.integrators import ExactSlopes, Reals
from windfmu.component.kernel import MOST_ATTEMPTS, Kernel, StepAttempt
from windfmu.component.layout import Layout
from windfmu.component.maths import Real, branch, maximum, not_, where
from windfmu.component.slots import ATTEMPTS, NEXT_STEP, STIFF, STUCK

from ..algebra import (
    Writes,
    any_of,
    divide,
    evaluate,
    evaluate_writes,
    has_slot,
    slot_mask,
    slots_read,
    with_writes,
)
from ..arrays.jacobian import SparseProblem, sparse_problem
from ..derivatives import derivative, derivatives
from .constrained import constrained_motion
from .crossings import IndicatorReading, SurfaceReading, detect_crossings
from .location import (
    MOST_CROSSINGS,
    EventSearch,
    SubstepPlan,
    SubstepVerdict,
    advance_search,
    plan_substep,
)
from .model_graph import NO_SIGNATURE, EdgeTrigger, ModelGraph
from .selection import EventSources, event_sources
from .surfaces import Surface
from .tolerances import WIDEST_ANGLE, rounding_band, tolerance_band
from .unsolved import RootGuard

_TOO_FAST = (
    "the integrator makes no progress: a sine or a condition turns too often within one step; "
    "check its frequency, or take shorter steps"
)


class _EventMonitor:
    """Reads a model's event indicators and the speeds of its angles, at any instant."""

    def __init__(self, model: ModelGraph, sources: EventSources, data: Reals) -> None:
        self._data = data
        # The slopes are derived once, in terms of slots that stand for the rates. Nothing is ever
        # stored in those: a reading gets the rates in their place.
        self.rate_slots = [model.allocate() for _ in model.rates]
        direction = model.time_direction(model.slots[slot] for slot in self.rate_slots)

        def expressions(indicator: Real) -> IndicatorReading:
            return IndicatorReading(
                value=indicator,
                slope=derivative(indicator, direction),
                tolerance=tolerance_band(model, indicator, with_nominals=True),
                rounding=rounding_band(model, indicator),
            )

        self._surfaces = [
            SurfaceReading(surface.sides, [expressions(each) for each in surface.indicators])
            for surface in sources.surfaces
        ]
        self._angular_speeds = derivatives(sources.angles, direction)

    def read(self, values: Reals) -> list[SurfaceReading]:
        """Each surface, given the slots with the rates in `rate_slots`."""
        readings = []
        for surface in self._surfaces:
            indicators = [
                IndicatorReading(*evaluate(expressions, values, self._data))
                for expressions in surface.indicators
            ]
            readings.append(SurfaceReading(evaluate(surface.sides, values, self._data), indicators))
        return readings

    def fastest_angle(self, values: Reals) -> Real:
        """The highest speed of any angle in rad/s, given the slots with the rates."""
        speeds = evaluate(self._angular_speeds, values, self._data)
        return reduce(maximum, (abs(speed) for speed in speeds), 0.0)


class EventKernel(Kernel):
    """A kernel that locates state events, and follows sliding modes and stops.

    Making one adds slots to the layout.

    Attributes:
        model_graph: The model's equations.
        surfaces: Those at which it stops.
        constrained: The motion while a state slides or rests.
        roots: Spoils what rests on a `root` that has no solution.
    """

    def __init__(self, layout: Layout, data: Reals = ()) -> None:
        """Analyse a model.

        Args:
            layout: The model.
            data: The FMU's file of numbers, or the symbol for it.
        """
        self.model_graph = model = ModelGraph(layout)
        super().__init__(layout, data, model.coupled_totals, model.totals_read_time)
        sources = event_sources(model) if layout.model._seeks_events else EventSources([], [])
        self.surfaces = sources.surfaces
        self.constrained = constrained_motion(model, self.surfaces)
        self._modes = self.constrained.mode_slots
        # For each edge-triggered update, the slot that keeps its signature from the last time.
        self._last_signatures = {slot: model.allocate() for slot in model.edge_triggers}
        self._urgent_updates = _urgent_updates(model)

        self._sparse: SparseProblem | None = None
        if layout.arrays and self.states:
            free_rates = list(model.rates.values())
            rates_in_modes = self.constrained.rates if self._modes.modes else None
            self._sparse = sparse_problem(free_rates, rates_in_modes, [x.slot for x in self.states])
            self._has_stiff_method = self._sparse is not None

        self._has_events = any(
            [sources.surfaces, sources.angles, self._urgent_updates, self._modes.on_entry]
        )
        if self._has_events:
            self._search_slots = EventSearch(*(model.allocate() for _ in EventSearch._fields))
            self._monitor = _EventMonitor(model, sources, data)
        self.roots = RootGuard(model, data)
        self.complaints = [complaint + self.roots.hint for complaint in self.complaints]
        self._first_surface_complaint = len(self.complaints) + 1
        self.complaints += [_chattering_complaint(model, surface) for surface in self.surfaces]
        self.complaints.append(_TOO_FAST)
        self._too_fast_complaint = len(self.complaints)
        if self.roots.complaint:
            self.complaints.append(self.roots.complaint)

    def start(self, values: Reals) -> Reals:
        """The slots at the start, with each edge-triggered update due in the first sub-step."""
        armed = dict.fromkeys(self._last_signatures.values(), NO_SIGNATURE)
        return self.roots.started(values, with_writes(super().start(values), armed))

    def with_modes(self, values: Reals) -> Reals:
        """The slots with the modes decided, and with each resting state put on its stop."""
        writes = evaluate_writes(self._modes.on_entry, values, self.data)
        # Adding 0.0 makes a number of a condition.
        return with_writes(values, {slot: value + 0.0 for slot, value in writes.items()})

    def rates(self, values: Reals) -> Reals:
        """The rates of the states and totals, in the modes that the slots hold."""
        free_rates = super().rates
        rates = branch(
            self._modes.any_mode(values),
            lambda: evaluate(self.constrained.rates, values, self.data),
            lambda: free_rates(values),
        )
        return self.roots.rates(values, rates)

    def outputs(self, values: Reals) -> Reals:
        """The slots with the outputs. One that switches with a sliding state is mixed."""
        new = list(super().outputs(values))
        if self.constrained.outputs:
            now = self.with_modes(values)
            for slot, mean in evaluate_writes(self.constrained.outputs, now, self.data).items():
                new[slot] = where(self._modes.any_mode(now), mean, new[slot])
        computed = {slot: new[slot] for slot in self.layout.computed}
        return with_writes(new, self.roots.outputs(values, computed))

    def updated(self, values: Reals) -> Reals:
        """The slots after the updates. An edge-triggered one acts only if a condition turned."""
        new = list(super().updated(values))
        signatures = self._signatures(values)
        for slot, signature in signatures.items():
            has_turned = signature != values[self._last_signatures[slot]]
            new[slot] = where(has_turned, new[slot], values[slot])

        # Keep each signature as it was before the updates. If a threshold has just moved, forget
        # it instead: the update then runs again, in case its condition still holds.
        for slot, trigger in self.model_graph.edge_triggers.items():
            thresholds = _threshold_slots(self.model_graph, trigger)
            has_moved = any_of(new[other] != values[other] for other in thresholds)
            new[self._last_signatures[slot]] = where(has_moved, NO_SIGNATURE, signatures[slot])
        return self.roots.updated(values, new)

    def update_is_due(self, values: Reals, slots: Iterable[int]) -> bool:
        """Whether an update would act now, as after a new input or another update.

        Args:
            values: The slots' values.
            slots: Those whose updates count if they would change a value. An edge-triggered update
                always counts, once one of its conditions has turned.
        """
        model = self.model_graph
        updates = {slot: model.updates[slot] for slot in slots if slot not in model.edge_triggers}
        writes = evaluate_writes(updates, values, self.data)
        for slot, signature in self._signatures(values).items():
            writes[self._last_signatures[slot]] = signature
        # Unlike !=, this is false for NaN, which would otherwise be due for ever.
        return any_of(abs(value - values[slot]) > 0 for slot, value in writes.items())

    def substep(self, values: Reals) -> Reals:
        """Try one sub-step."""
        new = self._substep_with_events(values) if self._has_events else super().substep(values)
        if not self.roots.complaint:
            return new
        its_number = float(len(self.complaints))  # it is the last
        stuck = where(self.roots.stops_the_step(values, new), its_number, new[STUCK])
        return with_writes(new, {STUCK: stuck})

    def _substep_with_events(self, values: Reals) -> Reals:
        """One turn of the search that `location.py` describes."""
        # Look at the surfaces from here, and choose the kind of sub-step.
        values = self.with_modes(values)
        search = EventSearch(*(values[slot] for slot in self._search_slots))
        crossable = [not_(stays) for stays in self._modes.on_surfaces(values)]
        start = self._with_rates(values)
        before = self._monitor.read(start)
        update_is_due = self.update_is_due(values, self._urgent_updates)
        plan = plan_substep(values, search, before, crossable, update_is_due)

        # Integrate, but not so far that a sine could swing unseen.
        longest = self._longest_substep(values)
        angular_speed = self._monitor.fastest_angle(start)
        limited_by_angle = angular_speed * longest > WIDEST_ANGLE
        longest = where(limited_by_angle, divide(WIDEST_ANGLE, angular_speed), longest)
        trial = self._attempt(values, plan.length(longest))

        # Look at the surfaces from its end. A crossing step needs only to be finite.
        after = self._monitor.read(self._with_rates(self._at_end_of(values, trial)))
        report = detect_crossings(trial, before, after, crossable, self._first_surface_complaint)
        is_sound = trial.accepted & not_(report.too_long)
        verdict = SubstepVerdict(
            length=trial.length,
            accepted=where(plan.is_crossing, trial.finite, is_sound) != 0,
            rejected_for_event=report.too_long & not_(plan.is_crossing),
        )

        # Keep what the next sub-step needs, and fail if the switching does not end.
        search = advance_search(values, search, plan, report, verdict)
        control = _step_control(values, trial, plan, verdict, limited_by_angle)
        if not trial.control:  # with no error control, no state is to blame
            is_stuck = control[ATTEMPTS] > MOST_ATTEMPTS
            control[STUCK] = where(is_stuck, float(self._too_fast_complaint), 0.0)
        chatters = (search.crossings > MOST_CROSSINGS) & report.turned
        control[STUCK] = where(chatters, report.last_turned, control[STUCK])
        control.update(zip(self._search_slots, search, strict=True))
        return self._conclude(values, trial._replace(accepted=verdict.accepted, control=control))

    def _slopes(self, values: Reals) -> ExactSlopes | None:
        """The exact Jacobian at these values, for a model with arrays."""
        if self._sparse is None:
            return None
        jacobian = partial(self._sparse.jacobian, values, self.data, self._modes.any_mode(values))
        return ExactSlopes(jacobian, self._sparse.order)

    def _signatures(self, values: Reals) -> Writes:
        """How the conditions of each edge-triggered update stand, by the slot that it updates."""
        triggers = self.model_graph.edge_triggers
        signatures = {slot: trigger.signature for slot, trigger in triggers.items()}
        return evaluate_writes(signatures, values, self.data)

    def _with_rates(self, values: Reals) -> Reals:
        """The slots, with the present rates in the monitor's `rate_slots`."""
        y = [values[state.slot] for state in self.integrated]
        rates = self._problem(values).bounded_rates(0.0, y)
        return with_writes(values, dict(zip(self._monitor.rate_slots, rates, strict=True)))


def _step_control(
    values: Reals,
    trial: StepAttempt,
    plan: SubstepPlan,
    verdict: SubstepVerdict,
    limited_by_angle: bool,
) -> Writes:
    """The integrator's own slots after a sub-step, corrected for events."""
    # Each cause of a shorter sub-step counts as an attempt, where true adds 1.
    attempts = trial.control.get(ATTEMPTS, values[ATTEMPTS])
    attempts = attempts + limited_by_angle + verdict.rejected_for_event
    if not trial.control:
        return {ATTEMPTS: attempts}

    control = trial.control | {ATTEMPTS: attempts}
    # A jump within the sub-step says nothing about the right step size or method.
    had_jump = verdict.rejected_for_event | (plan.is_crossing & verdict.accepted)
    for slot in (NEXT_STEP, STIFF):
        control[slot] = where(had_jump, values[slot], control[slot])
    return control


def _urgent_updates(model: ModelGraph) -> list[int]:
    """The slots whose update, once it is due, must act before time goes on.

    There are none if the updates only turn inputs into outputs, which can wait for the step's end.
    """
    dynamics = slots_read(*model.rates.values()) | slot_mask(model.rates)
    updates_affect_motion = slot_mask(model.event_updates) & dynamics
    motion_affects_updates = slots_read(*model.event_updates.values()) & model.moving
    return model.safe_to_repeat if updates_affect_motion or motion_affects_updates else []


def _threshold_slots(model: ModelGraph, trigger: EdgeTrigger) -> list[int]:
    """The updated slots whose change gives an edge-triggered update a new threshold.

    A discrete state does so if any of the conditions reads it, as with the time of the next tick.
    A continuous state does so only if all of them read it: a bounce that changes the speed is
    still at the same floor.
    """
    slots = []
    for slot in model.updates:
        readers = [has_slot(condition.reads, slot) for condition in trigger.moving_conditions]
        is_threshold = all(readers) if slot in model.rates else any(readers)
        if is_threshold:
            slots.append(slot)
    return slots


def _chattering_complaint(model: ModelGraph, surface: Surface) -> str:
    """The error for a surface that is crossed without end. It names three states at most."""
    names = dict.fromkeys(
        model.layout.memories[slot]
        for slot, equation in (*model.rates.items(), *model.updates.items())
        if surface.appears_in(equation)
    )
    affected = " and ".join(list(names)[:3]) or "the model"
    return (
        f"the integrator makes no progress: the condition at {surface.place} turns back "
        f"and forth without end, and {affected} with it; give it a hysteresis or a "
        "sample_period, or take shorter steps"
    )
