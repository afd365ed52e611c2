"""Rules for one reply, and the checks that apply other topics' rules to it.

A streamed reply has no JSON to point into. So the pointers are empty, and each message names the place.
`doctor.reply_places` finds it in the reply's bytes.
"""

from collections.abc import Iterator
from dataclasses import replace

from playground import dialects
from playground.core import jsontext
from playground.core.jsonref import JsonRef
from playground.core.jsontext import Json, JsonError
from playground.core.lazy_patterns import lazy_pattern
from playground.dialects.declared_tools import DeclaredTools
from playground.dialects.json_access import as_object, as_string
from playground.dialects.layout import HistoryLayout
from playground.doctor.loop_view import is_blank
from playground.doctor.rule import Problem, Rule, Section
from playground.presets.call_markups import INNER_PARALLEL_TOOL, find_template_token
from playground.schemas.values import short_json
from playground.transcript.messages import CUSTOM, Call, Reasoning, ServerStep, Unknown
from playground.transcript.requests import Reply, Request

from .arguments import ARGUMENTS_TRUNCATED, ARGUMENTS_WRONG_TYPE, SchemaChecker, parse_arguments
from .call_ids import CALL_ID_INVALID, report_duplicate_id
from .call_names import CALL_NAME_INVALID
from .model_behaviour import report_unknown_tool
from .reply_calls import about_call
from .tool_choice import check_obeyed

REPLY_INCOMPLETE = Rule(
    code="reply-incomplete",
    severity="warning",
    section=Section.REPLIES,
    needs="messages",
    when=(
        "A reply ends in an error or a refusal, is paused or stopped early, has no end marker, or has a stop "
        "reason that Toolstep does not know."
    ),
    consequence="Its text and calls may be partial.",
    remedy="Check how a reply ended before you run its calls, even under HTTP 200.",
)
REPLY_EMPTY = Rule(
    code="reply-empty",
    severity="warning",
    section=Section.REPLIES,
    needs="messages",
    when=(
        "A reply, or a turn after results, has no call and no text. Or a reply has no choices, or its stop "
        "reason announces a call that it lacks."
    ),
    consequence="A loop that trusts the stop reason has nothing to run, or shows an empty answer.",
    remedy="Go by the calls that a reply holds, and ask again when it has neither a call nor text.",
)
OUTPUT_NOT_JSON = Rule(
    code="output-not-json",
    severity="warning",
    section=Section.REPLIES,
    needs="messages",
    when="JSON output was asked for, and the answer is not JSON.",
    consequence="Your program fails when it parses the answer.",
    remedy="Ask for JSON in the prompt too, leave room in the token limit, and retry when parsing fails.",
)
OUTPUT_VIOLATES_SCHEMA = Rule(
    code="output-violates-schema",
    severity="warning",
    section=Section.REPLIES,
    needs="messages",
    when="The answer does not fit the schema of the response format.",
    consequence="Your program gets data that it does not expect.",
    remedy="Validate every answer yourself: some providers, SambaNova among them, do not enforce strict.",
)

_MAX_TOKENS_OF_SILENCE = 10  # An empty turn still has a few tokens of the template.
_MIN_DOUBLED_NAME = 8
_NOT_IN_NAMES = lazy_pattern(r"""[\s(){}\[\]<>"'=]""")

_ENDINGS = {
    "length": "The reply was stopped by the token limit.",
    "refused": "The reply was refused by the model or a filter.",
    "error": "The reply ends in an error.",
    "cut": "The reply breaks off with no end marker.",
    "pending": "The response is still being made in the background, so this is not its answer.",
    "paused": "The provider paused the turn ({reason}). Send the reply back as it is, and the model goes on.",
    "stopped": "The provider stopped the reply early ({reason}).",
    "unknown": "The stop reason {reason} is unknown to Toolstep, so the reply may not be whole.",
}


def check_ending(reply: Reply, request: Request | None) -> Iterator[Problem]:
    if reply.complete:
        yield from _check_has_content(reply, request)
        return
    message = _ENDINGS[reply.ending].format(reason=short_json(reply.stop_reason))
    if reply.ending == "length" and is_blank(reply.message.parts) and _has_reasoned(reply):
        message += " The model spent it all on reasoning, so raise the limit or lower the effort."
    if reply.explanation:
        message += f" The provider says: {reply.explanation[:500]}"
    if reply.error:
        message += f" The provider says: {reply.error.message[:500]}"
    if reply.refusal:
        message += f" The model says: {reply.refusal[:500]}"
    yield REPLY_INCOMPLETE.report("", message)


def _has_reasoned(reply: Reply) -> bool:
    return bool(reply.usage.reasoning_tokens) or any(
        isinstance(part, Reasoning) for part in reply.message.parts
    )


def _check_has_content(reply: Reply, request: Request | None) -> Iterator[Problem]:
    if any(flaw.kind == "no-choices" for flaw in reply.flaws):
        return  # That is reported in its own words.
    parts = reply.message.parts
    is_empty = is_blank(parts)
    has_call = any(isinstance(part, Call | ServerStep | Unknown) for part in parts)
    if reply.announces_calls and not has_call:
        lacking = "no call and no text" if is_empty else "no call"
        yield REPLY_EMPTY.report(
            "", f"The stop reason is {short_json(reply.stop_reason)}, but there is {lacking}."
        )
    elif is_empty and any(isinstance(part, Reasoning) for part in parts):
        yield REPLY_EMPTY.report("", "The reply has only reasoning, with no call and no text.")
    elif is_empty:
        yield _report_silence(reply, request)


def _report_silence(reply: Reply, request: Request | None) -> Problem:
    message = "The reply has no call and no text."
    written = (reply.usage.output_tokens or 0) - (reply.usage.reasoning_tokens or 0)
    last = request.messages[-1] if request and request.messages else None
    if written > _MAX_TOKENS_OF_SILENCE:
        message += f" Yet the model wrote {written:,} tokens, so the server may have dropped a call."
        remedy = "Update the server, and match its tool-call parser to the model. Try it without streaming."
        remedy += " If this is only the last chunk of a stream, look for the calls in the chunks before it."
    elif last and last.results and last.text.strip():
        message += " The last message has text beside its results, which can make the model end its turn."
        remedy = "Send the results with no text after them."
    elif last and last.results:
        message += " It comes straight after the results, which the model may not have seen."
        remedy = "Send each result as a plain string, and ask in the system prompt for an answer after it."
    elif last is None:
        message += " After results, a model may end its turn so if it has said everything before its calls."
        remedy = "Then use its earlier text, or ask for an answer. Send results with no text after them."
    else:
        return REPLY_EMPTY.report("", message)
    return replace(REPLY_EMPTY, remedy=f"{remedy} {REPLY_EMPTY.remedy}").report("", message)


def check_calls(reply: Reply, request: Request | None) -> Iterator[Problem]:
    tools = declared_tools_of(request or Request())
    layout = _layout_of(reply)
    needs_ids = layout is None or layout.has_an_id_per_call
    if request and _has_legacy_call(reply) and _uses_only_new_tools(request):
        yield _report_legacy_call()
    schema_checker = SchemaChecker()
    seen_ids = set()
    for number, call in enumerate(reply.message.calls, 1):
        problems = list(_check_call(call, reply, tools, schema_checker))
        if needs_ids and call.wire_id and call.wire_id in seen_ids:
            problems.append(report_duplicate_id(call.wire_id, ""))
        elif needs_ids and not call.wire_id and not _has_legacy_call(reply):
            problems.append(_report_missing_id())
        seen_ids.add(call.wire_id)
        for problem in problems:
            message = about_call(number, call, problem.finding.message)
            yield Problem(problem.rule, replace(problem.finding, message=message, fix=""))


def _has_legacy_call(reply: Reply) -> bool:
    """A call in the legacy spelling has no id."""
    origin = reply.message.origin
    legacy = dialects.profile_of(origin.dialect).legacy if origin else None
    return bool(origin and legacy and any(map(legacy.has_call, origin.raw)))


def _uses_only_new_tools(request: Request) -> bool:
    origin = request.settings.origin
    return bool(request.tools and origin and as_object(origin.raw).get("tools"))


def _report_legacy_call() -> Problem:
    rule = replace(
        CALL_ID_INVALID,
        severity="warning",
        consequence='A program that reads "tool_calls" sees no call.',
        remedy='Update the server or the gateway. Until then, read "function_call" too, and make up an id.',
    )
    return rule.report(
        "", 'The request has "tools", but the call comes in the old "function_call", with no id.'
    )


def _check_call(
    call: Call, reply: Reply, tools: DeclaredTools, schema_checker: SchemaChecker
) -> Iterator[Problem]:
    if call.is_builtin:
        return
    tool = tools.find(call)
    is_unknown = tool is None and tools.are_all_known
    if tool is None and (problem := _check_name(call)):
        yield problem
    elif is_unknown:
        yield report_unknown_tool(call.name, tools.names, "")
    if call.kind == CUSTOM:
        return  # Its input is free text.
    value, problem = _read_arguments(call, reply)
    if problem is None and not is_unknown and not (tool and tool.builtin_of):
        schema = tool.definition.get("parameters") if tool else None
        problem = schema_checker.check_arguments(value, call.name, schema, "")
    if problem:
        yield problem


def _report_missing_id() -> Problem:
    """In a reply the fault is the server's, so it has other words than in a request."""
    rule = replace(
        CALL_ID_INVALID,
        severity="warning",
        consequence="Its result cannot name it, and most providers refuse such a call when it is sent back.",
        remedy="Make up an id for the call, and use it for the call and its result. Or update the server.",
    )
    return rule.report("", "It has no id.")


def _check_name(call: Call) -> Problem | None:
    name = call.name
    if not name.strip():
        message = "Its name is empty."
        if inner := as_string(as_object(call.arguments_or(None)).get("name")):
            message += f" Its arguments hold the whole call to {short_json(inner)}, which was not unwrapped."
    elif token := find_template_token(name):
        message = f"Its name holds {short_json(token)}, which is syntax of the model's chat template."
    elif _NOT_IN_NAMES.search(name):
        message = "Its name holds more than a name, such as spaces or arguments."
    elif len(name) >= _MIN_DOUBLED_NAME and name == name[: len(name) // 2] * 2:
        message = "Its name is written twice, as when the fragments of a stream are joined wrongly."
    elif name == INNER_PARALLEL_TOOL:
        message = "That is the model's inner wrapper for parallel calls. The real ones are in its arguments."
    else:
        return None
    rule = replace(
        CALL_NAME_INVALID,
        consequence="Your program finds no such tool, and many providers refuse the name in the history.",
        remedy=(
            "Update the server, and match its tool-call parser and chat template to the model. Until then, "
            "cut the name down to a tool's own, or ask again."
        ),
    )
    return rule.report("", message)


def _read_arguments(call: Call, reply: Reply) -> tuple[Json, Problem | None]:
    layout = _layout_of(reply)
    text = call.arguments
    if not text.strip():
        if not reply.complete:
            return None, ARGUMENTS_TRUNCATED.report("", "The reply stops before the arguments.")
        if layout is None or layout.object_arguments:
            text = "{}"
    if layout and layout.object_arguments and isinstance(jsontext.parse_or(text), str):
        message = f"The arguments are the string {text[:100]}, and must be an object."
        return None, ARGUMENTS_WRONG_TYPE.report("", message)
    return parse_arguments(JsonRef(text))


def declared_tools_of(request: Request) -> DeclaredTools:
    return DeclaredTools(request.tools, request.settings, lambda: request.messages)


def _layout_of(reply: Reply) -> HistoryLayout | None:
    origin = reply.message.origin
    return dialects.profile_of(origin.dialect).history if origin else None


def check_choice(reply: Reply, request: Request | None) -> Iterator[Problem]:
    choice = request.settings.tool_choice if request else None
    # A tool that the provider ran itself can satisfy the choice, though the reply has no call.
    used_builtin = any(isinstance(part, ServerStep) for part in reply.message.parts)
    if choice and reply.complete and (reply.message.calls or not used_builtin):
        chosen = [choice.name] if choice.mode == "named" else []
        yield from check_obeyed(choice.mode, chosen, [call.name for call in reply.message.calls], "")


def check_output(reply: Reply, request: Request | None) -> Iterator[Problem]:
    output_format = request.settings.output_format if request else None
    if not output_format or not reply.complete or reply.message.calls:
        return
    try:
        value = jsontext.parse(reply.message.text)
    except JsonError as error:
        yield OUTPUT_NOT_JSON.report("", f"The answer does not parse: {error}.")
        return
    schema = {"type": "object"} if output_format.kind == "json_object" else output_format.schema
    summary = "The answer does not fit the response format"
    if problem := SchemaChecker().check_value(value, schema, OUTPUT_VIOLATES_SCHEMA, "", summary):
        yield problem
