"""Gives each copy of a subsystem its own random numbers, by a shift that is added to its seeds."""

import zlib
from collections.abc import Collection, Iterable
from dataclasses import dataclass


@dataclass(frozen=True)
class SeedShift:
    """The shift that a component gets from lying in one numbered copy of a subsystem.

    Attributes:
        depth: How many dots the component's name has inside the subsystem.
        position: How many subsystems with a `count` come before this one in the parent.
        number: The copy's number.
        given: The component's variables that `copies` gives a value for this copy alone.
    """

    depth: int
    position: int
    number: int
    given: frozenset[str] = frozenset()

    def is_waived(self, seeds: Collection[str]) -> bool:
        """Whether the user chose this copy's random numbers, so that its seeds stay as written.

        A component has one shift for all its seeds. If only some are given, the shift stays, or
        else the copies would share the others. A variable called `seed` is enough by itself,
        since stored results depend on that.

        Args:
            seeds: The component's variables that have the role "seed".
        """
        return "seed" in self.given or (bool(seeds) and self.given.issuperset(seeds))

    def after(self, shift_so_far: int) -> int:
        """The new shift. Stored results depend on this formula, so it must not change.

        It is a hash. The copy's number would not do, since a study that counts the seeds up would
        then give one copy the seed that another had in the run before.

        Args:
            shift_so_far: That from the component's own table and from the copies further in.
        """
        identity = f"{shift_so_far} {self.depth} {self.position} {self.number}"
        return 1 + zlib.crc32(identity.encode()) % 10**9


def total_shift(written: int, shifts: Iterable[SeedShift], seeds: Collection[str]) -> int:
    """What to add to each seed of a component.

    Args:
        written: The `seed_shift` in its own table.
        shifts: Those of the copies that it lies in, from the innermost.
        seeds: Its variables that have the role "seed".
    """
    total = written
    for shift in shifts:
        if not shift.is_waived(seeds):
            total = shift.after(total)
    return total
