"""A scripted provider whose choice of tool follows from the prompt and the descriptions, and suites to run.

    with Upstream(picks_by_description) as upstream:
        branch = create_shop_branch(actor, upstream.url)
        runs = run_suite(actor, branch, [Case("1", "I want my money back", "refund_order")])

It calls the tool whose description shares the most words with the prompt, and the first of those that tie.
Words of under four letters do not count. With no shared word it calls none. A prompt's `name=value` pairs
become the arguments, as JSON where they can be. It speaks Chat Completions only.
"""

import re

from playground.core import jsontext
from playground.models import Provider
from playground.services.sessions import sessions
from playground.services.suites.runs import case_runs
from playground.services.suites.starting import start_suite
from playground.services.trials import progress
from playground.services.trials.starting import Variant
from playground.transcript.requests import Request, Settings, Tool
from tests.support.running import advance_queued
from tests.support.upstream import calls, says


def shop_tool(name, description):
    parameters = {"type": "object", "properties": {"order": {"type": "integer"}}}
    return {"name": name, "description": description, "parameters": parameters}


# "money back" goes to cancel_order until the description of refund_order has both of those words.
SHOP_TOOLS = [
    shop_tool("cancel_order", "Cancel a purchase, and take it back."),
    shop_tool("refund_order", "Refund a payment."),
    shop_tool("track_order", "Say where a parcel is."),
]


def _words(text):
    return set(re.findall(r"[a-z]{4,}", text.lower()))


def picks_by_description(request):
    last = request.json["messages"][-1]
    if last["role"] != "user":
        return says("Done.")
    prompt = last["content"]

    def shared_words(tool):
        return len(_words(prompt) & _words(tool.get("description", "")))

    best = max((entry["function"] for entry in request.json["tools"]), key=shared_words)
    if not shared_words(best):
        return says("No tool does that.")
    arguments = {name: jsontext.parse_or(text, text) for name, text in re.findall(r"(\w+)=(\S+)", prompt)}
    return calls((best["name"], arguments))


def create_shop_branch(actor, url, tools=SHOP_TOOLS, **settings):
    """Returns the branch of a new, empty session with these tools, on a new provider at this address."""
    provider = Provider.objects.create(
        workspace=actor.workspace, name="local", preset="custom", dialect="chat-completions", base_url=url
    )
    request = Request(tools=tuple(map(Tool, tools)), settings=Settings(model="test", **settings))
    return sessions.create(actor, request, provider=provider, dialect="chat-completions")


def finish(trial):
    """Runs a trial to its end with no server."""
    while trial.pk in progress.unfinished():
        progress.advance(trial.pk)
        advance_queued()
    trial.refresh_from_db()
    return trial


def run_suite(actor, branch, cases, **options):
    """Runs the cases on the branch as it is, and returns their CaseRuns."""
    (runs,) = case_runs(finish(start_suite(actor, branch, cases, [Variant(branch)], **options))).values()
    return runs
