"""The yield study: one turbine's annual energy at several sites, ranked."""

import math
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, Literal, Self

import pandas as pd
from pydantic import model_validator

from windfmu.data.power_curve import early_end
from windfmu.errors import InputError, at
from windfmu.report import Plot, Table
from windfmu.site import PowerCurve, ReadOptions, annual_energy, read_power_curve
from windfmu.site.energy import Regulation

from .common.air import Density, density_note
from .common.cases import CaseRunner
from .common.result import StudyResult
from .common.schema import Height, ShearExponent, Study, StudySection
from .common.site_table import read_sites
from .common.sites import Site, SiteWind
from .common.turbines import CREDIT, from_catalogue

_KWH_A_WATT_YEAR = 8.76
_UNITS = {
    "mean_speed": "m/s",
    "c": "m/s",
    "energy": "kWh/a",
    "weibull_energy": "kWh/a",
    "air_density": "kg/m3",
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
    sites: list[Site] = []
    """The sites to find the yield at."""
    site_table: Path | None = None
    """A table of further sites, with the columns `site`, `k`, `c` and `height`."""
    shear_exponent: ShearExponent = 0.17
    """Of the power law that takes a site's wind to the hub's height."""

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


def _curve(study: YieldStudy) -> tuple[PowerCurve, float]:
    """The power curve and the rated power, which for the user's own curve is its highest."""
    source = study.turbine
    if source.catalogue is not None:
        turbine = from_catalogue(source.catalogue, study.place("turbine.catalogue"))
        credited = PowerCurve(turbine.curve.speeds, turbine.curve.powers, (CREDIT,))
        return credited, turbine.rated_power
    if source.file is not None:
        curve = read_power_curve(study.locate(source.file), source.read)
    else:
        points = source.points or []
        with at(study.place("turbine.points")):
            curve = PowerCurve([speed for speed, _ in points], [power for _, power in points])
    if curve.powers.max() <= 0:
        raise InputError(study.place("turbine"), "the curve has no power above 0; check its signs")
    return curve, float(curve.powers.max())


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
    curve, rated = _curve(study)
    if study.turbine.air_density:
        curve = PowerCurve(curve.speeds, curve.powers, curve.notes, study.turbine.air_density)
    sites = list(study.sites)
    notes = list(curve.notes)
    if study.site_table:
        listed, notes_on_table = read_sites(study.locate(study.site_table))
        sites += listed
        notes += notes_on_table
    hub = study.turbine.hub_height
    winds = [site.load(study) for site in sites]
    if hub is None and len({wind.height for wind in winds} - {None}) > 1:
        cause = "is missing, and the sites' heights differ; give it, so that they can be compared"
        raise InputError(study.place("turbine.hub_height"), cause)
    rows, assumed = [], []
    warnings = early_end(curve)
    for number, (site, wind) in enumerate(zip(sites, winds, strict=True), 1):
        name = site.name or (site.file.name if site.file else f"Site {number}")
        rows.append({"site": name, **_row(study, curve, rated, wind)})
        notes += [f"{name}: {note}" for note in wind.notes]
        warnings += [f"{name}: {line}" for line in wind.warnings]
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
    if any(wind.density is not None for wind in winds):
        notes += [
            density_note(study.turbine.regulation),
            "Yields have no wake, outage or grid losses.",
        ]
    else:
        table = table.drop(columns="air_density")
        notes.append("Yields are at the curve's air density, with no wake, outage or grid losses.")
    best = table.iloc[0]
    most = f"the most of {len(table)} sites, " if len(table) > 1 else ""
    answer = (
        f"{best['site']} yields {most}{best['energy']:,.0f} kWh a year, "
        f"at a capacity factor of {100 * best['capacity_factor']:.1f} %."
    )
    if assumed:
        answer += f" The wind of {', '.join(assumed)} states no unit, and is assumed to be in m/s."
    return StudyResult(
        title=study.description or "Annual yield",
        answer=answer,
        tables={"results": Table("Sites by annual energy", table, _UNITS)},
        plots=(Plot("Annual energy", "results", "site", ("energy",), kind="bar"),),
        figures={"best_site": best["site"], "energy": float(best["energy"])},
        notes=tuple(notes),
        warnings=tuple(warnings),
    )
