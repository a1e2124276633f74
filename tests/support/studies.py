"""A small study of a user's own model, whose answers are known, and which can misbehave."""

from windfmu.studies import load_study

MODEL = """
from windfmu.component import Component, Input, Parameter, Total, output, rate_of, requires
from windfmu.component.maths import uniform

from gains import GAIN


class Meter(Component):
    scale = Parameter(1.0, "m", "Factor", at_least=0, at_most=100)
    offset = Parameter(0.0, "1", "Added to the reading")
    seed = Parameter(1, "1", "Seed of the noise", integer=True)
    signal = Input(0.0, "W", "What is measured")
    energy = Total("J", "Its integral")

    @requires("13 is unlucky")
    def lucky(self):
        return self.scale != 13

    @rate_of(energy)
    def power(self):
        return self.signal

    @output("1")
    def reading(self):
        return GAIN * self.scale * self.signal + self.offset + uniform(self.seed, 0.0)
"""
SCENARIO = """
connections = ["source.power -> meter.signal"]
[simulation]
stop = 100
step = 1
[components.source]
file = "power.csv"
columns = { power = "Power" }
[components.meter]
model = "meter.py"
[summary]
reading = { of = "meter.reading" }
"""


def write_study(folder, text, name="study.toml"):
    (folder / name).write_text(text, encoding="utf-8")
    return folder / name


def meter_sweep(folder, text):
    """The reading is 2 x scale x 5, plus the offset, plus the seed's random number."""
    folder.mkdir(exist_ok=True)
    (folder / "meter.py").write_text(MODEL)
    (folder / "gains.py").write_text("GAIN = 2\n")
    (folder / "power.csv").write_text("Time (s),Power (W)\n0,5\n100,5\n")
    (folder / "meter.toml").write_text(SCENARIO)
    return load_study(write_study(folder, f'kind = "sweep"\nscenario = "meter.toml"\n{text}'))
