"""Where a site's wind comes from, and how turbulent it is: what its wakes depend on."""

import math
from dataclasses import dataclass
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from windfmu.data.direction import logged_sectors
from windfmu.data.frequencies.rose import Rose
from windfmu.data.tables.table import Floats
from windfmu.site import Series
from windfmu.studies.common.schema import Share
from windfmu.studies.common.sites import Site, SiteWind

from .table import DIRECTION_STEP, DIRECTIONS

_FEWEST_SECTORS = 4
_WIDEST_SECTOR = 2 * math.pi / _FEWEST_SECTORS
_LEAST_SPEED = 4.0  # m/s; the intensity of less wind is high, and of no account for wakes
_ROUND_TIME = 29 * 3600  # s; no multiple of the half-day rhythm that the speed has (assumed)
_SWING_ROWS = 40 + math.sqrt(2)  # of a swing across the sector and back, which so never repeats
_Weight = Annotated[float, Field(ge=0, le=1e12)]


class WakeSite(Site):
    """A site, with what the wakes of a farm there depend on."""

    rose: Annotated[list[_Weight], Field(min_length=_FEWEST_SECTORS, max_length=360)] | None = None
    """How often the wind comes from each of some equal sectors, clockwise from that about north."""
    direction: str | None = None
    """The file's column of directions. By default it is the one nearest to the wind's height."""
    turbulence_intensity: Share = 0.14
    """Used unless the file has standard deviations (assumed)."""

    @model_validator(mode="after")
    def _one_source_of_directions(self) -> Self:
        if self.direction is not None and (self.file is None or self.rose):
            raise ValueError("direction goes with a file, and with no rose; take one out")
        if self.rose and not any(self.rose):
            raise ValueError("every sector of the rose is 0; give the share of the time in each")
        return self

    @property
    def wanted_direction(self) -> bool | str:
        """What a study with a layout asks of its file, as the `direction` of `load`."""
        if self.rose:
            return False
        return self.direction or True

    @property
    def gives_directions(self) -> bool:
        """Whether one of its keys gives directions, which only a layout has a use for."""
        return self.rose is not None or self.direction is not None


@dataclass(frozen=True, eq=False)
class Inflow:
    """What wakes depend on, of a site's wind.

    Attributes:
        directions: A rose, or the direction in rad at each row of the site's record.
        intensity: The turbulence intensity.
        notes: Where the two come from.
        warnings: What puts them in doubt.
    """

    directions: Rose | Floats
    intensity: float
    notes: list[str]
    warnings: list[str]


def _equal_sectors(weights: list[float]) -> Rose:
    centres = np.linspace(0, 2 * np.pi, len(weights), endpoint=False)
    return Rose(centres, np.zeros(1), np.array([weights]))


def _intensity(site: WakeSite, wind: SiteWind) -> tuple[float, str]:
    """The turbulence intensity, and a note on where it comes from."""
    if isinstance(wind.wind, Series) and "deviation" in wind.wind.values:
        speeds, deviations = wind.wind.values["speed"], wind.wind.values["deviation"]
        windy = speeds >= _LEAST_SPEED
        if windy.any():
            measured = float(deviations[windy].sum() / speeds[windy].sum())
            return measured, f"Wakes recover in the file's mean intensity of {measured:.3f}."
    given = site.turbulence_intensity
    is_default = given == WakeSite.model_fields["turbulence_intensity"].default
    source = " (assumed: key turbulence_intensity)" if is_default else ""
    return given, f"Wakes recover in an intensity of {given:g}{source}."


def _recorded_directions(directions: Floats) -> tuple[Floats, str]:
    """A record's directions, and a note on them. Those of whole sectors are spread over each.

    A wake is narrower than a sector, so the centres alone would hit it far too often, or never.
    """
    count = logged_sectors(directions)
    if count is None:
        return directions, "The directions are the file's, row by row."
    swing = np.abs(2 * (np.arange(len(directions)) / _SWING_ROWS % 1) - 1) - 0.5
    note = (
        f"The file's directions are those of {count} sectors, so the wind is assumed to swing "
        "evenly within each."
    )
    return directions + swing * (2 * math.pi / count), note


def inflow_of(site: WakeSite, wind: SiteWind) -> Inflow:
    """A site's directions: those of its rose, or else of its file. Failing both, they are even.

    Args:
        site: The site.
        wind: What its `load` gave, when asked for `wanted_direction`.
    """
    intensity, on_intensity = _intensity(site, wind)
    warnings = []
    directions: Rose | Floats
    if site.rose:
        directions = _equal_sectors(site.rose)
        note = f"The directions are those of the rose, in {len(site.rose)} sectors."
    elif wind.rose:
        directions = wind.rose
        note = f"The directions are those of the file's {len(wind.rose.directions)} sectors."
    elif isinstance(wind.wind, Series) and "direction" in wind.wind.values:
        directions, note = _recorded_directions(wind.wind.values["direction"])
        if np.ptp(directions) == 0:
            warnings.append("The direction never changes, so the wake loss is that of one alone.")
    else:
        directions = _equal_sectors([1.0] * _FEWEST_SECTORS)
        note = (
            "No directions were read, so the wind is assumed to come from all sides alike. "
            "Give a rose, or a record with directions."
        )
    return Inflow(directions, intensity, [note, on_intensity], warnings)


def _spread(rose: Rose) -> Floats:
    """A rose's weights over `DIRECTIONS`, with a row for each speed. Each sector's is even."""
    centres = np.sort(rose.directions % (2 * np.pi))
    steps = np.diff(centres, append=centres[0] + 2 * np.pi)
    # The least step, since a table may leave out its empty sectors.
    width = np.clip(steps[steps > 1e-9].min(), DIRECTION_STEP, _WIDEST_SECTOR)
    apart = np.abs((DIRECTIONS - rose.directions[:, None] + np.pi) % (2 * np.pi) - np.pi)
    overlaps = np.clip((width + DIRECTION_STEP) / 2 - apart, 0, DIRECTION_STEP)
    spread: Floats = rose.weights @ (overlaps / width)
    return spread


def direction_shares(rose: Rose, speeds: Floats) -> Floats:
    """The share of the time for each of `DIRECTIONS`, with a row for each of some speeds in m/s."""
    spread = _spread(rose)
    totals = spread.sum(axis=1)
    blows = totals > 0
    shares = spread[blows] / totals[blows, None]
    return np.array([np.interp(speeds, rose.speeds[blows], column) for column in shares.T]).T


def turning_through(rose: Rose, times: Floats) -> Floats:
    """Directions at some times in s, which go round and stay in each sector for its share."""
    passed = np.cumsum(_spread(rose).sum(axis=0))
    share_of_round = (times / _ROUND_TIME) % 1
    return DIRECTIONS[np.searchsorted(passed / passed[-1], share_of_round, side="right")]
