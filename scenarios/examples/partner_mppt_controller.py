"""A partner's maximum power point tracker, written for plain pythonfmu. It knows no windfmu.

Build it with:  pythonfmu build -f partner_mppt_controller.py
"""

import math
from typing import Any

from pythonfmu import Boolean, Fmi2Causality, Fmi2Slave, Fmi2Variability, Real


class PartnerMppt(Fmi2Slave):  # type: ignore[misc]
    """Loads the rotor along P = k n^3, and brakes it from a trip speed until it is slow."""

    description = "Optimal-torque tracker with an overspeed brake"

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        self.kw_at_200_rpm = 6.0
        self.trip_rpm = 250.0
        self.release_rpm = 150.0
        self.shaft_rpm = 0.0
        self.setpoint_kw = 0.0
        self.brake = False
        for name in ("kw_at_200_rpm", "trip_rpm", "release_rpm"):
            self.register_variable(
                Real(name, causality=Fmi2Causality.parameter, variability=Fmi2Variability.tunable)
            )
        self.register_variable(Real("shaft_rpm", causality=Fmi2Causality.input))
        self.register_variable(Real("setpoint_kw", causality=Fmi2Causality.output))
        self.register_variable(
            Boolean("brake", causality=Fmi2Causality.output, variability=Fmi2Variability.discrete)
        )

    def do_step(self, current_time: float, step_size: float) -> bool:
        self.brake = self.shaft_rpm > (self.release_rpm if self.brake else self.trip_rpm)
        self.setpoint_kw = self.kw_at_200_rpm * math.pow(max(self.shaft_rpm, 0) / 200, 3)
        return True
