"""Makes a conversation of a dump's list of messages."""

from collections.abc import Sequence
from dataclasses import replace

from playground.dialects.pairing import Pairing
from playground.importers.dumps.values import Dump, DumpedMessage
from playground.importers.text.values import PastedValue
from playground.transcript.messages import Call, Part, Result, Text
from playground.transcript.requests import Settings

from .conversation import Attempt, Conversation, Setup


def conversation_of(dump: Dump) -> Conversation:
    messages, settings, system_place = split_system_prompt(dump.messages, dump.settings)
    setup = Setup(settings, dump.tools, system_place=system_place)
    conversation = Conversation(setup=setup)
    for each in with_calls_paired(messages):
        if facts := each.reply:
            settings = replace(settings, model=dump.settings.model or facts.model or settings.model)
            setup = replace(setup, settings=settings, vendor=facts.vendor or setup.vendor)
            depth = len(conversation.messages)
            conversation.attempts.append(Attempt(setup, facts, each.place, depth, has_reply=True))
        conversation.messages.append(each)
    conversation.setup = setup
    return conversation


def split_system_prompt(
    messages: Sequence[DumpedMessage], settings: Settings
) -> tuple[Sequence[DumpedMessage], Settings, PastedValue | None]:
    """Move the leading system messages into the settings. Also return where the first of them stood."""
    count = 0
    while count < len(messages) and _is_system_prompt(messages[count]):
        count += 1
    if not count:
        return messages, settings, None
    texts = [each.message.text for each in messages[:count]]
    if settings.system and settings.system not in "\n\n".join(texts):
        texts.insert(0, settings.system)
    return messages[count:], replace(settings, system="\n\n".join(texts)), messages[0].place


def _is_system_prompt(each: DumpedMessage) -> bool:
    return each.message.role == "system" and all(isinstance(part, Text) for part in each.message.parts)


def with_calls_paired(messages: Sequence[DumpedMessage], id_prefix: str = "c") -> list[DumpedMessage]:
    """Give each call an id of its own, and each result that of its call. Orphans and repeats stay."""
    # A result goes by its id. Only where it or the call has none does the tool's name decide.
    by_id: Pairing[str] = Pairing()
    results = [result for each in messages for result in each.message.results]
    by_name: Pairing[str] = Pairing(((each.name, each.wire_id or "") for each in results), key_optional=True)
    call_count = 0
    paired = []
    for turn, each in enumerate(messages):
        parts: list[Part] = []
        for part in each.message.parts:
            if isinstance(part, Call):
                call_count += 1
                part = replace(part, id=f"{id_prefix}{call_count}")
                by_name.add_call(part.id, turn, part.name, part.wire_id or "")
                if part.wire_id:
                    by_id.add_call(part.id, turn, part.wire_id)
            elif isinstance(part, Result):
                named = by_name.match_result(part.name, part.wire_id or "")
                match = (by_id.match_result(part.wire_id) if part.wire_id else None) or named
                part = replace(part, call_id=match.call if match else None)
            parts.append(part)
        paired.append(replace(each, message=replace(each.message, parts=tuple(parts))))
    return paired
