"""Hoisting and lazy arms must not change a result, whatever the shape of the expressions."""

import random

import pytest

from support.fmus import Fmu

HEAD = """\
from windfmu.component import *
from windfmu.component.maths import *

class Tangle(Component):
    p = Parameter(0.0, "1", "p")
    q = Parameter(0.0, "1", "q")
    u = Input(0.0, "1", "u")
    w = Input(0.0, "1", "w")
    x = Discrete("1", "x", start=u, output=True)

    @update_of(x)
    def next_x(self):
        return sin(self.pool[-1] + self.pool[-7] + 1)

    @derived
    def pool(self):
        n = [self.p, self.q, self.u, self.w, self.x, self.time, 0.0, 1.0]
"""
FORMS = ["{} + {}", "{} - {}", "{} * {}", "sin({})", "minimum({}, {})", "pick([{}, {}], {} + 1)"]


def tangle(chance):
    """A model whose values share operands and conditions at random."""
    lines, conditions = [], ["n[0] > 0", "n[2] > 0", "n[4] > 0"]
    for size in range(8, 128):
        names = [
            f"n[{chance.randrange(chance.choice([2, 4, size, size, size]))}]" for _ in range(4)
        ]
        if chance.random() < 0.2:
            conditions.append(f"({names[2]} < {names[3]})")
        form = chance.choice([*FORMS, *[f"where({chance.choice(conditions)}, {{}}, {{}})"] * 6])
        lines.append(f"        n.append({form.format(*names)})")
    lines.append("        return n")
    for i in range(8):
        lines += ['    @output("1")', f"    def y{i}(self): return self.pool[-{1 + 3 * i}]"]
    return HEAD + "\n".join(lines) + "\n"


@pytest.mark.parametrize("seed", range(8))
def test_traced_c_equals_python_on_random_expressions(seed, tmp_path):
    chance, path = random.Random(seed), tmp_path / "tangle.py"
    path.write_text(tangle(chance))
    for _ in range(4):
        values = {name: chance.uniform(-1, 1) for name in "pquw"}
        with Fmu(path, **values) as native, Fmu(path, "python", **values) as python:
            for _ in range(15):
                name, value = chance.choice("uw"), chance.uniform(-1, 1)
                for fmu in (native, python):
                    fmu[name] = value
                    fmu.step(0.1)
                for name in native.names("output"):
                    assert native[name] == pytest.approx(python[name], rel=1e-9, abs=1e-9)
