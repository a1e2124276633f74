"""Calendar times as a scenario holds them: ISO 8601, with any zone's name in brackets."""

import re
from datetime import UTC, date, datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

_MOMENT = re.compile(r"(\d{4}-\d\d-\d\d.*?)(?:\s*\[(.+)\]|\s+(UTC|[A-Za-z]+/\S+))?")


def is_moment(value: object) -> bool:
    return isinstance(value, date) or bool(
        isinstance(value, str) and _MOMENT.fullmatch(value.strip())
    )


def moment_of(text: str) -> datetime:
    """From text such as "2024-06-01", "2024-06-01 12:00+02:00" or "... 12:00 Europe/Berlin"."""
    found = _MOMENT.fullmatch(text.strip())
    try:
        moment = datetime.fromisoformat(found[1] if found else "")
    except ValueError:
        example = '"2024-06-01 12:00", or "2024-06-01 12:00 Europe/Berlin"'
        raise ValueError(f"{text!r} is not a date; write one such as {example}") from None
    if not (name := found and (found[2] or found[3])):
        return moment
    try:
        zone = ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise ValueError(f"{name!r} is not a time zone; write one such as Europe/Berlin") from None
    if moment.tzinfo:
        return moment.astimezone(zone)
    local = moment.replace(tzinfo=zone)
    if local.utcoffset() != local.replace(fold=1).utcoffset():
        cause = f"the clocks of {name} skip or repeat {moment}"
        raise ValueError(f"{cause}; give another time, or add its offset from UTC")
    return local


def zone_name(zone: tzinfo | None) -> str | None:
    """Its name in the zone database, by zoneinfo, pytz or dateutil."""
    file = str(getattr(zone, "_filename", "")).rpartition("zoneinfo/")[2]
    return getattr(zone, "key", None) or getattr(zone, "zone", None) or file or None


def moment_text(moment: date | str) -> str:
    moment = moment_of(moment) if isinstance(moment, str) else moment
    if not isinstance(moment, datetime):
        moment = datetime(moment.year, moment.month, moment.day)
    if str(moment) == "NaT":
        raise ValueError("NaT is not a date")
    name = zone_name(moment.tzinfo)
    return moment.isoformat() + (f"[{name}]" if name else "")


def seconds_between(origin: datetime, moment: datetime) -> float:
    """Elapsed time. One that has no zone is read on the clock of the other."""
    zone = origin.tzinfo or moment.tzinfo or UTC
    first, second = (
        each if each.tzinfo else each.replace(tzinfo=zone) for each in (origin, moment)
    )
    return (second.astimezone(UTC) - first.astimezone(UTC)).total_seconds()


def after(origin: datetime, seconds: float) -> datetime:
    """What the clock shows after some elapsed time."""
    if not origin.tzinfo:
        return origin + timedelta(seconds=seconds)
    return (origin.astimezone(UTC) + timedelta(seconds=seconds)).astimezone(origin.tzinfo)


def steady(moment: datetime) -> datetime:
    """On a clock that stays as it is set at that moment."""
    offset = moment.utcoffset()
    return moment if offset is None else moment.replace(tzinfo=timezone(offset))


def wall_seconds(moment: datetime) -> float:
    """Its clock's reading, in seconds since 1970."""
    return moment.replace(tzinfo=UTC).timestamp()
