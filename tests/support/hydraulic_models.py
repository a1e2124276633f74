"""Models whose ports are of a kind that windfmu does not know: a pressure and its flow."""

from windfmu.component import Component, Input, Parameter, Port, Real, loss, output, supply


class Pump(Component):
    """A pump whose pressure falls in proportion to its flow."""

    head = Parameter(4e5, "Pa", "Pressure with no flow")
    droop = Parameter(2e7, "Pa.s/m3", "Fall of the pressure for each unit of flow")
    flow = Input(0.0, "m3/s", "Flow out of the pump")

    @output("Pa")
    def pressure(self) -> Real:
        """Pressure at the outlet."""
        return self.head - self.droop * self.flow

    outlet = Port("Power into the water", through=flow, across=pressure, flows="out")

    @supply
    def pumping(self) -> Real:
        """Power from the pump's drive."""
        return self.outlet


class Valve(Component):
    """A valve to the open air, with laminar flow."""

    conductance = Parameter(1e-8, "m3/(Pa.s)", "Flow for each unit of pressure")
    pressure = Input(0.0, "Pa", "Pressure at the inlet")

    @output("m3/s")
    def flow(self) -> Real:
        """Flow into the valve."""
        return self.conductance * self.pressure

    inlet = Port("Power into the valve", through=flow, across=pressure, flows="in")

    @loss
    def friction(self) -> Real:
        """Heat in the water."""
        return self.inlet
