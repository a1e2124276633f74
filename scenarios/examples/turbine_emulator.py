"""A turbine emulator: a test-bench motor drives a real generator as a rotor would.

The bench is simulated here, as `Bench`. On a real one, replace its `step` with calls to the drive.
The rotor model takes the torque measured at the generator, and the motor is driven from the rotor's
torque. Run it with a speed-up, or with 0 for no pacing: python turbine_emulator.py 10
"""

import sys

import windfmu

STEP = 0.02
GAIN = 40.0  # N.m per rad/s: takes out about half of a speed error in each step


class Bench:
    """A light motor shaft, with a generator that brakes it from its cut-in speed (all assumed)."""

    inertia = 1.5  # kg.m2

    def __init__(self, speed: float) -> None:
        self.speed = speed

    @property
    def load_torque(self) -> float:
        return 15.0 * max(self.speed - 10.0, 0.0)

    def step(self, motor_torque: float) -> None:
        self.speed += STEP * (motor_torque - self.load_torque) / self.inertia


def emulate(speed_up: float | None) -> float:
    """Runs a minute of wind, and returns the largest gap between bench and rotor, in rad/s."""
    turbine = windfmu.Scenario(
        # With Jacobi the rotor steps in the wind for which its torque was read.
        simulation=windfmu.Simulation(stop=60, step=STEP, algorithm="jacobi"),
        components={
            "wind": windfmu.Model(model="WindField", parameters={"mean_speed": 8}),
            "rotor": windfmu.Model(model="HawtRotor", parameters={"initial_speed": "140 rpm"}),
        },
        connections=["wind.speed -> rotor.wind_speed"],
    )
    with windfmu.Simulator(turbine) as simulator:
        bench, worst = Bench(simulator["rotor.speed"]), 0.0
        share = bench.inertia / simulator["rotor.inertia"]
        for _ in simulator.steps(real_time=speed_up):
            load, gap = bench.load_torque, simulator["rotor.speed"] - bench.speed
            simulator["rotor.load_torque"] = load
            # The light shaft gets only its share of the net torque, so it moves as the rotor does.
            bench.step(load + share * (simulator["rotor.torque"] - load) + GAIN * gap)
            worst = max(worst, abs(gap))
        print(f"The bench kept within {worst:.4f} rad/s; {simulator.overruns} steps ran late.")
    return worst


if __name__ == "__main__":
    emulate(float(sys.argv[1]) or None if sys.argv[1:] else 1.0)
