"""Arrays in scenarios: sizes, values, connections and figures, in runs, exports and studies."""

import re

import numpy as np
import pandas as pd
import pytest
from scipy.special import gammainc

import windfmu
from support.array_models import component, model
from support.fits import fitted, saved, values
from support.importers import in_fmpy, in_libcosim
from support.systems import interrupted, scenario
from windfmu.studies import SweepStudy, run_study
from windfmu.system.resolve import assemble

FLOWS = [0.1, 0.2, 0.3]


def last(system):
    return windfmu.run(system).table.iloc[-1]


def elements(row, name):
    return row.filter(like=f"{name}[").tolist()


def doublers(count):
    return {"scenario": {"components": {"twice": component("Doubler")}}, "count": count}


def farm(count=3, **options):
    """Each tank's inflow so far goes through a copy of its own, and back into another array."""
    components = {
        "tanks": component("Tanks", flows=FLOWS),
        "each": doublers(count),
        "far": component("Distances", east=[0, 3, -5], north=[0, 4, 12]),
    }
    wires = "tanks.filled -> each.twice.u", "each.twice.y -> far.scale"
    return scenario(components, *wires, **options)


FAR = [5 * 0.2, 0, (13 + 128**0.5) * 0.6]


def test_an_array_pairs_with_the_copies_of_a_subsystem_both_ways():
    for system in (farm(), assemble(farm()).as_scenario()):
        row = last(system)
        assert [row[f"each_{i}.twice.y"] for i in (1, 2, 3)] == pytest.approx([0.2, 0.4, 0.6])
        assert elements(row, "far.y") == pytest.approx(FAR)


def test_a_plain_name_stands_for_all_elements():
    components = {
        "a": component("Tanks", flows=FLOWS, extra=0.1),
        "b": component("Tanks", flows=FLOWS),
        "c": component("Tanks", flows=FLOWS),
        "one": component("Doubler", u=0.2),
        "sum": component("Doubler"),
    }
    system = scenario(
        components,
        {"source": "a.emptied", "target": "b.extra", "offset": 0.2, "convert_units": False},
        "one.y -> c.extra",
        "sum(a.filled) -> sum.u",
        events=[{"at": 0.5, "set": {"a.extra": [0, 0, 0.3]}}],
        summary={"all": {"of": "b.filled"}, "most": {"of": "c.filled", "take": "max"}},
        record=["a.filled", "sum.y"],
    )
    result = windfmu.run(system)
    expected = {"a.filled[1]": 0.15, "a.filled[2]": 0.25, "a.filled[3]": 0.5, "sum.y": 1.8}
    assert result.table.iloc[-1].to_dict() == pytest.approx({"time": 1, **expected})
    figures = {name: each["value"] for name, each in result.summary["figures"].items()}
    assert figures == pytest.approx({"all": 1.2, "most": 0.7})


def test_a_new_value_for_an_array_wins_over_an_element_that_was_set_after_the_old_one():
    tanks = component("Tanks", flows=FLOWS, extra=0.1, **{"extra[2]": 0.5})
    row = last(scenario({"m": tanks}).with_values({"m.extra": 0}))
    assert elements(row, "m.filled") == pytest.approx(FLOWS)


def test_a_preset_sets_a_size_unless_the_component_sets_another():
    row = last(
        scenario(
            {"a": component("Tanks", "four"), "b": component("Tanks", "four", flows=[3])}, stop=0.9
        )
    )
    assert elements(row, "a.level") == pytest.approx([0.9, 1.8, 0.7, 1.6])
    assert elements(row, "b.level") == pytest.approx([0.7])


@pytest.mark.parametrize(
    ("system", "words"),
    [
        (farm(2), "tanks.filled -> each.twice.u: the array has 3 elements, but there are 2 copies"),
        (scenario({"m": component("Tanks", extra=[1, 2, 3])}), "it takes 2 values, not 3"),
        (scenario({"m": component("Tanks", flows=[])}), "at least 1, not 0"),
        (scenario({"m": component("Chain", cells=10**6)}), "an array holds 2000 at most"),
        (scenario({"m": component("Chain", cells=2.5)}), "cells takes a whole number"),
        (scenario({"m": component("Distances", east=[1, 2, 3])}), "north needs 3 values"),
        (
            scenario({"m": component("Chain"), "d": component("Doubler")}, "m.x -> d.u"),
            "4 values cannot drive 1; name an element, such as m.x[1]",
        ),
    ],
)
def test_a_size_that_does_not_fit_is_refused(system, words):
    with pytest.raises(windfmu.InputError, match=re.escape(words)):
        windfmu.run(system)


def test_a_built_fmu_keeps_its_size(tmp_path):
    (path,) = windfmu.build(model("Chain"), flavour="native", out=tmp_path, values={"cells": 2})
    row = last(scenario({"m": {"fmu": path}}))
    assert elements(row, "m.x") == pytest.approx(gammainc([1, 2], 2), abs=1e-6)
    with pytest.raises(windfmu.InputError, match="must be at least 2 and at most 2, not 3"):
        windfmu.run(scenario({"m": {"fmu": path, "parameters": {"cells": 3}}}))


@pytest.mark.parametrize("flavour", ["native", "python"])
def test_an_interrupted_run_resumes_to_the_same_rows(tmp_path, flavour):
    system = farm(stop=20)
    interrupted(system, tmp_path, flavour=flavour)
    again = windfmu.run(system, out=tmp_path, resume=True, flavour=flavour)
    pd.testing.assert_frame_equal(again.table, windfmu.run(system, flavour=flavour).table)


def test_every_export_keeps_the_sizes_and_the_pairs(tmp_path):
    system = farm(step=0.001, record_interval=0.5)
    exported = {
        kind: windfmu.export_scenario(system, kind, tmp_path).path for kind in ("ssp", "osp", "fmu")
    }
    assert elements(last(exported["ssp"]), "far.y") == pytest.approx(FAR)
    assert elements(last(scenario({"m": {"fmu": exported["fmu"]}})), "far.y") == pytest.approx(FAR)
    for theirs in (in_fmpy(exported["ssp"], 1, 0.001), in_libcosim(exported["osp"], 1)):
        assert theirs["far.y[3]"] == pytest.approx(FAR[2], rel=0.01)  # they pass signals on late


def test_a_sweep_builds_for_each_size():
    system = scenario({"m": component("Chain")}, summary={"heat": {"of": "m.x"}})
    table = run_study(SweepStudy(scenario=system, grid={"m.cells": [2, 4]}), workers=0).table
    expected = [gammainc(np.arange(1, cells + 1), 2).sum() for cells in (2, 4)]
    assert table.filter(like="heat").iloc[:, 0].tolist() == pytest.approx(expected)


def test_a_fit_finds_a_parameter_from_an_element_of_a_resized_array(tmp_path):
    time = np.linspace(0, 10, 41)
    log = pd.DataFrame({"time (s)": time, "out (K)": gammainc(6, time / 0.8)})
    test = {"file": saved(tmp_path, log), "outputs": {"x[6]": "out (K)"}}
    result = fitted(model=model("Chain"), fit=["lag"], set={"cells": 6}, tests=[test])
    assert values(result) == pytest.approx({"lag": 0.8}, rel=1e-4)
