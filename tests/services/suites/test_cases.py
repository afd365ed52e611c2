"""A session's cases: their edits, renamed tools, steps that become cases, and where cases travel."""

from dataclasses import replace

import pytest

from playground import dialects
from playground.core import jsontext
from playground.core.errors import Conflict, InputError
from playground.importers.sessions import read_session
from playground.redaction import preview
from playground.services.events import changing
from playground.services.sessions import contexts, history, sessions
from playground.services.sessions.drafts import digest_of
from playground.services.sharing import forks, shares, snapshots
from playground.services.sub_agents import moving
from playground.services.suites import case_edits, cases, step_cases
from playground.services.tools import session_tools
from playground.suites.cases import Case
from playground.transcript.context import Context
from playground.transcript.messages import Call, Message, Origin, Result, Text
from playground.transcript.requests import Request, Tool
from playground.transcript.session_file import as_version_1, write_session
from tests.support.full_session import add_exchange
from tests.support.suites import SHOP_TOOLS, shop_tool

ADDRESS = "ann@shop.example.org"
RICH = Case(
    key="",
    prompt=f"Refund {ADDRESS} \0 \ud83d",
    tool="refund_order",
    arguments=f'{{"to": "{ADDRESS}"',
    name=ADDRESS,
    expectations=({"kind": "answer_contains", "text": ADDRESS},),
    history=(Message("user", (Text(ADDRESS),), Origin(dialects.DEFAULT, [{"content": ADDRESS}])),),
    drafted_by="a model",
)


def says(role, text):
    return Message(role, (Text(text),))


def create_shop(actor, *messages):
    request = Request(messages, tuple(map(Tool, SHOP_TOOLS)))
    return sessions.create(actor, request, provider=None, dialect=dialects.DEFAULT)


@pytest.fixture
def shop(actor):
    return create_shop(actor)


def type_prompt(actor, shop, text, base, page):
    case_edits.save_text(actor, shop.session, "k", "prompt", text, base=digest_of(base), page=page)
    row = cases.get_row(shop.session_id, "k")
    return row.prompt, case_edits.replaced_texts(row, "prompt")


def test_only_edits_that_cross_keep_the_other_text(actor, shop):
    assert type_prompt(actor, shop, "a", "", "one") == ("a", [])
    assert type_prompt(actor, shop, "ab", "", "one") == ("ab", [])  # The first answer was lost.
    assert type_prompt(actor, shop, "abc", "ab", "two") == ("abc", [])
    assert type_prompt(actor, shop, "abd", "ab", "one") == ("abd", ["abc"])
    case_edits.resolve(actor, shop.session, "k", "prompt", digest_of("abc"), use=False)
    assert type_prompt(actor, shop, "e", "abd", "one") == ("e", [])


def test_typing_in_a_row_that_was_deleted_elsewhere_brings_it_back(actor, shop):
    type_prompt(actor, shop, "a", "", "one")
    cases.delete(actor, shop.session, ["k"])
    assert cases.cases_of(shop.session_id) == []
    assert type_prompt(actor, shop, "ab", "a", "one") == ("ab", [])


def test_stale_expectations_are_refused(actor, shop):
    [case] = cases.add(actor, shop, [RICH])
    with pytest.raises(Conflict):
        case_edits.save_expectations(
            actor, shop.session, case.key, [], base=case_edits.expectations_digest([])
        )


def edit_tool(actor, shop, position, definition):
    use = shop.tools.all()[position]
    session_tools.save_draft(actor, shop, use.pk, jsontext.dump(definition), use.revision)


def test_cases_follow_a_name_that_is_typed_through_none_and_another_tools(actor, shop):
    later = ({"kind": "not_called", "tool": "refund_order"},)
    rows = [Case("", "a", "refund_order"), Case("", "b", "none"), Case("", "c", "track_order", "", "", later)]
    cases.add(actor, shop, rows)
    for name in ("", "track_order", "non", "none", "none_due"):
        edit_tool(actor, shop, 1, SHOP_TOOLS[1] | {"name": name})
    after = cases.cases_of(shop.session_id)
    assert [case.tool for case in after] == ["none_due", "none", "track_order"]
    assert after[2].expectations[0]["tool"] == "none_due"


def test_cases_that_wait_for_their_tool_are_not_carried_off_by_a_longer_name(actor, shop):
    cases.add(actor, shop, [Case("", "a", name) for name in ("search", "search_orders", "refund_order")])
    for name in ("s", "search", "search_", "search_orders"):
        edit_tool(actor, shop, 1, SHOP_TOOLS[1] | {"name": name})
    tools = [case.tool for case in cases.cases_of(shop.session_id)]
    assert tools == ["search", "search_orders", "search_orders"]


def test_arguments_follow_a_renamed_parameter(actor, shop):
    cases.add(actor, shop, [Case("", "a", name, '{"order":7}') for name in ("refund_order", "track_order")])
    renamed = shop_tool("refund_order", "Refund a payment.")
    renamed["parameters"]["properties"] = {"number": {"type": "integer"}}
    edit_tool(actor, shop, 1, renamed)
    assert [case.arguments for case in cases.cases_of(shop.session_id)] == ['{"number": 7}', '{"order":7}']


CALLS = Message(
    "assistant", (Call("c1", "track_order", '{"order":7}'), Call("c2", "refund_order", '{"order":8}'))
)
RESULTS = Message("tool", (Result("c1", "lost"), Result("c2", "done")))


def test_a_step_becomes_a_case_with_the_messages_before_it(actor):
    earlier = (says("user", "Hi"), says("assistant", "Hello"))
    asked = says("user", "Where is 7?")
    shop = create_shop(actor, *earlier, asked, CALLS, RESULTS, says("assistant", "Lost."))
    first = Case("", "Where is 7?", "track_order", '{"order": 7}', history=earlier)
    second_call = {"kind": "called", "tool": "refund_order", "when": [{"argument": "order", "equals": 8}]}
    assert step_cases.case_at(shop, 4, "c1") == first
    assert step_cases.case_at(shop, 4, "c2") == replace(first, expectations=(second_call,))
    assert step_cases.case_at(shop, 6, "") == Case("", "", "none", history=(*earlier, asked, CALLS, RESULTS))
    assert [step_cases.add_once(actor, shop, first)[1] for _ in range(2)] == [True, False]


def test_a_steps_history_is_what_its_request_sent(actor):
    shop = create_shop(actor, says("user", "Hi"), says("assistant", "Hello"), says("user", "Where is 7?"))
    summary = says("user", "We said hello.")
    with changing(shop):
        contexts.change_to(shop, Context(dropped=frozenset({1, 2}), inserted={2: (summary,)}))
    add_exchange(shop, CALLS)
    with changing(shop):
        history.append(shop, [RESULTS])
        contexts.change_to(shop, Context())
    assert step_cases.case_at(shop, 4, "c1").history == (summary,)


def test_a_file_and_a_duplicate_hold_all_of_each_case_but_no_deleted_one(actor, shop):
    kept, deleted = cases.add(actor, shop, [RICH, Case("", "gone", "none")])
    cases.delete(actor, shop.session, [deleted.key])
    file = read_session(jsontext.parse(write_session(snapshots.capture(shop.session))))
    assert file.data["version"] == 2
    assert cases.cases_of(snapshots.restore(actor, file).pk) == [kept]
    assert cases.cases_of(snapshots.duplicate(actor, shop.session).pk) == [kept]
    older, losses = as_version_1(file)
    assert (older.data["version"], "cases" in older.data, losses) == (1, False, ["the cases of the suite"])


@pytest.mark.parametrize(
    ("entries", "words"),
    [
        pytest.param([{"key": "a"}, {"key": "a"}], "/cases/1/key", id="one key twice"),
        pytest.param(
            [{"key": "a", "expectations": [{"kind": "x"}]}], "/cases/0/expectations", id="no such kind"
        ),
    ],
)
def test_a_file_with_impossible_cases_is_refused(actor, shop, entries, words):
    data = snapshots.capture(shop.session).data | {"cases": entries}
    with pytest.raises(InputError, match=words):
        snapshots.restore(actor, read_session(data))


@pytest.mark.parametrize("live", [False, True], ids=["snapshot", "live"])
def test_a_link_and_its_fork_have_the_cases_redacted(actor, shop, live):
    cases.add(actor, shop, [RICH])
    [mark] = preview(snapshots.capture(shop.session))
    assert (mark.value, mark.places) == (ADDRESS, ["cases"])
    file = shares.whole_file(
        shares.create(actor, shop.session, shares.ShareOptions(live=live, redactions=[ADDRESS]))
    )
    assert ADDRESS not in write_session(file)
    [case] = cases.cases_of(forks.fork(actor.user_id, None, file, 1).pk)
    assert (case.tool, len(case.history), len(case.expectations)) == ("refund_order", 1, 1)


def test_a_session_that_is_attached_brings_its_cases(actor):
    caller = create_shop(actor, says("user", "Where is 7?"), CALLS)
    cases.add(actor, caller, [RICH])
    moving.attach(actor, caller, 2, "c1", snapshots.duplicate(actor, caller.session))
    own, brought = cases.cases_of(caller.session_id)
    assert own.key != brought.key
    assert replace(brought, key=own.key) == own
