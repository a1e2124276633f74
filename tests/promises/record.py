"""Writes released/, when the released version runs it in that folder. It uses public names alone.

The tests call `offer` again, and compare.
"""

import importlib
import inspect
import json
import pkgutil
import signal
import tempfile
import zipfile
from contextlib import suppress
from pathlib import Path
from typing import get_args

import fmpy
import pydantic
import typer

import windfmu
import windfmu.studies
from windfmu.cli import app

PACKAGES = ("", ".component", ".component.maths", ".site", ".studies", ".report")
SCENARIOS = {
    "battery_charging": "1 h",
    "flywheel_farm": "6 h",
    "furling_turbine": None,
    "hybrid_village": "12 h",
    "rectifier_waveforms": None,
    "rooftop_vawt": None,
}
WIND = "time (s),speed (m/s)\n" + "".join(f"{600 * i},{3 + i * 7 % 11}\n" for i in range(24))


def arguments(function):
    """A name with * before it is given by keyword alone."""
    try:
        found = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return []
    marks = {"KEYWORD_ONLY": "*", "VAR_POSITIONAL": "...", "VAR_KEYWORD": "**"}
    plain = (str, int, float, type(None))
    return [
        marks.get(each.kind.name, "")
        + each.name
        + ("=" if each.default is not each.empty else "")
        + (repr(each.default) if isinstance(each.default, plain) else "")
        for each in found
    ]


def calls():
    found = {}
    for package in PACKAGES:
        module = importlib.import_module(f"windfmu{package}")
        own = [
            name
            for name, value in vars(module).items()
            if name[0] != "_" and getattr(value, "__module__", "") == module.__name__
        ]
        for name in getattr(module, "__all__", own):
            value, key = getattr(module, name), f"{module.__name__}.{name}"
            found[key] = arguments(value)
            if not inspect.isclass(value):
                continue
            fields = getattr(value, "__dataclass_fields__", {})
            found |= {f"{key}.{field}": [] for field in fields if field[0] != "_"}
            for member in set(dir(value)) - set(dir(pydantic.BaseModel)) - set(dir(Exception)):
                if member[0] != "_" and package[:10] != ".component":
                    found[f"{key}.{member}"] = arguments(getattr(value, member))
    return found


def choices(annotation):
    return (
        [annotation]
        if isinstance(annotation, str)
        else [choice for each in get_args(annotation) for choice in choices(each)]
    )


def commands():
    return {
        name: {
            " ".join(each.opts): " ".join(choices(each.type_descriptor.annotation))
            for each in command.params
        }
        for name, command in typer.main.get_command(app).commands.items()
    }


def models():
    """The modules of windfmu.models, each with the classes that it defines."""
    package = importlib.import_module("windfmu.models")
    names = [each.name for each in pkgutil.iter_modules(package.__path__) if each.name[0] != "_"]
    return {
        name: [
            key
            for key, value in vars(importlib.import_module(f"windfmu.models.{name}")).items()
            if key[0] != "_" and getattr(value, "__module__", "") == f"windfmu.models.{name}"
        ]
        for name in names
    }


def variables():
    with tempfile.TemporaryDirectory() as folder:
        return {
            path.stem: [
                f"{v.name} {v.valueReference} {v.causality} {v.type} {v.unit or ''}".strip()
                for v in fmpy.read_model_description(path, validate=False).modelVariables
            ]
            for path in windfmu.build(flavour="native", out=folder)
        }


def offer():
    return {"calls": calls(), "commands": commands(), "models": models(), "variables": variables()}


def totals(name):
    scenario = windfmu.load_scenario(name)
    stop = SCENARIOS[name] or scenario.simulation.stop
    energy = windfmu.run(scenario.with_simulation(stop=stop)).summary["energy"]
    return {key: energy[key] for key in ("supplied", "delivered", "lost", "stored", "entered")}


def interrupt_halfway(signals):
    if signals.time >= 30:
        signal.raise_signal(signal.SIGINT)


def write_json(name, content):
    Path(name).write_text(json.dumps(content, sort_keys=True).replace("], ", "],\n") + "\n")


def runs():
    windfmu.new_file("scenario.toml")
    short = windfmu.load_scenario("scenario.toml").with_simulation(stop=60, record_interval=10)
    windfmu.run(short, out="result", report=False)
    with suppress(KeyboardInterrupt):
        windfmu.run(short, out="interrupted", controller=interrupt_halfway)
    windfmu.export_scenario(short, "ssp", "system.ssp")


def main():
    runs()
    write_json("offer.json", offer())
    write_json("totals.json", {name: totals(name) for name in SCENARIOS})
    windfmu.new_file("study.toml", example="yield")
    windfmu.studies.run_study("study.toml", workers=0, out="study")
    Path("SystemStructure.ssd").write_bytes(
        zipfile.ZipFile("system.ssp").read("SystemStructure.ssd")
    )
    Path("wind.csv").write_text(WIND)
    app(["site", "wind.csv", "--out", "site"], standalone_mode=False)
    for pattern in ("**/*.fmu", "*.ssp", "*.schema.json", "*/report.html", "*/cases.jsonl"):
        for path in Path().glob(pattern):
            path.unlink()


if __name__ == "__main__":
    main()
