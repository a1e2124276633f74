"""What a scenario's nodes and sums turn into. Each is built for its number of terms."""

from typing import Any

from windfmu.component import Component, Input, Port, Real, output
from windfmu.component.maths import add_up


def _total(model: Component, added: list[str], taken: list[str]) -> Real:
    plus, minus = (add_up(getattr(model, name) for name in names) for names in (added, taken))
    return plus - minus


class SignalSum(Component):
    """A sum of signals, in the unit of the input that it drives.

        total = sum of added - sum of taken

    Leaves out any delay.
    """

    @classmethod
    def _variant(cls, options: Any) -> type[Component]:
        added, taken = (
            [f"{side}_{n + 1}" for n in range(options[side])] for side in ("added", "taken")
        )
        body: dict[str, Any] = {name: Input(0.0, "", "A term") for name in added + taken}

        def total(self: Component) -> Real:
            """The sum."""
            return _total(self, added, taken)

        body |= {"__doc__": cls.__doc__, "total": output("")(total)}
        return type(cls.__name__, (Component,), body)


class PortNode(Component):
    """A junction of ports, whose currents, torques or powers add up.

        total = sum of added - sum of taken

    `total` goes to the port that sets the voltage or the speed, which comes back as `across`.

    Leaves out the resistance of cables, and the twist of shafts.
    """

    @classmethod
    def _variant(cls, options: Any) -> type[Component]:
        """`flows` is the direction of the total at this node, which the taken terms share."""
        added, taken = (
            [f"{side}_{n + 1}" for n in range(options[side])] for side in ("added", "taken")
        )
        unit, flows = options["through"], options["flows"]
        body: dict[str, Any] = {name: Input(0.0, unit, "At one port") for name in added + taken}
        if options["across"]:
            body["across"] = Input(0.0, options["across"], "What all its ports share")

        def total(self: Component) -> Real:
            """What the port that takes the sum gets."""
            return _total(self, added, taken)

        body["total"] = output(unit)(total)
        opposite: Any = "in" if flows == "out" else "out"
        for name in ("total", *added, *taken):
            body[f"{name}_port"] = Port(
                "Power at one port",
                through=body[name],
                across=body.get("across"),
                flows=opposite if name.startswith("added") else flows,
            )
        return type(cls.__name__, (Component,), body | {"__doc__": cls.__doc__})
