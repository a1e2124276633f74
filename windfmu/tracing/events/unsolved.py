"""Keeps a `root` that has no solution from passing in silence.

Whatever rests on it becomes NaN. Then an output cannot be read, and a trial sub-step is rejected.
A start value or an update is kept, and could hide its NaN in a later comparison. So its failure
sets a slot, which spoils all rates and outputs from then on.
"""

from collections.abc import Mapping

from windfmu.component.integrators import Reals
from windfmu.component.maths import _NO_ROOT_REMEDY, Real, where

from ..algebra import Writes, any_of, evaluate, is_zero, with_writes
from ..bodies import spoilt_if, unsolved
from .model_graph import ModelGraph


class RootGuard:
    """Spoils what a kernel computes from an unsolved root. It leaves a model with none as it is.

    Attributes:
        complaint: The message with which a step fails, or "" if the model has no root.
        hint: What to add to a message about a value that is not finite, or "".
    """

    def __init__(self, model: ModelGraph, data: Reals) -> None:
        self._data = data
        kernel, slots = model.kernel, model.slots
        started, updated = kernel.start(slots), kernel.updated(slots)
        self.complaint = self.hint = ""
        if not model.graph.root_places:
            return

        places = " or ".join(model.graph.root_places)
        self.complaint = f"root at {places} has no solution; {_NO_ROOT_REMEDY}"
        self.hint = f". The cause may be that {self.complaint}"
        self._in_start = _by_slot(dict(enumerate(started)))
        self._in_updates = _by_slot(dict(enumerate(updated)))
        self._in_outputs = _by_slot(model.outputs)

        view = kernel.view(slots)
        limits = [bound for bounds in kernel.bounds(slots) for bound in bounds if bound is not None]
        limits += [scope.within(view).max_step() for scope in kernel.step_limited]
        limits += [scope.within(view).sample_period() for scope in kernel.sampled]
        self._in_rates = any_of(unsolved([*model.rates.values(), *limits]))
        self._failed = model.allocate() if self._in_start or self._in_updates else None

    def stops_the_step(self, before: Reals, after: Reals) -> bool:
        """Whether a root was unsolved at the start of a sub-step, or in the updates at its end."""
        (in_rates,) = evaluate([self._in_rates], before, self._data)
        return any_of([in_rates, self._has_failed(after)])

    def rates(self, values: Reals, rates: Reals) -> list[Real]:
        """The rates that were worked out from the slots' `values`, each NaN if any root fails."""
        if not self.complaint:
            return list(rates)
        fails = self.stops_the_step(values, values)
        return [spoilt_if(fails, rate) for rate in rates]

    def outputs(self, values: Reals, outputs: Writes) -> Writes:
        """Some outputs that were worked out from the slots' `values`, each NaN if it fails."""
        if not self.complaint:
            return outputs
        failures = self._evaluated(self._in_outputs, values)
        return {
            slot: spoilt_if(any_of([failures.get(slot, False), self._has_failed(values)]), output)
            for slot, output in outputs.items()
        }

    def started(self, before: Reals, after: Reals) -> Reals:
        """The slots `after` the start, with any failure marked."""
        return self._marked(self._in_start, before, after, False) if self.complaint else after

    def updated(self, before: Reals, after: Reals) -> Reals:
        """The slots `after` the updates, with any failure marked."""
        if not self.complaint:
            return after
        return self._marked(self._in_updates, before, after, self._has_failed(before))

    def _marked(
        self, conditions: Mapping[int, bool], before: Reals, after: Reals, had_failed: bool
    ) -> Reals:
        if self._failed is None:
            return after
        failures = self._evaluated(conditions, before)
        writes = {slot: spoilt_if(fails, after[slot]) for slot, fails in failures.items()}
        writes[self._failed] = where(any_of([had_failed, *failures.values()]), 1.0, 0.0)
        return with_writes(after, writes)

    def _has_failed(self, values: Reals) -> bool:
        return False if self._failed is None else values[self._failed] != 0

    def _evaluated(self, conditions: Mapping[int, bool], values: Reals) -> dict[int, bool]:
        return dict(zip(conditions, evaluate(conditions.values(), values, self._data), strict=True))


def _by_slot(values: Writes) -> dict[int, bool]:
    """For each of some values that rests on a root, the condition that this is unsolved."""
    conditions = zip(values, unsolved(values.values()), strict=True)
    return {slot: condition for slot, condition in conditions if not is_zero(condition)}
