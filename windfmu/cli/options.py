"""Arguments that several commands share."""

import warnings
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


def assigned(
    assignments: list[str] | None, flag: str = "--set", example: str = "rotor.radius=2.5"
) -> dict[str, Any]:
    """The values that NAME=VALUE words give. Each is read as in TOML, or failing that as text.

    Args:
        assignments: The words.
        flag: The flag that they came with, for an error.
        example: A word that would be right, for that error.
    """
    import tomllib

    values = {}
    for assignment in assignments or []:
        name, _, text = assignment.partition("=")
        name, text = name.strip(), text.strip()
        if not name or not text:
            raise InputError(f"{flag} {assignment}", f"write NAME=VALUE, such as {example}")
        try:
            values[name] = tomllib.loads(f"value = {text}")["value"]
        except tomllib.TOMLDecodeError:
            values[name] = text
    return values


def _pop_simulation_settings(values: dict[str, Any]) -> dict[str, Any]:
    """Takes the values named "simulation.KEY" out of `values`, and returns them by KEY."""
    names = [name for name in values if name.startswith("simulation.")]
    return {name.removeprefix("simulation."): values.pop(name) for name in names}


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
    """The scenario that a command names, with its flags applied.

    Args:
        source: A built-in name, or the path of a scenario, an SSP file or a lone FMU.
        wind: `--wind`, a measured record to drive the wind.
        column: `--column`, the wind speed in that record.
        read: `--read`, KEY=VALUE options for reading that record.
        stop: `--stop`, the end of the run.
        step: `--step`, the communication step.
        assignments: `--set`, NAME=VALUE words for the components or for the simulation.
        input_file: `--input`, a table that drives a lone FMU.
        interface: `--interface`, for the ready-made FMUs that offer it.
    """
    from windfmu.data.tables.options import ReadOptions
    from windfmu.system.loading import load_scenario

    values = assigned(assignments)
    is_lone_fmu = Path(source).suffix.lower() == ".fmu"
    if input_file and not is_lone_fmu:
        raise InputError("--input", "it drives a lone FMU; give a scenario a file component")
    times = {key: time for key, time in (("stop", stop), ("step", step)) if time is not None}
    if is_lone_fmu and Path(source).is_file():
        from windfmu.system.fmi.lone import lone_scenario

        settings = _pop_simulation_settings(values) | times
        scenario = lone_scenario(Path(source), input_file, interface, settings)
        prefix = f"{next(iter(scenario.components))}."  # the FMU's name, which --set may leave out
        values = {prefix + name.removeprefix(prefix): value for name, value in values.items()}
    else:
        scenario = load_scenario(source)
        settings = times
        if "simulation" not in scenario.components:  # or else such names are that component's
            settings = _pop_simulation_settings(values) | times
        if interface:
            scenario = _with_interface(scenario, interface)
    if wind is not None:
        with warnings.catch_warnings(record=True) as caught:
            scenario = scenario.with_wind(wind, column, ReadOptions.from_pairs(read or []))
        for warning in caught:
            typer.echo(f"warning: {warning.message}", err=True)
    elif column is not None or read:
        raise InputError("--column and --read describe the wind file; give one with --wind")
    return scenario.with_simulation(**settings).with_values(values)


def _with_interface(scenario: "Scenario", interface: str) -> "Scenario":
    """The scenario with each ready-made FMU that offers an interface set to use it."""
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
