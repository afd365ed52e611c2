"""A traced session together with the rest of the product, pasted and while more spans arrive."""

import json
import re
import shutil

import pytest

from playground.importers import reader
from playground.models import Branch, Comment, Session, StoredSpan, Trial
from playground.recorder import storing
from playground.services.debugger import imports
from playground.services.recording import call_queue, maintenance
from tests.support.live_spans import Program, attributes, export_of, user
from tests.support.people import add_member, client_for
from tests.support.span_sender import Sender

SECRET = "kim.lindqvist@example.com"
# The finding quotes only the start of these words, and its cut falls inside the address.
CRASH = f"No order {'of that kind ' * 13}for {SECRET} was found"


def crashed_run():
    spans = Program().request([user(f"I am {SECRET}")], [["lookup"], [[["search"]]]]).spans
    exception = attributes({"exception.type": "ValueError", "exception.message": CRASH})
    spans[-1] |= {"status": {"code": 2}, "events": [{"name": "exception", "attributes": exception}]}
    return spans


SPANS = crashed_run()


@pytest.fixture
def send(ada):
    def send_and_check(spans):
        Sender(ada)(spans)
        while storing.check_one_branch():
            pass

    yield send_and_check
    maintenance.store_errors()
    shutil.rmtree(call_queue.folder(), ignore_errors=True)


@pytest.fixture(params=["pasted", "live"])
def finish(request, ada, send):
    """Makes the session. Calling the result sends the rest of a live one."""
    if request.param == "pasted":
        imports.store(ada, reader.read(json.dumps(export_of(SPANS))))
        return lambda: None
    send(SPANS[:4])
    return lambda: send(SPANS)


def main():
    return Branch.objects.earliest("pk")


def base(branch):
    return f"/sessions/{branch.session_id}/branches/{branch.pk}/"


def page(client, branch):
    return client.get(f"/sessions/{branch.session_id}/?branch={branch.pk}").text


def post(client, path, **form):
    response = client.post(base(main()) + path, form, headers={"hx-request": "true"})
    assert response.status_code < 400, response.text
    return response


def link(client, **form):
    return re.search(r"/shared/[\w-]+/", post(client, "share/", **form).text)[0]


def test_a_crash_shows_to_every_role_and_not_on_a_rerun(provider, ada, finish):
    finish()
    viewer = client_for(add_member(ada, "vi", "viewer"))
    assert "The run of POST /chat ended with ValueError: No order" in page(viewer, main())
    assert "http.request.method" not in str(list(StoredSpan.objects.values("data")))
    for path in ("messages/1/rerun/", "share/", "trials/form/"):
        assert viewer.post(base(main()) + path).status_code == 403
    assert viewer.post("/recorder/traces/new/").status_code == 403

    Branch.objects.filter(pk=main().pk).update(provider=provider)
    post(client_for(ada), "messages/1/rerun/")
    rerun = Branch.objects.latest("pk")
    assert (rerun.parent, "ended with" in page(viewer, rerun)) == (main(), False)


def test_a_sub_agent_s_crash_shows_on_its_caller_s_page(ada, send):
    *spans, root = Program().request([user("Look it up")], [[[["search"]]]]).spans
    tool = next(span for span in spans if span["name"].endswith("research"))
    agent = SPANS[-1] | {"spanId": "a" * 16, "parentSpanId": tool["spanId"], "name": "clerk"}
    agent["attributes"] = attributes({"gen_ai.operation.name": "invoke_agent"})
    for span in spans:
        if span["parentSpanId"] == tool["spanId"]:
            span["parentSpanId"] = agent["spanId"]
    send([*spans, agent, root])
    assert "1 error" in page(client_for(ada), main())


@pytest.mark.parametrize("follows", ["snapshot", "live"])
def test_a_link_hides_a_redacted_value_in_all_that_a_trace_brings(ada, finish, follows):
    if follows == "snapshot":
        finish()
    url = link(client_for(ada), follows=follows, may="comment", own=SECRET)
    guest = client_for()
    guest.get(url)
    finish()
    guest.post(f"{url}branches/1/comments/on/2/", {"text": "Look", "name": "Guest"})
    assert "ended with ValueError" in guest.get(url).text
    for path in ("", "file/", "log/", "outline/", "exchanges/", "exchanges/2/", "exchanges/2/seen/"):
        response = guest.get(f"{url}branches/1/{path}" if path else url)
        assert (path, response.status_code, SECRET[:6] in response.text) == (path, 200, False)
    assert Comment.objects.get().message.depth == 2


def test_comments_reruns_trials_and_compare_outlast_later_spans(provider, ada, bo, finish):
    client = client_for(bo)
    url = link(client, may="comment")
    post(client, "comments/on/2/", text="Look here")
    Branch.objects.filter(pk=main().pk).update(provider=provider)
    post(client, "messages/1/rerun/")
    rerun = Branch.objects.latest("pk")
    seen = re.search(r'name="seen" value="(\w+)', client.get(base(main()) + "trials/").text)[1]
    choices = {"seen": seen, "v0-branch": main().pk, "start": 1, "scope": "loop"}
    post(client, "trials/form/", action="run", repeat=2, concurrency=1, **choices)
    finish()

    assert (main().head_depth, Session.objects.get().current_branch) == (6, rerun)
    assert "Look here" in page(client, main())
    assert client_for().get(url).status_code == 200
    for path in (f"compare/?left={main().pk}&right={rerun.pk}", f"trials/{Trial.objects.get().number}/"):
        assert client.get(base(main()) + path).status_code == 200


def test_a_deletion_that_is_undone_loses_no_spans(ada, finish):
    client = client_for(ada)
    url = link(client, follows="live")
    path = f"/sessions/{main().session_id}/"
    client.post(path + "delete/")
    assert client_for().get(url).status_code == 404
    client.post(path + "restore/")
    finish()
    assert main().head_depth == 6
    assert "ended with ValueError" in client_for().get(url).text
