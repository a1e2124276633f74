"""Where a farm's turbines stand: at given places, or on a grid that is as large as the farm."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
import pandas as pd
from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from windfmu.data.lookup.positions import read_positions
from windfmu.data.lookup.reading import TableFile
from windfmu.data.tables.source import counted
from windfmu.data.tables.table import Floats
from windfmu.errors import InputError, Place, at
from windfmu.site import ReadOptions
from windfmu.studies.common.schema import Study, StudySection, of_unit
from windfmu.system.definition.files import validated

MOST_WITH_WAKES = 200
"""Turbines. The time for their wakes grows with the square of their number."""
NEEDS_LAYOUT = (
    "is missing, and directions and thrust curves count only with one; "
    "add it, or take those keys out"
)
_FARTHEST = 1e8  # m; UTM's eastings with their zone in front stay below it
_WIDEST_SPACING = 30.0  # diameters; a larger number is most likely in metres
_CLOSE = 3.0  # diameters; a wake's Gaussian form holds only beyond about this


def _spacing(value: Any) -> Any:
    """A spacing along the rows and one between them, from one number or from two."""
    pair = list(value) if isinstance(value, list | tuple) else [value, value]
    are_numbers = all(isinstance(each, int | float) and not isinstance(each, bool) for each in pair)
    if len(pair) != 2 or not are_numbers:
        raise ValueError(
            "give a plain number of rotor diameters, or two: along the rows and between them"
        )
    if not all(1 <= each <= _WIDEST_SPACING for each in pair):
        raise ValueError(
            f"must be from 1 to {_WIDEST_SPACING:g}: it counts rotor diameters, and not metres"
        )
    return pair


def _too_many(count: int, place: Place) -> InputError:
    cause = f"wakes are counted for {MOST_WITH_WAKES} turbines at most, and not for {count}"
    return InputError(place, f"{cause}; give fewer")


def _within_a_turn(angle: float) -> float:
    if abs(angle) > 2 * math.pi:
        raise ValueError(f'a plain number is in rad; for degrees, write "{angle:g} deg"')
    return angle


_Coordinate = Annotated[float, Field(ge=-_FARTHEST, le=_FARTHEST), of_unit("m")]
_Coordinates = Annotated[list[_Coordinate], Field(min_length=1, max_length=MOST_WITH_WAKES)]


@dataclass(frozen=True, eq=False)
class Positions:
    """The places of some turbines, in m: x to the east, and y to the north."""

    x: Floats
    y: Floats

    def table(self) -> pd.DataFrame:
        """A row for each turbine, with its number and its place."""
        return pd.DataFrame({"turbine": np.arange(len(self.x)) + 1, "x": self.x, "y": self.y})

    def closest(self) -> tuple[float, int, int]:
        """The least distance between two turbines in m, and their numbers, counted from 1."""
        distances = np.hypot(self.x[:, None] - self.x, self.y[:, None] - self.y)
        np.fill_diagonal(distances, np.inf)
        first, second = divmod(int(distances.argmin()), len(self.x))
        return float(distances[first, second]), first + 1, second + 1

    def overlap(self, diameter: float) -> str | None:
        """Why rotors of some diameter cannot stand here, or None if they can."""
        distance, first, second = self.closest()
        if distance >= diameter * (1 - 1e-9):  # less is rounding
            return None
        return (
            f"turbines {first} and {second} stand {distance:.4g} m apart, so rotors of "
            f"{diameter:g} m would overlap; check the positions, which are in metres and not in "
            "degrees of longitude and latitude"
        )

    def warnings(self, diameter: float) -> list[str]:
        """The warning for turbines that stand in each other's near wakes, if any do."""
        distance, first, second = self.closest()
        if distance >= _CLOSE * diameter * (1 - 1e-9):
            return []
        return [
            f"Turbines {first} and {second} stand {distance / diameter:.2g} diameters apart. "
            f"The wake model is rough at under {_CLOSE:g}."
        ]


class FarmLayout(StudySection):
    """The table `layout`: lists of positions, a file of them, or a spacing."""

    x: _Coordinates | None = None
    """Each turbine's position to the east."""
    y: _Coordinates | None = None
    """Each turbine's position to the north."""
    file: Path | None = None
    axes: dict[str, str] | None = None
    """The headings of the file's columns for x and y, if their names do not tell."""
    units: dict[str, str] | None = None
    """Their units, if the file states none."""
    read: ReadOptions | None = None
    spacing: Annotated[tuple[float, float], BeforeValidator(_spacing)] | None = None
    """In rotor diameters: one number, or one along the rows and one between them."""
    rows: Annotated[int, Field(ge=1, le=MOST_WITH_WAKES), of_unit("1")] | None = None
    """The most rows of a spacing's grid. By default the grid is about square."""
    bearing: Annotated[float, AfterValidator(_within_a_turn), of_unit("rad")] | None = None
    """The direction of the rows, clockwise from north. By default they run from west to east."""

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        given = {key for key in ("x", "y", "file", "spacing") if getattr(self, key) is not None}
        if given not in ({"x", "y"}, {"file"}, {"spacing"}):
            raise ValueError("give x and y, or a file, or a spacing")
        if self.x and self.y and len(self.x) != len(self.y):
            lengths = f"x has {len(self.x)} positions and y has {len(self.y)}"
            raise ValueError(f"{lengths}; give both for each turbine")
        if self.spacing is None and (self.rows is not None or self.bearing is not None):
            raise ValueError("rows and bearing go with a spacing; take them out")
        if self.file is None and (self.axes or self.units or self.read):
            raise ValueError("axes, units and read go with a file; add it, or take them out")
        return self

    def loaded(self, study: Study, notes: list[str]) -> Self:
        """The same layout, with a file's positions as lists. It adds to `notes`."""
        if self.bearing:
            notes.append(
                f"The rows' bearing is {math.degrees(self.bearing):.4g} deg, or "
                f"{self.bearing:.4g} rad. A plain number for it is in rad."
            )
        if self.file is None:
            return self
        path = study.locate(self.file)
        file = TableFile(
            str(path), None, self.axes or {}, self.units or {}, self.read or ReadOptions()
        )
        with at(study.place("layout")):
            found = read_positions(file)
        notes += [f"{path.name}: {note}" for note in found.notes]
        x, y = np.ravel(found.arrays["x"]).tolist(), np.ravel(found.arrays["y"]).tolist()
        if len(x) > MOST_WITH_WAKES:
            raise _too_many(len(x), study.place("layout.file"))
        return validated(type(self), {"x": x, "y": y}, path)

    def check_room(self, count: int, place: Place) -> None:
        """Refuses a number of turbines, given at `place`, that the layout cannot take."""
        if self.x is not None and count > len(self.x):
            cause = (
                f"the layout has places for {counted(len(self.x), 'turbine')}, and not for {count}"
            )
            raise InputError(place, f"{cause}; add places, or give a spacing")
        if count > MOST_WITH_WAKES:
            raise _too_many(count, place)

    def positions(self, count: int, diameter: float) -> Positions:
        """The places of so many turbines: the first of the listed ones, or those of the grid."""
        if self.spacing is None:
            assert self.x is not None and self.y is not None, "a file has been loaded"
            return Positions(np.array(self.x[:count]), np.array(self.y[:count]))
        in_a_row = math.ceil(count / self.rows if self.rows else math.sqrt(count))
        row, place = np.divmod(np.arange(count), in_a_row)
        along, aside = diameter * self.spacing[0] * place, diameter * self.spacing[1] * row
        bearing = math.pi / 2 if self.bearing is None else self.bearing
        sine, cosine = math.sin(bearing), math.cos(bearing)
        x, y = along * sine - aside * cosine, along * cosine + aside * sine
        return Positions(x.round(6) + 0.0, y.round(6) + 0.0)  # adding zero clears the sign of -0.0
