"""What a run's columns are to the plots, by the roles that its summary lists."""

from collections.abc import Mapping
from typing import Any

# What an older summary's `available_soc` is: plotted like a state of charge, but not first.
_PART_OF_CHARGE = "part_of_charge"
CHARGE_ROLES = ("state_of_charge", _PART_OF_CHARGE)


def _roles_by_name(columns: Mapping[str, Any]) -> dict[str, str]:
    """The roles that the columns' names imply, for a summary from before it listed any."""
    roles = {}
    for name in columns:
        if name.endswith(".soc"):
            roles[name] = "state_of_charge"
        elif name.endswith("_soc"):
            roles[name] = _PART_OF_CHARGE
    return roles


def columns_with_roles(summary: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    """The `columns` of a run's summary, each with its "role" too, which may be None."""
    columns = summary["columns"]
    roles = summary["roles"] if "roles" in summary else _roles_by_name(columns)
    return {name: column | {"role": roles.get(name)} for name, column in columns.items()}
