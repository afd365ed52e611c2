"""Rules for the calls of a reply that are well formed, and still cannot be what was meant."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

from playground.core import jsontext
from playground.core.jsontext import Json, JsonObject
from playground.core.lazy_patterns import lazy_pattern
from playground.dialects.json_access import as_object
from playground.doctor.loop_view import Step, last_round_of
from playground.doctor.rule import Problem, Rule, Section
from playground.presets.call_markups import LEAKED_IN_ARGUMENTS
from playground.schemas.strict_edits import required_names
from playground.schemas.values import short_json
from playground.transcript.messages import Call
from playground.transcript.requests import Reply, Request

from .call_ids import CALL_ID_DUPLICATE
from .model_behaviour import CALL_REPEATED
from .reply_calls import about_call

CALL_DUPLICATED = Rule(
    code="call-duplicated",
    severity="warning",
    section=Section.REPLIES,
    needs="messages",
    when="A reply makes the same call twice, or makes several calls although parallel calls are off.",
    consequence="Your program runs more calls than it should, with all their effects.",
    remedy=(
        "Run equal calls once, and send that result for each id. Turn parallel calls off, and do not count "
        "on every server to obey. Behind a gateway, check that it does not send a streamed call twice."
    ),
)
ARGUMENTS_DOUBTFUL = Rule(
    code="arguments-doubtful",
    severity="warning",
    section=Section.REPLIES,
    needs="messages",
    when=(
        "An argument holds call markup, a placeholder or broken escapes, or is not in the schema. Or the "
        "schema is not known, and the arguments hold JSON in a string, a whole call or a schema."
    ),
    consequence="The tool gets a value that was not meant, or refuses the call.",
    remedy=(
        "Validate the arguments, and send the model the error. Give each parameter a plain type, with no "
        "$ref or union. On your own server, update it and match its tool-call parser to the model."
    ),
)

_MAX_READ_CHARACTERS = 2_000
_KEYWORDS_FOR_OTHER_KEYS = ("additionalProperties", "patternProperties", "allOf", "anyOf", "oneOf", "$ref")
_PLACEHOLDER = lazy_pattern(r"<[a-z]+(?:_[a-z]+)+>|YOUR_[A-Z_]+|\[object Object\]|null|undefined")
_BROKEN_ESCAPE = lazy_pattern(r"\x00[0-9a-f]{2}|^(?:\\u[0-9a-f]{4}){2}|(?:\\[23][0-7]{2}){3}|\ufffd")
# Such a tool gives another result each time, so the same call may well be made again.
_VARYING_TOOL = lazy_pattern(
    r"(?i)rand|roll|dice|flip|draw|generate|poll|status|wait|sleep|scroll|press"
    r"|next.?(?:$|page|item|step|task|batch|chunk|row|line|message|result|question)"
)
_UNFINISHED = lazy_pattern(
    r"(?i)pending|running|progress|queued|processing|wait|again|retry|not (?:yet|ready)"
)


def check_calls(reply: Reply, request: Request | None) -> Iterator[Problem]:
    calls = [call for call in reply.message.calls if not call.kind]
    schemas = {tool.name: tool.definition.get("parameters") for tool in request.tools} if request else {}
    for number, call in enumerate(reply.message.calls, 1):
        arguments = {} if call.kind else as_object(call.arguments_or(None))
        doubt = _doubt_about_values(arguments) or ("" if schemas else _doubt_about_shape(call, arguments))
        doubt = doubt or _doubt_about_keys(arguments, schemas.get(call.name))
        if doubt:
            yield ARGUMENTS_DOUBTFUL.report("", about_call(number, call, doubt))
    yield from _check_duplicates(calls, request)
    calls_known_tools = not schemas or all(call.name in schemas for call in calls)
    if request and reply.complete and calls_known_tools:
        yield from _check_asked_again(reply, request)
        yield from _check_ids_are_new(calls, request)


def _doubt_about_values(arguments: JsonObject) -> str:
    for key, value in arguments.items():
        if not isinstance(value, str) or len(value) > _MAX_READ_CHARACTERS:
            continue
        if markup := LEAKED_IN_ARGUMENTS.search(f"{key} {value}"):
            return f"{short_json(key)} holds {short_json(markup.group())}, which the server's parser left in."
        if escape := _BROKEN_ESCAPE.search(value):
            return (
                f"{short_json(key)} holds {short_json(escape.group())}, a broken escape of other characters."
            )
        if _PLACEHOLDER.fullmatch(value):
            return f"{short_json(key)} is the placeholder {short_json(value)}, and not a value."
    return ""


def _doubt_about_keys(arguments: JsonObject, schema: Json) -> str:
    """Such a key is valid where the schema says nothing of others, and still the tool does not know it."""
    properties = as_object(as_object(schema).get("properties"))
    if not properties or not as_object(schema).keys().isdisjoint(_KEYWORDS_FOR_OTHER_KEYS):
        return ""
    unknown = [key for key in arguments if key not in properties]
    is_reported_already = any(name not in arguments for name in required_names(as_object(schema)))
    return (
        f"{short_json(unknown[0])} is not a parameter of the tool."
        if unknown and not is_reported_already
        else ""
    )


def _doubt_about_shape(call: Call, arguments: JsonObject) -> str:
    if arguments.get("name") == call.name and not arguments.keys().isdisjoint(("arguments", "parameters")):
        return "The arguments are a whole call, with the real ones nested inside."
    if arguments.get("type") == "object" and "properties" in arguments:
        return 'The arguments copy the form of the schema, with the values under "properties".'
    for key, value in arguments.items():
        if _is_json_text(value):
            return (
                f"{short_json(key)} is JSON inside a string. The tool may expect the array or object itself."
            )
    return ""


def _is_json_text(value: Json) -> bool:
    if not isinstance(value, str) or not value.startswith(("[", "{")):
        return False
    return isinstance(jsontext.parse_or(value), list | dict)


def _check_duplicates(calls: list[Call], request: Request | None) -> Iterator[Problem]:
    ids = [call.wire_id for call in calls if call.wire_id]
    if len(set(ids)) < len(ids):
        return  # Calls that share an id have their own rule.
    steps = [Step(call.name, call.arguments, None) for call in calls if not _VARYING_TOOL.search(call.name)]
    counts = Counter(step.call_key for step in steps)
    if twin := next((step for step in steps if counts[step.call_key] > 1), None):
        times = counts[twin.call_key]
        message = f"The reply calls {short_json(twin.name)} {times} times with the same arguments."
        yield CALL_DUPLICATED.report("", message)
    elif request and request.settings.parallel_calls is False and len(calls) > 1:
        yield CALL_DUPLICATED.report("", f"Parallel calls are off, but the reply has {len(calls)} calls.")


def _check_ids_are_new(calls: list[Call], request: Request) -> Iterator[Problem]:
    used = {call.wire_id for message in request.messages for call in message.calls if call.wire_id}
    if reused := next((call.wire_id for call in calls if call.wire_id in used), None):
        rule = replace(
            CALL_ID_DUPLICATE,
            severity="warning",
            consequence="A client that keeps calls by id skips it, and some providers refuse the history.",
        )
        yield rule.report("", f"The id {short_json(reused)} is that of a call in an earlier turn.")


def _check_asked_again(reply: Reply, request: Request) -> Iterator[Problem]:
    """Report a reply that does nothing but ask for what it has just been given."""
    turns = last_round_of([*request.messages, reply.message])
    if len(turns) < 2 or not turns[-1].steps:
        return
    settled = {step.call_key for step in turns[-2].steps if _is_settled(step)}
    if not all(step.call_key in settled for step in turns[-1].steps):
        return
    name = short_json(turns[-1].steps[0].name)
    message = f"The model has just had the result of {name}, and makes the same call again."
    remedy = (
        "Check that the result reaches the model: a chat template or a gateway may drop the tool's role or "
        f"content that is a list. {CALL_REPEATED.remedy}"
    )
    yield replace(CALL_REPEATED, remedy=remedy).report("", message)


def _is_settled(step: Step) -> bool:
    if step.outcome is None or not step.has_succeeded or _VARYING_TOOL.search(step.name):
        return False
    return not _UNFINISHED.search(jsontext.as_text(step.outcome.payload)[:_MAX_READ_CHARACTERS])
