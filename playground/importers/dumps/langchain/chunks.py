"""Adds up the chunks of one streamed message."""

from dataclasses import dataclass, field
from itertools import groupby

from playground.core.jsontext import JsonObject
from playground.dialects.json_access import as_object, int_or_none, type_field
from playground.importers.dumps.located import LocatedPart, dumped_message, listed
from playground.importers.dumps.values import DumpedMessage
from playground.importers.text.values import PastedValue
from playground.transcript.messages import Call, Reasoning, Text

from .blocks import read_call
from .facts import read_facts
from .messages import read_model_content, translate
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
    content: list[LocatedPart] = []
    calls: dict[int | str, _StreamedCall] = {}
    for chunk in chunks:
        pieces = listed(chunk.holder, "tool_call_chunks")
        if not pieces:
            whole = translate(chunk)
            content += map(LocatedPart, whole.message.parts, whole.part_places)
            continue
        content += [each for each in read_model_content(chunk) if not _repeats_a_call(each)]
        for piece in pieces:
            index = int_or_none(as_object(piece.value).get("index"))
            key = f"whole {len(calls)}" if index is None else index
            calls.setdefault(key, _StreamedCall(piece)).pieces.append(read_call(as_object(piece.value)))
    parts = _with_texts_joined(content) + [LocatedPart(call.whole(), call.place) for call in calls.values()]
    return dumped_message("assistant", parts, chunks[0].place, read_facts(_metadata_of(chunks)))


def _repeats_a_call(placed: LocatedPart) -> bool:
    part, place = placed
    return isinstance(part, Call) or type_field(place.value) == "input_json_delta"


def _with_texts_joined(content: list[LocatedPart]) -> list[LocatedPart]:
    joined: list[LocatedPart] = []
    for part_class, group in groupby(content, lambda placed: type(placed.part)):
        run = list(group)
        text = "".join(part.text for part, _ in run if isinstance(part, Text | Reasoning))
        if part_class is Text:
            joined.append(LocatedPart(Text(text), run[0].place))
        elif part_class is Reasoning:
            joined.append(LocatedPart(Reasoning(text), run[0].place))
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
