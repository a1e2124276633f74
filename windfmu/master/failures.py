"""What can go wrong in a call on an FMU, and how to say so."""

from windfmu.system.system import Signal, System

from .plan import Action, Operation

DISCARD, ERROR, FATAL = 2, 3, 4  # FMI's statuses
NOT_FINITE, UNSOLVED = 10, 11  # as in loops/c/machine.h


class Failure(Exception):
    """A call failed. `operation` is None for calls that belong to no program."""

    def __init__(self, component: str, status: int, operation: Operation | None = None) -> None:
        self.component, self.status, self.operation = component, status, operation


def describe(failure: Failure, system: System, log: list[str], values: list[float]) -> str:
    """The cause, given what the FMU logged and the values of the operation's slots."""
    operation, component = failure.operation, failure.component
    if operation and failure.status == UNSOLVED:
        return (
            f"the algebraic loop through {', '.join(operation.variables[:12])} has no solution "
            'that iteration can find; put a state into it, or set loops = "delay"'
        )
    said = "; ".join(log[-3:]) or f"its FMU returned the status {failure.status}"
    cause = "it ended the simulation" if failure.status == DISCARD and not log else said
    for name, value in zip(operation.variables if operation else (), values, strict=False):
        signal = Signal(component, name)
        if operation and operation.action == Action.SET and signal in system.links:
            if not system.variable(signal).bounds.hold(value):
                return f"{component}: {cause}, from the connection {system.links[signal]}"
        elif failure.status == NOT_FINITE and value - value != 0:
            cause = f"{name} is not finite"
    return f"{component}: {cause}"
