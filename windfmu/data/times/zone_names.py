"""The short names of time zones, such as CET, and the choice where several zones share one."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import datetime, timedelta

from windfmu.data.tables.table import DataTable

from .moments import fixed_zone, zone_of

ZONES: dict[str, float] = {  # hours ahead of UTC
    **dict.fromkeys(["z", "utc", "gmt", "ut", "wet"], 0),
    **dict.fromkeys(["cet", "mez", "bst", "west"], 1),
    **dict.fromkeys(["cest", "mesz", "eet"], 2),
    **dict.fromkeys(["eest", "msk"], 3),
    **dict.fromkeys(["awst", "hkt", "sgt"], 8),
    **dict.fromkeys(["jst", "kst"], 9),
    "acst": 9.5,
    "acdt": 10.5,
    "aest": 10,
    "aedt": 11,
    "nzst": 12,
    "nzdt": 13,
    "edt": -4,
    "est": -5,
    "cdt": -5,
    "cst": -6,
    "mdt": -6,
    "mst": -7,
    "pdt": -7,
    "pst": -8,
    "akdt": -8,
    "akst": -9,
    "hst": -10,
}
_WINTER_AND_SUMMER = (datetime(2024, 1, 15), datetime(2024, 7, 15))  # of any recent year


@dataclass(frozen=True)
class _SharedName:
    """What else a name of `ZONES` stands for.

    Attributes:
        others: The hours ahead of UTC, by the place that uses the name so.
        other_season: The name for the rest of the year in its usual zone, which tells that zone.
    """

    others: dict[str, float]
    other_season: str


_SHARED = {
    "bst": _SharedName({"Bangladesh": 6, "Bougainville": 11}, "gmt"),
    "cst": _SharedName({"China": 8, "central Australia": 9.5, "Cuba": -5}, "cdt"),
    "est": _SharedName({"eastern Australia": 10}, "edt"),
    "mst": _SharedName({"Malaysia": 8, "Myanmar": 6.5}, "mdt"),
    "pst": _SharedName({"the Philippines": 8, "Pakistan": 5}, "pdt"),
}


def hours_ahead(table: DataTable, name: str, beside: Collection[str] = ()) -> float:
    """The hours by which the zone with a short name is ahead of UTC.

    Of several zones with that name, the read option timezone picks one. Otherwise it is the usual
    one, with a note unless the file leaves no doubt.

    Args:
        table: The table that has the name.
        name: A key of `ZONES`.
        beside: The other names in the same column.
    """
    usual, shared = ZONES[name], _SHARED.get(name)
    if shared is None or shared.other_season in beside:
        return usual
    if chosen := table.source.options.timezone:
        offsets = [zone_of(chosen).utcoffset(day) for day in _WINTER_AND_SUMMER]
        for hours in (usual, *shared.others.values()):
            if timedelta(hours=hours) in offsets:
                return hours
    if not table.provider.has_usual_zone_names:
        taken = fixed_zone(timedelta(hours=usual).total_seconds())
        doubt = f"{name.upper()} is taken as {taken}, but means another zone in"
        remedy = "set the read option timezone to the site's zone"
        table.source.note(f"{doubt} {' or '.join(shared.others)}; {remedy}.")
    return usual
