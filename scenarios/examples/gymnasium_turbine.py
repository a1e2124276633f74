"""A Gymnasium environment in which an agent sets a small turbine's generator torque.

It needs Gymnasium: pip install gymnasium, and then python gymnasium_turbine.py
"""

from typing import Any, TypeAlias

import gymnasium
import numpy as np
from numpy.typing import NDArray

import windfmu

Vector: TypeAlias = NDArray[np.float32]

TURBINE = windfmu.Scenario(
    simulation=windfmu.Simulation(stop=120, step=0.05),
    components={
        "wind": windfmu.Model(model="WindField", parameters={"mean_speed": 8}),
        "rotor": windfmu.Model(model="HawtRotor", parameters={"initial_speed": "150 rpm"}),
    },
    connections=["wind.speed -> rotor.wind_speed"],
)
PERIOD = 0.25  # s between two actions
# These limits are assumed.
MOST_TORQUE = 400.0  # N.m
STALL_SPEED, OVERSPEED = 5.0, 40.0  # rad/s; an episode ends outside them


class TurbineEnv(gymnasium.Env[Vector, Vector]):  # type: ignore[misc]
    """Two minutes of turbulent wind.

    An observation is the wind speed in m/s and the rotor's speed in rad/s. An action runs from -1
    for no torque to 1 for the most. The reward is the energy that the generator took, in kJ.
    """

    def __init__(self) -> None:
        self.simulator = windfmu.Simulator(TURBINE)
        self.observation_space = gymnasium.spaces.Box(0.0, 60.0, shape=(2,))
        self.action_space = gymnasium.spaces.Box(-1.0, 1.0, shape=(1,))

    def _observation(self) -> Vector:
        return np.array([self.simulator["wind.speed"], self.simulator["rotor.speed"]], np.float32)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Vector, dict[str, Any]]:
        super().reset(seed=seed)
        # Drawn from Gymnasium's generator, so one seed fixes this episode and all that follow.
        self.simulator.reset(seed=int(self.np_random.integers(2**31)))
        return self._observation(), {}

    def step(self, action: Vector) -> tuple[Vector, float, bool, bool, dict[str, Any]]:
        simulator = self.simulator
        share = (float(np.clip(action[0], -1, 1)) + 1) / 2
        simulator["rotor.load_torque"] = share * MOST_TORQUE
        before = simulator["rotor.shaft_energy"]
        simulator.advance_by(PERIOD)
        reward = (simulator["rotor.shaft_energy"] - before) / 1e3
        terminated = not STALL_SPEED < simulator["rotor.speed"] < OVERSPEED
        return self._observation(), reward, terminated, simulator.finished, {}

    def close(self) -> None:
        self.simulator.close()


gymnasium.register("windfmu/Turbine-v0", entry_point=TurbineEnv)


def optimal_torque(observation: Vector) -> Vector:
    """The usual law, 0.54 N.m times the square of the speed, for an agent to beat."""
    torque = 0.54 * observation[1] ** 2
    return np.array([min(2 * torque / MOST_TORQUE - 1, 1)], np.float32)


if __name__ == "__main__":
    with gymnasium.make("windfmu/Turbine-v0") as env:
        for seed in (1, 2, 1):
            observation, _ = env.reset(seed=seed)
            energy, terminated, truncated = 0.0, False, False
            while not (terminated or truncated):
                action = optimal_torque(observation)
                observation, reward, terminated, truncated, _ = env.step(action)
                energy += float(reward)
            print(f"Seed {seed}: {energy:.1f} kJ")
