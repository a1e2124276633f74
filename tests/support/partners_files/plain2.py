"""A partner's model for plain pythonfmu. The builder writes helper.py."""

import helper
from pythonfmu import Boolean, Fmi2Causality, Fmi2Slave, Fmi2Variability, Integer, Real, String


class Plain(Fmi2Slave):
    def __init__(self, **options):
        super().__init__(**options)
        self.u, self.y, self.bias, self.steps = 0.0, 0.0, 0.0, 0
        self.on, self.label, self.status = True, "", ""
        given, taken = Fmi2Causality.output, Fmi2Causality.input
        discrete = {"variability": Fmi2Variability.discrete}
        self.register_variable(Real("u", causality=taken))
        self.register_variable(Boolean("on", causality=taken, **discrete))
        self.register_variable(Real("y", causality=given))
        self.register_variable(Integer("steps", causality=given, **discrete))
        self.register_variable(String("status", causality=given, **discrete))
        tunable = {"causality": Fmi2Causality.parameter, "variability": Fmi2Variability.tunable}
        self.register_variable(Real("bias", **tunable))
        self.register_variable(String("label", **tunable))

    def do_step(self, time, length):
        if self.label == "fail":
            raise ValueError("the partner's own complaint")
        self.y, self.steps = self.on * helper.GAIN * self.u + self.bias, self.steps + 1
        self.status = f"{self.label} {'on' if self.on else 'off'}"
        return True
