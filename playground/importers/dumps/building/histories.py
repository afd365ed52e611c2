"""Makes a conversation of a dump's list of messages."""

from collections.abc import Sequence
from dataclasses import replace

from playground.dialects.pairing import Pairing
from playground.importers.dumps.values import Dump, DumpedMessage, DumpedTool, ReplyFacts
from playground.transcript.messages import Call, Part, Result, Text
from playground.transcript.requests import Settings

from .conversation import Attempt, Conversation, Setup
from .tool_runs import CallFinder


def conversation_of(dump: Dump) -> Conversation:
    """The dump must have a message."""
    messages, setup = split_setup(dump.messages, dump.settings, dump.tools)
    conversation = Conversation(dump.messages[0].place, with_calls_paired(messages), invalid=dump.invalid)
    for depth, each in enumerate(conversation.messages):
        if each.reply and each.reply != ReplyFacts():
            model = each.reply.model or setup.settings.model
            vendor = each.reply.vendor or setup.vendor
            setup = replace(setup, settings=replace(setup.settings, model=model), vendor=vendor)
            conversation.attempts.append(Attempt(setup, each.reply, each.place, depth, has_reply=True))
    conversation.setup = setup

    finder = CallFinder([conversation])
    for run in dump.tool_runs:
        if found := finder.find(run):
            conversation.tool_runs.append((found.call.id, run))
    return conversation


def split_setup(
    messages: Sequence[DumpedMessage], settings: Settings, tools: tuple[DumpedTool, ...] | None
) -> tuple[Sequence[DumpedMessage], Setup]:
    """Return the messages without the system prompt that they begin with, and a setup that has it."""
    count = 0
    while count < len(messages) and _is_system_prompt(messages[count]):
        count += 1
    if not count:
        return messages, Setup(settings, tools)
    system = "\n\n".join(each.message.text for each in messages[:count])
    if settings.system not in system:
        system = f"{settings.system}\n\n{system}"
    return messages[count:], Setup(replace(settings, system=system), tools, system_place=messages[0].place)


def _is_system_prompt(each: DumpedMessage) -> bool:
    return each.message.role == "system" and all(isinstance(part, Text) for part in each.message.parts)


def with_calls_paired(messages: Sequence[DumpedMessage], id_prefix: str = "c") -> list[DumpedMessage]:
    """Give each call an id of its own, and each result that of its call. Orphans and repeats stay."""
    # A result goes by its id. Only where it or its call has none does the tool's name decide.
    by_id: Pairing[str] = Pairing()
    results = [result for each in messages for result in each.message.results]
    by_name: Pairing[str] = Pairing(((each.name, each.wire_id or "") for each in results), key_optional=True)
    call_count = 0
    paired = []
    for turn, each in enumerate(messages):
        if not (each.message.calls or each.message.results):
            paired.append(each)
            continue
        parts: list[Part] = []
        for part in each.message.parts:
            if isinstance(part, Call):
                call_count += 1
                part = replace(part, id=f"{id_prefix}{call_count}")
                by_name.add_call(part.id, turn, part.name, part.wire_id or "")
                if part.wire_id:
                    by_id.add_call(part.id, turn, part.wire_id)
            elif isinstance(part, Result):
                match = by_name.match_result(part.name, part.wire_id or "")
                if part.wire_id:
                    match = by_id.match_result(part.wire_id) or match
                part = replace(part, call_id=match.call if match else None)
            parts.append(part)
        paired.append(replace(each, message=replace(each.message, parts=tuple(parts))))
    return paired
