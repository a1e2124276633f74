"""The file of a farm optimisation."""

from pathlib import Path
from typing import Annotated, Literal, TypeAlias

from pydantic import AfterValidator, Field

from windfmu.site import ReadOptions
from windfmu.site.energy import Regulation
from windfmu.studies.common.schema import (
    Duration,
    Height,
    Power,
    Seed,
    Share,
    ShearExponent,
    Study,
    StudySection,
    listed,
    of_unit,
)
from windfmu.studies.common.search import SearchOptions
from windfmu.studies.common.wakes.directions import WakeSite
from windfmu.studies.common.wakes.layout import FarmLayout
from windfmu.studies.common.wakes.thrust import Diameter, ThrustCurve

from .costs import FarmCosts

MOST_TURBINES = 1000
SHORT_LENGTH_SCALE = 200.0
"""The default length scale in m, on which the results of earlier files rest."""


def _in_order(band: tuple[float, float]) -> tuple[float, float]:
    if band[0] > band[1] or band[1] == 0:
        raise ValueError('write the lowest and then the highest, as in ["4.5 MW", "5.5 MW"]')
    return band


Band: TypeAlias = Annotated[tuple[Power, Power], AfterValidator(_in_order)]
Heights: TypeAlias = Annotated[list[Height], Field(min_length=1), listed("m")]
_TurbineCount: TypeAlias = Annotated[int, Field(ge=1, le=MOST_TURBINES)]
_FlywheelCount: TypeAlias = Annotated[int, Field(ge=0, le=10_000)]


class FarmSite(WakeSite):
    """The table `wind`: a site, and how its one-minute wind is made."""

    height: Height
    shear_exponent: ShearExponent = 0.17
    duration: Duration | None = None
    """By default the whole file, or a year of synthetic wind."""
    length_scale: Annotated[float, Field(ge=1, le=5e3), of_unit("m")] = SHORT_LENGTH_SCALE
    seed: Seed = 1


class TurbineFile(StudySection):
    """A user's own power curve. By default its name is the file's, and its rating its peak."""

    file: Path
    read: ReadOptions | None = None
    name: str = ""
    rated_power: Annotated[Power, Field(gt=0)] | None = None
    hub_heights: Heights | None = None
    diameter: Diameter | None = None
    """That of the rotor, which a layout needs."""


class Turbines(StudySection):
    """The table `turbines`: the types, towers and numbers to choose from."""

    catalogue: Annotated[list[str], listed()] | None = None
    """By default every type within `rating`, unless there are files."""
    rating: Band = (800e3, 3000e3)
    files: list[TurbineFile] = []
    hub_heights: Heights | None = None
    """By default those that the catalogue lists for each type."""
    counts: Annotated[list[_TurbineCount], Field(min_length=1), listed()] | None = None
    regulation: Regulation | None = None
    """How they limit their power, for a wind with another air density. By default pitch."""
    thrust_curves: dict[str, ThrustCurve] = {}
    """For a layout: points or a file, by the type's name. Other types get a generic curve."""


class Flywheels(StudySection):
    """The table `flywheels`: the types and numbers to choose from."""

    presets: Annotated[list[str], listed()] | None = None
    """By default all of them, unless there are custom types."""
    custom: dict[str, dict[str, float | str]] = {}
    """Parameters of `Flywheel`, by the name of each type."""
    counts: Annotated[list[_FlywheelCount], Field(min_length=1), listed()] = list(range(41))


class Requirements(StudySection):
    """The table `require`: what a design must meet."""

    rated_power: Band
    floor: Annotated[list[Power], Field(min_length=1), listed("W")] = [250e3]
    max_gap: Annotated[int, Field(ge=1, le=86_400), of_unit("s")] = 900
    k_l: Share = 0.7
    own_use: Power = 10e3


class FarmSettings(Study):
    """The keys of a farm optimisation's file. `FarmStudy` adds the run."""

    kind: Literal["farm_optimisation"] = "farm_optimisation"
    wind: FarmSite
    """The site, with the height that its wind was measured at."""
    require: Requirements
    """What a design must meet."""
    turbines: Turbines = Turbines()
    """The types, towers and numbers of turbines to choose from."""
    flywheels: Flywheels = Flywheels()
    """The types and numbers of flywheels to choose from."""
    costs: FarmCosts = FarmCosts()
    """The prices and terms from which the cost per kWh follows."""
    search: SearchOptions = SearchOptions()
    """The settings of the search among the designs."""
    comparison: dict[str, str] = {}
    """Text to show beside the winner's figures, by their names, under its `title`."""
    layout: FarmLayout | None = None
    """Where the turbines stand. Without it they all see one point's wind, with no wakes."""
