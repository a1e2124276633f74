"""What can go wrong in a call on an FMU, and how to say so."""

import math
from collections.abc import Sequence

from windfmu.errors import listing
from windfmu.system.system import Signal, System

from .plan import Action, Operation

WARNING, DISCARD, ERROR, FATAL, PENDING = 1, 2, 3, 4, 5  # FMI's statuses
# The loops' own, as in loops/c/machine.h: a value is NaN or infinite; an algebraic loop was not
# solved; a model of FMI 3.0 has ended the simulation.
NOT_FINITE, UNSOLVED, ENDED = 10, 11, 12
_STATUSES = {DISCARD: "discard", ERROR: "error", FATAL: "fatal", PENDING: "pending"}
_MOST_NAMED = 12  # signals of an algebraic loop


class Failure(Exception):
    """A call on an FMU failed. The master turns this into an error that a user can read.

    Attributes:
        component: The FMU's component.
        status: One of FMI's statuses, or of the loops' own.
        call: The FMI function that returned it, if one did.
        said: What was logged in the call.
        operation: Its place in a program, if it has one.
        not_finite: Whether a number is known to have been NaN or infinite.
    """

    def __init__(
        self, component: str, status: int, call: str = "", said: Sequence[str] = ()
    ) -> None:
        self.component, self.status, self.call, self.said = component, status, call, list(said)
        self.operation: Operation | None = None
        self.not_finite = status == NOT_FINITE

    def __str__(self) -> str:
        words = "; ".join(self.said)
        if not self.call:
            return words or "it failed"
        status = _STATUSES.get(self.status, f"the unknown status {self.status}")
        returned = f"{self.call} returned {status}"
        return f"{words} ({returned})" if words else f"{returned}, and gave no reason"


def describe(failure: Failure, system: System, values: list[float]) -> str:
    """A failure's cause in words, given the values in the slots of its operation."""
    operation, component, cause = failure.operation, failure.component, str(failure)
    if failure.said and system.members[component].interface.ours:
        cause = "; ".join(failure.said)  # our FMUs give the whole reason, and the call adds nothing
    if operation is None:
        return f"{component}: {cause}"
    if failure.status == UNSOLVED:
        signals = listing(operation.variables, _MOST_NAMED)
        return (
            f"the algebraic loop through {signals} has no solution "
            'that iteration can find; put a state into it, or set loops = "delay"'
        )
    for name, value in zip(operation.variables, values, strict=False):
        signal = Signal(component, name)
        if operation.action == Action.SET and signal in system.links:
            if not system.variable(signal).bounds.hold(value):
                return f"{component}: {cause}, from the connection {system.links[signal]}"
        elif failure.status == NOT_FINITE and not math.isfinite(value):
            cause = f"{name} is not finite"
    return f"{component}: {cause}"
