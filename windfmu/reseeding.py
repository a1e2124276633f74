"""One number to new values for all the seeds of a system: for a study's run, or for an episode."""

from collections.abc import Container
from dataclasses import replace

from .system.system import System

SEED_COUNT = 2**31  # seeds run from 0 to the most that an FMI 2.0 Integer holds
_SEED_SPACING = 1_000_003  # between components, so that none gets another's seed of another run


def seed_values(system: System, seed: int, keep: Container[str]) -> dict[str, int]:
    """A value for each seed of a system, for one run of many. Seeds that differed still do.

    Args:
        system: The scenario, built.
        seed: The run's number.
        keep: The names of the values that the caller sets itself. These seeds are left alone.
    """
    # A plain name serves any number of copies, since each adds a shift of its own. But it would
    # overwrite the seed that one copy keeps, and then the other copies go by their whole names.
    seeds = system.find("seed")
    plain = {s: f"{system.members[s.component].path.plain}.{s.variable}" for s in seeds}
    named_apart = {plain[signal] for signal in seeds if str(signal) in keep}
    own: dict[str, object] = {}
    for signal in seeds:
        if str(signal) not in keep and plain[signal] not in keep:
            name = str(signal) if plain[signal] in named_apart else plain[signal]
            own.setdefault(name, system.members[signal.component].start_value(signal.variable))
    distinct = list(dict.fromkeys(own.values()))
    return {
        name: (seed + _SEED_SPACING * distinct.index(old)) % SEED_COUNT for name, old in own.items()
    }


def takes_any_seed(system: System) -> bool:
    """Whether no seed has bounds of its own, so that `with_seeds_raised` may be used."""
    bounds = [system.variable(signal).bounds for signal in system.find("seed")]
    return all(each.lowest <= 0 and each.highest >= SEED_COUNT - 1 for each in bounds)


def with_seeds_raised(system: System, amount: int) -> System:
    """The system that was built with the `seed_values` of n, as if that had been n plus an amount.

    This takes far less time than building it again. A copy's shift is a sum too, so it is kept.
    """
    members = dict(system.members)
    for name, variable in system.find("seed"):
        values = members[name].values
        seed = (float(values[variable]) + amount) % SEED_COUNT
        members[name] = replace(members[name], values=values | {variable: seed})
    return replace(system, members=members)
