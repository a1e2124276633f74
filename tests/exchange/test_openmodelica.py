"""Our models inside a Modelica model, under OpenModelica's own solver."""

import os
import subprocess

import pandas as pd

import windfmu
from support.needs import conda
from support.systems import scenario

# Just the connectors that OpenModelica's wrapper of an FMU names, in place of the whole library.
DECLARED = [
    f"connector {kind}{way.title()} = {way} {kind};"
    for kind in ("Real", "Integer", "Boolean")
    for way in ("input", "output")
]
CONNECTORS = f"""package Modelica package Blocks package Interfaces
{" ".join(DECLARED)}
end Interfaces; end Blocks; end Modelica;"""
PLANT = """\
model Plant
  HawtRotor_me_FMU rotor(initial_speed = 15);
  PmsgRectifier_me_FMU generator;
  Battery_me_FMU battery(blocks = 6, initial_soc = 0.5);
equation
  rotor.wind_speed = if time < 30 then 9 else 15;
  rotor.wind_direction = 0;
  rotor.brake = false;
  generator.speed = rotor.speed;
  rotor.load_torque = generator.torque;
  generator.dc_voltage = battery.voltage;
  battery.current = -generator.dc_current;
end Plant;
"""
SCRIPT = """\
setCommandLineOptions("--allowNonStandardModelica=reinitInAlgorithms");
loadFile("Connectors.mo");
for name in {"HawtRotor", "PmsgRectifier", "Battery"} loop
  mkdir(name);
  loadFile(name + "/" + importFMU("native/" + name + ".fmu", cd() + "/" + name));
end for;
loadFile("Plant.mo");
simulate(Plant, stopTime=60, numberOfIntervals=60, outputFormat="csv",
  simflags="-nlssMaxDensity=0");
getErrorString();
"""
COMPARED = "rotor.speed rotor.furl_angle battery.voltage battery.soc "
COMPARED += "generator.dc_current generator.dc_energy"


def test_omc_wires_three_of_our_models_and_finds_our_result(tmp_path, validate):
    omc = conda("modelica", "omc")
    windfmu.build(["HawtRotor", "PmsgRectifier", "Battery"], flavour="native", out=tmp_path)
    for name, text in {"Connectors.mo": CONNECTORS, "Plant.mo": PLANT, "run.mos": SCRIPT}.items():
        (tmp_path / name).write_text(text)
    # Its wrapper leaves the derivatives unset until the first event. Unused memory holds zeros.
    environment = os.environ | {"GC_INITIAL_HEAP_SIZE": "256M"}
    options = {"capture_output": True, "text": True, "timeout": 600, "env": environment}
    done = subprocess.run([*omc, "run.mos"], cwd=tmp_path, **options)
    assert "The simulation finished successfully" in done.stdout, done.stdout + done.stderr
    theirs = pd.read_csv(tmp_path / "Plant_res.csv").groupby("time").last()
    system = scenario(
        {
            "rotor": {"model": "HawtRotor", "parameters": {"initial_speed": 15, "wind_speed": 9}},
            "generator": {"model": "PmsgRectifier"},
            "battery": {"model": "Battery", "parameters": {"blocks": 6, "initial_soc": 0.5}},
        },
        "rotor.speed -> generator.speed",
        "generator.torque -> rotor.load_torque",
        "battery.voltage -> generator.dc_voltage",
        {"source": "generator.dc_current", "target": "battery.current", "factor": -1},
        events=[{"at": 30, "set": {"rotor.wind_speed": 15}}],
        stop=60,
        step=0.001,
        record_interval=1,
    )
    ours = windfmu.run(system).table.set_index("time")[COMPARED.split()]
    errors = (theirs.loc[ours.index, ours.columns] - ours).abs().max() / ours.abs().max()
    what = "Rotor, generator and battery as model exchange: worst of six signals over 60 s, %"
    validate.error("Other solvers", what, 100 * errors.max(), "OpenModelica 1.27", at_most=0.5)
