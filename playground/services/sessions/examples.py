"""The examples on the home page: sessions that run in one click, on the simulated provider."""

from dataclasses import dataclass

from playground.core.errors import NotFound
from playground.core.jsontext import Json, JsonObject
from playground.models import Branch, LibraryTool, Membership, Run
from playground.services.accounts import workspaces
from playground.services.runs import runs
from playground.services.suites import cases
from playground.services.suites.starting import start_suite
from playground.services.trials.starting import Variant
from playground.suites.cases import Case
from playground.transcript.requests import Request, Settings, Tool

from . import sessions
from .example_cases import SHOP_CASES


@dataclass(frozen=True)
class Example:
    title: str
    summary: str
    tools: list[tuple[Tool, list[JsonObject]]]  # Each tool comes with its mock rules.
    prompt: str = ""
    system: str = ""
    cases: tuple[Case, ...] = ()  # If it has any, they are run as a suite, in place of the prompt.


def _tool(name: str, description: str, **properties: tuple[str, str]) -> Tool:
    """Build a tool whose parameters are all required. Each is given as (type, description)."""
    described = {key: {"type": kind, "description": text} for key, (kind, text) in properties.items()}
    parameters = {"type": "object", "properties": described, "required": list(properties)}
    return Tool({"name": name, "description": description, "parameters": parameters})


def _mock_rule(content: Json, *, kind: str = "fixed", **arguments: Json) -> JsonObject:
    """Build a rule that answers with `content`, for calls that have these argument values."""
    rule: JsonObject = {}
    if arguments:
        rule["when"] = [{"argument": name, "equals": value} for name, value in arguments.items()]
    rule["answer"] = {"kind": kind, "content": content}
    return rule


_WEATHER = _tool(
    "get_weather", "Get the current weather in one city.", city=("string", "The city's name, such as Lisbon.")
)
_LOOKUP = _tool(
    "lookup_order",
    "Look up an order's status and the amount that was paid.",
    order_id=("integer", "The order's number."),
)
_REFUND = _tool(
    "process_refund",
    "Refund an order. Look the order up first, to learn its amount.",
    order_id=("integer", "The order's number."),
    amount=("number", "How much to pay back, in the order's currency."),
)
_TRACK = _tool(
    "track_parcel",
    "Find where a parcel is now, by its tracking number.",
    tracking_number=("string", "The carrier's tracking number."),
)
_ORDER_ID = ("integer", "The order's number.")
# The first description says too little, and the second has the words that people use for a refund.
_SHOP_TOOLS = [
    _tool("refund_order", "Issue a refund.", order_id=_ORDER_ID),
    _tool(
        "cancel_order", "Stop an order before it ships. The customer gets the money back.", order_id=_ORDER_ID
    ),
    _tool("track_parcel", "Say where a parcel is, and on which day it is due.", order_id=_ORDER_ID),
    _tool(
        "search_products",
        "Find what the shop sells, with price and stock.",
        query=("string", "What to look for."),
    ),
]

_WEATHER_MOCKS = [
    _mock_rule({"city": "Paris", "temp_c": 18, "sky": "sunny"}, city="Paris"),
    _mock_rule({"city": "{{city}}", "temp_c": 11, "sky": "rain"}, kind="template"),
]
_LOOKUP_MOCKS = [_mock_rule({"status": "late", "amount": 59.9, "currency": "EUR"})]
_REFUND_MOCKS = [_mock_rule('{"status": "refunded", "amount": {{amount}}}', kind="template")]
_TRACK_MOCKS = [{"fault": {"kind": "error", "code": "unavailable", "message": "Failed. Please try again."}}]

EXAMPLES = {
    "weather": Example(
        title="Weather in two cities",
        summary="Two calls in one turn, answered by mocks.",
        prompt="What's the weather in Paris and Tokyo?",
        tools=[(_WEATHER, _WEATHER_MOCKS)],
    ),
    "refund": Example(
        title="An order and its refund",
        summary="One result feeds the next call.",
        system="You are the support agent of an online shop.",
        prompt="Refund order 1042",
        tools=[(_LOOKUP, _LOOKUP_MOCKS), (_REFUND, _REFUND_MOCKS)],
    ),
    "failing": Example(
        title="A loop that fails",
        summary="One call repeats until the debugger stops it.",
        prompt="Track parcel RX4821937",
        tools=[(_TRACK, _TRACK_MOCKS)],
    ),
    "suite": Example(
        title="A suite that finds a weak description",
        summary="One tool loses its prompts to another.",
        system="You are the support agent of an online shop.",
        tools=[(tool, []) for tool in _SHOP_TOOLS],
        cases=SHOP_CASES,
    ),
}


def start(actor: Membership, name: str) -> Branch:
    """Create a session from the example of this name, and queue its run."""
    if name not in EXAMPLES:
        raise NotFound("There is no such example.")
    example = EXAMPLES[name]
    provider = workspaces.simulated_provider(actor.workspace_id)
    settings = Settings(model=provider.model_names[0], system=example.system, stream=True)
    request = Request(tools=tuple(tool for tool, _ in example.tools), settings=settings)
    branch = sessions.create(actor, request, provider=provider, dialect=provider.dialect, title=example.title)
    for use, (_, rules) in zip(branch.tools.select_related("version"), example.tools, strict=True):
        LibraryTool.objects.filter(pk=use.version.tool_id).update(mocks=rules)
    if example.cases:
        start_suite(actor, branch, cases.add(actor, branch, example.cases), [Variant(branch)])
    else:
        runs.start_or_resume(actor, branch, Run.Mode.CONTINUE, branch.tick, example.prompt)
    return branch
