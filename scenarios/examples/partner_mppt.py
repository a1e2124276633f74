"""Replaces the MPPT controller of rooftop_vawt with a partner's FMU, and compares the two."""

import math
import subprocess
import sys
import tempfile
from pathlib import Path

import windfmu


def build_partner_fmu(folder: Path) -> Path:
    """What the partner would do, with pythonfmu alone."""
    source = Path(__file__).with_name("partner_mppt_controller.py")
    command = [sys.executable, "-m", "pythonfmu", "build", "-f", str(source), "-d", str(folder)]
    subprocess.run(command, check=True)
    return folder / "PartnerMppt.fmu"


def with_partner(scenario: windfmu.Scenario, fmu: Path) -> windfmu.Scenario:
    data = scenario.to_dict()
    # Its outputs change only in a step, though it declares that they depend on every input.
    data["components"]["mppt"] = {"fmu": fmu, "step": 0.1, "feedthrough": False}
    data["connections"] = [each for each in data["connections"] if "mppt." not in str(each)]
    # pythonfmu declares no units, so the factors stand in for them.
    data["connections"] += [
        {"source": "rotor.speed", "target": "mppt.shaft_rpm", "factor": 30 / math.pi},
        {"source": "mppt.setpoint_kw", "target": "converter.power_request", "factor": 1000},
        "mppt.brake -> rotor.brake",
    ]
    return windfmu.Scenario.from_dict(data)


def main() -> None:
    ours = windfmu.load_scenario("rooftop_vawt")
    with tempfile.TemporaryDirectory() as folder:
        theirs = with_partner(ours, build_partner_fmu(Path(folder)))
        for name, scenario in (("MpptController", ours), ("PartnerMppt", theirs)):
            print(name)
            for label, figure in windfmu.run(scenario).summary["figures"].items():
                print(f"  {label:16} {figure['value']:8.2f} {figure['unit']}")


if __name__ == "__main__":
    main()
