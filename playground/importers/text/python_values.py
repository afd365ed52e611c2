"""Reads the standard values that Python prints as calls, such as dates, as JSON would hold them."""

from datetime import date, datetime, time, timedelta, timezone

from playground.core.jsontext import Json, JsonObject

# Each of these prints as its name around one string, and that string is its value.
_TEXT_CLASSES = ("Decimal", "UUID", "PosixPath", "WindowsPath", "Url", "AnyUrl", "HttpUrl", "ZoneInfo")
UTC_NAMES = ("datetime.timezone.utc", "timezone.utc", "datetime.UTC", "UTC")
UTC_OFFSET = 0  # A time zone is read as its offset in seconds.


def read_call(name: str, positional: list[Json], fields: JsonObject) -> Json:
    """Return the value of a call such as datetime.date(2026, 1, 2), or None if it is no such value."""
    name = name.rpartition(".")[2]
    try:
        if name in _TEXT_CLASSES and len(positional) == 1 and isinstance(positional[0], str):
            return positional[0]
        if name == "datetime":
            moment = datetime(*positional[:7])
            return moment.replace(tzinfo=_zone(fields.get("tzinfo"))).isoformat().replace("+00:00", "Z")
        if name == "date":
            return date(*positional).isoformat()
        if name == "time" and positional:
            return time(*positional).isoformat()
        if name == "timedelta":
            return timedelta(*positional, **fields).total_seconds()
        if name in ("timezone", "TzInfo") and positional and isinstance(positional[0], int | float):
            return positional[0]
    except (TypeError, ValueError, OverflowError):
        return None
    return None


def _zone(offset: Json) -> timezone | None:
    """A zone that is printed by its name is left out, since its offset would have to be looked up."""
    return timezone(timedelta(seconds=offset)) if isinstance(offset, int | float) else None
