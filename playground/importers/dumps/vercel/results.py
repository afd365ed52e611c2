"""Reads the steps in the result of generateText or streamText. Each is one request and its tools' results."""

from dataclasses import replace

from playground.core.jsontext import Json, JsonObject
from playground.dialects.json_access import (
    as_object,
    as_string,
    field_text,
    int_or_none,
    type_field,
    value_at,
)
from playground.dialects.stop_reasons import ending_of
from playground.importers.dumps.located import LocatedPart, dumped_message, listed, read_time
from playground.importers.dumps.values import Dump, ReplyFacts
from playground.importers.text.values import PastedValue
from playground.importers.traces import payloads
from playground.transcript.messages import Reasoning, Result, Text
from playground.transcript.requests import Usage

from . import parts
from .messages import History

LABEL = "a Vercel AI SDK result"
_NO_PROMPT_NOTE = "The steps do not hold the prompt, so the conversation begins with the model's first reply."


def read_steps(steps: list[PastedValue]) -> Dump:
    history = History()
    for step in steps:
        _add_step(history, step)
    return _with_prompt(history.as_dump(LABEL), steps[0])


def _with_prompt(dump: Dump, first_step: PastedValue) -> Dump:
    """Only the body of the first request has the prompt and the tools."""
    body = first_step.get("request", "body")
    request = payloads.read_input(body) if body and not body.is_shortened else None
    if request is None:
        return replace(dump, notes=(*dump.notes, _NO_PROMPT_NOTE))
    messages = (*request.sent, *dump.messages)
    return replace(dump, messages=messages, tools=request.tools, settings=request.settings)


def _add_step(history: History, step: PastedValue) -> None:
    # Version 4 has a list for each kind of part.
    entries = listed(step, "content") or listed(step, "toolCalls") + listed(step, "toolResults")
    step.paste.count_work(1 + len(entries))
    outcomes = [each for each in entries if type_field(each.value) in ("tool-result", "tool-error")]
    said = [each for each in entries if type_field(each.value) not in ("tool-result", "tool-error", "source")]
    by_provider = [each for each in outcomes if each.value.get("providerExecuted") is True]
    content = _version_4_texts(step) + history.read_parts(said + by_provider)
    history.messages.append(dumped_message("assistant", content, step, _read_facts(step.value)))
    sent = _sent_results(step)
    results = [
        LocatedPart(sent.get(parts.call_id_of(each)) or _read_outcome(each), each)
        for each in outcomes
        if each.value.get("providerExecuted") is not True
    ]
    if results:
        history.messages.append(dumped_message("tool", results, results[0].place))


def _version_4_texts(step: PastedValue) -> list[LocatedPart]:
    if "content" in step.value:
        return []
    kinds = {"reasoning": Reasoning, "text": Text}
    present = [key for key in kinds if as_string(step.value.get(key))]
    return [LocatedPart(kinds[key](step.value[key]), step.child(key)) for key in present]


def _sent_results(step: PastedValue) -> dict[str | None, Result]:
    """The step's messages have each result as the model gets it, and an error's words, which JSON loses."""
    last = listed(step.get("response"), "messages")[-1:]
    entries = [entry for message in last for entry in listed(message, "content")]
    whole = [each for each in entries if type_field(each.value) == "tool-result" and not each.is_shortened]
    return {parts.call_id_of(each): parts.read_result(each) for each in whole}


def _read_outcome(entry: PastedValue) -> Result:
    if type_field(entry.value) == "tool-result":
        return parts.read_plain_output(entry)
    error = entry.value.get("error")
    return parts.result_of(
        entry, as_string(as_object(error).get("message")) or field_text(error), is_error=True
    )


def _read_facts(step: JsonObject) -> ReplyFacts:
    response = as_object(step.get("response"))
    model = as_object(step.get("model"))
    finish_reason = as_string(step.get("finishReason"))
    return ReplyFacts(
        model=as_string(model.get("modelId") or response.get("modelId")),
        vendor=as_string(model.get("provider")),
        id=as_string(response.get("id")),
        usage=_read_usage(step.get("usage")),
        stop_reason=as_string(step.get("rawFinishReason")) or finish_reason,
        ending=ending_of(finish_reason.replace("-", "_")),
        started=read_time(response.get("timestamp")),
    )


def _read_usage(usage: Json) -> Usage:
    def count(*paths: str) -> int | None:
        counts = (int_or_none(value_at(usage, *path.split("."))) for path in paths)
        return next((each for each in counts if each is not None), None)

    return Usage(
        input_tokens=count("inputTokens", "promptTokens"),
        output_tokens=count("outputTokens", "completionTokens"),
        cached_tokens=count("inputTokenDetails.cacheReadTokens", "cachedInputTokens"),
        reasoning_tokens=count("outputTokenDetails.reasoningTokens", "reasoningTokens"),
        cache_write_tokens=count("inputTokenDetails.cacheWriteTokens") or None,
    )
