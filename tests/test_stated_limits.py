"""docs/limits.md states the limits that the code has."""

import re

from django.conf import settings

from playground.core import limits
from playground.doctor import repair, work_limits
from playground.doctor.rules import arguments
from playground.importers import limits as imports
from playground.mocks import rules
from playground.outbound import retries
from playground.outbound.limits import DEFAULT_LIMITS, limits_for
from playground.outbound.live import outcome
from playground.redaction import redactor
from playground.runner import live_calls, supervisor
from playground.schemas import patterns
from playground.services.debugger import breakpoints
from playground.services.providers import forms
from playground.services.sessions import search, tags
from playground.services.sharing import comments, shares
from playground.services.tracing import expiry, rebuilding, spans
from playground.shrinking import prober, shrinker
from playground.suites import answers, drafting
from playground.suites.cases import MAX_CASES
from playground.suites.rewriting import budget, descriptions, question
from playground.transcript import controls
from playground.transcript.sub_agents import MAX_NESTING
from playground.trials import expectations
from playground.trials import limits as trials
from playground.web import rate_limits
from tests.support.shared import ROOT

IN_THE_CODE = {
    "An upload, a paste or a file": [limits.MAX_UPLOAD_BYTES],
    "Files in one upload": [settings.DATA_UPLOAD_MAX_NUMBER_FILES],
    "Fields in one form": [settings.DATA_UPLOAD_MAX_NUMBER_FIELDS],
    "A request to a provider, or a prompt": [limits.MAX_REQUEST_BYTES],
    "A reply, once decompressed": [DEFAULT_LIMITS.reply_bytes, DEFAULT_LIMITS.reply_chunks],
    "A result or a setting": [limits.MAX_RESULT_BYTES],
    "Tools in a session, a request or a list": [limits.MAX_TOOLS, limits.MAX_TOOL_BYTES],
    "Sub-agents inside one another": [MAX_NESTING],
    "Nesting, inside arguments too": [limits.MAX_NESTING],
    "Values in one JSON text": [limits.MAX_VALUES],
    "A number": [limits.MAX_NUMBER_DIGITS],
    "Requests": [rate_limits.REQUESTS_PER_SECOND, rate_limits.REQUEST_BURST],
    "New sockets": [rate_limits.SOCKETS_PER_SECOND, rate_limits.SOCKET_BURST],
    "Open sockets": [rate_limits.MAX_OPEN_SOCKETS],
    "Lines": [imports.MAX_LINES],
    "Values outside plain JSON": [imports.MAX_LOOSE_VALUES],
    "Requests and replies in one file": [imports.MAX_DOCUMENTS],
    "JSON encoded within JSON": [imports.MAX_ENCODINGS],
    "YAML, with its aliases written out": [imports.MAX_YAML_NODES],
    "OpenAPI": [imports.MAX_OPERATIONS, imports.MAX_TOOL_SCHEMAS, imports.MAX_EXPANDED_SCHEMAS],
    "Python code": [imports.MAX_PYTHON_BYTES],
    "A batch, before and after decompressing": [limits.MAX_REQUEST_BYTES],
    "A trace": [spans.MAX_TRACE_SIZE, spans.MAX_SPANS, spans.MAX_SPANS_WITH_LINKS],
    "Traces that make one session": [rebuilding.MAX_TRACES_OF_SESSION, spans.MAX_TRACE_SIZE],
    "Traces with no call to a model, for each person": [expiry.MAX_WAITING_TRACES],
    "Connecting": [DEFAULT_LIMITS.connect_seconds],
    "Silence in a reply": [DEFAULT_LIMITS.silence_seconds, forms.MAX_TIMEOUT_SECONDS],
    "A whole reply": [limits_for(1).total_seconds],
    "Attempts at one request": [retries.MAX_ATTEMPTS, retries.MAX_WAIT_SECONDS],
    "A provider's models and headers": [forms.MAX_MODELS, forms.MAX_HEADERS],
    "The turn cap": [controls.MAX_TURN_CAP],
    "Loops running in one process": [supervisor.MAX_RUNS_AT_ONCE],
    "Breakpoints on a branch": [breakpoints.MAX_BREAKPOINTS],
    "Mock rules of a tool": [rules.MAX_RULES],
    "A mock's wait, and its oversized result": [rules.MAX_DELAY_SECONDS, rules.MAX_OVERSIZED_CHARACTERS],
    "A live call": [outcome.DEFAULT_TIMEOUT_SECONDS, limits.MAX_LIVE_SECONDS],
    "A live call's body, and its reply": [limits.MAX_RESULT_BYTES],
    "Live calls of one loop at once": [live_calls.MAX_CALLS_AT_ONCE],
    "One trial": [trials.MAX_RUNS, trials.MAX_VARIANTS, trials.MAX_CONCURRENCY],
    "Cases in a session or a file": [MAX_CASES],
    "One run of a suite": [trials.MAX_SUITE_RUNS],
    "Suggest descriptions": [
        budget.MIN_BUDGET,
        budget.MAX_BUDGET,
        budget.MAX_CANDIDATES,
        question.MAX_TOOLS_REWRITTEN,
        descriptions.MAX_DESCRIPTION,
    ],
    "Draft cases": [drafting.MAX_COUNT, drafting.MAX_WISH],
    "A model's answer to either": [answers.MAX_ANSWER_CHARACTERS],
    "Trials running in a workspace": [trials.MAX_TRIALS_AT_ONCE],
    "Expectations": [expectations.MAX_EXPECTATIONS, expectations.MAX_CONDITIONS],
    "Messages, parts and calls": [work_limits.MAX_ITEMS],
    "Findings of each severity": [work_limits.MAX_FINDINGS],
    "Processor time for each of schemas, arguments and results": [work_limits.CPU_SECONDS],
    "Arguments that are validated": [arguments.MAX_VALIDATED_CHARACTERS],
    "A pattern": [patterns.MAX_PATTERN_LENGTH, patterns.MAX_UNROLLED_SIZE, patterns.SEARCH_SECONDS],
    "Processor time for a fix": [repair.FIXING_SECONDS],
    "Requests of one shrinking": [shrinker.DEFAULT_BUDGET, shrinker.MAX_BUDGET],
    "One wait in shrinking": [prober.MAX_WAIT_SECONDS],
    "Shrinkings running in one process": [supervisor.MAX_SEARCHES_AT_ONCE],
    "Tags of a session": [tags.MAX_TAGS, tags.MAX_TAG_LENGTH],
    "Text of one message that search finds": [search.MAX_INDEXED_CHARACTERS, search.MAX_TERMS_A_CHANGE],
    "Links to a session": [shares.MAX_LINKS],
    "Values to redact": [redactor.MAX_REDACTED_VALUES, redactor.MAX_VALUE_CHARACTERS],
    "A comment": [comments.MAX_CHARACTERS],
    "Comments through one link": [comments.MAX_PER_LINK, comments.MAX_PER_LINK_PER_MINUTE],
}


def numbers_in(cell):
    found = re.findall(r"(\d+(?:[,.]\d+)*)( MiB)?", cell)
    return [float(digits.replace(",", "")) * (limits.MIB if unit else 1) for digits, unit in found]


def test_the_table_is_in_step_with_the_code():
    table = (ROOT / "docs/limits.md").read_text().partition("\n## ")[0]
    rows = re.findall(r"^\| (.+) \| (\d.*) \|$", table, re.MULTILINE)
    assert {what: numbers_in(cell) for what, cell in rows} == IN_THE_CODE
