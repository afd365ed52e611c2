"""Leads from a finding about the request that a conversation would send back into the paste."""

from playground.core import pointers
from playground.doctor.branches import StepFinding, WrittenRequest
from playground.importers.dumps.values import DumpedMessage
from playground.importers.text.values import PastedValue
from playground.matching import turns
from playground.transcript.context import SentMessage
from playground.transcript.messages import Call, Result

from .conversation import Conversation


def place_of(step: StepFinding, written: WrittenRequest, conversation: Conversation) -> PastedValue | None:
    """Return None if the finding is about nothing that has a place of its own, such as a setting."""
    setup = conversation.setup
    place = written.encoded.place_of(step.finding.pointer)
    if place and place.kind == "tool" and setup.tools:
        return _inside_tool(setup.tools[place.index].place, step.finding.pointer)
    if place and place.kind == "setting":
        return setup.system_place if place.setting == "system" else None
    if place and place.kind == "message" and _is_about_models_own_call(step, written.sent[place.index]):
        return _of_step(conversation.messages[step.depth - 1], step.call_id)
    if place and place.kind == "message" and (source := _source_of(written.sent[place.index], conversation)):
        return source.place if place.part is None else source.place_of(place.part)
    return _of_step(conversation.messages[step.depth - 1], step.call_id) if step.depth else None


def _is_about_models_own_call(step: StepFinding, sent: SentMessage) -> bool:
    """A program may mend a call before it sends it back. Only an error is then about what it sent."""
    is_altered_call = sent.form == "altered" and bool(step.call_id and sent.message.calls)
    return is_altered_call and step.finding.severity != "error"


def _source_of(sent: SentMessage, conversation: Conversation) -> DumpedMessage | None:
    """What the program altered or inserted stands only in its last request."""
    if sent.form == "kept":
        return conversation.messages[sent.depth - 1]
    key = turns.turn_key(sent.message)
    return next((each for each in conversation.last_sent if turns.turn_key(each.message) == key), None)


def _of_step(source: DumpedMessage, call_id: str) -> PastedValue:
    for index, part in enumerate(source.message.parts):
        is_call = isinstance(part, Call) and part.id == call_id
        is_result = isinstance(part, Result) and part.call_id == call_id
        if is_call or is_result:
            return source.place_of(index)
    return source.place


def _inside_tool(tool: PastedValue, pointer: str) -> PastedValue:
    """Each format wraps a tool in its own way, but the path through its schema's properties is the same."""
    steps = pointers.split(pointer)
    place = _schema_in(tool, levels=2)
    if place is None or "properties" not in steps:
        return tool
    for step in steps[steps.index("properties") :]:
        if not (isinstance(place.value, dict) and step in place.value):
            break
        place = place.child(step)
    return place


def _schema_in(place: PastedValue, levels: int) -> PastedValue | None:
    if not isinstance(place.value, dict):
        return None
    if "properties" in place.value:
        return place
    if not levels:
        return None
    return next(filter(None, (_schema_in(place.child(key), levels - 1) for key in place.value)), None)
