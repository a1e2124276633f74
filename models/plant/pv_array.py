"""A photovoltaic array behind its maximum power point tracker."""

from windfmu.component import Component, Input, Parameter, Port, Pricing, Real, output, supply
from windfmu.component.division import fast_division
from windfmu.component.maths import maximum

from .._dc import voltage_input

STANDARD_IRRADIANCE, STANDARD_TEMPERATURE = 1000.0, 298.15  # W/m2 and K


class PvArray(Component):
    """A photovoltaic array that feeds a DC bus at its maximum power point, as in PVWatts.

        T_cell = T_air + k G
        P = rated_power G / (1000 W/m2) (1 + gamma (T_cell - 25 degC))
        i = P v / max(v, V_low)^2

    G is the irradiance in the array's plane; pvlib can work it out from a weather file. A negative
    reading counts as none. k = 0.03125 K m2/W is a nominal operating cell temperature of 45 degC.
    `power` is what the array offers. The bus takes all of it, unless its voltage is under V_low.

    Leaves out shading, soiling, reflection, the spectrum, cooling by wind, the cells' thermal lag,
    the tracker's losses and curtailment. Lower `rated_power` to allow for losses.
    """

    pricing = Pricing("PV", size=["rated_power"], per="kW", price=1200, upkeep=0.015, life_years=25)

    rated_power = Parameter(
        1e3,
        "W",
        "Power at 1000 W/m2 and 25 degC",
        display="kW",
        at_least=0,
        at_most=1e8,
        role="renewable_size",
    )
    temperature_coefficient = Parameter(
        -0.004,
        "1/K",
        "Relative change gamma of the power with temperature, as for silicon (assumed)",
        at_least=-0.01,
        at_most=0.01,
    )
    heating = Parameter(
        0.03125, "K.m2/W", "Warming k of the cells in the sun (assumed)", at_least=0, at_most=0.1
    )
    lowest_voltage = Parameter(
        10.0, "V", "Least voltage V_low for full power (assumed)", at_least=1, at_most=5e3
    )

    irradiance = Input(0.0, "W/m2", "Irradiance in the array's plane", at_least=-100, at_most=3e3)
    air_temperature = Input(
        293.15, "K", "Temperature of the air", display="degC", at_least=0, at_most=373.15
    )
    dc_voltage = voltage_input()

    @output("K", display="degC")
    def cell_temperature(self) -> Real:
        """Temperature of the cells."""
        return self.air_temperature + self.heating * maximum(self.irradiance, 0.0)

    @output("W", display="kW")
    @fast_division
    def power(self) -> Real:
        """Power at the maximum power point."""
        warmth = 1 + self.temperature_coefficient * (self.cell_temperature - STANDARD_TEMPERATURE)
        sun = maximum(self.irradiance, 0.0) / STANDARD_IRRADIANCE
        return self.rated_power * sun * maximum(warmth, 0.0)

    @output("A")
    def dc_current(self) -> Real:
        """Current into the bus."""
        voltage = maximum(self.dc_voltage, 0.0)
        return self.power * voltage / maximum(voltage, self.lowest_voltage) ** 2

    dc = Port("Power into the bus", through=dc_current, across=dc_voltage, flows="out", kind="dc")

    @supply
    def sun(self) -> Real:
        """Sunlight that becomes electricity."""
        return self.dc
