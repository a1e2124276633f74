"""What a scenario's nodes and sums turn into. Each is built for its number of terms."""

from typing import Any, Literal

from windfmu.component import Component, Input, Port, Real, output
from windfmu.component.maths import add_up


def _term_names(side: str, count: int) -> list[str]:
    """The inputs on one side of a junction, which is "added" or "taken"."""
    return [f"{side}_{number}" for number in range(1, count + 1)]


def _total(model: Component, added: list[str], taken: list[str]) -> Real:
    plus = add_up(getattr(model, name) for name in added)
    minus = add_up(getattr(model, name) for name in taken)
    return plus - minus


class SignalSum(Component):
    """A sum of signals, in the unit of the input that it drives.

        total = sum of added - sum of taken

    Leaves out any delay.
    """

    @classmethod
    def _variant(cls, options: Any) -> type[Component]:
        """The options are the numbers of terms, "added" and "taken"."""
        added = _term_names("added", options["added"])
        taken = _term_names("taken", options["taken"])

        def total(self: Component) -> Real:
            """The sum."""
            return _total(self, added, taken)

        body: dict[str, Any] = {"__doc__": cls.__doc__}
        for name in added + taken:
            body[name] = Input(0.0, "", "A term")
        body["total"] = output("", role="junction_total")(total)
        return type(cls.__name__, (Component,), body)


class PortNode(Component):
    """A junction of ports, whose currents, torques or powers add up.

        total = sum of added - sum of taken

    `total` goes to the port that sets the voltage or the speed, which comes back as `across`.

    Leaves out the resistance of cables, and the twist of shafts.
    """

    @classmethod
    def _variant(cls, options: Any) -> type[Component]:
        """The options are the numbers of terms, the units "through" and "across", and "flows".

        That is the direction of the total at this node, which the taken terms share.
        """
        added = _term_names("added", options["added"])
        taken = _term_names("taken", options["taken"])
        flows = options["flows"]
        opposite: Literal["in", "out"] = "in" if flows == "out" else "out"

        def total(self: Component) -> Real:
            """What the port that takes the sum gets."""
            return _total(self, added, taken)

        body: dict[str, Any] = {"__doc__": cls.__doc__}
        for name in added + taken:
            body[name] = Input(0.0, options["through"], "At one port")
        if options["across"]:
            body["across"] = Input(0.0, options["across"], "What all its ports share")
        body["total"] = output(options["through"], role="junction_total")(total)
        for name in ("total", *added, *taken):
            body[f"{name}_port"] = Port(
                "Power at one port",
                through=body[name],
                across=body.get("across"),
                flows=opposite if name in added else flows,
            )
        return type(cls.__name__, (Component,), body)
