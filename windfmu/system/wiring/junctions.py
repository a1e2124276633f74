"""Adds to a system the small FMUs that stand for sums and nodes.

With these, the master and every export need to know only links.
"""

from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

from windfmu.fmu.recipe import Recipe, built_together
from windfmu.fmu.sources import ModelSource, with_imports
from windfmu.system.assembly.paths import ComponentPath
from windfmu.system.interface import read_interface
from windfmu.system.system import Member, Signal, System

from .nodes import Junction, PortGroup

_MODULE = "windfmu.models._junction"


@cache
def _source(model: str) -> ModelSource:
    module = import_module(_MODULE)
    path = Path(module.__file__ or "")
    return ModelSource(getattr(module, model), path, _MODULE, with_imports(_MODULE, None))


class Junctions:
    """Makes junctions. Each is named after what it drives, as "battery.terminals_node" is.

    Args:
        system: Gets a member for each junction.
        stored: Ready FMUs to take in place of building some, as a checkpoint has.
    """

    def __init__(self, system: System, stored: Mapping[str, Path]) -> None:
        self._system, self._stored = system, stored

    def add_sum(self, target: Signal, added: int, subtracted: int) -> Junction:
        """The junction of a sum.

        Args:
            target: The input that the sum drives.
            added: How many terms have a plus.
            subtracted: How many have a minus.
        """
        owner = self._system.members[target.component].path
        path = replace(owner, name=f"{owner.name}.{target.variable}_sum")
        return self._add(path, "SignalSum", {"added": added, "taken": subtracted})

    def add_node(self, node: PortGroup) -> Junction:
        """The junction of a node. It has a port for each of the node's, for the energy audit."""
        taker = node.taker
        # These are the options of the model PortNode, which calls a subtracted term "taken".
        options = {
            "added": len(node.added),
            "taken": len(node.subtracted),
            "through": taker.kind.summed_unit,
            "across": taker.kind.shared_unit,
            "flows": "in" if taker.flows == "out" else "out",
        }
        if taker.inertia:  # an AC port's power needs no frequency
            options |= {"across": "", "inertias": len(node.inertias)}
        owner = self._system.members[taker.component].path
        path = replace(owner, name=f"{owner.name}.{taker.port}_node")
        return self._add(path, "PortNode", options)

    def _add(self, path: ComponentPath, model: str, options: dict[str, Any]) -> Junction:
        while str(path) in self._system.members:
            path = replace(path, name=f"{path.name}_")
        name, recipe = str(path), None
        if name in self._stored:
            fmu = self._stored[name]
        else:
            recipe = Recipe(_source(model), options=options)
            (fmu,) = built_together([recipe], self._system.flavour)
        self._system.members[name] = Member(path, fmu, read_interface(fmu), {}, None, recipe)
        terms = [
            Signal(name, f"{side}_{number}")
            for side in ("added", "taken")
            for number in range(1, options[side] + 1)
        ]
        numbers = range(1, options.get("inertias", 0) + 1)
        inertias = tuple(Signal(name, f"inertia_{number}") for number in numbers)
        return Junction(
            terms=terms,
            total=Signal(name, "total"),
            across=Signal(name, "across") if options.get("across") else None,
            inertias=inertias,
            total_inertia=Signal(name, "total_inertia") if inertias else None,
        )
