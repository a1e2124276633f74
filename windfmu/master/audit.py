"""The energy audit, from what each FMU's ports, stores and losses have added up."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

from windfmu.system.system import Signal, System
from windfmu.system.wiring.ports import opposed

Energies: TypeAlias = Mapping[Signal, float]  # in J, by the variable that adds each up
ALARMING = 0.01  # the share of what entered, past which a residual gets a warning
_AIM = 0.4 * ALARMING  # the share that the advised step is meant to give
_LEAST_FACTOR, _MOST_FACTOR = 0.1, 0.5  # the advised step, over the present one
_ROUNDING = 1e-12  # the share of all stores and totals that counts as no energy
_ROUNDING_MARGIN = 1e6  # where nothing entered, a residual is weighed against so much rounding
_FLOWS = ("supplied", "delivered", "lost")


@dataclass(frozen=True)
class Bond:
    """The ports that share one torque, current or power.

    Attributes:
        ports: Each port's energy, with 1 if it counts what flows in, and -1 if what flows out.
        connection: The connections between them, in words.
        outside: For a lone port, what lies beyond it.
    """

    ports: dict[Signal, int]
    connection: str
    outside: str

    def inflows(self, energies: Energies) -> dict[Signal, float]:
        """The energy that has flowed into each port."""
        return {port: sign * energies[port] for port, sign in self.ports.items()}


def find_bonds(system: System) -> list[Bond]:
    """Groups a system's ports by the output that gives them their torque, current or power."""
    ports: dict[Signal, dict[Signal, int]] = defaultdict(dict)
    wires: dict[Signal, list[str]] = defaultdict(list)
    port_names: dict[Signal, str] = {}
    for name, member in system.members.items():
        for flow in member.interface.flows:
            if flow.through:
                through = Signal(name, flow.through)
                link = system.links.get(through)
                shared = link.source if link else through
                ports[shared][Signal(name, flow.variable)] = 1 if flow.term == "in" else -1
                port_names[Signal(name, flow.variable)] = f"{name}.{flow.name}"
                if link:
                    wires[shared].append(str(link))
    readers = {link.source: link.target.component for link in system.links.values()}
    bonds = []
    for shared, joined in ports.items():
        first = next(iter(joined))
        other = readers.get(shared) if shared.component == first.component else shared.component
        # A neighbour with no ports, such as a partner's FMU, is what lies beyond.
        unaudited = other is not None and not system.members[other].interface.flows
        outside = str(other) if unaudited else port_names[first]
        bonds.append(Bond(joined, ", ".join(wires[shared]), outside))
    return bonds


def _components(system: System, first: Energies, last: Energies) -> dict[str, dict[str, Any]]:
    """The balance of each component that declares any flow of energy."""
    components = {}
    for name, member in system.members.items():
        entry: dict[str, Any] = {term: {} for term in _FLOWS} | {"stored": 0.0, "residual": 0.0}
        for flow in member.interface.flows:
            signal = Signal(name, flow.variable)
            change = last[signal] - first[signal]
            entry["residual"] += change if flow.term in ("in", "supplied") else -change
            if flow.term == "stored":
                entry["stored"] = change
            elif flow.term in _FLOWS:
                entry[flow.term][flow.name] = change
        if member.interface.flows:
            components[name] = entry
    return components


def audit(system: System, first: Energies, last: Energies) -> dict[str, Any]:
    """The `energy` table of the summary, in J. docs/results.md describes it."""
    components, couplings, border = _components(system, first, last), [], []
    outside: dict[str, float] = defaultdict(float)
    for bond in find_bonds(system):
        inflows = bond.inflows(last)
        by_inflow = sorted(inflows, key=inflows.__getitem__)
        giver, taker = by_inflow[0], by_inflow[-1]
        if len(inflows) == 1:
            outside[bond.outside] += inflows[taker]
            border.append(
                {"outside": bond.outside, "component": taker.component, "inflow": inflows[taker]}
            )
        else:
            couplings.append(
                {"connection": bond.connection, "from": giver.component, "to": taker.component}
                | {"energy": -inflows[giver], "residual": -sum(inflows.values())}
            )
    totals = {
        term: sum(sum(each[term].values()) for each in components.values()) for term in _FLOWS
    }
    stored = [each["stored"] for each in components.values()]
    # A store that has run down is a source, as is each outside that gave more than it took.
    sources = [*outside.values(), *(-change for change in stored)]
    entered = totals["supplied"] + sum(max(energy, 0.0) for energy in sources)
    residual = sum(each["residual"] for each in (*components.values(), *couplings))
    # With nothing coming in, any residual is all there is. Rounding in large stores is none.
    noise = _ROUNDING * sum(abs(value) for value in last.values()) + 1e-300  # never 0
    basis = entered if entered > noise else max(abs(residual), _ROUNDING_MARGIN * noise)
    return {
        "entered": entered,
        **totals,
        "stored": sum(stored),
        "border": sum(outside.values()),
        "residual": residual,
        "residual_fraction": abs(residual) / basis,
        "components": components,
        "couplings": couplings,
        "borders": border,
    }


def shorter_step(system: System, fraction: float = 1.0) -> str:
    """Advises a step or a tolerance, given the residual as a share of what entered.

    The coupling error is taken to be proportional to the step.
    """
    schedule = system.schedule
    factor = min(max(_AIM / fraction, _LEAST_FACTOR), _MOST_FACTOR)
    if schedule.tolerance is not None:
        return f"try a tolerance of {schedule.tolerance * factor:.1g}"
    one_digit = float(f"{float(schedule.step) * factor:.1g}")
    return f"try a step of {one_digit:g} s"


def alarms(system: System, energy: Mapping[str, Any], step_advice: str | None = None) -> list[str]:
    """Warnings for a residual over 1 %, in all or at one place, where others may cancel it.

    Args:
        system: The system that ran.
        energy: Its audit.
        step_advice: What to say in place of naming a shorter step.
    """
    places = {f"{name} itself": each["residual"] for name, each in energy["components"].items()}
    wires = {
        f"the connection {each['connection']}": each["residual"] for each in energy["couplings"]
    }
    if not energy["residual"]:
        return []
    shares = {
        place: abs(residual / energy["residual"]) * energy["residual_fraction"]
        for place, residual in (places | wires).items()
    }
    worst = max(shares, key=shares.__getitem__)
    if max(shares[worst], energy["residual_fraction"]) <= ALARMING:
        return []
    remedy = "check its declared losses and stores"
    if worst in wires:
        signs = {f"the connection {link}": cause for link, cause in opposed(system).items()}
        remedy = signs.get(worst) or step_advice or shorter_step(system, shares[worst])
    cancelled = (
        ", and others cancel some of it" if shares[worst] > energy["residual_fraction"] else ""
    )
    return [
        f"The energy residual is {energy['residual_fraction']:.1%} of what entered. The largest "
        f"part, {shares[worst]:.1%} of what entered, arises in {worst}{cancelled}; {remedy}."
    ]
