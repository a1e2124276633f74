"""Plays a seeded sequence of a script's calls on a `Simulator`, and writes down all that it sees.

It uses only the public API, so that a released windfmu can play it too.
"""

import math
import random
import warnings

import numpy as np

import windfmu

_MOVES = 150
_WEIGHTS = {"get": 8, "set": 8, "step": 8, "advance": 2, "snapshot": 1, "restore": 1, "audit": 1}
# Values that suit some variables, and that others refuse.
ODD_VALUES = [
    *(0, 1, 2, -1, 2**31, 10**400, 0.0, -0.0, 1.0, 2.5, -1e300, math.nan, math.inf, -math.inf),
    *(True, False, "true", "INF", "50 %", "3 m/s", "high", None, [1.0, 2.0], np.array([3, 4])),
    *(np.float64(0.25), np.float64("nan"), np.float32(0.1), np.int64(1), np.uint8(2), np.True_),
    *([1.0, math.nan], [1.0, True], [1.0], [1.0, 2.0, 3.0], [1.0, "2"]),
]


def outcome(call, *arguments):
    """What a call returns as text, which shows each bit and the type; or else its error."""
    try:
        return ["returned", repr(call(*arguments))]
    except (windfmu.InputError, windfmu.RunError) as error:
        return [type(error).__name__, str(error)]


def _all_results(simulator):
    result = simulator.result()
    figures = {name: each["value"] for name, each in result.summary["figures"].items()}
    return result.table.to_numpy().tolist(), figures, simulator.energy()["residual"]


def _keep_snapshot(simulator, snapshots):
    """Adds a snapshot to a list, and drops all but the last two."""
    snapshots[:] = [*snapshots[-1:], simulator.snapshot()]


def play(tables, ranges, names, seed, engine="compiled"):
    """Each move, with the time before it and its outcome.

    Args:
        tables: The scenario, as a dictionary.
        ranges: The names to set, each with the lowest and the highest of its usual values.
        names: Other names to get, and now and then to set.
        seed: Chooses the moves.
        engine: The simulator's.
    """
    chance, seen, snapshots = random.Random(seed), [], []
    scenario = windfmu.Scenario.from_dict(tables)
    with (
        warnings.catch_warnings(action="ignore", category=windfmu.RunWarning),
        windfmu.Simulator(scenario, engine=engine, record=True) as simulator,
    ):
        for move in chance.choices(list(_WEIGHTS), list(_WEIGHTS.values()), k=_MOVES):
            name = chance.choice([*ranges, *names])
            if move == "get":
                call = simulator.__getitem__, name
            elif move == "set" and chance.random() < 0.3:
                call = simulator.__setitem__, name, chance.choice(ODD_VALUES)
            elif move == "set":
                name = chance.choice(list(ranges))
                low, high = ranges[name]
                draw = chance.randint if isinstance(low, int) else chance.uniform
                call = simulator.__setitem__, name, draw(low, high)
            elif move == "step":
                call = (simulator.step,)
            elif move == "advance":
                call = simulator.advance_by, chance.randint(0, 30) / 20
            elif move == "snapshot":
                call = _keep_snapshot, simulator, snapshots
            elif move == "restore" and snapshots:
                call = simulator.restore, chance.choice(snapshots)
            else:
                call = _all_results, simulator
            seen.append([move, name, simulator.time, *outcome(*call)])
        seen.append(["audit", "", simulator.time, *outcome(_all_results, simulator)])
    return seen
