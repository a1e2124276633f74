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
    "mean_direction",
    "turbulence_intensity",
    "turbulence_source",
    "gust_switch",
    "averaging_time",
    "intensity_time",
    "shear_exponent",
    "air_density",
    "junction_total",
    "highest_frequency_rate",
    "droop_gain",
    "store_request",
    "store_answer",
    "store_charge",
    "expected_store_rating",
    "expected_store_capacity",
    "store_rating",
    "store_capacity",
    "turbine_east",
    "turbine_north",
    "wake_loss",
    "record_height",
    "reference_height",
    "hub_height",
    "wind_height",
    "farm_diameter",
    "averaging_radius",
    "rotor_diameter",
    "rotor_radius",
    "supplied_power",
    "served_power",
    "running",
    "frequency",
    "unsmoothed_power",
    "smoothed_power",
    "ramp_limit",
    "state_of_charge",
    "initial_state_of_charge",
    "health",
    "initial_health",
    "rated_life",
    "throughput",
    "running_time",
    "fuel_used",
    "unserved_energy",
    "power_rating",
    "renewable_size",
    "demand",
    "dispatch_strategy",
    "charger_limit",
    "control_setting",
    "long_step_setting",
    "wind_factor",
    "hub_mean_wind",
    "hub_wind",
    "synthetic",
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
    "mean_direction": RoleRule("input", "rad", "A wind record with directions drives it."),
    "turbulence_intensity": RoleRule(
        "input", "1", "A wind record with standard deviations drives it, and a study may set it."
    ),
    "turbulence_source": RoleRule(
        "parameter",
        None,
        'A choice that is set to "given" with the intensity, or to the class "high" or "low".',
    ),
    "gust_switch": RoleRule("parameter", None, "`trim` sets it to false, to take the mean wind."),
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
    "highest_frequency_rate": RoleRule(
        "output", "Hz/s", "A run warns if the frequency moves by more than 0.1 Hz in one step."
    ),
    "droop_gain": RoleRule(
        "output", "W", "Its rating over its droop. A run warns if the step is too long for it."
    ),
    "turbine_east": RoleRule(
        "parameter", "m", "An array of positions to the east, which a `layout` file may give."
    ),
    "turbine_north": RoleRule("parameter", "m", "The same turbines' positions to the north."),
    "wake_loss": RoleRule(
        "output", "1", "The share of each of those turbines' energy that wakes have taken so far."
    ),
    # The heights and sizes on which a wind and its turbines must agree.
    "record_height": RoleRule(
        "parameter", "m", "The height of its mean wind. A wind record sets it, unless it is given."
    ),
    "reference_height": RoleRule(
        "parameter", "m", "The height of its mean wind. A run warns if a record has another."
    ),
    "hub_height": RoleRule(
        "parameter", "m", "The height of the winds that it gives out, or of its own hubs."
    ),
    "wind_height": RoleRule(
        "parameter", "m", "The height of a turbine's input. A run warns if the wind is for another."
    ),
    "farm_diameter": RoleRule(
        "parameter", "m", "That of the rotors that a wind is made for. A run warns if they differ."
    ),
    "averaging_radius": RoleRule(
        "parameter", "m", "The same as a radius, or 0 for the wind at a point."
    ),
    "rotor_diameter": RoleRule(
        "parameter", "m", "A rotor's own, which a run holds against that of its wind."
    ),
    "rotor_radius": RoleRule("parameter", "m", "The same as a radius."),
    # What a dispatcher and its store know of each other.
    "store_request": RoleRule(
        "output", "W", "What a dispatcher asks of a store. Once connected, a run steps by Jacobi."
    ),
    "store_answer": RoleRule(
        "input", "W", "What that store gives. A run warns if a store is expected and it is open."
    ),
    "store_charge": RoleRule("input", "1", "That store's state of charge. A run warns likewise."),
    "expected_store_rating": RoleRule(
        "parameter", "W", "A run warns if it differs from that store's `store_rating`."
    ),
    "expected_store_capacity": RoleRule(
        "parameter", "J", "A run warns if it differs from that store's `store_capacity`."
    ),
    "store_rating": RoleRule(
        "output", "W", "The most that a store, or its converter, gives or takes."
    ),
    "store_capacity": RoleRule("output", "J", "The energy of a store, from empty to full."),
    # What the views of a run's report are drawn from.
    "supplied_power": RoleRule(
        "output", "W", "What a source or store gives to the plant, negative while a store charges."
    ),
    "served_power": RoleRule(
        "output", "W", "The load that is served. A report draws it over the supplied powers."
    ),
    "running": RoleRule(
        "output", None, "It is 1 or true while a genset runs. A report draws those spans."
    ),
    "frequency": RoleRule(
        "output", "Hz", "A report draws it with its operating limits and its lowest point."
    ),
    "unsmoothed_power": RoleRule(
        "output", "W", "What a plant gives before its store. A report draws its ramps."
    ),
    "smoothed_power": RoleRule(
        "output", "W", "What that plant gives with its store. A report draws its ramps too."
    ),
    "ramp_limit": RoleRule(
        "parameter", "W/s", "The fastest that this power should change, or 0. A report marks it."
    ),
    # What a sizing study needs to know. Sizes and prices are in `sizing.Pricing`.
    "state_of_charge": RoleRule(
        "output", "1", "A sizing's dynamic check starts from it, and plots it."
    ),
    "initial_state_of_charge": RoleRule(
        "parameter", "1", "A sizing's dynamic check sets it to what the year had on that day."
    ),
    "health": RoleRule(
        "output", "1", "It falls from 1 with wear. A part is bought again at its `life_health`."
    ),
    "initial_health": RoleRule(
        "parameter", "1", "A sizing's dynamic check sets it to what the year had on that day."
    ),
    "rated_life": RoleRule(
        "parameter", None, "It sets how fast the health falls. A sizing lists it with the prices."
    ),
    "throughput": RoleRule(
        "output", None, "What a store has given so far. Over its size, it counts the cycles."
    ),
    "running_time": RoleRule(
        "output", "s", "The time run so far, for a life and an upkeep by the hour."
    ),
    "fuel_used": RoleRule("output", "m3", "The fuel burnt so far, which a sizing pays for."),
    "unserved_energy": RoleRule(
        "output", "J", "The demand that was not met so far, which a sizing bounds."
    ),
    "power_rating": RoleRule(
        "parameter", "W", "The most that it gives to the load. A sizing compares it with the peak."
    ),
    "renewable_size": RoleRule(
        "parameter", None, "A sizing sets it to 0 for its baseline of diesel alone."
    ),
    "demand": RoleRule(
        "input", "W", "What all the consumers ask for. A sizing takes the peak from it."
    ),
    "dispatch_strategy": RoleRule(
        "parameter", None, 'A choice that is set to "always_on" for a baseline of diesel alone.'
    ),
    "charger_limit": RoleRule(
        "parameter", "A", "A sizing warns if this charger holds the gensets back."
    ),
    "control_setting": RoleRule(
        "parameter", None, "It costs nothing, so a sizing may choose it without a price."
    ),
    "long_step_setting": RoleRule(
        "parameter", None, "It suits a model to long steps. A dynamic check gives it its default."
    ),
    "wind_factor": RoleRule(
        "parameter", "1", "A sizing scales it, to try calmer and windier sites."
    ),
    "hub_mean_wind": RoleRule("output", "m/s", "A sizing takes the site's mean wind from it."),
    "hub_wind": RoleRule(
        "output", "m/s", "The wind with its gusts, which a dynamic check gives to the rotors."
    ),
    "synthetic": RoleRule(
        "output", None, "A made-up wind, sun or load. A sizing advises a measured record."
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
