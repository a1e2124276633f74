"""Holds what a dispatcher is told of its store against the store that is connected."""

import math

from windfmu.component.roles import Role
from windfmu.master.runner import Master
from windfmu.system.system import Signal, System
from windfmu.system.wiring.stores import asked_members

_TOLERANCE = 0.05  # leaves room for a rounded figure, and for a battery's nominal voltage
_KW, _KWH = 1e3, 3.6e6


def store_size_warnings(master: Master) -> list[str]:
    """A warning for each store that is not wired or sized as its dispatcher expects."""
    system, warnings = master.system, []
    for request in system.find("store_request"):
        dispatcher = request.component
        told_rating = _with_role(system, dispatcher, "expected_store_rating")
        told_capacity = _with_role(system, dispatcher, "expected_store_capacity")
        if not (told_rating and told_capacity and master.number_in_fmu(told_rating)):
            continue
        missing = _unconnected(system, request)
        if missing:
            warnings.append(
                f"{dispatcher} counts on a store, but nothing is connected to "
                f"{' or '.join(map(str, missing))}; connect the store, or set {told_rating} to 0."
            )
            continue
        sizes = [
            (told_rating, _rating(master, request), _KW, "kW"),
            (told_capacity, _capacity(master, request), _KWH, "kWh"),
        ]
        for told, actual, scale, unit in sizes:
            expected = master.number_in_fmu(told)
            if actual is not None and not math.isclose(expected, actual, rel_tol=_TOLERANCE):
                warnings.append(
                    f"{told} is {expected / scale:.6g} {unit}, but the store that is connected has "
                    f"{actual / scale:.6g} {unit}. So the reserve is misjudged; make the two agree."
                )
    return warnings


def _with_role(system: System, member: str, role: Role) -> Signal | None:
    """A member's variable that has a role, if it has one."""
    variables = system.members[member].interface.with_role(role)
    return Signal(member, variables[0]) if variables else None


def _unconnected(system: System, request: Signal) -> list[Signal]:
    """Those of a dispatcher's signals to and from its store that no connection carries."""
    missing = [] if asked_members(system, request) else [request]
    for role in ("store_answer", "store_charge"):
        signal = _with_role(system, request.component, role)
        if signal and signal not in system.links:
            missing.append(signal)
    return missing


def _rating(master: Master, request: Signal) -> float | None:
    """The power of all that a request drives, or None if any of them does not declare its own."""
    total = 0.0
    for member in asked_members(master.system, request):
        rating = _with_role(master.system, member, "store_rating")
        if rating is None:
            return None
        total += master.number_in_fmu(rating)
    return total


def _capacity(master: Master, request: Signal) -> float | None:
    """The energy of the one store that a request drives, or None if that cannot be told."""
    system = master.system
    charge = _with_role(system, request.component, "store_charge")
    if charge is None or len(asked_members(system, request)) != 1:
        return None
    link = system.links[charge]
    if system.variable(link.source).unit == "J" and link.gain:  # an energy, scaled to a share
        return 1 / link.gain
    capacity = _with_role(system, link.source.component, "store_capacity")
    return master.number_in_fmu(capacity) if capacity else None
