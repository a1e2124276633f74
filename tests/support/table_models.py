"""Models with tables."""

import numpy as np

from windfmu.component import (
    Component,
    Input,
    Parameter,
    Part,
    Preset,
    State,
    Table,
    output,
    rate_of,
)

RATIOS, PITCHES = np.linspace(2, 14.5, 26), np.linspace(-5, 30, 36)
CP = 0.48 * np.exp(-(((RATIOS[:, None] - 7.5) / 4) ** 2) - (PITCHES[None, :] / 12) ** 2)


def model(name):
    """How a scenario names one of these models."""
    return f"{__file__}:{name}"


class Lookup(Component):
    """Cp against tip-speed ratio and pitch."""

    u = Input(7.0, "1", "Tip-speed ratio")
    pitch = Input(3.3, "deg", "Pitch")
    cp = Table(
        {"tip_speed_ratio": RATIOS, "pitch": PITCHES, "values": CP},
        "1",
        "Power coefficient",
        axes={"tip_speed_ratio": "1", "pitch": "deg"},
        outside="extend",
        at_most=0.6,
    )

    @output("1")
    def y(self):
        """Cp."""
        return self.cp(self.u, self.pitch)


class Draining(Component):
    """A level that falls as a table says. By default, that is by level times opening."""

    opening = Input(0.5, "1", "Opening")
    start = Parameter(3.0, "m", "First level")
    flow = Table(
        {"level": [0, 1, 4], "opening": [0, 1], "values": [[0, 0], [0, 1], [0, 4]]},
        "m/s",
        "Fall of the level",
        axes={"level": "m", "opening": "1"},
    )
    level = State("m", "Level", start=start, output=True)

    presets = {
        "steady": Preset(
            "Falls at 1 m/s",
            {"flow": {"level": np.array([2.0]), "opening": [0.5], "values": np.ones((1, 1))}},
            assumed=["flow"],
        )
    }

    @rate_of(level)
    def fall(self):
        return -self.flow(opening=self.opening, level=self.level)


class Yard(Component):
    """A tank that has a table of its own size, and an array that looks its elements up."""

    tank = Part(Draining, flow={"level": [0, 8], "opening": [0, 1], "values": [[0, 0], [0, 16]]})
    levels = Input([1.0, 2.0, 9.0], "m", "Levels to look up", size=3)

    @output("m/s", size=3)
    def flows(self):
        """The flows at those levels."""
        return self.tank.flow(self.levels, 0.5)
