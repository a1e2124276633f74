"""Both flavours of hybrid_village, beside those of the released version in the same run.

Exits with 1 if a target is missed.
"""

import subprocess
import sys
import tempfile

from _timing import HERE, missed, report

sys.path.append(str(HERE.parent / "tests"))
from support import released

# Each prints the CPU time of a step in us. A run of a tenth the length takes out the start-up.
SCRIPT = """
import sys, time, windfmu

def cost(steps):
    scenario = windfmu.load_scenario("hybrid_village")
    scenario = scenario.with_simulation(stop=steps / 2, record_interval=steps / 2)
    began = time.process_time()
    windfmu.run(scenario, flavour=sys.argv[1])
    return time.process_time() - began

steps = int(sys.argv[2])
cost(10)
print(min(1e6 * (cost(steps) - cost(steps // 10)) / (0.9 * steps) for _ in range(2)))
"""


def now(*arguments, cwd):
    return subprocess.check_output([sys.executable, *map(str, arguments)], cwd=cwd, text=True)


def costs(flavour, steps, folder):
    """Ours and the released version's. They take turns, and each one's best of three counts."""
    runs = (now, released.python)
    rounds = [
        [float(run("-c", SCRIPT, flavour, steps, cwd=folder)) for run in runs] for _ in range(3)
    ]
    ours, theirs = (min(each) for each in zip(*rounds, strict=True))
    report(f"hybrid_village, {flavour} flavour, a step", ours, "us")
    report(f"  at {released.COMMIT}", theirs, "us")
    return ours, theirs


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        ours, theirs = costs("python", 600, scratch)
        report("  speed over that", theirs / ours, "x", at_least=8)
        ours, theirs = costs("native", 500_000, scratch)
        report("  time over that", ours / theirs, "x", at_most=1.05)
    sys.exit(bool(missed))
