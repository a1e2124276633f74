"""What a trim and a linearisation cost, for 10 states and for 100, in CPU time with built FMUs."""

import sys
import time

from _timing import HERE, missed, report

import windfmu


def ring(components, states_each):
    """Chains of lags in a ring, with a gain under 1 and a constant push."""
    names = [f"chain{i}" for i in range(components)]
    chain = windfmu.Model(model=HERE / "_lags.py", parameters={"count": states_each})
    wires = [
        windfmu.Connection(source=f"{names[i - 1]}.y", target=f"{name}.u", factor=0.5, offset=1)
        for i, name in enumerate(names)
    ]
    simulation = windfmu.Simulation(stop=1, step=0.1)
    return windfmu.Scenario(
        simulation=simulation, components=dict.fromkeys(names, chain), connections=wires
    )


def cost(scenario, states):
    began = time.process_time()
    linear = windfmu.linearise(windfmu.trim(scenario), inputs="chain0.u", outputs="chain0.y")
    assert len(linear.states) == states and linear.modes
    return time.process_time() - began


def main():
    for what, small, large in (
        ("FMUs of one state", ring(10, 1), ring(100, 1)),
        ("states in one FMU", ring(1, 10), ring(1, 100)),
    ):
        rounds = [(cost(small, 10), cost(large, 100)) for _ in range(4)]
        few, many = map(min, zip(*rounds, strict=True))
        report(f"Trim and linearise 10 {what}", few, "s")
        report("  100", many, "s")
        report("  100 over 10", many / few, "x", at_most=20)


if __name__ == "__main__":
    main()
    sys.exit(bool(missed))
