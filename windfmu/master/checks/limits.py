"""The operating limits that a run passed. Each model keeps its own worst case."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any

from windfmu.errors import listing
from windfmu.master.runner import Master

_MOST_NAMED = 3  # of the other components that passed the same limit


def passed_limits(master: Master) -> list[dict[str, Any]]:
    """The limits that have been passed, as the summary lists them, in their own units."""
    passed = []
    for name, member in master.system.members.items():
        variables = member.interface.variables
        for each in member.interface.limits:
            kept = [variables[each.worst], variables[each.limit], variables[each.time]]
            worst, limit, time = map(float, master.slaves[name].get(kept))
            if worst != limit:
                passed.append(
                    {"variable": f"{name}.{each.variable}", "description": each.description}
                    | {"limit": limit, "side": "above" if worst > limit else "below"}
                    | {"worst": worst, "time": time, "unit": kept[0].unit or ""}
                )
    return passed


def limit_ranges(master: Master) -> list[dict[str, Any]]:
    """The ends of those limits whose FMUs show them, as the summary lists them."""
    ranges = []
    for name, member in master.system.members.items():
        for each in member.interface.limits:
            if not each.ends:
                continue
            variables = [member.interface.variables[end] for end in each.ends.values()]
            values = map(float, master.slaves[name].get(variables))
            ends = zip(each.ends, values, strict=True)
            finite = {side: value for side, value in ends if math.isfinite(value)}
            about = {"variable": f"{name}.{each.variable}", "description": each.description}
            ranges.append(about | finite)
    return ranges


def told_apart(first: float, second: float) -> tuple[str, str]:
    """Two numbers with four digits, or as many more as it takes to show that they differ."""
    for digits in range(4, 18):
        texts = f"{first:.{digits}g}", f"{second:.{digits}g}"
        if texts[0] != texts[1]:
            break
    return texts


def limit_warnings(passed: Iterable[Mapping[str, Any]]) -> list[str]:
    """A warning for each limit that was passed. Components that passed the same one share it."""
    alike = defaultdict(list)
    for each in passed:
        variable = each["variable"].rpartition(".")[2]
        alike[variable, each["description"], each["side"]].append(each)
    warnings = []
    for group in alike.values():
        first, *others = sorted(group, key=lambda each: -abs(each["worst"] - each["limit"]))
        unit = "" if first["unit"] in ("", "1") else f" {first['unit']}"
        worst, limit = told_apart(first["worst"], first["limit"])
        warning = (
            f"{first['variable']} reached {worst}{unit} at {first['time']:.10g} s, "
            f"{first['side']} its operating limit of {limit}{unit}: {first['description']}."
        )
        if others:
            names = listing([each["variable"] for each in others], _MOST_NAMED)
            warning += f" So did {names}, by less."
        warnings.append(warning)
    return warnings
