"""A windfmu scenario as a mosaik simulator. Two of mosaik's own curtail a farm and meter it.

All three run in this process, which opens no port.

It needs mosaik: pip install mosaik, and then python mosaik_simulator.py
"""

from pathlib import Path
from typing import Any

import mosaik
import mosaik_api_v3
from mosaik.basic_simulators import InputSimulator, OutputSimulator
from mosaik.starters import PythonStarter
from mosaik_api_v3.types import CreateResult, InputData, Meta, OutputData, OutputRequest

import windfmu

FARM = Path(__file__).with_name("curtailed_farm.toml")
PERIOD = 600  # s between two exchanges
STOP = 48 * 3600  # s
ATTRIBUTES = ["farm.power_limit", "farm.power", "farm.terminals_energy"]  # any variables will do


class WindfmuSimulator(mosaik_api_v3.Simulator):  # type: ignore[misc]
    """Each entity is one run of a scenario, and its attributes are that scenario's variables."""

    def __init__(self) -> None:
        system = {"public": True, "params": ["scenario"], "attrs": ATTRIBUTES}
        super().__init__({"type": "time-based", "models": {"System": system}})
        self.systems: dict[str, windfmu.Simulator] = {}

    def init(self, sid: str, time_resolution: float = 1.0, **parameters: Any) -> Meta:
        self.seconds_per_tick = time_resolution
        return self.meta

    def create(self, num: int, model: str, **parameters: Any) -> list[CreateResult]:
        names = [f"system_{len(self.systems) + i}" for i in range(num)]
        for name in names:
            self.systems[name] = windfmu.Simulator(parameters["scenario"])
        return [{"eid": name, "type": model} for name in names]

    def step(self, time: int, inputs: InputData, max_advance: int) -> int:
        """Catches up with mosaik's time, and then sets the inputs, which hold from that time."""
        for name, system in self.systems.items():
            system.advance(time * self.seconds_per_tick)
            for variable, by_source in inputs.get(name, {}).items():
                (system[variable],) = by_source.values()  # an input takes one source
        return time + round(PERIOD / self.seconds_per_tick)

    def get_data(self, outputs: OutputRequest) -> OutputData:
        return {
            name: {variable: self.systems[name][variable] for variable in variables}
            for name, variables in outputs.items()
        }

    def finalize(self) -> None:
        for system in self.systems.values():
            system.close()


def power_limit(time: float) -> float:
    """The operator's limit in W (assumed): 3 MW from 22:00 to 6:00, and else 8 MW."""
    hour = time / 3600 % 24
    return 8e6 if 6 <= hour < 22 else 3e6


def simulate() -> float:
    """Runs the three simulators, and returns the energy that was metered, in J."""
    with mosaik.World(skip_greetings=True, configure_logging=False) as world:
        farm = world.start(PythonStarter(WindfmuSimulator), "windfmu").System(scenario=str(FARM))
        operator = world.start(PythonStarter(InputSimulator), "operator", step_size=PERIOD)
        meters = world.start(PythonStarter(OutputSimulator), "meters")
        meter = meters.Dict()
        world.connect(operator.Function(function=power_limit), farm, ("value", "farm.power_limit"))
        world.connect(farm, meter, ("farm.terminals_energy", "energy"))
        world.run(until=STOP + 1, print_progress=False)  # mosaik takes no step at `until`
        return float(meters.get_dict(meter.eid)[STOP]["energy"][farm.full_id])


if __name__ == "__main__":
    print(f"{simulate() / 3.6e9:.3f} MWh were metered.")
