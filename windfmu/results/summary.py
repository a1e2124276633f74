"""summary.json: what was run, and what came of it. docs/results.md describes each key."""

import math
import platform
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

from windfmu.data.times.moments import moment_text
from windfmu.master.execution import Outcome
from windfmu.system.definition.scenario import Scenario
from windfmu.system.system import Member, System
from windfmu.version import VERSION

from .columns import columns_of

FORMAT = 1


@cache
def _versions() -> dict[str, str]:
    others = {package: version(package) for package in ("fmpy", "pythonfmu", "ziglang")}
    return {"windfmu": VERSION, "python": platform.python_version()} | others


def _parameters(member: Member) -> dict[str, Any]:
    """Every parameter's value, given or not. Of lists, only the elements that were given."""
    plain = [name for name in member.interface.named("parameter") if "[" not in name]
    values = {name: member.start_value(name) for name in (*plain, *member.values)}
    return {  # JSON has no infinity
        name: str(x).upper() if isinstance(x, float) and not math.isfinite(x) else x
        for name, x in values.items()
    }


def _seeds(system: System) -> dict[str, Any]:
    """The value of every seed. One that is simply called "seed" goes by its component's name."""
    seeds = {}
    for component, variable in system.find("seed"):
        name = component if variable == "seed" else f"{component}.{variable}"
        seeds[name] = system.members[component].start_value(variable)
    return seeds


def summarise(
    scenario: Scenario,
    system: System,
    outcome: Outcome,
    reached: float,
    wall_time: float,
    hashes: dict[Path, str],
) -> dict[str, Any]:
    schedule = system.schedule
    components: dict[str, Any] = {
        name: {
            "model": member.interface.model,
            "guid": member.interface.guid,
            "sha256": hashes[member.fmu],
            "parameters": _parameters(member),
        }
        for name, member in system.members.items()
    }
    return {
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
        **({"limits": outcome.limits} if outcome.limits else {}),
        "simulation": {
            **{
                key: float(getattr(schedule, key))
                for key in ("start", "stop", "step", "record_interval")
            },
            **({"date": moment_text(system.date)} if system.date else {}),
            "reached": reached,
            "steps": outcome.steps,
            **outcome.stepping,
            "flavour": system.flavour,
            "wall_time": wall_time,
        },
        "versions": dict(_versions()),
        "seeds": _seeds(system),
        "components": components,
        "connections": [
            {"source": list(each.source), "target": list(each.target)}
            for each in system.links.values()
        ],
        "scenario": scenario.to_dict(),
        "columns": columns_of(system),
    }
