"""Tools that are drafted or pasted for a dump or a trace, and what uses them."""

import json

import pytest

from playground.core.errors import InputError
from playground.importers.tool_reader import read_tools
from playground.services.debugger import diagnosis, edits, revisions
from playground.services.sessions import history, setup
from playground.services.sharing import code_export, snapshots
from playground.services.tools import guessed_tools, library_import, session_tools
from playground.services.trials import progress, starting
from playground.transcript.messages import Call, Message, Result, Text
from tests.support import traced_session
from tests.support.debugging import paste
from tests.support.running import advance_queued

NAMES = ["lookup_order", "check_stock"]
TOOL_RAISED = ("result-is-error", "c2")  # The trace has this finding whatever its tools are.
REAL_TOOL = {
    "name": "lookup_order",
    "description": "Finds an order by its id.",
    "parameters": {
        "type": "object",
        "properties": {"order_id": {"type": "string", "description": "Its id."}},
    },
}


@pytest.fixture
def drafted(actor):
    branch = paste(actor, traced_session.data())
    guessed_tools.draft(actor, branch)
    return branch


def codes(branch):
    diagnosis.refresh(branch)
    return [(each.finding.code, each.call_id) for each in diagnosis.stored_findings(branch)]


def marks(branch):
    file = snapshots.capture(branch.session)
    return [tool.guessed for tool in file.request().tools]


def test_drafts_bring_no_findings_and_nothing_is_drafted_twice(actor, drafted):
    assert [use.name for use in session_tools.uses_of(drafted)] == NAMES
    assert codes(drafted) == [TOOL_RAISED]
    with pytest.raises(InputError, match="nothing to draft"):
        guessed_tools.draft(actor, drafted)


def test_a_guess_judges_no_call_until_it_is_accepted(actor, drafted):
    later = [
        Message("user", (Text("And the other one?"),)),
        Message("assistant", (Call("c3", "lookup_order", '{"order_id": "B-1"}', "call_3"),)),
        Message("tool", (Result("c3", "Shipped", wire_id="call_3"),)),
    ]
    history.append(drafted, later)
    assert codes(drafted) == [TOOL_RAISED]
    guessed_tools.accept(actor, drafted, drafted.tools.first().pk)
    assert marks(drafted) == [False, True]
    assert ("arguments-violate-schema", "c3") in codes(drafted)


def test_an_edit_removes_the_mark_and_a_new_layout_does_not(actor, drafted):
    first, second = session_tools.uses_of(drafted)
    session_tools.save_draft(actor, drafted, first.pk, json.dumps(first.version.value.definition), 0)
    edited = second.version.value.definition | {"description": "Counts the stock."}
    session_tools.save_draft(actor, drafted, second.pk, json.dumps(edited), 0)
    assert marks(drafted) == [True, False]
    session_tools.commit_drafts(actor, drafted)
    assert marks(drafted) == [True, False]


def test_a_pasted_tool_replaces_its_guess_and_judges_the_earlier_step(actor, drafted):
    library_import.store(actor, drafted, read_tools(json.dumps([REAL_TOOL])).tools, {0: ""})
    assert marks(drafted) == [False, True]
    assert codes(drafted) == [("arguments-violate-schema", "c1"), TOOL_RAISED]


@pytest.mark.django_db(transaction=True)
def test_every_rerun_a_trial_and_exported_code_send_the_drafts(actor, drafted, provider, upstream):
    setup.set_provider(actor, drafted, provider.pk)
    for depth in (2, 4):
        revisions.apply(actor, drafted, edits.rerun(drafted, depth), run=True)
        advance_queued()
        drafted.refresh_from_db()
        setup.set_provider(actor, drafted, provider.pk)
    trial = starting.start_trial(actor, drafted, [starting.Variant(drafted)], 1, 1)
    while trial.pk in progress.unfinished():
        progress.advance(trial.pk)
        advance_queued()
    sent = [[tool["function"]["name"] for tool in each.json["tools"]] for each in upstream.requests]
    assert sent == [NAMES] * 3
    exported = code_export.request_of_turn(drafted, 2)
    assert [tool.name for tool in exported.built.request.tools] == NAMES
    assert "guessed from their calls: lookup_order and check_stock" in exported.changes[-1].message


def test_a_rerun_takes_the_setup_that_the_trace_gives_for_its_step(actor):
    data = traced_session.data()
    data["setups"].append({"id": 2, "dialect": "chat-completions", "settings": {"system": "You are triage."}})
    data["exchanges"][0]["setup"] = 2
    branch = paste(actor, data)
    guessed_tools.draft(actor, branch)
    request = edits.rerun(branch, 2).request
    assert request.settings.system == "You are triage."
    assert [tool.name for tool in request.tools] == NAMES
