"""The one-minute wind that a farm is judged in, and the winner's rerun in it."""

import math
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from windfmu import running
from windfmu.data.frequencies.rose import Rose
from windfmu.errors import InputError, at
from windfmu.site import Frequencies, Series, Weibull
from windfmu.studies.common.cases import Json
from windfmu.studies.common.sites import DAY, YEAR, SiteWind
from windfmu.studies.common.wakes.directions import Inflow, turning_through
from windfmu.system.definition.draft import Draft
from windfmu.system.definition.scenario import Scenario, draft_of
from windfmu.system.loading import load_scenario
from windfmu.system.measured.reading import covered_time
from windfmu.system.system import Signal

from .generation import INTERVAL
from .schema import FarmSettings
from .search import FarmOutcome
from .simulation import OUTPUTS, outcome, store_values

LONGEST = 30 * YEAR
_SYNTHESIS_STEP = 4  # s
_MEAN_TIME = 600  # s, over which a site's means and its turbulence intensity are taken
_PLAYED: Json = {"file": "minutes.csv", "parameters": {"interpolation": "hold"}}


@dataclass(frozen=True, eq=False)
class MinuteWind:
    """A site's wind as a mean speed for each minute, with notes on how that was made."""

    speeds: NDArray[np.float64]
    notes: list[str]
    site: SiteWind
    is_synthesised: bool = True


def _minutes(study: FarmSettings, wind: Weibull | Series) -> int:
    """How many minutes of wind the study asks for, checked against what the file covers."""
    covered = covered_time(wind) if isinstance(wind, Series) else math.inf
    length = study.wind.duration or (YEAR if covered == math.inf else covered)
    place = study.place("wind.duration")
    if length > covered * (1 + 1e-9):
        raise InputError(place, f"the file covers only {covered / DAY:.4g} days; shorten it")
    if not 3 * INTERVAL <= length <= LONGEST:
        raise InputError(place, f"the wind must last from 3 minutes to 30 years, not {length:g} s")
    return int(length / INTERVAL + 1e-6)


def _averaged(wind: Series, minutes: int) -> NDArray[np.float64]:
    """One-minute means of a record, in which each row holds until the next."""
    edges = np.append(wind.times, wind.times[-1] + wind.interval)
    run = np.append(0, np.cumsum(wind.values["speed"] * np.diff(edges)))
    ends: NDArray[np.float64] = np.interp(INTERVAL * np.arange(minutes + 1), edges, run)
    return np.diff(ends) / INTERVAL


def _synthesised(study: FarmSettings, wind: Weibull | Series, minutes: int) -> NDArray[np.float64]:
    """One-minute means of a turbulent wind about a distribution's or a record's means."""
    given = study.wind
    field = given.model_dump(include={"turbulence_intensity", "length_scale", "seed"})
    components: Json = {
        "wind": {"model": "WindField", "parameters": field | {"averaging_time": _MEAN_TIME}},
        # Its wind run is the integral of the speed, from which the means follow.
        "meter": {"model": "PowerCurveTurbine"},
    }
    connections = ["wind.speed -> meter.wind_speed"]
    if isinstance(wind, Weibull):
        climate = {"weibull_shape": wind.k, "weibull_scale": wind.c, "seed": given.seed}
        components["climate"] = {"model": "WindClimate", "parameters": climate}
        connections.append("climate.mean_speed -> wind.mean_speed")
    simulation = {"stop": minutes * INTERVAL, "step": _SYNTHESIS_STEP, "record_interval": INTERVAL}
    scenario = Scenario.from_dict(
        {
            "name": "synthesis",
            "simulation": simulation | {"record": ["meter.wind_run"]},
            "components": components,
            "connections": connections,
        }
    )
    if isinstance(wind, Series) and given.file is not None:
        scenario = scenario.with_wind(study.locate(given.file), given.column, given.read)
        if "direction" in wind.values:  # so that both skip the same rows, if the vane has gaps
            draft = draft_of(scenario)
            (record,) = (table for table in draft.components().values() if "file" in table)
            record["direction"] = given.wanted_direction
            scenario = Scenario.from_dict(draft.data)
    with at(study.place("wind")):
        run = running.run(scenario).table["meter.wind_run"].to_numpy()
    return np.diff(run) / INTERVAL


def minute_wind(study: FarmSettings) -> MinuteWind:
    """The study's wind: averaged from a fast record, and else with turbulence added."""
    direction = study.wind.wanted_direction if study.layout else False
    site = study.wind.load(study, study.wind.duration, direction)
    wind = site.fit() if isinstance(site.wind, Frequencies) else site.wind
    minutes = _minutes(study, wind)
    assumed = f"an intensity of {study.wind.turbulence_intensity:g}"
    if isinstance(wind, Weibull):
        note = (
            f"The wind is synthetic: Weibull k = {wind.k:.3g} and c = {wind.c:.3g} m/s, {assumed}."
        )
        return MinuteWind(_synthesised(study, wind, minutes), [note, *site.notes], site)
    if wind.interval <= INTERVAL:
        note = "The wind is the file's, as one-minute means."
        return MinuteWind(_averaged(wind, minutes).clip(0), [note, *site.notes], site, False)
    turbulence = "its standard deviations" if "deviation" in wind.values else assumed
    note = (
        f"The one-minute wind is synthesised from the file's {wind.interval / 60:g}-minute means "
        f"and {turbulence}, so its gaps are not measured ones."
    )
    return MinuteWind(_synthesised(study, wind, minutes), [note, *site.notes], site)


def minute_directions(wind: MinuteWind, inflow: Inflow) -> NDArray[np.float64]:
    """Where the wind comes from in each minute, in rad."""
    times = INTERVAL * (np.arange(len(wind.speeds)) + 0.5)
    if isinstance(inflow.directions, Rose):
        return turning_through(inflow.directions, times)
    assert isinstance(wind.site.wind, Series)
    directions: NDArray[np.float64]
    directions = np.interp(times, wind.site.wind.times, np.unwrap(inflow.directions))
    return directions


def rerun_in_wind(values: Json, speeds: NDArray[np.float64]) -> FarmOutcome:
    """A design as the flywheel_farm scenario, in that wind: separate FMUs, and short steps."""
    draft = _rerun_draft(values, len(speeds))
    (mean_wind,) = draft.find("mean_wind")
    for climate in draft.cut([mean_wind]):
        draft.remove(climate)
    draft.replace(mean_wind.component, _PLAYED)
    return _played(draft, "Speed (m/s)", speeds)


def rerun_with_power(values: Json, powers: NDArray[np.float64]) -> FarmOutcome:
    """Likewise, with the turbines' power in each minute in place of the wind and the turbines."""
    draft = _rerun_draft(store_values(values), len(powers))
    draft.cut([*draft.find("mean_wind"), Signal("turbines", "wind_speed")])
    draft.remove("climate", "wind")
    draft.replace("turbines", _PLAYED | {"columns": {"power": "Power"}})
    return _played(draft, "Power (W)", powers)


def _rerun_draft(values: Json, minutes: int) -> Draft:
    """The flywheel_farm scenario with a design's values, which reports `OUTPUTS` at its end."""
    draft = draft_of(load_scenario("flywheel_farm").with_values(values))
    stop = INTERVAL * minutes
    draft.data["simulation"].update(stop=stop, record=[], record_interval=stop)
    draft.data["summary"] = {name: {"of": name} for name in OUTPUTS}
    return draft


def _played(draft: Draft, heading: str, values: NDArray[np.float64]) -> FarmOutcome:
    """Runs a draft in which `_PLAYED` has a column with a value for each minute."""
    with tempfile.TemporaryDirectory(prefix="windfmu-") as folder:
        rows = (f"{INTERVAL * i},{value:.12f}\n" for i, value in enumerate(values.tolist()))
        Path(folder, _PLAYED["file"]).write_text(f"Time (s),{heading}\n" + "".join(rows), "utf-8")
        figures = running.run(Scenario.from_dict(draft.data, folder=folder)).summary["figures"]
    return outcome({name: figures[name]["value"] for name in OUTPUTS}, INTERVAL * len(values))
