"""Ports and operating limits, which say what a model's variables mean to the run around it."""

import math
from typing import Literal

from ..maths import Real
from ..port_kinds import PORT_KINDS, PortKindName
from ..variable import ModelError
from .base import Declaration, Source, evaluate


class Port(Declaration[Real]):
    """A place where power crosses the model's border, as `through` times `across`.

    A scenario joins ports with `--`. An equation reads a port as its power, in W, and the FMU adds
    that up in the output `NAME_energy`.

    Args:
        description: What the power is, such as "Power into the terminals".
        through: The input or output that adds up in a node: a current, a torque or a power.
        across: The input or output that a node shares: a voltage or a speed, or for an AC port the
            frequency's deviation over the nominal frequency. Leave it out for a plain power.
        inertia: For an AC port, the kinetic energy at the nominal frequency, in J. It is an output
            of a machine, and an input of the bus. Leave it out where there is none.
        flows: Whether a positive power goes "in" to the model, or "out" of it.
        kind: "dc", "shaft", "power" or "ac". The build checks it against the variables' units.
            Without it, the kind follows from those units, and may be one of your own. An AC port
            must state its kind, and its power is `through` alone.
    """

    def __init__(
        self,
        description: str,
        *,
        through: Declaration[Real],
        across: Declaration[Real] | None = None,
        inertia: Declaration[Real] | None = None,
        flows: Literal["in", "out"],
        kind: PortKindName | None = None,
    ) -> None:
        if flows not in ("in", "out"):
            raise ModelError(f'a port flows "in" or "out", not {flows!r}')
        if kind is not None and kind not in PORT_KINDS:
            raise ModelError(f"a port's kind is one of {', '.join(PORT_KINDS)}, not {kind!r}")
        if inertia is not None and kind != "ac":
            raise ModelError('only an AC port has an inertia; give it kind="ac"')
        self.description = description
        self.through = through
        self.across = across
        self.inertia = inertia
        self.flows = flows
        self.kind = kind

    def power(self, model: object) -> Real:
        """The power at the port, in W.

        Args:
            model: A view of the model at some instant.
        """
        through: Real = evaluate(self.through, model)
        if self.kind == "ac":
            return through
        across: Real = 1.0 if self.across is None else evaluate(self.across, model)
        return through * across


class OperatingLimit(Declaration[Real]):
    """The range that an input or an output should keep to. A run that leaves it gets a warning.

    Unlike a bound, it changes nothing in the model. The warning gives the worst value and its time.

    Args:
        variable: The input or output to watch.
        description: What the limit is, for the warning, such as "Rated speed".
        at_least: The lower limit: a number, another member, or a function of the model.
        at_most: The upper limit, likewise.
    """

    def __init__(
        self,
        variable: Declaration[Real],
        description: str,
        *,
        at_least: Source = -math.inf,
        at_most: Source = math.inf,
    ) -> None:
        self.variable = variable
        self.description = description
        self.at_least = at_least
        self.at_most = at_most
