"""Roles: what a variable is to the rest of windfmu.

A model gives a variable a role, as in `Parameter(1, "1", "Seed", integer=True, role="seed")`. Runs
and studies find such variables by their role, whatever they and their model are called.
"""

from dataclasses import dataclass
from typing import Literal, TypeAlias

from .variable import ModelError, Variable

# What a wind record may give to the variables with these roles. Their bounds must allow as much.
HIGHEST_INTENSITY = 3.0  # "turbulence_intensity"
LONGEST_INTERVAL = 1e8  # s; "averaging_time" and "intensity_time"

Role: TypeAlias = Literal[
    "seed",
    "time_of_day",
    "day_of_year",
    "clock_change",
    "mean_wind",
    "turbulence_intensity",
    "turbulence_source",
    "averaging_time",
    "intensity_time",
    "shear_exponent",
    "air_density",
    "junction_total",
]


@dataclass(frozen=True)
class RoleRule:
    """What a role means, and which variables can have it.

    Attributes:
        causality: "parameter", "input" or "output".
        unit: The unit that the variable must have, or None if any will do.
        meaning: What windfmu does with the variable, for the manual.
    """

    causality: str
    unit: str | None
    meaning: str

    def fits(self, variable: Variable) -> bool:
        """Whether a variable can have the role.

        Args:
            variable: The variable as it is declared.
        """
        return variable.causality == self.causality and self.unit in (None, variable.unit)

    def __str__(self) -> str:
        article = "a" if self.causality == "parameter" else "an"
        in_unit = "" if self.unit is None else f' with the unit "{self.unit}"'
        return f"{article} {self.causality}{in_unit}"


ROLES: dict[str, RoleRule] = {
    "seed": RoleRule(
        "parameter", None, "Each copy of a subsystem gets its own, and so does each run of a study."
    ),
    "time_of_day": RoleRule(
        "parameter", "s", "A run with a date sets it to the local time of day at time 0."
    ),
    "day_of_year": RoleRule(
        "parameter", "1", "A run with a date sets it to the day at time 0, where 1 is 1 January."
    ),
    "clock_change": RoleRule(
        "input", "s", "A run with a date sets it to how far the clock was put forward since time 0."
    ),
    "mean_wind": RoleRule(
        "input", "m/s", "A wind record drives it, and a power curve's study holds it at each speed."
    ),
    "turbulence_intensity": RoleRule(
        "input", "1", "A wind record with standard deviations drives it, and a study may set it."
    ),
    "turbulence_source": RoleRule(
        "parameter",
        None,
        'A choice that is set to "given" with the intensity, or to the class "high" or "low".',
    ),
    "averaging_time": RoleRule("parameter", "s", "It is set to the interval of a wind record."),
    "intensity_time": RoleRule(
        "parameter", "s", "It is set to the interval of a record that gives the intensity."
    ),
    "shear_exponent": RoleRule(
        "parameter", "1", "A power curve's study sets it to 0, since its speeds are at the hub."
    ),
    "air_density": RoleRule("parameter", "kg/m3", "A study sets it to that of the site's air."),
    "junction_total": RoleRule(
        "output", None, "Marks the FMU that stands for a node or a sum. It is not recorded unasked."
    ),
}


def check_role(variable: Variable) -> None:
    """Refuses a role that does not exist, or that the variable cannot have.

    Args:
        variable: A variable that declares a role.
    """
    rule = ROLES.get(str(variable.role))
    if rule is None:
        cause = f"there is no role {variable.role!r}"
        raise ModelError(f"{variable.name}: {cause}; choose from {', '.join(ROLES)}")
    if not rule.fits(variable):
        raise ModelError(f"{variable.name}: the role {variable.role} is for {rule}")
