import re

import pytest

import windfmu
from support.ac_plants import changed, model, one_genset, plant, rows_of
from windfmu import InputError, Scenario, Subsystem
from windfmu.component import Component, Input, Port, output
from windfmu.component.layout import Layout
from windfmu.component.variable import ModelError

GENSET = model("GovernedGenset", initial_power=100e3)
LOAD = model("AcLoad", power_demand=100e3)


def test_the_copies_of_a_subsystem_add_up_their_power_and_their_inertia():
    sets = Subsystem(scenario=Scenario(components={"genset": GENSET}), count=2)
    events = [(1, {"sets_2.genset.online": False})]
    scenario = plant({"load": model("AcLoad", power_demand=200e3)}, events, {"sets": sets})
    scenario = changed(scenario, connections=[*scenario.connections, "load.ac -- sets.genset.ac"])
    rows, _ = rows_of(scenario.with_simulation(record=["bus.inertia", "bus.frequency"]))
    assert (rows["bus.inertia"][0.5], rows["bus.inertia"][2]) == (1e6, 5e5)
    assert rows["bus.frequency"][10] == pytest.approx(60 * (1 - 0.04 / 5), abs=1e-4)


def test_one_machine_alone_needs_no_junction():
    result = windfmu.run(plant({"genset": model("GovernedGenset", initial_power=10e3)}, step=0.002))
    assert list(result.summary["components"]) == ["bus", "genset"]
    assert result.table["bus.frequency"].iloc[-1] > 60.04


@pytest.mark.parametrize(("demand", "words"), [(100, "99.9 kW more"), (300e3, "200 kW less")])
def test_a_start_out_of_balance_is_the_first_warning(demand, words):
    scenario = plant({"genset": GENSET, "load": model("AcLoad", power_demand=demand)}, stop=1)
    warning = windfmu.run(scenario).summary["warnings"][0]
    assert warning.startswith(f"bus starts out of balance: its sources give {words} than")


def test_only_one_warning_names_a_step():
    warnings = windfmu.run(one_genset(step=1)).summary["warnings"]
    assert any("The energy residual" in each for each in warnings)
    assert sum(bool(re.search(r"step (to|of) \S+ s\.$", each)) for each in warnings) == 1


@pytest.mark.parametrize(
    ("node", "cause"),
    [
        ("genset.ac -- load.ac", "nothing sets the frequency of .*such as that of an AcBus$"),
        (
            "bus.terminals -- other.terminals -- genset.ac",
            "bus.terminals and other.terminals each set the frequency; keep one in this node$",
        ),
        ("bus.terminals -- load.ac", "nothing gives inertia to bus.terminals.*GovernedGenset"),
        ("bus.terminals -- converter.ac -- load.ac", "at the start: nothing gives inertia to bus"),
        ("bus.terminals -- genset.ac -- store.terminals", "carries W; join .*an AcInfeed"),
    ],
)
def test_a_node_that_cannot_have_a_frequency_is_refused(node, cause):
    others = {"genset": GENSET, "load": LOAD, "other": model("AcBus")}
    others |= {"converter": model("GridConverter"), "store": model("Flywheel")}
    with pytest.raises(InputError, match=cause):
        windfmu.run(changed(plant({"load": LOAD}, beside=others), connections=[node]))


@pytest.mark.parametrize(
    ("step", "converter"),
    [(0.1, None), (1, None), (0.04, {"droop": 0.001, "mode": "grid_forming"})],
)
def test_too_long_a_step_gets_a_warning_whose_step_works(step, converter):
    warning = windfmu.run(one_genset(converter=converter, step=step)).summary["warnings"][0]
    assert warning.startswith(f"The step of {step} s is too long for the frequency of bus")
    advised = float(re.search(r"set simulation.step to (\S+) s\.$", warning)[1])
    rows, _ = rows_of(one_genset(converter=converter, step=advised, stop=3))
    assert rows["bus.frequency"].between(59.5, 60.1).all()


def test_a_machines_own_step_counts_too():
    scenario = plant({"genset": changed(GENSET, step=0.2), "load": LOAD})
    (warning,) = windfmu.run(scenario).summary["warnings"]
    assert warning.endswith("set the step of genset to 0.01 s.")


@pytest.mark.parametrize(
    ("unit", "options", "cause"),
    [
        ("Hz", {"kind": "ac"}, '`across` is the deviation .* an input with the unit "1"'),
        ("1", {"kind": "ac", "with_inertia": True}, '`inertia` .* an output with the unit "J"'),
        ("1", {"kind": None, "with_inertia": True}, 'give it kind="ac"'),
    ],
)
def test_an_ac_port_that_is_declared_wrongly_is_refused(unit, options, cause):
    with pytest.raises(ModelError, match=cause):

        class Machine(Component):
            """A machine whose inertia is in seconds."""

            deviation = Input(0.0, unit, "Deviation")
            power = output("W")(lambda self: 1.0)
            seconds = output("s")(lambda self: 1.0)
            inertia = seconds if options.get("with_inertia") else None
            ac = Port(
                "Power",
                through=power,
                across=deviation,
                inertia=inertia,
                flows="out",
                kind=options["kind"],
            )
            del inertia

        Layout(Machine)


def test_a_plant_in_one_fmu_may_take_long_steps_since_it_keeps_its_own(tmp_path):
    outputs = ["bus.lowest_frequency", "bus.highest_rate"]
    path = windfmu.export_scenario(one_genset(), "fmu", tmp_path, outputs=outputs).path
    outer = Scenario(
        simulation=windfmu.Simulation(stop=3, step=1), components={"plant": windfmu.Fmu(fmu=path)}
    )
    result = windfmu.run(outer)
    assert result.summary["warnings"] == []
    assert result.table["plant.bus.lowest_frequency"].iloc[-1] == pytest.approx(59.551, abs=0.01)
