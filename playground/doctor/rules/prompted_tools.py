"""A rule for a request that has its tools in the prompt, and not in its own field for them."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

from playground.core import jsontext
from playground.core.lazy_patterns import lazy_pattern
from playground.doctor.rule import Problem, Rule, Section
from playground.doctor.view import BodyView
from playground.doctor.work_limits import Deadline
from playground.doctor.written_calls import find_marked_call, find_written_call
from playground.schemas.values import short_json
from playground.transcript.requests import Reply, Request

TOOLS_IN_PROMPT = Rule(
    code="tools-in-prompt",
    severity="warning",
    section=Section.MODEL,
    needs="tools",
    when=(
        "The request has no tools, and yet its prompt says to use one by name, a reply writes a call as "
        "text, or two turns write the same one."
    ),
    consequence="Only your own parser can run the call, and the model may not take it for done.",
    remedy=(
        "Send the tools in the request's own field to a model with tool support, and send each result as a "
        "tool's result. In a framework, choose the route with native tool calls."
    ),
)

_SPEAKS_OF_TOOLS = lazy_pattern(r"(?i)tool|function")
# Only a name in code's spelling counts, since people also "use the crop tool".
_ASKS_FOR_TOOL = lazy_pattern(
    r"(?<!not )(?<!n't )\b(?i:use|call|invoke) the "
    r"[`']?(?P<name>[a-z]{1,30}(?:_|(?=[A-Z]))\w{1,60})[`']? tool\b"
)
# With one of these, the server may hold the tools.
_STORED_SETUPS = ("previous_response_id", "prompt", "agent", "agent_reference", "cachedContent", "thread_id")
_MAX_PROMPT_CHARACTERS = 2_000  # A longer prompt may quote another conversation, or define its own tools.


def check_first_request(view: BodyView) -> Iterator[Problem]:
    if view.has_tools or view.turns or not view.messages or any(view.at(key).value for key in _STORED_SETUPS):
        return
    last = view.messages[-1]
    prompt = jsontext.dump(last.node)
    asked = _ASKS_FOR_TOOL.search(prompt) if len(prompt) <= _MAX_PROMPT_CHARACTERS else None
    if asked:
        message = f"The prompt asks for the tool {short_json(asked['name'])}, and the request has no tools."
        rule = replace(TOOLS_IN_PROMPT, consequence="The model cannot call it, and may make its result up.")
        yield rule.report(last.pointer, message)


def check_turns(view: BodyView) -> Iterator[Problem]:
    if view.has_tools or view.for_fixing:
        return
    deadline = Deadline()
    texts = [text for turn in view.turns for text in turn.messages[-1].texts[-1:]]
    for earlier, text in pairwise(texts):
        deadline.check("its turns")
        if problem := _check_repeat(earlier.text, text.text, text.pointer):
            yield problem
            return


def check_reply(reply: Reply, request: Request | None) -> Iterator[Problem]:
    if request is None or request.tools:
        return
    earlier = [message for message in request.messages if message.role == "assistant"]
    problem = _check_repeat(earlier[-1].text, reply.message.text, "") if earlier else None
    if problem := problem or _check_prompted_call(reply, request):
        yield problem


def _check_prompted_call(reply: Reply, request: Request) -> Problem | None:
    """A call in a template's own markers is `call-in-text`."""
    text = reply.message.text
    written = None if find_marked_call(text, None) else find_written_call(text, None)
    if written is None:
        return None
    prompts = [request.settings.system, *(each.text for each in request.messages if each.role != "assistant")]
    if not any(written.name in prompt and _SPEAKS_OF_TOOLS.search(prompt) for prompt in prompts):
        return None
    message = (
        f"{short_json(written.name)} is only in the prompt, so its call comes as text and not as a call."
    )
    return TOOLS_IN_PROMPT.report("", message)


def _check_repeat(earlier: str, text: str, pointer: str) -> Problem | None:
    written = find_written_call(text, None) if earlier.split() == text.split() else None
    if written is None:
        return None
    message = (
        f"The model writes the same call to {short_json(written.name)} again. The request has no tools, so "
        "the call and its result are only text to it."
    )
    return TOOLS_IN_PROMPT.report(pointer, message)
