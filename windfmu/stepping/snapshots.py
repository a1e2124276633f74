"""A simulator's snapshots: as its FMUs hold them, and as plain data that can be pickled."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from windfmu.cache import digest
from windfmu.errors import InputError
from windfmu.master.checkpoint import CheckpointData, capture_snapshot
from windfmu.master.runner import Master, Snapshot
from windfmu.system.system import System
from windfmu.version import VERSION

_OTHER_SCENARIO = "it is of another scenario"


@dataclass(frozen=True, eq=False, repr=False)
class RowHistory:
    """The rows so far, as a linked list, so that snapshots share those that came before them."""

    earlier: "RowHistory | None"
    latest: NDArray[np.float64]


def blocks_of(history: RowHistory | None) -> list[NDArray[np.float64]]:
    """A history's blocks of rows, from the first to the latest."""
    blocks = []
    while history:
        blocks.append(history.latest)
        history = history.earlier
    return blocks[::-1]


@dataclass(frozen=True, eq=False, repr=False)
class RunIdentity:
    """What a run must share with another, to go on from that one's snapshot with the same bits.

    Attributes:
        system: What is run.
        hashes: The SHA-256 of each FMU, by its file.
        records: Whether the simulator keeps rows.
    """

    system: System
    hashes: Mapping[Path, str]
    records: bool

    @cached_property
    def traits(self) -> dict[str, str]:
        """A hash of each thing that must be equal, by the cause to give if it is not.

        The more general causes come first. Paths and the engine are no part of it.
        """
        system = self.system
        traits: dict[str, object] = {
            "another version of windfmu took it": VERSION,
            "its models were built in another flavour": system.flavour,
            "only one of the two simulators has record=True": self.records,
            f"{_OTHER_SCENARIO}, with other components": list(system.members),
        }
        for name, member in system.members.items():
            content = member.content_hash(self.hashes[member.fmu])
            traits[f"{name} was another build or model, or had other data"] = content
            traits[f"{_OTHER_SCENARIO}, in which {name} has other values or another seed"] = sorted(
                (variable, member.start_value(variable)) for variable in member.values
            )
            traits[f"{_OTHER_SCENARIO}, in which {name} is stepped in another way"] = (
                member.interface.kind,
                (member.step, member.feedthrough, member.tolerance, member.max_step),
                (member.coming_outputs, member.mean_outputs),
            )
        schedule = replace(system.schedule, threads=None)  # which change no bit
        traits |= {
            f"{_OTHER_SCENARIO}, with another simulation table": (schedule, str(system.date)),
            f"{_OTHER_SCENARIO}, with other connections": list(system.links.values()),
            f"{_OTHER_SCENARIO}, with other events": system.events,
            f"{_OTHER_SCENARIO}, with other columns or figures": (system.recorded, system.figures),
        }
        return {cause: digest(repr(trait)) for cause, trait in traits.items()}

    def check(self, traits: Mapping[str, str]) -> None:
        """Refuses a snapshot whose run had other traits than this one."""
        for cause, own in self.traits.items():
            if traits.get(cause) != own:
                remedy = "restore it in a simulator that is made as its own was"
                raise InputError(
                    self.system.origin, f"the snapshot does not fit: {cause}; {remedy}"
                )


@dataclass(frozen=True, eq=False, repr=False)
class StoredSnapshot:
    """A snapshot that needs no simulator. Pickles name this class, and have these fields.

    Attributes:
        traits: Those of its `RunIdentity`.
        state: The run's state, as a checkpoint has it.
        history: The rows so far, in one block.
    """

    traits: dict[str, str]
    state: CheckpointData
    history: RowHistory | None


@dataclass(frozen=True, eq=False, repr=False)
class HeldSnapshot:
    """A snapshot whose states the FMUs hold. It becomes plain data only when that is asked for.

    Attributes:
        master: The run that it was taken from.
        identity: That run's.
        run: Its state.
        stepping: The memory of its choice of steps.
        history: Its rows.
    """

    master: Master
    identity: RunIdentity
    run: Snapshot
    stepping: dict[str, float]
    history: RowHistory | None

    def stored(self) -> StoredSnapshot:
        """The same as plain data. The run that it was taken from goes on as it would have."""
        with self.master.reporting():
            state = capture_snapshot(self.master, self.run, self.stepping)
        history = None
        if self.history:
            history = RowHistory(None, np.concatenate(blocks_of(self.history)))
        return StoredSnapshot(self.identity.traits, state, history)

    def __reduce__(self) -> tuple[type[StoredSnapshot], tuple[Any, ...]]:
        stored = self.stored()
        return StoredSnapshot, (stored.traits, stored.state, stored.history)

    def __copy__(self) -> Self:
        return self  # it never changes, and a copy must not need FMUs that can serialise
