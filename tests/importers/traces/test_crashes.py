"""An exception that ended a run is a finding, unless a request or a tool explains it."""

from dataclasses import replace

import pytest

from playground.cli.commands.check.dumps import diagnose_dump
from playground.importers.traces import sessions
from playground.transcript.requests import ProviderError
from tests.support.built_traces import agent, calls, model, result, says, tool, user

ASK = user("Where is order 1?")
SENT = [ASK, calls("a"), result("a")]
FIRST = model(1, [ASK], calls("a"), parent="run")
LAST = model(3, SENT, says("Shipped."), parent="run")
LIMIT = "GraphRecursionError: Recursion limit of 2 reached"
REFUSED = {"error": ProviderError("Too many requests"), "status": 429, "parent": "run"}


def run(exception=LIMIT, parent=""):
    return agent("run", name="boss", exception=exception, parent=parent)


def step(span_id, exception=LIMIT, parent=""):
    return replace(agent(span_id, parent=parent), activity=None, step_exception=exception)


def raised(exception):
    return tool(2, "a", parent="run", exception=exception)


CASES = {
    "an agent": ([FIRST, LAST, run()], "/run"),
    "a root": ([FIRST, LAST, step("run")], "/run"),
    "an agent and its root": ([FIRST, LAST, run(parent="root"), step("root")], "/run"),
    "a root above a healthy agent": ([FIRST, LAST, run("", "root"), step("root")], "/root"),
    "the last turn": ([replace(FIRST, parent_id="turn"), step("turn", parent="run"), run("")], "/turn"),
    "an earlier turn": ([replace(FIRST, parent_id="turn"), step("turn", parent="run"), LAST, run("")], None),
    "a sub-agent": (
        [
            FIRST,
            raised(""),
            model(2.1, [user("Look")], says("No."), parent="sub"),
            agent("sub", parent="t2", exception=LIMIT),
            LAST,
        ],
        "/sub",
    ),
    "a tool raised it": ([FIRST, raised(LIMIT), run()], None),
    "a tool raised another": ([FIRST, raised("KeyError: 7"), run()], "/run"),
    "a tool raised it and the run went on": ([FIRST, raised(LIMIT), LAST, run()], "/run"),
    "the last request failed": ([FIRST, model(3, SENT, **REFUSED), run("RateLimitError: 429")], None),
    "a failed request was tried again": ([FIRST, model(2, SENT, **REFUSED), LAST, run()], "/run"),
    "a pause": ([FIRST, run("langgraph.errors.GraphInterrupt: (Interrupt(value=1),)")], None),
}


@pytest.mark.parametrize("case", CASES)
def test_a_crash_is_one_error_at_its_span(case):
    spans, pointer = CASES[case]
    (document,) = sessions.build(spans)
    findings = diagnose_dump(document, has_chosen_vendor=False).findings
    crashes = [each for each in findings if each.code == "program-failed" and LIMIT in each.message]
    assert [(each.severity, each.place.pointer) for each in crashes] == (
        [("error", pointer)] if pointer else []
    )
    assert pointer or "program-failed" not in [each.code for each in findings]
