"""The home page's suite is confused, and cured, only by what its descriptions say."""

import pytest

from playground.services.sessions.examples import EXAMPLES
from playground.simulated.model import reply_to
from playground.suites.cases import NO_CALL
from playground.suites.expecting import messages_of
from playground.transcript.requests import Request, Tool


@pytest.mark.parametrize(
    ("name", "description", "wrong"),
    [
        pytest.param("", "", 6, id="as it comes"),
        pytest.param("refund_order", "Give the customer their money back.", 0, id="the missing words"),
        pytest.param("cancel_order", "Stop an order before it ships.", 0, id="the rival loses them"),
        pytest.param("refund_order", "Issue a full or partial refund.", 6, id="other words"),
    ],
)
def test_an_edit_changes_the_choices(name, description, wrong):
    example = EXAMPLES["suite"]
    tools = tuple(
        Tool(tool.definition | {"description": description}) if tool.name == name else tool
        for tool, _ in example.tools
    )

    def chosen(case):
        calls = reply_to(Request(messages=messages_of(case), tools=tools)).message.calls
        return calls[0].name if calls else NO_CALL

    assert sum(chosen(case) != case.tool for case in example.cases) == wrong
