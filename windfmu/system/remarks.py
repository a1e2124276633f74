"""Notes on a system that can run, but may not be what its author meant."""

import json
from collections import Counter

from windfmu.errors import listing

from .assembly.assembly import Assembly
from .system import Signal, System

_MOST_LISTED = 50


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
