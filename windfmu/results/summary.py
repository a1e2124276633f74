"""summary.json: what was run, and what came of it. docs/results.md describes each key."""

import math
import platform
from contextlib import suppress
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any

from windfmu.component.roles import Role
from windfmu.data.times.moments import moment_text
from windfmu.master.execution import Outcome
from windfmu.system.definition.scenario import Scenario, tables_of
from windfmu.system.system import Member, System
from windfmu.version import VERSION

from .columns import columns_of
from .summary_types import ComponentSummary, ConnectionSummary, RunSummary

FORMAT = 1
_DRAWN_ROLES: tuple[Role, ...] = ("turbine_east", "turbine_north", "ramp_limit")


@cache
def _versions() -> dict[str, str]:
    """The versions of what decides a run's results. A package that is not installed has none."""
    versions = {"windfmu": VERSION, "python": platform.python_version()}
    for package in ("fmpy", "pythonfmu", "ziglang"):
        with suppress(PackageNotFoundError):
            versions[package] = version(package)
    return versions


def _parameters(member: Member) -> dict[str, Any]:
    """Every parameter's value, given or not. Of lists, only the elements that were given."""
    scalars = [name for name in member.interface.named("parameter") if "[" not in name]
    values = {}
    for name in (*scalars, *member.values):
        value = member.start_value(name)
        if isinstance(value, float) and not math.isfinite(value):
            value = str(value).upper()  # JSON has no infinity
        values[name] = value
    return values


def _seeds(system: System) -> dict[str, Any]:
    """The value of every seed. One that is simply called "seed" goes by its component's name."""
    seeds = {}
    for component, variable in system.find("seed"):
        name = component if variable == "seed" else f"{component}.{variable}"
        seeds[name] = system.members[component].start_value(variable)
    return seeds


def _roles(system: System) -> dict[str, str]:
    """The role of each output that has one, whether it is recorded or not."""
    return {
        f"{name}.{variable}": role
        for name, member in system.members.items()
        for variable, role in member.interface.roles.items()
        if member.interface.variables[variable].causality not in ("parameter", "input")
        and not member.is_junction
    }


def _drawn_parameters(system: System) -> dict[str, dict[str, list[float]]]:
    """The values of the parameters that a report draws, by their component and their role."""
    drawn: dict[str, dict[str, list[float]]] = {}
    for role in _DRAWN_ROLES:
        for component, variable in system.find(role):
            value = system.members[component].start_value(variable)
            if isinstance(value, float | int) and math.isfinite(value):
                drawn.setdefault(component, {}).setdefault(role, []).append(value)
    return drawn


def _simulation(
    system: System, outcome: Outcome, reached: float, wall_time: float
) -> dict[str, Any]:
    """The summary's `simulation` table."""
    table: dict[str, Any] = {}
    for key in ("start", "stop", "step", "record_interval"):
        table[key] = float(getattr(system.schedule, key))
    if system.date:
        table["date"] = moment_text(system.date)
    return table | {
        "reached": reached,
        "steps": outcome.steps,
        **outcome.stepping,
        "flavour": system.flavour,
        "wall_time": wall_time,
    }


def summarise(
    scenario: Scenario,
    system: System,
    outcome: Outcome,
    reached: float,
    wall_time: float,
    hashes: dict[Path, str],
) -> RunSummary:
    """The summary of a run. Its `results` are added when the rows are published.

    Args:
        scenario: What was asked for, after `included`, since reports look inside its subsystems.
        system: What was built from it.
        outcome: How the run ended, with its figures and its audit.
        reached: The simulated time at its end, in s.
        wall_time: How long it took, in s.
        hashes: The SHA-256 of each FMU, by its file.
    """
    components = {
        name: ComponentSummary(
            model=member.interface.model,
            guid=member.interface.guid,
            sha256=member.content_hash(hashes[member.fmu]),
            parameters=_parameters(member),
        )
        for name, member in system.members.items()
    }
    connections = [
        ConnectionSummary(source=list(link.source), target=list(link.target))
        for link in system.links.values()
    ]
    summary: RunSummary = {
        "format": FORMAT,
        "name": scenario.name,
        "description": scenario.description,
        "status": outcome.status,
        "complete": outcome.status == "complete",
        "error": outcome.error,
        "warnings": outcome.warnings,
        "notes": system.notes + outcome.notes,
        "figures": outcome.figures,
        "energy": outcome.energy,
        "limits": outcome.limits,
        "limit_ranges": outcome.limit_ranges,
        "simulation": _simulation(system, outcome, reached, wall_time),
        "versions": dict(_versions()),
        "seeds": _seeds(system),
        "components": components,
        "connections": connections,
        "scenario": tables_of(scenario),
        "columns": columns_of(system),
        "roles": _roles(system),
        "drawn_parameters": _drawn_parameters(system),
    }
    if not outcome.limits:
        del summary["limits"]
    if not outcome.limit_ranges:
        del summary["limit_ranges"]
    if not summary["drawn_parameters"]:
        del summary["drawn_parameters"]
    return summary
