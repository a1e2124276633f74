"""A partner's model for plain pythonfmu3. The builder writes helper.py."""

import helper
from pythonfmu3 import Boolean, Float64, Fmi3Causality, Fmi3Slave, Fmi3Variability, Int32, String


class Plain(Fmi3Slave):
    def __init__(self, **options):
        super().__init__(**options)
        self.u, self.y, self.bias, self.steps = 0.0, 0.0, 0.0, 0
        self.on, self.label, self.status = True, "", ""
        given, taken = Fmi3Causality.output, Fmi3Causality.input
        discrete = {"variability": Fmi3Variability.discrete}
        self.register_variable(Float64("u", causality=taken))
        self.register_variable(Boolean("on", causality=taken, **discrete))
        self.register_variable(Float64("y", causality=given))
        self.register_variable(Int32("steps", causality=given, **discrete))
        self.register_variable(String("status", causality=given, **discrete))
        tunable = {"causality": Fmi3Causality.parameter, "variability": Fmi3Variability.tunable}
        self.register_variable(Float64("bias", **tunable))
        self.register_variable(String("label", **tunable))

    def do_step(self, time, length):
        if self.label == "fail":
            raise ValueError("the partner's own complaint")
        self.y, self.steps = self.on * helper.GAIN * self.u + self.bias, self.steps + 1
        self.status = f"{self.label} {'on' if self.on else 'off'}"
        return True
