"""Notes on a system that can run, but may not be what its author meant."""

import json
import math
from collections import Counter

from windfmu.errors import listing

from .assembly.assembly import Assembly
from .system import Signal, System
from .values import bare_angle

_MOST_LISTED = 50
_MOST_DEGREES = 360


def note_idle_inputs(system: System, assembly: Assembly) -> None:
    """Lists the inputs that have neither a connection nor a value, and are not optional.

    Args:
        system: One that has all its links. It gets the note.
        assembly: What it is built from.
    """
    idle = []  # pairs of a member's name and a text such as "mean_speed = 7.0"
    for name, member in system.members.items():
        for variable in member.interface.named("input"):
            signal = Signal(name, variable)
            if signal in system.links or assembly.origin_of_value(signal):
                continue
            if variable not in member.interface.optional_inputs:
                idle.append((name, f"{variable} = {json.dumps(member.start_value(variable))}"))
    if not idle:
        return
    listed = listing(_once_for_all_copies(system, idle), _MOST_LISTED)
    system.notes.append(f"Unconnected inputs keep their start values: {listed}.")


def _once_for_all_copies(system: System, remarks: list[tuple[str, str]]) -> list[str]:
    """Each remark after its member's name, or after the plain name if it holds for every copy."""
    plain = {name: member.path.plain for name, member in system.members.items()}
    copies = Counter(plain.values())
    alike = Counter((plain[name], text) for name, text in remarks)
    entries = []
    for name, text in remarks:
        holds_for_all = alike[plain[name], text] == copies[plain[name]] > 1
        entries.append(f"{plain[name] if holds_for_all else name}.{text}")
    return list(dict.fromkeys(entries))


def warn_of_bare_angles(system: System, assembly: Assembly) -> None:
    """Warns of each angle that is given with no unit and passes a turn, so is likely in degrees.

    Args:
        system: One that has its members. It gets the warnings.
        assembly: What it is built from.
    """
    given = {
        f"{name}.{variable}": [value]
        for name, component in assembly.components.items()
        for variable, value in component.table.parameters.items()
    }
    for event in assembly.events:
        for name, value in event.item.set.items():
            given.setdefault(name, []).append(value)
    warnings = []
    for name, member in system.members.items():
        for variable in (*member.interface.named("parameter"), *member.interface.named("input")):
            for value in given.get(f"{name}.{variable}", []):
                angle = bare_angle(member.interface.variables[variable], value)
                if angle is not None and math.tau < abs(angle) <= _MOST_DEGREES:
                    warnings.append(
                        f"{member.path.plain}.{variable} = {angle:g} is taken in rad, and is more "
                        f'than a turn; write "{angle:g} deg", or "{angle:g} rad" if that is meant.'
                    )
    system.warnings += dict.fromkeys(warnings)


def note_shared_seeds(system: System) -> None:
    """Points out a subsystem that is listed twice, and so has the same weather twice.

    Only `count` shifts seeds.
    """
    first_with: dict[object, str] = {}
    for name, variable in system.find("seed"):
        member = system.members[name]
        if not member.path.copies:
            continue
        key = member.interface.guid, member.path.name, variable, member.start_value(variable)
        other = first_with.setdefault(key, name)
        if other != name:
            cause = f"{other} and {name} have the same seed, and so the same random numbers"
            system.notes.append(f"{cause}; give one another seed, or use count.")
            return
