"""The yield study: one turbine's annual energy at several sites, ranked."""

import math
from contextlib import suppress
from pathlib import Path
from typing import Any, Literal, Self

import pandas as pd
from pydantic import model_validator

from windfmu.errors import InputError
from windfmu.report import Plot, Table
from windfmu.site import PowerCurve, ReadOptions, Series, Weibull, annual_energy, read_power_curve

from .common.cases import Runner
from .common.result import StudyResult
from .common.schema import Height, Section, ShearExponent, Study
from .common.sites import Site, mean_speed, read_sites, short_record
from .common.turbines import CREDIT, from_catalogue

_UNITS = {"mean_speed": "m/s", "c": "m/s", "energy": "kWh/a", "weibull_energy": "kWh/a"}


class CurveSource(Section):
    catalogue: str | None = None
    file: Path | None = None
    read: ReadOptions | None = None
    points: list[tuple[float, float]] | None = None
    """Pairs of m/s and W."""
    hub_height: Height | None = None

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if sum(each is not None for each in (self.catalogue, self.file, self.points)) != 1:
            raise ValueError("give the power curve by one of catalogue, file and points")
        return self


class YieldStudy(Study):
    """Annual energy from a power curve, for sites given by Weibull fits or by wind files."""

    kind: Literal["yield"] = "yield"
    turbine: CurveSource
    sites: list[Site] = []
    site_table: Path | None = None
    shear_exponent: ShearExponent = 0.17

    @model_validator(mode="after")
    def _has_sites(self) -> Self:
        if not self.sites and self.site_table is None:
            raise ValueError("there is no site; add [[sites]] or a site_table")
        return self


def _curve(study: YieldStudy) -> tuple[PowerCurve, float]:
    """With the rated power, which for the user's own curve is its highest."""
    source = study.turbine
    if source.catalogue is not None:
        turbine = from_catalogue(source.catalogue, study.place("turbine.catalogue"))
        return PowerCurve(
            turbine.curve.speeds, turbine.curve.powers, (CREDIT,)
        ), turbine.rated_power
    if source.file is not None:
        curve = read_power_curve(study.locate(source.file), source.read)
    else:
        points = source.points or []
        try:
            curve = PowerCurve([speed for speed, _ in points], [power for _, power in points])
        except InputError as error:
            raise InputError(study.place("turbine.points"), error) from None
    if curve.powers.max() <= 0:
        raise InputError(study.place("turbine"), "the curve has no power above 0; check its signs")
    return curve, float(curve.powers.max())


def _row(curve: PowerCurve, rated: float, wind: Weibull | Series, factor: float) -> dict[str, Any]:
    fit = wind if isinstance(wind, Weibull) else None
    if isinstance(wind, Series):
        with suppress(InputError):  # a steady wind has no fit, but has a yield
            fit = Weibull.fit(wind.values["speed"])
    energy = annual_energy(curve, wind, factor)
    return {
        "energy": energy,
        "capacity_factor": energy / (8.76 * rated),
        "mean_speed": factor * mean_speed(wind),
        "k": fit.k if fit else math.nan,
        "c": factor * fit.c if fit else math.nan,
        "weibull_energy": annual_energy(curve, fit, factor) if fit else math.nan,
    }


def run(study: YieldStudy, runner: Runner) -> StudyResult:
    curve, rated = _curve(study)
    listed, notes = read_sites(study.locate(study.site_table)) if study.site_table else ([], [])
    sites = study.sites + listed
    hub = study.turbine.hub_height
    if hub is None and len({site.height for site in sites} - {None}) > 1:
        cause = "is missing, and the sites' heights differ; give it, so that they can be compared"
        raise InputError(study.place("turbine.hub_height"), cause)
    rows, notes, warnings = [], [*curve.notes, *notes], []
    for number, site in enumerate(sites, 1):
        name = site.name or (site.file.name if site.file else f"Site {number}")
        wind = site.wind(study)
        rows.append(
            {"site": name, **_row(curve, rated, wind, site.to_hub(hub, study.shear_exponent))}
        )
        if isinstance(wind, Series):
            notes += [f"{name}: {note}" for note in wind.notes]
            warnings += [f"{name}: {line}" for line in short_record(wind.times[-1] + wind.interval)]
        if hub and site.height is None:
            warnings.append(f"{name} has no height, so its wind is taken to be at the hub.")
    table = pd.DataFrame(rows).sort_values(
        "energy", ascending=False, kind="stable", ignore_index=True
    )
    table.insert(0, "rank", table.index + 1)
    if hub:
        notes.append(f"Speeds are at {hub:g} m, by a shear exponent of {study.shear_exponent:g}.")
    notes.append("Yields are at the curve's air density, with no wake, outage or grid losses.")
    best = table.iloc[0]
    most = f"the most of {len(table)} sites, " if len(table) > 1 else ""
    return StudyResult(
        title=study.description or "Annual yield",
        answer=f"{best['site']} yields {most}{best['energy']:,.0f} kWh a year, "
        f"at a capacity factor of {100 * best['capacity_factor']:.1f} %.",
        tables={"results": Table("Sites by annual energy", table, _UNITS)},
        plots=(Plot("Annual energy", "results", "site", ("energy",), kind="bar"),),
        figures={"best_site": best["site"], "energy": float(best["energy"])},
        notes=tuple(notes),
        warnings=tuple(warnings),
    )
