"""Uploading several conversations, and uploading them again."""

import gzip
import io
import json
from dataclasses import replace

import pytest

from playground.importers import reader
from playground.models import Branch, Session, Workspace
from playground.services.debugger import duplicates, imports
from playground.services.sessions import sessions
from tests.support import otlp_spans, traced_session
from tests.support.logs import answers, ask, ask_again, calls, lines

TRACE = traced_session.data()
LOG = lines(ask("Bern"), calls("Bern"), ask("Oslo"), calls("Oslo"))


def paste(web, text, **fields):
    return web.post("/paste/", {"text": text, **fields})


def titles():
    return sorted(title.split()[1] for title in Session.objects.values_list("title", flat=True))


def test_several_conversations_share_a_tag_and_the_list_shows_them(web, branch):
    response = paste(web, LOG + json.dumps(ask("Rome"))[:50])
    (tag,) = {tag for tags in Session.objects.values_list("tags", flat=True) for tag in tags}
    assert response.headers["HX-Redirect"] == f"/?q=tag%3A{tag}&imported=2&skipped=5"
    rows = web.get(response.headers["HX-Redirect"]).text
    assert (rows.count('class="name"'), branch.session_id in rows) == (2, False)


SAME_AGAIN = {
    "log": LOG,
    "request": json.dumps(ask("Bern")),
    "reply": json.dumps(calls("Bern")),
    "session-file": json.dumps(TRACE),
}


@pytest.mark.parametrize("text", SAME_AGAIN.values(), ids=SAME_AGAIN)
def test_the_same_again_is_asked_about(web, text):
    paste(web, text)
    earlier = list(Session.objects.all())
    question = web.post("/paste/", {"files": io.BytesIO(text.replace("\n", "\r\n").encode())}).text
    assert "This was imported before" in question
    assert all(f"/sessions/{each.pk}/" in question for each in earlier)
    assert Session.objects.count() == len(earlier)
    paste(web, text, again="all")
    assert Session.objects.count() == 2 * len(earlier)


GROWN = {
    "with-replies": (LOG, lines(ask_again("Bern"), answers("Bern"), ask("Rome"), calls("Rome"))),
    "requests-only": (lines(ask("Bern"), ask("Oslo")), lines(ask_again("Bern"), ask("Rome"))),
    "a-reply-has-come": (lines(ask("Oslo"), calls("Oslo"), ask("Bern")), lines(calls("Bern"), ask("Rome"))),
}


@pytest.mark.parametrize(("log", "more"), GROWN.values(), ids=GROWN)
def test_of_a_log_that_has_grown_only_the_changes_can_be_imported(web, log, more):
    paste(web, log)
    assert "Part of this was imported before, as 2 sessions" in paste(web, log + more).text
    paste(web, log + more, again="new")
    assert titles() == ["Bern", "Bern", "Oslo", "Rome"]


def test_another_run_of_the_same_prompt_is_no_duplicate(web):
    paste(web, lines(ask("Bern"), calls("Bern")))
    assert paste(web, lines(ask("Bern"), answers("Bern"))).status_code == 204


def test_deleted_sessions_and_other_workspaces_do_not_count(actor):
    documents = reader.read(LOG)
    first, second = imports.store(actor, documents)
    sessions.delete(actor, first)
    assert duplicates.find(actor.workspace_id, documents).sessions == [second]
    assert duplicates.find(Workspace.objects.create(name="Other").pk, documents) is None


def codes_of(session):
    return {each["finding"]["code"] for each in Branch.objects.get(session=session).findings}


def test_a_session_says_that_its_pairing_is_a_guess_and_does_not_blame_the_model(actor, web):
    (sure,) = imports.store(actor, reader.read(lines(ask("Bern"), calls("Bern", "time"))))
    assert "unknown-tool" in codes_of(sure)
    log = lines(ask("Bern"), ask("Oslo"), calls("Bern", "time"), answers("Oslo"))
    guessed, _ = imports.store(actor, reader.read(log))
    assert codes_of(guessed) == set()
    page = web.get(f"/sessions/{guessed.pk}/").text
    assert "Request 1: The pairing of request and reply is a guess" in page
    assert "unknown tool" in web.get(f"/sessions/{sure.pk}/").text
    assert "unknown tool" not in page


def test_the_readers_notes_on_a_trace_reach_the_log_and_the_page(actor, web):
    (document,) = reader.read(json.dumps(TRACE))
    (session,) = imports.store(actor, [replace(document, notes=("Skipped line 9.",))])
    assert "Skipped line 9." in session.events.values_list("text", flat=True)
    assert "<li>Skipped line 9.</li>" in web.get(f"/sessions/{session.pk}/").text


def test_a_trace_in_gzipped_protobuf_opens_as_a_session(web):
    question = {"role": "user", "parts": [{"type": "text", "content": "When is high tide?"}]}
    spans = otlp_spans.request(otlp_spans.span({"gen_ai.input.messages": [question]}))
    packed = gzip.compress(otlp_spans.as_message(spans).SerializeToString())
    response = web.post("/paste/", {"files": io.BytesIO(packed)})
    assert "When is high tide?" in web.get(response.headers["HX-Redirect"], follow=True).text
