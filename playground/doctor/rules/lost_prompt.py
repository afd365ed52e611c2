"""Rules for a request that is accepted, and does not reach the model as it was written."""

from collections.abc import Iterator
from dataclasses import replace

from playground.core import jsontext
from playground.doctor.rule import Problem, Rule, Section
from playground.doctor.view import BodyView
from playground.presets import servers
from playground.transcript.requests import Reply, Request

from .model_behaviour import server_of_body, server_of_reply
from .tool_choice import TOOL_CHOICE_IGNORED
from .tool_list import TOOLS_MISSING

PROMPT_TRUNCATED = Rule(
    code="prompt-truncated",
    severity="warning",
    section=Section.REPLIES,
    needs="wire",
    when=(
        "The prompt cannot fit the context size that the request sets, or the reply counts far fewer input "
        "tokens than were sent."
    ),
    consequence="The model may not have seen the tools, the question or the results. No error says so.",
    remedy=servers.CONTEXT_REMEDY,
)

# A token has about four characters. This is so far above that no tokenizer or template explains the gap.
_MAX_CHARACTERS_PER_TOKEN = 8
_MIN_LOST_TOKENS = 200


def check_request(view: BodyView) -> Iterator[Problem]:
    if view.for_fixing:
        return
    yield from _check_tools_stay(view)
    yield from _check_choice_is_read(view)
    place = view.at(*servers.CONTEXT_SIZE_PATH)
    if type(place.value) is int and place.value > 0:
        request = view.codec.read_request(view.body)
        size = _size_of_messages(request) + _size_of_tools(request)
        if size > place.value * _MAX_CHARACTERS_PER_TOKEN:
            message = f"The prompt has {size:,} characters, and the context holds {place.value:,} tokens."
            yield PROMPT_TRUNCATED.report(place.pointer, message)


def _check_choice_is_read(view: BodyView) -> Iterator[Problem]:
    preset = view.target.preset
    if preset is None or preset.name not in servers.OWN_SERVERS:
        return
    if "tool_choice" in preset.lacks and view.choice and view.choice.forces_call:
        message = f"{preset.label} ignores the tool choice, so the model may answer with no call."
        yield TOOL_CHOICE_IGNORED.report(view.choice.place.pointer, message)


def _check_tools_stay(view: BodyView) -> Iterator[Problem]:
    """A bare list of messages names no model, and says nothing about the tools that went with it."""
    ends_with_results = bool(view.messages and view.messages[-1].results)
    if view.has_tools or not ends_with_results or not view.model:
        return
    if server_of_body(view) not in servers.OWN_SERVERS or servers.TEMPLATES_THAT_NEED_NO_TOOLS.search(
        view.model
    ):
        return
    rule = replace(
        TOOLS_MISSING,
        severity="warning",
        consequence=(
            "Many chat templates explain results to the model only when there are tools. Without them it may "
            "ignore the result, and a further call comes as text."
        ),
        remedy="Send the same tools with every request of the loop.",
    )
    yield rule.report("", 'The request sends results, and has no "tools".')


def check_reply(reply: Reply, request: Request | None) -> Iterator[Problem]:
    counted = reply.usage.input_tokens
    if not counted or reply.message.calls:
        return
    request = request or Request()
    size_of_tools = _size_of_tools(request)
    size = _size_of_messages(request) + size_of_tools
    if size // _MAX_CHARACTERS_PER_TOKEN - counted > _MIN_LOST_TOKENS and not _may_be_compacted(request):
        message = (
            f"The prompt has {size:,} characters, but the server counted {counted:,} tokens. Unless it "
            "leaves cached tokens out of the count, it dropped a part."
        )
        yield PROMPT_TRUNCATED.report("", message)
    elif counted < size_of_tools // _MAX_CHARACTERS_PER_TOKEN:
        remedy = "Check that each gateway passes the tools on, and that the chat template has tool support."
        message = f"The server counted {counted:,} input tokens, too few to include the tools."
        yield replace(PROMPT_TRUNCATED, remedy=remedy).report("", message)
    elif counted in servers.USUAL_CONTEXT_SIZES and server_of_reply(reply, request) in servers.OWN_SERVERS:
        message = (
            f"The server counted exactly {counted:,} input tokens, so it likely cut the prompt to that size."
        )
        yield PROMPT_TRUNCATED.report("", message)


def _may_be_compacted(request: Request) -> bool:
    """Whether the request itself asks the provider to drop old turns."""
    return not request.settings.extra.keys().isdisjoint(("context_management", "truncation"))


def _size_of_messages(request: Request) -> int:
    texts = (len(message.text) for message in request.messages)
    results = (len(result.content) for message in request.messages for result in message.results)
    return len(request.settings.system) + sum(texts) + sum(results)


def _size_of_tools(request: Request) -> int:
    choice = request.settings.tool_choice
    if choice and choice.mode == "none":
        return 0
    loaded = (tool for tool in request.tools if not (tool.builtin_of or tool.definition.get("defer_loading")))
    return sum(len(jsontext.dump(tool.definition)) for tool in loaded)
