"""A span as OpenTelemetry defines it, whichever way it was encoded, before its attributes are understood."""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

from playground.core.jsontext import Json
from playground.dialects.json_access import as_string
from playground.importers.text.values import PastedValue

Attributes = dict[str, PastedValue]

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


@dataclass(frozen=True)
class Event:
    name: str
    attributes: Attributes
    place: PastedValue
    body: PastedValue | None = None  # Only a log record has one.

    @classmethod
    def of_log_record(
        cls, name: Json, attributes: Attributes, place: PastedValue, body: PastedValue | None
    ) -> "Event":
        """Older records have their name among their attributes."""
        if not name and "event.name" in attributes:
            name = attributes["event.name"].value
        return cls(as_string(name), attributes, place, body)


@dataclass(frozen=True)
class LoggedEvent:
    """An event that was exported as a log record, apart from its span."""

    trace_id: str
    span_id: str
    event: Event


@dataclass(frozen=True)
class RawSpan:
    trace_id: str
    span_id: str
    parent_id: str
    name: str
    place: PastedValue
    attributes: Attributes
    events: tuple[Event, ...] = ()
    scope: str = ""  # The library that wrote it. Python's console exporter does not print this.
    started: datetime | None = None
    ended: datetime | None = None
    has_failed: bool = False
    status_message: str = ""
    dropped_attributes: int | None = None  # The console exporters do not print this.

    @property
    def name_place(self) -> PastedValue:
        """A finding about the whole span points here, since its opening brace would tell nothing."""
        return self.place.get("name") or self.place

    def first(self, *keys: str) -> PastedValue | None:
        """Return the first of these attributes that the span has."""
        return next((self.attributes[key] for key in keys if key in self.attributes), None)

    def value(self, *keys: str) -> Json:
        found = self.first(*keys)
        return found.value if found else None

    def text(self, *keys: str) -> str:
        return as_string(self.value(*keys))

    def has_key_under(self, *prefixes: str) -> bool:
        return any(key.startswith(prefixes) for key in self.attributes)


def time_from_microseconds(microseconds: float | None) -> datetime | None:
    """Zero stands for a time that is not known."""
    try:
        return _EPOCH + timedelta(microseconds=microseconds) if microseconds else None
    except OverflowError:
        return None
