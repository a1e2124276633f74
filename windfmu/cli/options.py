"""Arguments that several commands share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from windfmu.errors import InputError

if TYPE_CHECKING:
    from windfmu.system.scenario import Scenario

ScenarioArgument = Annotated[
    str, typer.Argument(metavar="SCENARIO", help="A built-in name, a .toml file or an .ssp file")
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
) -> "Scenario":
    from windfmu.data.tables.options import ReadOptions
    from windfmu.system.loading import load_scenario

    scenario = load_scenario(source)
    if wind is not None:
        scenario = scenario.with_wind(wind, column, ReadOptions.from_pairs(read or []))
    elif column is not None or read:
        raise InputError("--column and --read describe the wind file; give one with --wind")
    values = assigned(assignments)
    settings = {
        name.removeprefix("simulation."): values.pop(name)
        for name in list(values)
        if name.startswith("simulation.") and "simulation" not in scenario.components
    }
    settings |= {key: time for key, time in (("stop", stop), ("step", step)) if time is not None}
    return scenario.with_simulation(**settings).with_values(values)
