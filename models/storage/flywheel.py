"""A bank of flywheels, each with its own machine and converter."""

from windfmu.component import (
    Component,
    Input,
    Parameter,
    Port,
    Real,
    State,
    Total,
    derived,
    loss,
    output,
    rate_of,
    requires,
    store,
)
from windfmu.component.maths import clip, maximum, minimum, sqrt, where

from ._flywheel_presets import KWH, PRESETS, RPM


class Flywheel(Component):
    """A bank of equal flywheels that follows a power request as far as it can.

    For one unit, with P at its terminals and the machine's torque T, both positive on discharge:

        J dw/dt = -T - T_bearing - T_windage (w / w_max)^2
        J = 2 capacity / (w_max^2 - w_min^2)
        P = eta_discharge T w  or  T w / eta_charge
        |P| <= rated_power,  |T| <= rated_power / (eta_discharge w_base)

    Discharge stops at the lowest speed; left alone, the wheel runs down further, and must be spun
    up again before it holds usable energy. At the highest speed it takes only what makes up for
    its drag. What was asked for and not given adds up in `shortfall`.

    The defaults are those reported for Beacon Power's 25 kWh unit: 100 kW, 8,000 to 16,000 rpm,
    and about 85 % for a round trip, to which the two efficiencies are fitted. The drag is assumed.

    Leaves out the converter's response time and no-load loss, the vacuum pump and cooling.
    """

    presets = PRESETS
    recorded_only_by_name = ("highest_power", "rated_energy")

    count = Parameter(1, "1", "Number of units", integer=True, at_least=0, at_most=10_000)
    capacity = Parameter(
        25 * KWH, "J", "Usable energy of one unit", display="kWh", at_least=1e3, at_most=1e11
    )
    rated_power = Parameter(
        100e3, "W", "Power limit of one unit, either way", display="kW", at_least=1, at_most=1e8
    )
    min_speed = Parameter(
        8000 * RPM, "rad/s", "Speed when empty", display="rpm", at_least=1, at_most=2e4
    )
    max_speed = Parameter(
        16000 * RPM, "rad/s", "Speed when full", display="rpm", at_least=10, at_most=3e4
    )
    base_speed_ratio = Parameter(
        1.0,
        "1",
        "w_base over min_speed; below w_base the torque limits the power (assumed)",
        at_least=0.1,
        at_most=10,
    )
    charge_efficiency = Parameter(
        0.925, "1", "Efficiency from the terminals to the shaft", at_least=0.1, at_most=1
    )
    discharge_efficiency = Parameter(
        0.925, "1", "Efficiency from the shaft to the terminals", at_least=0.1, at_most=1
    )
    bearing_loss = Parameter(
        200.0, "W", "Bearing loss of one unit when full (assumed)", at_least=0, at_most=1e6
    )
    windage_loss = Parameter(
        300.0, "W", "Windage loss of one unit when full (assumed)", at_least=0, at_most=1e6
    )
    initial_soc = Parameter(
        1.0,
        "1",
        "State of charge at the start",
        at_least=0,
        at_most=1,
        role="initial_state_of_charge",
    )

    power_request = Input(
        0.0,
        "W",
        "Power asked of the bank, positive to discharge",
        display="kW",
        at_least=-1e12,
        at_most=1e12,
    )

    @requires("max_speed must be at least 1 % above min_speed")
    def speeds_in_order(self) -> bool:
        return self.max_speed >= 1.01 * self.min_speed

    @derived
    def speed_range(self) -> Real:
        """The difference between the squares of the highest and the lowest speed."""
        return self.max_speed**2 - self.min_speed**2

    @derived
    def inertia(self) -> Real:
        """The moment of inertia J of one wheel."""
        return 2 * self.capacity / self.speed_range

    @derived
    def initial_speed(self) -> Real:
        speed = sqrt(self.min_speed**2 + self.initial_soc * self.speed_range)
        return where(self.initial_soc < 1, speed, self.max_speed)

    speed = State(
        "rad/s",
        "Speed of the wheels",
        start=initial_speed,
        at_least=0,
        at_most=max_speed,
        output=True,
        display="rpm",
    )
    shortfall = Total("J", "Discharge that was asked for and not given", display="kWh")

    @derived
    def torque_limit(self) -> Real:
        """The highest torque of one machine, which gives the rated power at w_base."""
        base_speed = self.base_speed_ratio * self.min_speed
        return self.rated_power / (self.discharge_efficiency * base_speed)

    @derived
    def drag(self) -> Real:
        """Bearing and windage torque on one wheel."""
        windage = self.windage_loss / self.max_speed**3
        return self.bearing_loss / self.max_speed + windage * self.speed**2

    @derived
    def discharge(self) -> Real:
        """Power that the bank gives."""
        by_torque = self.discharge_efficiency * self.torque_limit * self.speed
        limit = self.count * minimum(self.rated_power, by_torque)
        return where(self.speed > self.min_speed, clip(self.power_request, 0.0, limit), 0.0)

    @derived
    def torque(self) -> Real:
        """Torque of one machine, positive when it brakes the wheel."""
        share = 1 / maximum(self.count, 1)  # of the bank's power, for one unit
        speed = maximum(self.speed, 1e-9)  # so that a wheel at rest can be divided by
        offered = minimum(-self.power_request * share, self.rated_power)
        driving = minimum(self.charge_efficiency * offered / speed, self.torque_limit)
        driving = where(self.speed < self.max_speed, driving, minimum(driving, self.drag))
        braking = self.discharge * (share / self.discharge_efficiency) / speed
        return where(self.power_request < 0, -driving, braking)

    @rate_of(speed)
    def acceleration(self) -> Real:
        return (self.torque + self.drag) * where(self.count > 0, -1 / self.inertia, 0.0)

    @rate_of(shortfall)
    def unmet(self) -> Real:
        return maximum(self.power_request, 0.0) - self.discharge

    @derived
    def charge(self) -> Real:
        """Power that the bank takes."""
        return maximum(-self.torque, 0.0) * self.speed * (self.count / self.charge_efficiency)

    @output("W", display="kW")
    def power(self) -> Real:
        """Power at the bank's terminals, positive when discharging."""
        return self.discharge - self.charge

    @output("1", role="state_of_charge")
    def soc(self) -> Real:
        """State of charge: 0 at the lowest speed or below, 1 at the highest or with no units."""
        soc = (self.speed**2 - self.min_speed**2) / self.speed_range
        return where(self.count > 0, clip(soc, 0.0, 1.0), 1.0)

    @output("J", display="kWh")
    def energy(self) -> Real:
        """Usable energy of the bank: that above the lowest speed."""
        return self.count * self.capacity * self.soc

    @output("W", display="kW", role="store_rating")
    def highest_power(self) -> Real:
        """The most that the bank gives or takes."""
        return self.count * self.rated_power

    @output("J", display="kWh", role="store_capacity")
    def rated_energy(self) -> Real:
        """Usable energy of the bank when it is full."""
        return self.count * self.capacity

    terminals = Port("Power out of the terminals", through=power, flows="out", kind="power")

    @store
    def kinetic_energy(self) -> Real:
        return self.count * 0.5 * self.inertia * self.speed**2

    @loss
    def conversion(self) -> Real:
        """Heat in the machines and converters."""
        charging = (1 - self.charge_efficiency) * self.charge
        return charging + (1 / self.discharge_efficiency - 1) * self.discharge

    @loss
    def standby(self) -> Real:
        """Bearing and windage loss."""
        return self.count * self.drag * self.speed
