"""Protection of a battery against overcharge and deep discharge."""

from windfmu.component import (
    Component,
    Discrete,
    Input,
    Parameter,
    Port,
    Real,
    boolean_output,
    derived,
    loss,
    output,
    requires,
    update_of,
)
from windfmu.component.maths import clip, maximum, where

from .._dc import current_input, voltage_input

EXHAUSTED = 0.05  # the level of the available well just before the battery's voltage collapses


class ChargeRegulator(Component):
    """A diversion regulator: a dump load for what the battery cannot take, and a load switch.

        dump_current = clip(source_current - load_current - charge_limit, 0, v / R_dump)

    Take `charge_limit`, `soc` and `available_soc` from the `Battery`. The bank then charges at up
    to its highest current, and is held at its charge voltage after that. The turbine stays loaded
    throughout. Working from currents gives its loop the same gain for any size of bank, so it
    needs no tuning, and signals may arrive some seconds late.

    Every `sample_time` the regulator looks at the charge. It sheds the load when `soc` is under
    `shed_soc` or `available_soc` is under 0.05, and restores it once both are over `reconnect_soc`.
    An empty available well switches the load off at once.

    Leaves out the dump load's pulse-width modulation, a float stage and temperature compensation.
    """

    dump_resistance = Parameter(
        0.4, "Ohm", "Resistance of the dump load (assumed)", at_least=1e-3, at_most=1e9
    )
    shed_soc = Parameter(
        0.2,
        "1",
        "Charge at which the load is shed (assumed)",
        at_least=0,
        at_most=1,
        tunable=True,
        role="control_setting",
    )
    reconnect_soc = Parameter(
        0.3,
        "1",
        "Charge at which the load is restored (assumed)",
        at_least=0.1,
        at_most=1,
        tunable=True,
        role="control_setting",
    )
    sample_time = Parameter(
        5.0,
        "s",
        "Time between decisions; a longer one speeds up a year",
        at_least=1,
        at_most=3600,
        role="long_step_setting",
    )

    dc_voltage = voltage_input()
    source_current = current_input("Current of the sources")
    load_current = current_input("Current of the loads, without the dump load")
    charge_limit = current_input("Current that the battery can take")
    soc = Input(1.0, "1", "State of charge of the battery", at_least=-0.1, at_most=1.1)
    available_soc = Input(
        1.0, "1", "Level of the battery's available well", at_least=-0.1, at_most=1.1
    )

    shed = Discrete("1", "1 while the load is shed")

    def sample_period(self) -> Real:
        return self.sample_time

    @requires("reconnect_soc must be above shed_soc, or the load switch would chatter")
    def has_hysteresis(self) -> bool:
        return self.reconnect_soc > self.shed_soc

    @update_of(shed)
    def switch(self) -> Real:
        """Shed the load when the battery is low, and restore it once that has recovered."""
        low = (self.soc < self.shed_soc) | (self.available_soc < EXHAUSTED)
        recovered = (self.soc >= self.reconnect_soc) & (self.available_soc >= self.reconnect_soc)
        return where(low, 1.0, where(recovered, 0.0, self.shed))

    @boolean_output
    def load_on(self) -> bool:
        """Whether the load may draw from the bus."""
        return (self.shed == 0) & (self.available_soc > 0)

    @derived
    def charging_current(self) -> Real:
        """What would flow into the battery without the dump load."""
        return self.source_current - self.load_current

    @output("A")
    def dump_current(self) -> Real:
        """Current into the dump load."""
        highest = maximum(self.dc_voltage, 0.0) / self.dump_resistance
        return clip(self.charging_current - self.charge_limit, 0.0, highest)

    diversion = Port(
        "Power to the dump load", through=dump_current, across=dc_voltage, flows="in", kind="dc"
    )

    @loss
    def dump(self) -> Real:
        """Heat in the dump load."""
        return self.dc_voltage * self.dump_current
