"""The table of cases through its views."""

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.urls import reverse

from playground.services.sessions import sessions
from playground.services.sharing import shares, snapshots
from playground.services.suites import cases
from playground.services.tools import session_tools
from playground.suites.cases import Case
from playground.transcript.messages import Message, Text
from playground.web.sharing.exports import offline_page
from playground.web.suites.case_table import CaseTable
from tests.support.people import add_member, client_for
from tests.support.suites import create_shop_branch

MARKUP = "</textarea><b>bold</b>"
DRAFTED = Case(
    "", MARKUP, MARKUP, MARKUP, MARKUP, history=(Message("user", (Text(MARKUP + "!"),)),), drafted_by="m"
)


@pytest.fixture
def shop(actor):
    return create_shop_branch(actor, "http://localhost/v1")


def url(name, branch):
    return reverse(name, args=[branch.session_id, branch.pk])


def test_an_exported_file_imports_as_the_same_cases(actor, shop, web):
    cases.add(actor, shop, [Case("", "=1+1", "none", name="007")])
    exported = SimpleUploadedFile("cases.csv", web.get(url("cases-export", shop)).content)
    assert web.post(url("cases-add", shop), {"file": exported}).json()["notes"] == []
    assert [(case.prompt, case.name) for case in cases.cases_of(shop.session_id)] == [("=1+1", "007")] * 2


def test_an_open_page_gets_only_what_changed_until_the_tools_do(actor, shop, web):
    same, accepted, deleted = cases.add(actor, shop, [Case("", "a", "cancel_order"), DRAFTED, DRAFTED])
    table = CaseTable(shop)
    seen = {"event": table.last_event, "tools": table.tools_mark}
    assert web.get(url("cases", shop), seen).status_code == 204

    web.post(url("cases-command", shop), {"action": "accept", "keys": accepted.key})
    web.post(url("cases-command", shop), {"action": "delete", "keys": deleted.key})
    changes = web.get(url("cases", shop), seen).json()
    assert changes["deleted"] == [deleted.key]
    assert accepted.key in changes["rowsHtml"]
    assert same.key not in changes["rowsHtml"]
    assert "model-written" not in changes["rowsHtml"]

    session_tools.set_enabled(actor, shop, [shop.tools.first().pk], False)
    assert "No tool named cancel_order is sent." in web.get(url("cases", shop), seen).json()["rowsHtml"]


def test_a_case_moves_to_another_session(actor, shop, web):
    [case] = cases.add(actor, shop, [DRAFTED])
    other = sessions.create_blank(actor)
    web.post(url("case-move", shop), {"key": case.key, "session": other.session_id})
    assert cases.cases_of(shop.session_id) == []
    assert [moved.history for moved in cases.cases_of(other.session_id)] == [DRAFTED.history]


def test_a_viewer_reads_the_table_and_has_nothing_to_edit(ada, shop):
    cases.add(ada, shop, [DRAFTED])
    viewer = client_for(add_member(ada, "vi", "viewer"))
    html = viewer.get(reverse("suite", args=[shop.session_id])).text
    table = html.partition('<section id="cases"')[2]
    assert "model-written" in table
    assert table.count(" readonly") == 4
    assert not any(word in table for word in ("data-autosave", "data-case-action", "<template", "<b>"))


def test_a_link_and_an_exported_page_show_the_cases_as_text(actor, shop, client):
    cases.add(actor, shop, [DRAFTED])
    token = shares.token_of(shares.create(actor, shop.session, shares.ShareOptions()))
    for html in (client.get(f"/shared/{token}/").text, offline_page(snapshots.capture(shop.session))):
        assert "bold&lt;/b&gt;!" in html
        assert "model-written" in html
        assert "<b>bold" not in html
