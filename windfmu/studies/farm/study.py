"""The farm optimisation, from its file to its result."""

import math
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from windfmu.data.power_curve import early_end
from windfmu.errors import InputError, suggest
from windfmu.report import Plot, Table
from windfmu.studies.common.air import density_note
from windfmu.studies.common.cases import CaseRunner, Json
from windfmu.studies.common.extra import require
from windfmu.studies.common.money import assumed_note
from windfmu.studies.common.result import StudyResult
from windfmu.studies.common.sites import short_record
from windfmu.studies.common.wakes.directions import inflow_of
from windfmu.studies.common.wakes.layout import NEEDS_LAYOUT
from windfmu.studies.common.wakes.thrust import GENERIC_NOTE

from .generation import INTERVAL, FarmGenerator
from .schema import SHORT_LENGTH_SCALE, FarmSettings
from .search import Archive, FarmOutcome, FlywheelBisection
from .simulation import FarmSimulator, describe, design_values, fixed_values, wake_values
from .space import DesignSpace, FarmDesign, design_space
from .wind import MinuteWind, minute_directions, minute_wind, rerun_in_wind, rerun_with_power

_FIGURES = [
    "cost",
    *FarmDesign._fields,
    "rated_power",
    "k_l",
    "time_under_floor",
    "generated",
    "delivered",
    "investment",
]
_AGREEMENT = 1e-3  # between the winner's two runs
_FEWEST_GAPS = 100  # for a k_L that is good to some hundredths
_USUAL_K_L = 0.7  # the table of costs goes up to this at least
_ON_MEANS = (
    "k_L counts gaps in one-minute means, and depends on how the wind is averaged: longer means "
    "hide short gaps. Compare it only with figures on the same means, and weigh the time under "
    "the floor with it."
)
_WITH_NO_LAYOUT = (
    "All turbines see the same wind, that of one point, with no wakes. A real farm yields less, "
    "and its rotors and its spread smooth short gaps. Add a [layout] to count these."
)
_WITH_A_LAYOUT = (
    "Each turbine has its own wind: with wakes, averaged over its rotor, and with gusts that are "
    "only partly those of its neighbours. The rerun checks the store, and is given that power."
)
_ON_LENGTH_SCALE = (
    f"The turbulence has a length scale of {SHORT_LENGTH_SCALE:g} m (assumed). IEC 61400-1's is "
    "1361 m for hubs above 60 m, which gives more gaps (key wind.length_scale)."
)


def _figures(study: FarmSettings) -> list[str]:
    """The names of the figures that are shown for a design."""
    return [*_FIGURES, "wake_loss"] if study.layout else _FIGURES


def _units(currency: str) -> dict[str, str]:
    return {
        **dict.fromkeys(("cost", "best", "online", "offline"), f"{currency}/kWh"),
        **dict.fromkeys(("generated", "delivered"), "MWh/a"),
        **dict.fromkeys(("floor", "rated_power"), "kW"),
        **dict.fromkeys(("hub_height", "x", "y"), "m"),
        "wake_loss": "%",
        "time_under_floor": "h/a",
        "investment": currency,
    }


def _row(archive: Archive, design: FarmDesign, outcome: FarmOutcome) -> dict[str, Any]:
    """A design's figures, in the units of `_units`."""
    row = {
        **design._asdict(),
        **asdict(outcome),
        "cost": archive.cost(design, outcome.delivered),
        "flywheel": design.flywheel if design.flywheels else "none",
        "floor": design.floor / 1e3,
        "rated_power": archive.space.rated_power(design) / 1e3,
        "generated": outcome.generated / 1e3,
        "delivered": outcome.delivered / 1e3,
        "own_use": outcome.own_use / 1e3,
        "investment": archive.investment(design),
    }
    if outcome.wake_loss is None:
        del row["wake_loss"]
    else:
        row["wake_loss"] = 100 * outcome.wake_loss
    return row


def _evolve(archive: Archive, runner: CaseRunner) -> pd.DataFrame:
    """Runs the genetic search, which fills the archive. Returns a row for each generation."""
    from windfmu.studies.common.genetic import evolve

    space = archive.space
    search = archive.study.search
    history = []

    def objective(population: list[list[int]]) -> list[float]:
        values = archive.penalised([space.design(genes) for genes in population])
        runner.require_any(list(archive.outcomes.values()))
        return values

    for generation in evolve(space.gene_sizes, objective, search):
        history.append(generation)
        runner.progress("Searching", len(history), search.generations)
    return pd.DataFrame(history)


def _by_k_l(archive: Archive, runner: CaseRunner) -> pd.DataFrame:
    """The cheapest design for each k_L. All choose from one archive, so costs rise with k_L."""
    target = archive.study.require.k_l
    levels = sorted({target, *(i / 10 for i in range(11) if i / 10 <= max(target, _USUAL_K_L))})
    sizing = FlywheelBisection(archive)
    for done, level in enumerate(reversed(levels), 1):
        sizing.settle(level)
        runner.progress("Sizing the store for each k_L", done, len(levels))
    rows = []
    for level in levels:
        best = archive.best(level)
        figures = _row(archive, best.design, best.outcome) if best else {}
        rows.append({"required_k_l": level, **figures})
    table = pd.DataFrame(rows, columns=["required_k_l", *_figures(archive.study)])
    return table.astype({"turbines": "Int64", "flywheels": "Int64"})


def _nothing_feasible(archive: Archive) -> str:
    """The answer that says which requirement stood in the way."""
    require = archive.study.require
    highest = archive.highest_k_l()
    if highest is not None:
        return (
            f"No design is feasible: the highest k_L found is {highest:.3f}, "
            f"short of {require.k_l:g}. Allow more flywheels, or lower the floor or k_l."
        )
    if any(not archive.off_band(design) for design in archive.outcomes):
        return "No design is feasible: none delivers any energy in this wind."
    low, high = (power / 1e3 for power in require.rated_power)
    return (
        f"No design is feasible: no number of these turbines is rated at {low:g} to {high:g} kW. "
        "Widen rated_power, or allow other turbines or counts."
    )


def _text(value: Any) -> str:
    if not isinstance(value, float):
        return "" if value is None else str(value)
    return f"{value:,.0f}" if abs(value) >= 1e4 else f"{value:.5g}"


def _winner_table(study: FarmSettings, found: dict[str, Any], again: dict[str, Any]) -> Table:
    names = [*_figures(study), "gaps", "admissible_gaps", "eliminated_gaps"]
    units = _units(study.costs.currency)
    table = pd.DataFrame({"figure": names, "unit": [units.get(name, "") for name in names]})
    table["search"] = [_text(found[name]) for name in names]
    table["rerun"] = [_text(again.get(name)) for name in names]
    if study.comparison:
        table["comparison"] = [study.comparison.get(name, "") for name in names]
    return Table("The winner, and its rerun as a co-simulation", table)


def _check(study: FarmSettings) -> None:
    require("pymoo")
    known = ["title", *_figures(study)]
    for key in study.comparison:
        if key not in known:
            raise InputError(
                study.place(f"comparison.{key}"), f"no such figure; {suggest(key, known)}"
            )
    if study.layout is None and (study.wind.gives_directions or study.turbines.thrust_curves):
        raise InputError(study.place("layout"), NEEDS_LAYOUT)


def _difference(found: dict[str, Any], again: dict[str, Any]) -> float:
    """The largest relative difference between the main figures of two rows."""
    pairs = [(found[name], again[name]) for name in ("cost", "generated", "delivered", "k_l")]
    return max(abs(a - b) / max(abs(a), abs(b)) if a != b else 0.0 for a, b in pairs)


def _rerun(
    fixed: Json, design: FarmDesign, wind: MinuteWind, directions: NDArray[np.float64]
) -> FarmOutcome:
    """The winner as separate FMUs. With a layout, its turbines' power is played from a file."""
    values = design_values(fixed, design)
    if "wakes" not in fixed:
        return rerun_in_wind(values, wind.speeds)
    generator = FarmGenerator(fixed, wind.speeds, directions)
    generation = generator(design.turbine, design.turbines, design.hub_height)
    return rerun_with_power(values, generation.powers)


def _layout_notes(study: FarmSettings, space: DesignSpace, wind: MinuteWind) -> list[str]:
    """What the turbines' wind has and lacks."""
    notes = [_WITH_A_LAYOUT if space.layout else _WITH_NO_LAYOUT]
    generic = [name for name in space.turbines if name not in space.thrust_curves]
    if space.layout and generic:
        whose = ", ".join(generic) if space.thrust_curves else "each type"
        notes.append(f"The thrust curve of {whose} {GENERIC_NOTE} (key turbines.thrust_curves).")
    if wind.is_synthesised and study.wind.length_scale == SHORT_LENGTH_SCALE:
        notes.append(_ON_LENGTH_SCALE)
    return notes


def _run(study: FarmSettings, runner: CaseRunner) -> StudyResult:
    _check(study)
    space = design_space(study)
    runner.progress("Making the wind", 0, 1)
    wind = minute_wind(study)
    fixed = fixed_values(study, space, wind.site.mean_density)
    notes = [*wind.notes, *space.notes, _ON_MEANS, *_layout_notes(study, space, wind)]
    warnings = short_record(INTERVAL * len(wind.speeds))
    directions = np.empty(0)
    if space.layout:
        inflow = inflow_of(study.wind, wind.site)
        directions = minute_directions(wind, inflow)
        fixed["wakes"] = wake_values(study, space, inflow.intensity, wind.site.mean_density)
        notes += inflow.notes
        warnings += inflow.warnings
    archive = Archive(study, space, FarmSimulator(runner, fixed, wind.speeds, directions))
    convergence = _evolve(archive, runner)
    evolved = archive.best(study.require.k_l)
    by_k_l = _by_k_l(archive, runner)
    best = archive.best(study.require.k_l)
    units = _units(study.costs.currency)

    tables = {"results": Table("Least cost for each k_L", by_k_l, units)}
    figures: dict[str, Any] = {"feasible": best is not None, "designs": len(archive.outcomes)}
    if wind.site.density is not None:
        notes.append(density_note(study.turbines.regulation))
    notes += assumed_note(study.costs.assumed())
    if best is None:
        answer = _nothing_feasible(archive)
    else:
        cost, design, outcome = best
        runner.progress("Rerunning the winner", 0, 1)
        values = design_values(fixed, design)
        found = _row(archive, design, outcome)
        again = _row(archive, design, _rerun(fixed, design, wind, directions))
        difference = _difference(found, again)
        figures |= {
            "winner": found,
            "rerun": again,
            "rerun_difference": difference,
            "values": values,
        }
        tables["winner"] = _winner_table(study, found, again)
        answer = (
            f"The least cost is {cost:.4g} {units['cost']}, for {describe(design)}. "
            f"It reaches k_L = {outcome.k_l:.3f} at a floor of {design.floor / 1e3:g} kW, "
            f"and is under that floor for {outcome.time_under_floor:,.0f} h a year."
        )
        turbine = space.turbines[design.turbine]
        warnings += early_end(turbine.curve, f"The curve of {design.turbine}")
        if space.layout and turbine.diameter:
            answer += f" Wakes take {found['wake_loss']:z.1f} % of its energy."
            positions = space.layout.positions(design.turbines, turbine.diameter)
            tables["winner_layout"] = Table("The winner's layout", positions.table(), units)
            warnings += positions.warnings(turbine.diameter)
        if difference > _AGREEMENT or not math.isfinite(difference):
            warnings.append(
                f"The winner's rerun differs from the search by {100 * difference:.2g} %."
            )
        if outcome.admissible_gaps < _FEWEST_GAPS:
            warnings.append(f"k_L rests on only {outcome.admissible_gaps} admissible gaps.")
        if best != evolved:
            notes.append("The sizing pass found the winner; the genetic search had ended above it.")
        title = study.comparison.get("title")
        if title:
            notes.append(f"The winner's comparison is with: {title}")
    tables["convergence"] = Table("Cost with penalties, by generation", convergence, units)
    return StudyResult(
        title=study.description or "Farm optimisation",
        answer=answer + wind.site.caveat,
        tables=tables,
        plots=(
            Plot("Least cost against k_L", "results", "required_k_l", ("cost",)),
            Plot("Best and off-line cost", "convergence", "generation", ("best", "offline")),
            Plot("On-line cost", "convergence", "generation", ("online",)),
        ),
        figures=figures,
        notes=tuple(notes),
        warnings=tuple(warnings),
    )


class FarmStudy(FarmSettings):
    """The farm with flywheels that meets the requirements at the least cost per kWh."""

    def run(self, runner: CaseRunner) -> StudyResult:
        """Searches the designs, and runs the winner again as separate FMUs.

        Args:
            runner: Runs the cases on the workers.
        """
        return _run(self, runner)
