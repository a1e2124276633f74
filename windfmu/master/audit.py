"""The energy audit, from what each FMU's ports, stores and losses have added up."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

from windfmu.system.system import Signal, System
from windfmu.system.wiring.ports import opposed

Energies: TypeAlias = Mapping[Signal, float]
ALARMING = 0.01
_FLOWS = ("supplied", "delivered", "lost")


@dataclass(frozen=True)
class Bond:
    """The ports that share one torque, current or power, each with +1 if it counts inflow."""

    ports: dict[Signal, int]
    connection: str
    outside: str  # for a lone port: what lies beyond it

    def inflows(self, energies: Energies) -> dict[Signal, float]:
        return {port: sign * energies[port] for port, sign in self.ports.items()}


def find_bonds(system: System) -> list[Bond]:
    ports: dict[Signal, dict[Signal, int]] = defaultdict(dict)
    wires: dict[Signal, list[str]] = defaultdict(list)
    port_names: dict[Signal, str] = {}
    for name, member in system.members.items():
        for flow in member.interface.flows:
            if flow.through:
                link = system.links.get(through := Signal(name, flow.through))
                shared = link.source if link else through
                ports[shared][Signal(name, flow.variable)] = 1 if flow.term == "in" else -1
                port_names[Signal(name, flow.variable)] = f"{name}.{flow.name}"
                wires[shared] += [str(link)] if link else []
    readers = {link.source: link.target.component for link in system.links.values()}
    bonds = []
    for shared, joined in ports.items():
        first = next(iter(joined))
        other = readers.get(shared) if shared.component == first.component else shared.component
        unaudited = other is not None and not system.members[other].interface.flows
        outside = str(other) if unaudited else port_names[first]
        bonds.append(Bond(joined, ", ".join(wires[shared]), outside))
    return bonds


def _components(system: System, first: Energies, last: Energies) -> dict[str, dict[str, Any]]:
    components = {}
    for name, member in system.members.items():
        entry: dict[str, Any] = {term: {} for term in _FLOWS} | {"stored": 0.0, "residual": 0.0}
        for flow in member.interface.flows:
            change = last[signal := Signal(name, flow.variable)] - first[signal]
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
        giver, *_, taker = sorted([*inflows] * 2, key=inflows.__getitem__)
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
    totals = {r: sum(sum(each[r].values()) for each in components.values()) for r in _FLOWS}
    stored = [each["stored"] for each in components.values()]
    entered = totals["supplied"] + sum(
        max(x, 0.0) for x in (*outside.values(), *(-s for s in stored))
    )
    residual = sum(each["residual"] for each in (*components.values(), *couplings))
    # With nothing coming in, any residual is all there is. Rounding in large stores is none.
    noise = 1e-12 * sum(abs(value) for value in last.values()) + 1e-300
    return {
        "entered": entered,
        **totals,
        "stored": sum(stored),
        "border": sum(outside.values()),
        "residual": residual,
        "residual_fraction": abs(residual)
        / (entered if entered > noise else max(abs(residual), 1e6 * noise)),
        "components": components,
        "couplings": couplings,
        "borders": border,
    }


def shorter_step(system: System, fraction: float = 1.0) -> str:
    """Advice, on the footing that the coupling error is proportional to the step."""
    schedule, factor = system.schedule, min(max(0.4 * ALARMING / fraction, 0.1), 0.5)
    if schedule.tolerance is not None:
        return f"try a tolerance of {schedule.tolerance * factor:.1g}"
    return f"try a step of {float(f'{float(schedule.step) * factor:.1g}'):g} s"


def alarms(system: System, energy: Mapping[str, Any]) -> list[str]:
    """Warnings for a residual over 1 %, in all or at one place, where others may cancel it."""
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
        remedy = signs.get(worst) or shorter_step(system, shares[worst])
    return [
        f"The energy residual is {energy['residual_fraction']:.1%} of what entered. The largest "
        f"part, {shares[worst]:.1%} of what entered, arises in {worst}; {remedy}."
    ]
