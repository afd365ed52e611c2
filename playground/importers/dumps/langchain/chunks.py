"""Adds up the chunks of one streamed message."""

from dataclasses import dataclass, field, replace
from itertools import groupby

from playground.core.jsontext import JsonObject
from playground.dialects.json_access import as_list, as_object, int_or_none, type_field
from playground.importers.dumps.values import DumpedMessage
from playground.importers.text.values import PastedValue
from playground.transcript.messages import Call, Reasoning, Text

from .blocks import PlacedPart, read_call
from .facts import read_facts
from .messages import message_of, read_model_content, translate
from .spellings import RawMessage


@dataclass
class _StreamedCall:
    place: PastedValue
    pieces: list[Call] = field(default_factory=list)

    def whole(self) -> Call:
        name = "".join(piece.name for piece in self.pieces)
        arguments = "".join(piece.arguments for piece in self.pieces)
        wire_id = next((piece.wire_id for piece in self.pieces if piece.wire_id), None)
        return Call("", name, arguments, wire_id)


def add_up(chunks: list[RawMessage]) -> DumpedMessage:
    """A chunk's `tool_calls` are guesses from part of the text, so only its `tool_call_chunks` count."""
    content: list[PlacedPart] = []
    calls: dict[int | str, _StreamedCall] = {}
    for chunk in chunks:
        pieces = chunk.holder.get("tool_call_chunks")
        if pieces is None or not as_list(pieces.value):
            whole = translate(chunk)
            content += zip(whole.message.parts, whole.part_places, strict=True)
            continue
        content += [each for each in read_model_content(chunk) if not _repeats_a_call(each)]
        for piece in pieces.elements():
            index = int_or_none(as_object(piece.value).get("index"))
            key = f"whole {len(calls)}" if index is None else index
            calls.setdefault(key, _StreamedCall(piece)).pieces.append(read_call(as_object(piece.value)))
    parts = _with_texts_joined(content) + [(call.whole(), call.place) for call in calls.values()]
    return replace(message_of("assistant", parts, chunks[0].place), reply=read_facts(_metadata_of(chunks)))


def _repeats_a_call(placed: PlacedPart) -> bool:
    part, place = placed
    return isinstance(part, Call) or type_field(place.value) == "input_json_delta"


def _with_texts_joined(content: list[PlacedPart]) -> list[PlacedPart]:
    joined: list[PlacedPart] = []
    for part_class, group in groupby(content, lambda placed: type(placed[0])):
        run = list(group)
        text = "".join(part.text for part, _ in run if isinstance(part, Text | Reasoning))
        if part_class is Text:
            joined.append((Text(text), run[0][1]))
        elif part_class is Reasoning:
            joined.append((Reasoning(text), run[0][1]))
        else:
            joined += run
    return joined


def _metadata_of(chunks: list[RawMessage]) -> JsonObject:
    """Each chunk's counts are its own share, as when LangChain adds chunks."""
    metadata: JsonObject = {}
    usage: JsonObject = {}
    for chunk in chunks:
        metadata |= {
            key: value for key, value in as_object(chunk.fields.get("response_metadata")).items() if value
        }
        for key, value in as_object(chunk.fields.get("usage_metadata")).items():
            if (count := int_or_none(value)) is not None:
                usage[key] = (int_or_none(usage.get(key)) or 0) + count
            elif value:
                usage[key] = value
    return {"response_metadata": metadata, "usage_metadata": usage}
