"""The fitted values as the text of a preset file."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import tomli_w

from windfmu.component.declarations.table import VALUES
from windfmu.system.system import Member, Signal

from .subject import ALONE, FitSubject


def _listed(member: Member, stem: str, count: int | None = None) -> list[Any]:
    """The elements of a list, or the first `count` of them."""
    names = [name for name in member.interface.variables if name.startswith(f"{stem}[")]
    return [member.start_value(name) for name in names[:count]]


def _table(member: Member, table: str) -> dict[str, Any]:
    """The axes and the values of one of the model's tables."""
    form = member.interface.tables[table]
    arrays = {array: _listed(member, f"{table}.{array}") for array in form.arrays}
    return arrays | {VALUES: np.reshape(arrays[VALUES], form.shape).tolist()}


def _part(member: Member, fitted: Mapping[str, float]) -> dict[str, Any]:
    """One model's part of the preset. The fitted values hold only beside the fixed ones."""
    known = member.interface.variables
    fixed = {key: x for key, x in member.values.items() if known[key].causality != "input"}
    member = replace(member, values={**fixed, **fitted})
    parameters: dict[str, Any] = {}
    for name in member.values:
        table = re.sub(r"\.(points|[xy]\[\d+\])$", "", name)
        stem = re.sub(r"\[\d+\]$", "", name)
        owner = name.rpartition(".")[0]
        if owner in member.interface.tables:
            if owner not in parameters:
                parameters[owner] = _table(member, owner)
        elif f"{table}.points" in known:
            count = int(member.start_value(f"{table}.points") or 0)
            points = zip(*(_listed(member, f"{table}.{axis}", count) for axis in "xy"), strict=True)
            parameters[table] = [list(point) for point in points]
        elif member.interface.ours and stem != name:
            parameters[stem] = _listed(member, stem)
        else:
            parameters[name] = member.start_value(name)
    return {"model": member.interface.model, "parameters": parameters}


def preset_text(subject: FitSubject, fitted: Mapping[Signal, float], description: str) -> str:
    """The text of fitted.toml. Of a scenario, it has only the components that were fitted."""
    parts = {}
    for name, member in subject.system.members.items():
        own = {signal.variable: x for signal, x in fitted.items() if signal.component == name}
        if own or subject.alone:
            parts[name] = _part(member, own)
    content = parts[ALONE] if subject.alone else {"components": parts}
    return tomli_w.dumps({"format": 1, "description": description, **content})
