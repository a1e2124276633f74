"""The yield study: the annual energy of a turbine or a farm at several sites, ranked."""

import math
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple, Self

import pandas as pd
from pydantic import Field, model_validator

from windfmu.data.power_curve import early_end
from windfmu.data.tables.source import counted
from windfmu.data.tables.table import Floats
from windfmu.errors import InputError, at
from windfmu.report import Plot, Table
from windfmu.site import PowerCurve, ReadOptions, annual_energy, read_power_curve
from windfmu.site.energy import Regulation

from .common.air import Density, density_note
from .common.cases import CaseRunner
from .common.result import StudyResult
from .common.schema import Height, ShearExponent, Study, StudySection, of_unit
from .common.site_table import read_sites
from .common.sites import SiteWind
from .common.turbines import CREDIT, Turbine, from_catalogue
from .common.wakes.directions import WakeSite, inflow_of
from .common.wakes.energy import wake_losses
from .common.wakes.layout import MOST_WITH_WAKES, NEEDS_LAYOUT, FarmLayout, Positions
from .common.wakes.table import WakeTable
from .common.wakes.thrust import (
    GENERIC_NOTE,
    Diameter,
    ThrustCurve,
    ThrustPoints,
    check_diameter,
    generic_thrust,
    given_thrust,
)

_KWH_A_WATT_YEAR = 8.76
_UNITS = {
    "mean_speed": "m/s",
    "c": "m/s",
    "energy": "kWh/a",
    "weibull_energy": "kWh/a",
    "air_density": "kg/m3",
    "gross_energy": "kWh/a",
    "wake_loss": "%",
    "x": "m",
    "y": "m",
}


class CurveSource(StudySection):
    """The table `turbine`: a power curve from the catalogue, from a file or from points."""

    catalogue: str | None = None
    file: Path | None = None
    read: ReadOptions | None = None
    points: list[tuple[float, float]] | None = None
    """Pairs of m/s and W."""
    hub_height: Height | None = None
    regulation: Regulation | None = None
    """How the turbine limits its power, for a site with another air density. By default pitch."""
    air_density: Density | None = None
    """The density for which the curve holds. By default the file's, or 1.225 kg/m³."""
    diameter: Diameter | None = None
    """That of the rotor, which a layout needs. By default the catalogue's."""
    thrust_curve: ThrustCurve | None = None
    """For a layout: a file, or pairs of m/s and Ct. By default it follows from the power curve."""
    count: Annotated[int, Field(ge=1, le=MOST_WITH_WAKES), of_unit("1")] | None = None
    """How many there are, which a spacing needs. By default as many as the layout has places."""

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if sum(each is not None for each in (self.catalogue, self.file, self.points)) != 1:
            raise ValueError("give the power curve by one of catalogue, file and points")
        return self


class YieldStudy(Study):
    """Annual energy from a power curve, for sites given by Weibull fits or by wind files."""

    kind: Literal["yield"] = "yield"
    turbine: CurveSource
    """The power curve, and the hub's height."""
    sites: list[WakeSite] = []
    """The sites to find the yield at."""
    site_table: Path | None = None
    """A table of further sites, with the columns `site`, `k`, `c` and `height`."""
    shear_exponent: ShearExponent = 0.17
    """Of the power law that takes a site's wind to the hub's height."""
    layout: FarmLayout | None = None
    """Where the turbines of a farm stand. Without it there is one turbine."""

    @model_validator(mode="after")
    def _has_sites(self) -> Self:
        if not self.sites and self.site_table is None:
            raise ValueError("there is no site; add [[sites]] or a site_table")
        return self

    def run(self, runner: CaseRunner) -> StudyResult:
        """Integrates the power curve over each site's wind. It runs no case.

        Args:
            runner: Not used.
        """
        return _run(self)


class _Park(NamedTuple):
    """The turbines of a layout: their places, their diameter in m, and their thrust curve."""

    positions: Positions
    diameter: float
    thrust: ThrustPoints


def _turbine(study: YieldStudy) -> Turbine:
    """The study's turbine. The rated power of the user's own curve is its highest."""
    source = study.turbine
    if source.catalogue is not None:
        turbine = from_catalogue(source.catalogue, study.place("turbine.catalogue"))
        credited = PowerCurve(turbine.curve.speeds, turbine.curve.powers, (CREDIT,))
        return replace(turbine, curve=credited)
    if source.file is not None:
        curve = read_power_curve(study.locate(source.file), source.read)
    else:
        points = source.points or []
        with at(study.place("turbine.points")):
            curve = PowerCurve([speed for speed, _ in points], [power for _, power in points])
    if curve.powers.max() <= 0:
        raise InputError(study.place("turbine"), "the curve has no power above 0; check its signs")
    return Turbine("", curve, float(curve.powers.max()))


def _park(study: YieldStudy, turbine: Turbine, notes: list[str]) -> _Park | None:
    """The study's layout, read and checked, or None if it has none. It adds to `notes`."""
    source = study.turbine
    if study.layout is None:
        if source.count is not None:
            cause = "is missing, and turbine.count needs it; add one, such as { spacing = 5 }"
            raise InputError(study.place("layout"), cause)
        if source.thrust_curve is not None or any(site.gives_directions for site in study.sites):
            raise InputError(study.place("layout"), NEEDS_LAYOUT)
        return None
    diameter = turbine.diameter
    if diameter is None or source.diameter is not None:
        diameter = check_diameter(turbine.curve, source.diameter, study.place("turbine.diameter"))
    layout = study.layout.loaded(study, notes)
    if source.count is not None:
        count = source.count
        layout.check_room(count, study.place("turbine.count"))
    elif layout.x is not None:
        count = len(layout.x)
    else:
        cause = "is missing, and a spacing needs it; give the number of turbines"
        raise InputError(study.place("turbine.count"), cause)
    positions = layout.positions(count, diameter)
    overlap = positions.overlap(diameter)
    if overlap:
        raise InputError(study.place("layout"), overlap)
    if source.thrust_curve is None:
        notes.append(f"The thrust curve {GENERIC_NOTE} (key turbine.thrust_curve).")
        return _Park(positions, diameter, generic_thrust(turbine.curve))
    thrust = given_thrust(study, "turbine.thrust_curve", source.thrust_curve, turbine.curve, notes)
    return _Park(positions, diameter, thrust)


def _with_wakes(row: dict[str, Any], losses: Floats) -> dict[str, Any]:
    """A site's figures for a farm, from those for one turbine and each turbine's wake loss."""
    count, kept = len(losses), 1 - float(losses.mean())
    return row | {
        "energy": count * kept * row["energy"],
        "capacity_factor": kept * row["capacity_factor"],
        "weibull_energy": count * kept * row["weibull_energy"],
        "gross_energy": count * row["energy"],
        "wake_loss": 100 * (1 - kept),
    }


def _row(study: YieldStudy, curve: PowerCurve, rated: float, site: SiteWind) -> dict[str, Any]:
    """One site's figures, at the hub."""
    factor = site.to_hub(study.turbine.hub_height, study.shear_exponent)
    fit = None
    with suppress(InputError):  # a steady wind has no fit, but has a yield
        fit = site.fit()
    in_year = partial(
        annual_energy, curve, speed_factor=factor, regulation=study.turbine.regulation or "pitch"
    )
    energy = in_year(site.wind, air_density=site.density)
    return {
        "energy": energy,
        "capacity_factor": energy / (_KWH_A_WATT_YEAR * rated),
        "mean_speed": factor * site.mean_speed,
        "k": fit.k if fit else math.nan,
        "c": factor * fit.c if fit else math.nan,
        "weibull_energy": in_year(fit, air_density=site.mean_density) if fit else math.nan,
        "air_density": site.mean_density or curve.air_density,
    }


def _run(study: YieldStudy) -> StudyResult:
    turbine = _turbine(study)
    curve, rated = turbine.curve, turbine.rated_power
    if study.turbine.air_density:
        curve = PowerCurve(curve.speeds, curve.powers, curve.notes, study.turbine.air_density)
    sites = list(study.sites)
    notes = list(curve.notes)
    park = _park(study, replace(turbine, curve=curve), notes)
    if study.site_table:
        listed, notes_on_table = read_sites(study.locate(study.site_table))
        sites += [WakeSite.model_validate(site.model_dump()) for site in listed]
        notes += notes_on_table
    hub = study.turbine.hub_height
    winds = [site.load(study, direction=site.wanted_direction if park else False) for site in sites]
    if hub is None and len({wind.height for wind in winds} - {None}) > 1:
        cause = "is missing, and the sites' heights differ; give it, so that they can be compared"
        raise InputError(study.place("turbine.hub_height"), cause)
    rows, by_turbine, assumed = [], [], []
    warnings = early_end(curve)
    if park:
        warnings += park.positions.warnings(park.diameter)
        table_for = cache(partial(WakeTable, *park))
    for number, (site, wind) in enumerate(zip(sites, winds, strict=True), 1):
        name = site.name or (site.file.name if site.file else f"Site {number}")
        row = {"site": name, **_row(study, curve, rated, wind)}
        notes += [f"{name}: {note}" for note in wind.notes]
        warnings += [f"{name}: {line}" for line in wind.warnings]
        if park:
            inflow = inflow_of(site, wind)
            to_hub = wind.to_hub(hub, study.shear_exponent)
            regulation = study.turbine.regulation or "pitch"
            wakes = table_for(inflow.intensity)
            losses = wake_losses(wakes, curve, wind, inflow.directions, to_hub, regulation)
            each = park.positions.table()
            each.insert(0, "site", name)
            by_turbine.append(
                each.assign(energy=row["energy"] * (1 - losses), wake_loss=100 * losses)
            )
            row = _with_wakes(row, losses)
            notes += [f"{name}: {note}" for note in inflow.notes]
            warnings += [f"{name}: {line}" for line in inflow.warnings]
        rows.append(row)
        if wind.unit_assumed:
            assumed.append(name)
        if hub and wind.height is None:
            warnings.append(f"{name} has no height, so its wind is taken to be at the hub.")
    table = pd.DataFrame(rows).sort_values(
        "energy", ascending=False, kind="stable", ignore_index=True
    )
    table.insert(0, "rank", table.index + 1)
    if hub:
        notes.append(f"Speeds are at {hub:g} m, by a shear exponent of {study.shear_exponent:g}.")
    left_out = "no outage or grid losses" if park else "no wake, outage or grid losses"
    if any(wind.density is not None for wind in winds):
        notes += [density_note(study.turbine.regulation), f"Yields have {left_out}."]
    else:
        table = table.drop(columns="air_density")
        notes.append(f"Yields are at the curve's air density, with {left_out}.")
    if not park:
        notes.append("They are those of one turbine. For a farm with its wakes, add a [layout].")
    best = table.iloc[0]
    most = f"the most of {len(table)} sites, " if len(table) > 1 else ""
    answer = (
        f"{best['site']} yields {most}{best['energy']:,.0f} kWh a year, "
        f"at a capacity factor of {100 * best['capacity_factor']:.1f} %."
    )
    tables = {"results": Table("Sites by annual energy", table, _UNITS)}
    figures = {"best_site": best["site"], "energy": float(best["energy"])}
    if park:
        turbines = counted(len(park.positions.x), "turbine")
        answer += f" That is from {turbines}, after a wake loss of {best['wake_loss']:z.1f} %."
        tables["turbines"] = Table("Each turbine", pd.concat(by_turbine, ignore_index=True), _UNITS)
        figures |= {name: float(best[name]) for name in ("gross_energy", "wake_loss")}
    if assumed:
        answer += f" The wind of {', '.join(assumed)} states no unit, and is assumed to be in m/s."
    return StudyResult(
        title=study.description or "Annual yield",
        answer=answer,
        tables=tables,
        plots=(Plot("Annual energy", "results", "site", ("energy",), kind="bar"),),
        figures=figures,
        notes=tuple(notes),
        warnings=tuple(warnings),
    )
