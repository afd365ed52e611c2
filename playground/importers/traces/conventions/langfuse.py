"""Reads the spans that Langfuse's SDKs send. Each has the fields of an observation as attributes."""

from dataclasses import replace

from playground.importers.text.values import gather
from playground.importers.traces import langfuse
from playground.importers.traces.raw_spans import Attributes
from playground.importers.traces.values import AgentRun, ModelCall

from . import facts
from .reading import Activity, Convention, SpanReading

_PREFIX = "langfuse.observation."
_FIELD_OF_KEY = {
    "type": "type",
    "input": "input",
    "output": "output",
    "level": "level",
    "status_message": "statusMessage",
    "model.name": "model",
    "model.parameters": "modelParameters",
    "usage_details": "usageDetails",
}


def _read(reading: SpanReading) -> Activity | None:
    span = reading.span
    if not span.first(f"{_PREFIX}type"):
        return None
    fields = _as_observation(reading)
    is_input_cut = bool(span.first(f"{_PREFIX}input")) and fields["input"].value is None
    observation = langfuse.read_observation(gather(span.place, fields))
    reading.notes += observation.notes
    reading.content_switch = "" if is_input_cut else observation.content_switch
    activity = observation.activity
    if isinstance(activity, ModelCall):
        known = facts.read_facts(span)
        return replace(
            activity, facts=replace(activity.facts, started=span.started, duration_ms=known.duration_ms)
        )
    if activity is None or isinstance(activity, AgentRun):
        return activity
    return facts.tool_run(span, activity.name, activity.wire_id or "", activity.arguments, activity.output)


def _as_observation(reading: SpanReading) -> Attributes:
    """Return the fields as Langfuse's API has them. A value that was cut is left out."""
    span = reading.span
    fields = {
        "name": replace(span.place, value=span.name),
        "parentObservationId": replace(span.place, value=span.parent_id),
        "input": replace(span.place, value=None),
    }
    metadata = {}
    for key, attribute in span.attributes.items():
        name = key.removeprefix(_PREFIX)
        if name.startswith("metadata."):
            metadata[name.removeprefix("metadata.")] = attribute
        elif key.startswith(_PREFIX) and name in _FIELD_OF_KEY and not reading.is_cut(attribute):
            fields[_FIELD_OF_KEY[name]] = attribute
    return fields | {"metadata": gather(span.place, metadata)}


CONVENTION = Convention(langfuse.LABEL, _read)
