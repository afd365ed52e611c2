"""Rules for a reply that is whole and still no answer: it waits, its own tool failed, or its text is raw."""

import re
from collections.abc import Iterator
from dataclasses import replace

from playground.core import jsontext
from playground.core.jsontext import JsonObject
from playground.core.lazy_patterns import lazy_pattern
from playground.dialects.json_access import as_object, as_string, objects_in
from playground.doctor.rule import Problem, Rule, Section
from playground.doctor.written_calls import find_marked_call, find_written_call
from playground.presets.call_markups import LEAKED_IN_TEXT
from playground.schemas.values import short_json
from playground.transcript.messages import APPROVAL, Call, Reasoning, ServerStep, Text
from playground.transcript.requests import Reply, Request

from .failed_results import RESULT_IS_ERROR
from .replies import REPLY_EMPTY

APPROVAL_PENDING = Rule(
    code="approval-pending",
    severity="warning",
    section=Section.REPLIES,
    needs="messages",
    when="A reply stops to ask whether the provider may call an MCP server, and has no text.",
    consequence="The tool has not run, and a program that reads only the text shows nothing.",
    remedy=(
        'Send an mcp_approval_response with the id of the request, or set "require_approval": "never" on '
        "the tool if you trust the server."
    ),
)
TEMPLATE_LEAKED = Rule(
    code="template-leaked",
    severity="warning",
    section=Section.REPLIES,
    needs="messages",
    when="The text holds tokens of a chat template, or call markup beside the calls that were parsed.",
    consequence="The user sees raw markup, a call in it does not run, and the model may copy it later.",
    remedy=(
        "Update the server, and match its chat template, reasoning parser and tool-call parser to the model. "
        "Strip the markup before you send the turn back."
    ),
)
TEXT_REPEATS = Rule(
    code="text-repeats",
    severity="warning",
    section=Section.REPLIES,
    needs="messages",
    when="The text ends in one piece that is repeated over 300 characters, or in a long run of white space.",
    consequence="The model is stuck. It makes no call, and often goes on to the token limit.",
    remedy=(
        "Use the sampling settings that the model's maker advises, and no temperature of 0. On your own "
        "server, check the chat template, the stop tokens and the quantisation."
    ),
)
RESULT_NOT_SEEN = Rule(
    code="result-not-seen",
    severity="warning",
    section=Section.REPLIES,
    needs="messages",
    when="The request ends with results that have content, and the model says that it got none.",
    consequence="The result was most likely lost between your program and the model.",
    remedy=(
        "Send the result as a plain string with its call's id and name. Check that the chat template or the "
        "gateway passes the tool's role on, and that the prompt fits the context."
    ),
)

_MAX_READ_CHARACTERS = 20_000
_REPEATING_CHARACTERS = 300
_ENDLESS_WHITE_SPACE = 100
_MAX_PIECE_LENGTH = 60
_OUTCOME_TYPES = ("_call", "_result", "_list_tools")
_CODE = lazy_pattern(r"```.*?```|`[^`\n]*+`", re.DOTALL)
_TOKEN = r"(?:<\|[\w/]{1,40}\|?>|\[/?(?:TOOL_\w{1,20}|INST)\]|<unused\d+>|</(?:parameter|invoke|arg_value)>)"
_TOKEN_AT_AN_END = rf"\A{_TOKEN}|{_TOKEN}\Z"
_SCRAP_OF_JSON = r"""(?=.*[{}])[{}\[\]",:\s]{1,40}|\[?\{\s*"(?:name|tool_calls|function)"?:?\s*"?"""
_MISSES_RESULT = lazy_pattern(
    r"(?i)\bI (?:did not|didn['’]t|have not|haven['’]t|do not|don['’]t) (?:yet )?(?:receive|see|get|got)\w* "
    r"(?:\w+ ){0,2}(?:result|output|response)s? (?:from|of) the (?:\w+ )?(?:tool|function)"
    r"|(?:没有|未)收到.{0,6}(?:工具|函数)"
)


def check_waiting(reply: Reply, request: Request | None) -> Iterator[Problem]:
    approval = next((call for call in reply.message.calls if call.kind == APPROVAL), None)
    if approval and not reply.message.text.strip():
        name = short_json(approval.qualified_name)
        message = f"The reply has no answer: it waits for your approval to call {name}."
        yield APPROVAL_PENDING.report("", message + _name_asking_tool(approval, request))


def _name_asking_tool(approval: Call, request: Request | None) -> str:
    for index, tool in enumerate(request.tools if request else ()):
        if tool.definition.get("server_label") == approval.namespace:
            return f" The tool at /tools/{index} asks for that, as it does by default."
    return ""


def check_server_steps(reply: Reply, request: Request | None) -> Iterator[Problem]:
    message = reply.message
    steps = [part for part in message.parts if isinstance(part, ServerStep)]
    if not reply.complete or message.calls or message.origin is None:
        return
    items = objects_in(message.origin.raw)
    blocks = [block for item in items for block in (item, *objects_in(item.get("content")))]
    outcomes = [block for block in blocks if as_string(block.get("type")).endswith(_OUTCOME_TYPES)]
    # Only the last counts, since the model may have got past an earlier failure.
    if outcomes and (error := _error_of(outcomes[-1])):
        rule = replace(RESULT_IS_ERROR, remedy="Check the tool's settings and limits, and its server's log.")
        yield rule.report("", f"A tool that the provider ran has failed: {short_json(error, 200)}.")
    elif steps and items and _shows_nothing(reply) and not any("image" in step.name for step in steps):
        yield REPLY_EMPTY.report(
            "", f"The reply ends with the provider's step {short_json(steps[-1].name)}, and has no text."
        )


def _shows_nothing(reply: Reply) -> bool:
    is_plain = all(isinstance(part, ServerStep | Reasoning | Text) for part in reply.message.parts)
    return is_plain and not reply.message.text.strip()


def _error_of(block: JsonObject) -> str:
    error = block.get("error") or as_object(block.get("content")).get("error_code")
    if not error and block.get("is_error") is True:
        error = block.get("content")
    return jsontext.as_text(error) if error else ""


def check_raw_text(reply: Reply, request: Request | None) -> Iterator[Problem]:
    text = reply.message.text[:_MAX_READ_CHARACTERS]
    prose = _CODE.sub("", text)
    if reply.message.calls and (written := find_marked_call(prose, None)):
        message = (
            f"Beside its calls, the text has one to {short_json(written.name)} in {written.markup.label}."
        )
        yield TEMPLATE_LEAKED.report("", message)
    elif (token := _find_token(prose.strip())) and not find_written_call(text, None):
        _, bracket, rest = token.group().partition("<")
        yield TEMPLATE_LEAKED.report("", f"The text holds the template's {short_json(bracket + rest)}.")
    elif re.fullmatch(_SCRAP_OF_JSON, text.strip()) and reply.complete and jsontext.parse_or(text) is None:
        message = (
            f"The whole text is {short_json(text.strip())}, a scrap of a call that the parser let through."
        )
        yield TEMPLATE_LEAKED.report("", message)
    elif text.rstrip().endswith("</think>") and not reply.message.calls and not find_written_call(text, None):
        yield REPLY_EMPTY.report(
            "", "The text is only reasoning in <think> tags, with no call and no answer."
        )


def _find_token(prose: str) -> re.Match[str] | None:
    """Every model has tokens of its own. One that opens or closes the text is no example of one."""
    return LEAKED_IN_TEXT.search(prose) or re.search(_TOKEN_AT_AN_END, prose)


def check_repetition(reply: Reply, request: Request | None) -> Iterator[Problem]:
    text = reply.message.text
    if len(text) - len(text.rstrip()) >= _ENDLESS_WHITE_SPACE:
        remedy = (
            "A grammar lets the model write white space for ever where it cannot write what it wants. Turn "
            "strict mode or the response format off, or loosen the schema."
        )
        yield replace(TEXT_REPEATS, remedy=remedy).report("", "The text ends in endless white space.")
        return
    tail = text.rstrip()[-_REPEATING_CHARACTERS:]
    if len(tail) < _REPEATING_CHARACTERS:
        return
    for length in range(1, _MAX_PIECE_LENGTH + 1):
        if tail[length:] == tail[:-length]:
            yield TEXT_REPEATS.report("", f"The text ends in {short_json(tail[-length:])}, over and over.")
            return


def check_result_was_seen(reply: Reply, request: Request | None) -> Iterator[Problem]:
    results = request.messages[-1].results if request and request.messages else []
    if not results or not all(result.content.strip() and not result.is_error for result in results):
        return
    if words := _MISSES_RESULT.search(reply.message.text[:_MAX_READ_CHARACTERS]):
        yield RESULT_NOT_SEEN.report(
            "", f"A result was sent, but the model says {short_json(words.group(), 120)}."
        )
