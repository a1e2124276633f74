"""Shorthand for small scenarios, and for running the command."""

import signal
import subprocess
import sys
from pathlib import Path

import pytest

import windfmu

PROBES = Path(__file__).with_name("probes.py")
ROLE_MODELS = Path(__file__).with_name("role_models.py")


def probe(name):
    return f"{PROBES}:{name}"


def part(name, step=None, **parameters):
    """A component of a probe model, or of a built-in one."""
    model = probe(name) if f"class {name}(" in PROBES.read_text() else name
    return {"model": model, "parameters": parameters, "step": step}


def own(name, **parameters):
    """A component of one of the users' models in role_models.py."""
    return {"model": f"{ROLE_MODELS}:{name}", "parameters": parameters}


def scenario(components, *connections, events=(), summary=None, stop=1, step=0.1, **simulation):
    return windfmu.Scenario.from_dict(
        {
            "simulation": {"stop": stop, "step": step, **simulation},
            "components": components,
            "connections": list(connections),
            "events": list(events),
            "summary": summary or {},
        }
    )


def cells(resistance=0.05, battery_soc=0.8, capacitor_voltage=44.0, **simulation):
    """A battery and a supercapacitor with a resistor between them, which form a loop."""
    return scenario(
        {
            "battery": part("Battery", initial_soc=battery_soc),
            "capacitor": part("Supercapacitor", initial_voltage=capacitor_voltage),
            "cable": part("Resistor", resistance=resistance),
        },
        "battery.voltage -> cable.voltage_a",
        "capacitor.voltage -> cable.voltage_b",
        "cable.current_a -> battery.current",
        "cable.current_b -> capacitor.current",
        **simulation,
    )


def interrupted(system, out, at=10, **options):
    """The result of a run that Ctrl-C ends."""

    def press_ctrl_c(signals):
        if signals.time >= at:
            signal.raise_signal(signal.SIGINT)

    with pytest.raises(KeyboardInterrupt) as stop:
        windfmu.run(system, out=out, controller=press_ctrl_c, **options)
    return stop.value.result


def command(*arguments):
    return [sys.executable, "-m", "windfmu", *map(str, arguments)]


def cli(*arguments, cwd, **options):
    return subprocess.run(command(*arguments), cwd=cwd, capture_output=True, text=True, **options)
