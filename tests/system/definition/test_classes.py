"""Model classes that have no file, as in a notebook."""

import pytest

import windfmu
from support.systems import scenario
from windfmu.system.bundle import pack, unpack

CELL = """
from windfmu.component import Component, Input, output

class Scale(Component):
    u = Input(2.0, "m", "In")

    @output("m")
    def y(self):
        return FACTOR * self.u
"""


def with_class(factor):
    exec(CELL, cell := {"__name__": "__main__", "FACTOR": factor})
    return scenario({"scale": windfmu.Model(model=cell["Scale"])})


@pytest.mark.parametrize("flavour", ["native", "python"])
def test_a_class_runs_and_so_does_its_cell_run_again(flavour):
    first, second = with_class(3), with_class(5)
    runs = [windfmu.run(each, flavour=flavour) for each in (first, second, first)]
    assert [each.table["scale.y"][0] for each in runs] == [6, 10, 6]


def test_a_class_travels_to_a_worker_and_in_an_ssp(tmp_path):
    system = with_class(3)
    ssp = windfmu.export_scenario(system, "ssp", tmp_path).path
    for each in (ssp, unpack(pack(system), tmp_path / "worker")):
        assert windfmu.run(each).table["scale.y"][0] == 6


def test_a_class_of_another_process_is_refused_with_the_remedy():
    with pytest.raises(
        windfmu.InputError, match=r"give the class again, or save it as a \.py file"
    ):
        windfmu.run(scenario({"scale": {"model": "<class Gone>"}}))
