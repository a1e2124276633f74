"""What a scenario's nodes and sums turn into. Each is built for its number of terms."""

from collections.abc import Mapping
from typing import Any, Literal

from windfmu.component import Component, Input, Port, Real, output
from windfmu.component.maths import add_up


def _term_names(side: str, count: int) -> list[str]:
    """The inputs on one side of a junction, which is "added" or "taken", or its "inertia"."""
    return [f"{side}_{number}" for number in range(1, count + 1)]


def _total(model: Component, added: list[str], taken: list[str]) -> Real:
    """The sum of the inputs named in `added`, less that of those named in `taken`."""
    plus = add_up(getattr(model, name) for name in added)
    minus = add_up(getattr(model, name) for name in taken)
    return plus - minus


class SignalSum(Component):
    """A sum of signals, in the unit of the input that it drives.

        total = sum of added - sum of taken

    Leaves out any delay.
    """

    @classmethod
    def built_for(cls, options: Mapping[str, Any]) -> type[Component]:
        """The class for a sum of some number of terms.

        Args:
            options: How many terms are "added", and how many are "taken".
        """
        added = _term_names("added", options["added"])
        taken = _term_names("taken", options["taken"])

        def total(self: Component) -> Real:
            """Sum of the added terms, less the taken ones."""
            return _total(self, added, taken)

        body: dict[str, Any] = {"__doc__": cls.__doc__}
        for name in added + taken:
            body[name] = Input(0.0, "", "A term of the sum")
        body["total"] = output("", role="junction_total")(total)
        return type(cls.__name__, (Component,), body)


class PortNode(Component):
    """A junction of ports, whose currents, torques or powers add up.

        total = sum of added - sum of taken

    `total` goes to the port that sets the voltage or the speed, which comes back as `across`.

    Leaves out the resistance of cables, and the twist of shafts.
    """

    @classmethod
    def built_for(cls, options: Mapping[str, Any]) -> type[Component]:
        """The class for a node of some number and kind of ports.

        Args:
            options: How many terms are "added", and how many are "taken"; the units of the
                variables "through" and "across"; and "flows", the direction of the total at this
                node. The taken terms flow in that direction too, and the added ones in the other.
                An AC node also says how many "inertias" it adds up.
        """
        added = _term_names("added", options["added"])
        taken = _term_names("taken", options["taken"])
        inertias = _term_names("inertia", options.get("inertias", 0))
        flows = options["flows"]
        opposite: Literal["in", "out"] = "in" if flows == "out" else "out"

        def total(self: Component) -> Real:
            """Current, torque or power for the port that takes the sum."""
            return _total(self, added, taken)

        def total_inertia(self: Component) -> Real:
            """Inertia of all the machines, for the bus."""
            return _total(self, inertias, [])

        body: dict[str, Any] = {"__doc__": cls.__doc__}
        for name in added + taken:
            body[name] = Input(0.0, options["through"], "Current, torque or power at one port")
        if options["across"]:
            body["across"] = Input(0.0, options["across"], "Voltage or speed that all ports share")
        body["total"] = output(options["through"], role="junction_total")(total)
        for name in inertias:
            body[name] = Input(0.0, "J", "Inertia at one port")
        if inertias:
            body["total_inertia"] = output("J", role="junction_total")(total_inertia)
        for name in ("total", *added, *taken):
            body[f"{name}_port"] = Port(
                "Power at one port",
                through=body[name],
                across=body.get("across"),
                flows=opposite if name in added else flows,
            )
        return type(cls.__name__, (Component,), body)
