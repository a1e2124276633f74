"""A system that is one FMU carries the roles of the variables that it shows."""

import windfmu
from support.exchange import exported
from support.systems import own, scenario
from windfmu.system.interface import read_interface


def test_each_copy_of_an_exported_system_gets_the_seed_that_a_copy_of_its_model_would(tmp_path):
    dice = own("Dice", throw=3)
    fmu = exported(scenario({"dice": dice}), tmp_path)

    def last_row(component):
        copies = {"scenario": {"components": {"one": component}}, "count": 2}
        return windfmu.run(scenario({"set": copies})).table.iloc[-1].filter(like="shown").tolist()

    seeds = last_row({"fmu": str(fmu)})
    assert len(set(seeds)) == 2
    assert seeds == last_row(dice)


def test_no_role_goes_to_a_junction_or_to_an_input_that_is_shown_as_an_output(tmp_path):
    winds = {"given": own("SteadyWind", average=4), "summed": own("SteadyWind")}
    data = {
        "simulation": {"stop": 2, "step": 1, "record": ["summed.average"]},
        "components": winds | {"other": own("SteadyWind")},
        "connections": ["given.speed + other.speed -> summed.average"],
    }
    system = windfmu.Scenario.from_dict(data)
    interface = read_interface(exported(system, tmp_path))
    assert interface.variables["summed.average"].causality == "output"
    assert interface.roles == {"given.average": "mean_wind"}

    interface = read_interface(exported(system, tmp_path, outputs=["*.total"]))
    assert len(interface.named("output")) == 1
    assert interface.roles == {"given.average": "mean_wind"}
    assert not interface.ours
