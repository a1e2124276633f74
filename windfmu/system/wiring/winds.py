"""Holds the heights and the sizes that a wind is made for against those at its two ends."""

import math
from typing import NamedTuple

from windfmu.component.roles import Role
from windfmu.system.system import Member, System

_TOLERANCE = 0.02  # leaves room for a rounded figure. In a height, it is 1 % of the power.
_TO_DIAMETER: dict[Role, int] = {
    "farm_diameter": 1,
    "averaging_radius": 2,
    "rotor_diameter": 1,
    "rotor_radius": 2,
}


class _RoleValue(NamedTuple):
    """A member's parameter that has some role.

    Attributes:
        role: That role.
        name: Its plain name, which is the same in all copies of a subsystem.
        value: What it is in the run.
        is_given: Whether the scenario gives that value.
    """

    role: Role
    name: str
    value: float
    is_given: bool


def _parameter(member: Member, *roles: Role) -> _RoleValue | None:
    """A member's one parameter with any of some roles, or None if it has none or several."""
    found = [(role, name) for role in roles for name in member.interface.with_role(role)]
    if len(found) != 1:
        return None
    role, name = found[0]
    value = float(member.start_value(name) or 0)
    return _RoleValue(role, f"{member.path.plain}.{name}", value, name in member.values)


def _differ(first: float, second: float) -> bool:
    return not math.isclose(first, second, rel_tol=_TOLERANCE)


def _has_no_shear(member: Member) -> bool:
    exponent = _parameter(member, "shear_exponent")
    return exponent is not None and exponent.value == 0


def _heights_are_meant(wind: Member) -> bool:
    """Whether a wind is for its own heights. With none given, most pass a mean on as it is."""
    if wind.interface.with_role("record_height"):
        return True
    heights = _parameter(wind, "reference_height"), _parameter(wind, "hub_height")
    return any(each and each.is_given for each in heights)


def check_record_height(system: System, name: str, file: str, height: float) -> None:
    """Says whether a wind takes the record that drives its mean for the height that it is of.

    Args:
        system: It gets the note or the warning.
        name: The member whose mean wind the record is.
        file: What messages call the record.
        height: That of the record's speeds, in m.
    """
    wind = system.members[name]
    taken = _parameter(wind, "record_height", "reference_height")
    if taken is None or not _heights_are_meant(wind) or _has_no_shear(wind):
        return
    if _differ(taken.value, height):
        warning = (
            f"The speeds of {file} are for {height:g} m, but are taken for {taken.value:g} m. "
            f"So the wind at the hubs is off; set {taken.name} to {height:g}."
        )
        _add_once(system.warnings, warning)
    elif taken.role == "record_height":
        note = f"{taken.name} is {taken.value:g} m, which is the height of the speeds in {file}."
        _add_once(system.notes, note)


def warn_of_unlike_rotors(system: System) -> None:
    """Warns where a wind drives a turbine that has another height or size than it is made for.

    Args:
        system: One that has its links. It gets the warnings.
    """
    for link in system.links.values():
        if system.variable(link.source).unit != "m/s":
            continue
        wind, turbine = system.members[link.source.component], system.members[link.target.component]
        for warning in (_height_warning(wind, turbine), _size_warning(wind, turbine)):
            if warning:
                _add_once(system.warnings, warning)


def _height_warning(wind: Member, turbine: Member) -> str | None:
    """The warning for a turbine that takes its wind for another height than it is of."""
    actual, taken = _parameter(wind, "hub_height"), _parameter(turbine, "wind_height")
    if actual is None or taken is None or not _differ(actual.value, taken.value):
        return None
    if not _heights_are_meant(wind) or _has_no_shear(turbine):
        return None
    hub = _parameter(turbine, "hub_height")
    if hub is None or hub.value != taken.value:
        effect = "So the shear between those heights is counted twice, or not at all"
        remedy = f"set {taken.name} to {actual.value:g}"
    elif taken.is_given and not _has_no_shear(wind):
        effect = "So the wind is not that at the turbine's hub"
        remedy = f"set {actual.name} to {taken.value:g}"
    else:  # it takes the wind as it is, and nothing says that this is wrong
        return None
    cause = f"{taken.name} is {taken.value:g} m, but the wind that drives it is for"
    return f"{cause} {actual.value:g} m. {effect}; {remedy}."


def _size_warning(wind: Member, turbine: Member) -> str | None:
    """The warning for a rotor of another size than its wind is made for."""
    assumed = _parameter(wind, "farm_diameter", "averaging_radius")
    actual = _parameter(turbine, "rotor_diameter", "rotor_radius")
    if assumed is None or actual is None or assumed.value == 0:
        return None
    fitting = actual.value * _TO_DIAMETER[actual.role] / _TO_DIAMETER[assumed.role]
    if not _differ(assumed.value, fitting):
        return None
    return (
        f"{assumed.name} is {assumed.value:g} m, but {actual.name} is {actual.value:g} m. "
        f"So the wind is that of another rotor; set {assumed.name} to {fitting:g}."
    )


def _add_once(remarks: list[str], remark: str) -> None:
    if remark not in remarks:
        remarks.append(remark)
