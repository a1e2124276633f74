"""Large matrices stay loops, and give what numpy gives."""

from pathlib import Path

import numpy as np
import pytest

import windfmu
from support import pair_models
from support.exchange import model_exchange
from support.fmus import Fmu, fmu_path
from support.pair_models import COUNT, model
from windfmu.component import Component, Discrete, Input, output, update_of
from windfmu.component.layout import Layout
from windfmu.component.maths import no_event
from windfmu.component.slots import TIME
from windfmu.tracing.algebra import evaluate, topological_order
from windfmu.tracing.bodies import BodyLoop
from windfmu.tracing.derivatives import derivatives
from windfmu.tracing.events.model_graph import ModelGraph
from windfmu.tracing.events.selection import event_sources
from windfmu.tracing.trace import Trace
from windfmu.tracing.verification import provide_numpy

both_flavours = pytest.mark.parametrize("flavour", ["native", "python"])
OUTPUTS = [f"{name}[{i + 1}]" for name in ("speed", "deepest") for i in range(COUNT)]
WEIGHTS = np.random.default_rng(1).uniform(size=(COUNT, COUNT))


def outputs_of(farm):
    return np.array([farm[name] for name in OUTPUTS])


@both_flavours
def test_wakes_and_gusts_are_those_of_numpy_while_the_wind_turns(flavour):
    plain = windfmu.PlainModel(pair_models.Farm)
    with Fmu(model("Farm"), flavour) as fmu:
        for direction in (0.0, 0.7, 1.5, 3.3):
            for each in (plain, fmu):
                each["direction"] = direction
                each.step(1.5)
            assert outputs_of(fmu) == pytest.approx(outputs_of(plain), rel=1e-12, abs=1e-15)
            assert outputs_of(plain)[COUNT:].max() > 0.05


def test_the_derivatives_of_sums_and_maxima_match_differences():
    ahead, behind = (
        outputs_of(windfmu.PlainModel(pair_models.Farm, {"direction": 0.1 + change}))
        for change in (1e-7, -1e-7)
    )
    with Fmu(model("Farm")) as fmu:
        *unknowns, known = (fmu.layout.variables[x].reference for x in [*OUTPUTS, "direction"])
        slopes = fmu.slave.getDirectionalDerivative(unknowns, [known], [1.0])
    assert slopes == pytest.approx((ahead - behind) / 2e-7, rel=1e-6, abs=1e-7)


def test_the_trace_grows_with_the_number_of_turbines_and_not_with_its_square():
    def operations(count):
        values = {"x": list(range(count)), "y": [0.0] * count}
        trace = Trace(Layout(pair_models.Farm.built_for({"x": count}), values))
        functions = [*trace.functions.values(), *trace.exchange_functions.values()]
        return len(topological_order(value for writes in functions for value in writes.values()))

    assert operations(24) < 2 * operations(12)


def test_states_that_all_pull_on_each_other_keep_the_stiff_method():
    with Fmu(model("Swarm")) as fmu:
        fmu.step(2.0)
        places = [fmu[f"x[{i + 1}]"] for i in range(COUNT)]
    assert places == pytest.approx([2 + np.arange(COUNT).mean() / COUNT] * COUNT, rel=1e-6)


@pytest.mark.parametrize("way", ["native", "model-exchange"])
def test_each_pair_has_its_own_events(way):
    names = [f"passed[{i + 1}]" for i in range(COUNT)]
    if way == "native":
        with Fmu(model("Race")) as fmu:
            fmu.step(9.0)
            passed = [fmu[name] for name in names]
    else:
        passed = list(model_exchange(fmu_path(model("Race")), 9, 9)[-1][names])
    since_passing = 9 - np.arange(COUNT)[:, None] - (0.3 + 2.0 * np.arange(9))
    tolerance = 1e-9 if way == "native" else 1e-5
    assert passed == pytest.approx(np.maximum(since_passing, 0).sum(axis=1), abs=tolerance)


def test_too_many_pairs_with_events_are_refused_with_no_event_as_the_remedy(tmp_path):
    text = (
        Path(pair_models.__file__).read_text(encoding="utf-8").replace("COUNT = 12", "COUNT = 51")
    )
    text = text.replace("no_event(self.deficits.max(axis=1))", "self.deficits.max(axis=1)")
    (tmp_path / "mine.py").write_text(text)
    with pytest.raises(windfmu.InputError, match=r"mine\.py:\d+.* 2,601 terms .* put no_event"):
        windfmu.build(f"{tmp_path / 'mine.py'}:Farm", flavour="python", out=tmp_path)


def filled(d):
    np.fill_diagonal(d, np.inf)
    return abs(d).min(axis=1)


def masked(d):
    d[d < 0] = 0.5
    d *= d
    return d.sum(axis=0)


def changed_by_row(d):
    d[2] = 1.0
    d += 1
    return (d * d).sum(axis=0)


LOOPS = {
    "sum": lambda x, d: np.sum(np.sin(d) * x, axis=0),
    "mean": lambda x, d: np.mean(d * d, -1),
    "whole": lambda x, d: x * np.exp(d).sum() + d.max() + (d * d).mean(),
    "min": lambda x, d: (d * x).min(axis=0, initial=-0.3),
    "keepdims": lambda x, d: (np.exp(d) / np.exp(d).sum(axis=1, keepdims=True)).max(axis=0),
    "any": lambda x, d: x * ((d > 0.5) & (x > 0.2)).any(axis=1) + np.all(d < 0.5, axis=0),
    "transpose": lambda x, d: (np.exp(d).T * x).sum(axis=1),
    "products": lambda x, d: np.cos(d * x) @ x + x @ np.exp(d),
    "outer": lambda x, d: (np.outer(x, x) * np.subtract.outer(x, x**2)).sum(axis=1),
    "constants": lambda x, d: np.where(np.eye(COUNT), 0, WEIGHTS / (1 + d**2)).sum(axis=1),
    "interp": lambda x, d: np.interp(np.clip(d, -0.4, 9), [-1, 0, 1], [3, 1, 2]).sum(axis=1),
    "astype": lambda x, d: ((d > 0).astype(float) * x).sum(axis=1),
    "oblong": lambda x, d: np.hypot(x, x[:9, None] + 1).sum(axis=0),
    "diagonal": lambda x, d: filled(d),
    "mask": lambda x, d: masked(d),
}
EXPANDED = {
    "index": lambda x, d: d[3] + d[:, 1],
    "prod": lambda x, d: (1 + d / 4).prod(axis=1),
    "solve": lambda x, d: np.linalg.solve(d + 20 * np.eye(COUNT), x),
    "stack": lambda x, d: np.stack([d, d * d]).sum(axis=(0, 1)),
    "norm": lambda x, d: np.linalg.norm(d, axis=1),
    "triu": lambda x, d: np.triu(d).sum(axis=1),
    "rows": lambda x, d: [row.sum() for row in d],
    "sparse": lambda x, d: (np.eye(COUNT, k=1) * np.sin(d)).sum(axis=1),
    "change": lambda x, d: changed_by_row(d),
    "root": lambda x, d: x * windfmu.component.root(lambda z: np.exp(d + z).sum() - 9, -9, 9),
}


@pytest.mark.parametrize("name", [*LOOPS, *EXPANDED])
def test_numpy_on_a_large_matrix_has_numpys_values_and_slopes(name):
    def formula(x):
        return (LOOPS | EXPANDED)[name](x, x[:, None] - x[None, :])

    class Pairs(Component):
        """All pairs of some inputs."""

        x = Input(0.0, "1", "Places", size=COUNT)

        @output("1", size=COUNT)
        def y(self):
            """The formula."""
            return no_event(formula(self.x))

    layout = Layout(Pairs)
    provide_numpy(layout)
    traced = list(ModelGraph(layout).outputs.values())
    operations = [symbol.operation for symbol in topological_order(traced)]
    has_sums = any(isinstance(each, BodyLoop) and each.kind != "find_root" for each in operations)
    assert has_sums == (name in LOOPS)

    x, direction = np.random.default_rng(2).uniform(size=(2, COUNT))
    slots = [layout.variables[f"x[{i + 1}]"].slot for i in range(COUNT)]
    point = layout.defaults()
    point[slots[0] : slots[-1] + 1] = x.tolist()
    assert evaluate(traced, point) == pytest.approx(list(formula(x)), rel=1e-12, abs=1e-14)
    slopes = evaluate(derivatives(traced, dict(zip(slots, direction.tolist(), strict=True))), point)
    differences = np.subtract(formula(x + 1e-6 * direction), formula(x - 1e-6 * direction)) / 2e-6
    assert slopes == pytest.approx(differences, rel=1e-6, abs=1e-7)


def test_a_peak_detector_follows_a_signal_that_is_inside_no_event():
    class Peak(Component):
        """The highest value of a sine so far."""

        top = Discrete("1", "Highest value", output=True)

        @update_of(top)
        def holding(self):
            return np.maximum(self.top, no_event(np.sin(self.time)))

    (surface,) = event_sources(ModelGraph(Layout(Peak))).surfaces
    point = Layout(Peak).defaults()
    point[TIME] = 0.4
    # All that is watched is where the signal turns round.
    assert abs(evaluate(surface.indicators, point)[0]) == pytest.approx(np.cos(0.4))
