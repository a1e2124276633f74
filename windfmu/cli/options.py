"""Arguments that several commands share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from windfmu.errors import InputError

if TYPE_CHECKING:
    from windfmu.system.definition.scenario import Scenario

ScenarioArgument = Annotated[
    str,
    typer.Argument(
        metavar="SCENARIO",
        help="A built-in name; a .toml, .fmu or .ssp file; or an unpacked SSP folder",
    ),
]
Wind = Annotated[
    Path | None, typer.Option(metavar="FILE", help="A measured record to drive the wind")
]
WindColumn = Annotated[
    str | None, typer.Option(metavar="NAME", help="The wind speed, if the file has several")
]
Read = Annotated[
    list[str] | None,
    typer.Option(
        metavar="KEY=VALUE",
        help="Settle what the wind file leaves open, such as unit=km/h or date_order=dmy",
    ),
]
Stop = Annotated[str | None, typer.Option(metavar="T", help='The end, such as 600 or "24 h"')]
Step = Annotated[str | None, typer.Option(metavar="T", help="The communication step")]
Assignments = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="NAME=VALUE",
        help='Such as "rotor.initial_speed=100 rpm" or simulation.record_interval=10',
    ),
]
InterfaceOption = Annotated[
    Literal["co-simulation", "model-exchange"] | None,
    typer.Option(help="How to run the ready-made FMUs that offer both"),
]
FlavourOption = Annotated[Literal["native", "python"], typer.Option(help="Which FMUs to use")]
PlatformsOption = Annotated[
    Literal["host", "all"],
    typer.Option(help="all: Linux, Windows and macOS binaries, and the C sources"),
]


def assigned(assignments: list[str] | None) -> dict[str, Any]:
    """NAME=VALUE words. A value is read as in TOML, and otherwise as text."""
    import tomllib

    values = {}
    for assignment in assignments or []:
        name, equals, text = (part.strip() for part in assignment.partition("="))
        if not (name and equals and text):
            raise InputError(f"--set {assignment}", "write NAME=VALUE, such as rotor.radius=2.5")
        try:
            values[name] = tomllib.loads(f"value = {text}")["value"]
        except tomllib.TOMLDecodeError:
            values[name] = text
    return values


def adjusted_scenario(
    source: str,
    wind: Path | None,
    column: str | None,
    read: list[str] | None,
    stop: str | None,
    step: str | None,
    assignments: list[str] | None,
    input_file: Path | None = None,
    interface: InterfaceOption = None,
) -> "Scenario":
    from windfmu.data.tables.options import ReadOptions
    from windfmu.system.loading import load_scenario

    values, lone = assigned(assignments), Path(source).suffix.lower() == ".fmu"
    if input_file and not lone:
        raise InputError("--input", "it drives a lone FMU; give a scenario a file component")
    scenario = None if lone and Path(source).is_file() else load_scenario(source)
    settings = {
        name.removeprefix("simulation."): values.pop(name)
        for name in list(values)
        if name.startswith("simulation.") and not (scenario and "simulation" in scenario.components)
    }
    settings |= {key: time for key, time in (("stop", stop), ("step", step)) if time is not None}
    if scenario is None:
        from windfmu.system.fmi.lone import lone_scenario

        scenario = lone_scenario(Path(source), input_file, interface, settings)
        prefix = f"{next(iter(scenario.components))}."  # which may be left out
        values = {prefix + name.removeprefix(prefix): value for name, value in values.items()}
    elif interface:
        scenario = _with_interface(scenario, interface)
    if wind is not None:
        scenario = scenario.with_wind(wind, column, ReadOptions.from_pairs(read or []))
    elif column is not None or read:
        raise InputError("--column and --read describe the wind file; give one with --wind")
    return scenario.with_simulation(**settings).with_values(values)


def _with_interface(scenario: "Scenario", interface: str) -> "Scenario":
    from windfmu.system.definition.scenario import written_components
    from windfmu.system.definition.sections import Fmu
    from windfmu.system.interface import read_interface

    def offers(part: object) -> bool:
        return isinstance(part, Fmu) and interface in read_interface(Path(part.fmu)).offers

    if not any(map(offers, written_components(scenario))):
        raise InputError(
            "--interface", f"no ready-made FMU of {scenario.origin} offers {interface}"
        )
    return scenario.with_components(
        lambda part: part.model_copy(update={"interface": interface}) if offers(part) else part
    )
