"""The operating limits that a run passed. Each model keeps its own worst case."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any

from .runner import Master

_ENDS = "worst", "limit"


def passed_limits(runner: Master) -> list[dict[str, Any]]:
    """As the summary lists them, in the variables' own units."""
    passed = []
    for name, member in runner.system.members.items():
        variables = member.interface.variables
        for each in member.interface.limits:
            kept = [variables[each.worst], variables[each.limit], variables[each.time]]
            worst, limit, time = map(float, runner.slaves[name].get(kept))
            if worst != limit:
                passed.append(
                    {"variable": f"{name}.{each.variable}", "description": each.description}
                    | {"limit": limit, "side": "above" if worst > limit else "below"}
                    | {"worst": worst, "time": time, "unit": kept[0].unit or ""}
                )
    return passed


def limit_warnings(passed: Iterable[Mapping[str, Any]]) -> list[str]:
    """One for each limit. Components that passed the same one, as copies do, share it."""
    alike = defaultdict(list)
    for each in passed:
        alike[each["variable"].rpartition(".")[2], each["description"], each["side"]].append(each)
    warnings = []
    for group in alike.values():
        first, *others = sorted(group, key=lambda each: -abs(each["worst"] - each["limit"]))
        unit = "" if first["unit"] in ("", "1") else f" {first['unit']}"
        digits = next(n for n in range(4, 18) if len({f"{first[k]:.{n}g}" for k in _ENDS}) > 1)
        worst, limit = (f"{first[key]:.{digits}g}{unit}" for key in _ENDS)
        names = ", ".join(each["variable"] for each in others[:3])
        names += f" and {len(others) - 3:,} more" if others[3:] else ""
        warnings.append(
            f"{first['variable']} reached {worst} at {first['time']:.10g} s, {first['side']} its "
            f"operating limit of {limit}: {first['description']}."
            + (f" So did {names}, by less." if others else "")
        )
    return warnings
