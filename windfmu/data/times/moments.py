"""Calendar times as a scenario holds them: ISO 8601, with any zone's name in brackets."""

import re
from datetime import UTC, date, datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

_MOMENT = re.compile(
    r"(?P<iso>\d{4}-\d\d-\d\d.*?)"
    r"(?:\s*\[(?P<bracketed_zone>.+)\]|\s+(?P<bare_zone>UTC\S*|[A-Za-z]+/\S+))?"
)
_OFFSET = re.compile(
    r"(?i)(?:utc|gmt) ?(?P<sign>[-+]) ?"
    r"(?P<hours>(?:1[0-4]|0?\d)(?:\.\d+)?)(?::?(?P<minutes>[0-5]\d))?"
)


def fixed_zone(ahead: float) -> tzinfo:
    """The zone of a local clock that is always so many seconds ahead of UTC.

    It is never `UTC` itself, which stands for stamps that say nothing of the site's own clock.
    """
    return timezone(timedelta(seconds=ahead)) if ahead else timezone(timedelta(), "UTC+00:00")


def zone_of(name: str) -> tzinfo:
    """The zone with a name such as "Europe/Berlin", or with an offset such as "UTC+05:30".

    Raises:
        ValueError: If there is none.
    """
    if offset := _OFFSET.fullmatch(name):
        ahead = round(3600 * float(offset["hours"]) + 60 * int(offset["minutes"] or 0))
        return fixed_zone(-ahead if offset["sign"] == "-" else ahead)
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise ValueError(f"{name!r} is not a time zone; write one such as Europe/Berlin") from None


def is_utc(zone: tzinfo | None) -> bool:
    """Whether a zone is plain UTC, in which data come wherever their site is."""
    return str(zone) == "UTC"


def is_moment(value: object) -> bool:
    """Whether a value is a date, a datetime, or text that starts like one."""
    if isinstance(value, str):
        return _MOMENT.fullmatch(value.strip()) is not None
    return isinstance(value, date)


def moment_of(text: str) -> datetime:
    """Parses a calendar time.

    Args:
        text: Such as "2024-06-01", "2024-06-01 12:00+02:00" or "2024-06-01 12:00 Europe/Berlin".

    Raises:
        ValueError: If it is no date, or a time that the zone's clocks skip or repeat.
    """
    found = _MOMENT.fullmatch(text.strip())
    iso, name = "", None
    if found:
        iso, name = found["iso"], found["bracketed_zone"] or found["bare_zone"]
    try:
        moment = datetime.fromisoformat(iso)
    except ValueError:
        example = '"2024-06-01 12:00", or "2024-06-01 12:00 Europe/Berlin"'
        raise ValueError(f"{text!r} is not a date; write one such as {example}") from None
    if not name:
        return moment
    zone = zone_of(name)
    if moment.tzinfo:
        return moment.astimezone(zone)
    local = moment.replace(tzinfo=zone)
    if local.utcoffset() != local.replace(fold=1).utcoffset():
        cause = f"the clocks of {name} skip or repeat {moment}"
        raise ValueError(f"{cause}; give another time, or add its offset from UTC")
    return local


def zone_name(zone: tzinfo | None) -> str | None:
    """A zone's name in the zone database, such as Europe/Berlin; None if it has none."""
    from_zoneinfo = getattr(zone, "key", None)
    from_pytz = getattr(zone, "zone", None)
    from_dateutil = str(getattr(zone, "_filename", "")).rpartition("zoneinfo/")[2]
    return from_zoneinfo or from_pytz or from_dateutil or None


def moment_text(moment: date | str) -> str:
    """A calendar time as a scenario stores it: "2024-06-01T12:00:00+02:00[Europe/Berlin]"."""
    if isinstance(moment, str):
        moment = moment_of(moment)
    if not isinstance(moment, datetime):
        moment = datetime(moment.year, moment.month, moment.day)
    if str(moment) == "NaT":  # pandas' missing time passes for a datetime
        raise ValueError("NaT is not a date")
    name = zone_name(moment.tzinfo)
    return f"{moment.isoformat()}[{name}]" if name else moment.isoformat()


def seconds_between(origin: datetime, moment: datetime) -> float:
    """The time that elapses from origin to moment. One with no zone is on the other's clock."""
    zone = origin.tzinfo or moment.tzinfo or UTC
    if not origin.tzinfo:
        origin = origin.replace(tzinfo=zone)
    if not moment.tzinfo:
        moment = moment.replace(tzinfo=zone)
    return (moment.astimezone(UTC) - origin.astimezone(UTC)).total_seconds()


def after(origin: datetime, seconds: float) -> datetime:
    """What the origin's clock shows when so many seconds have elapsed."""
    if not origin.tzinfo:
        return origin + timedelta(seconds=seconds)
    return (origin.astimezone(UTC) + timedelta(seconds=seconds)).astimezone(origin.tzinfo)


def steady(moment: datetime) -> datetime:
    """The same moment on a clock that keeps its offset from UTC, with no daylight saving."""
    offset = moment.utcoffset()
    return moment if offset is None else moment.replace(tzinfo=timezone(offset))


def wall_seconds(moment: datetime) -> float:
    """What the clock reads at a moment, whatever its zone, in seconds since 1970."""
    return moment.replace(tzinfo=UTC).timestamp()
