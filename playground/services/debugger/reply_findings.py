"""Judges each of a branch's replies for the faults that the next request cannot show.

A reply may disobey its own request, whose settings and tools may have changed since, or show that the model
never saw a part of it. And its bytes may have faults that Toolstep's reader or encoder got past. A reply and
its request never change, so each is judged once, and its findings are stored with its exchange.
"""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from typing import cast

from django.db.models import Q

from playground import dialects, doctor
from playground.core.jsontext import JsonObject
from playground.doctor.rules.arguments import ARGUMENTS_VIOLATE_SCHEMA, ARGUMENTS_WRONG_TYPE
from playground.doctor.rules.call_ids import CALL_ID_DUPLICATE, CALL_ID_INVALID
from playground.doctor.rules.failed_results import ERROR_RESULT_IGNORED
from playground.doctor.rules.incomplete import CHECK_INCOMPLETE
from playground.doctor.rules.lost_prompt import PROMPT_TRUNCATED
from playground.doctor.rules.model_behaviour import CALL_REPEATED, UNKNOWN_TOOL
from playground.doctor.rules.odd_calls import ARGUMENTS_DOUBTFUL
from playground.doctor.rules.progress import CALL_CYCLE
from playground.doctor.rules.replies import OUTPUT_NOT_JSON, OUTPUT_VIOLATES_SCHEMA, REPLY_INCOMPLETE
from playground.doctor.rules.stalled_replies import APPROVAL_PENDING
from playground.doctor.rules.stream_quirks import STOP_REASON_WRONG, STREAM_QUIRK
from playground.doctor.rules.tool_choice import TOOL_CHOICE_IGNORED
from playground.doctor.work_limits import Deadline
from playground.models import Branch, Exchange, SentSetup, StoredMessage
from playground.models.exchanges import LONE_REPLY
from playground.presets.servers import OWN_SERVERS
from playground.services.runs import wire
from playground.services.sessions import contexts
from playground.services.tools import session_tools
from playground.transcript.branch_record import GUESSED_HEADER
from playground.transcript.findings import Finding
from playground.transcript.requests import Ending, Reply, Request, Settings

_OUTPUT_CODES = {OUTPUT_NOT_JSON.code, OUTPUT_VIOLATES_SCHEMA.code, CHECK_INCOMPLETE.code}
# Where the request is known, these are left to others. The check of the next request judges calls and loops
# by the tools as they are now, the attempt shows its own ending, and an approval has its own buttons.
_CODES_SHOWN_ELSEWHERE = {
    rule.code
    for rule in (
        APPROVAL_PENDING,
        ARGUMENTS_DOUBTFUL,
        ARGUMENTS_VIOLATE_SCHEMA,
        CALL_CYCLE,
        CALL_REPEATED,
        ERROR_RESULT_IGNORED,
        REPLY_INCOMPLETE,
        UNKNOWN_TOOL,
    )
}
_HABIT_CODES = {
    rule.code
    for rule in (
        STREAM_QUIRK,
        STOP_REASON_WRONG,
        CALL_ID_INVALID,
        CALL_ID_DUPLICATE,
        ARGUMENTS_WRONG_TYPE,
        PROMPT_TRUNCATED,
    )
}
# A dump or a trace shows only whether a reply obeyed its settings. The other faults are in its bytes.
_CODES_OF_REPORTED = {*_OUTPUT_CODES, TOOL_CHOICE_IGNORED.code}
_BATCH_SIZE = 20


@dataclass(frozen=True)
class ReplyFindings:
    by_depth: dict[int, list[Finding]]
    knows_last_request: bool  # The last message is a reply whose request is stored.


def judge_replies(branch: Branch, rows: Sequence[StoredMessage]) -> ReplyFindings:
    """A message with no stored request, such as a pasted one, is judged only while it ends the branch."""
    if not rows:
        return ReplyFindings({}, knows_last_request=False)
    replies, checks = _load_checks(branch, rows)
    checks |= _judge_and_store({pk: row for pk, row in replies.items() if not checks[pk]}, rows)

    by_depth = {}
    shown_habits: set[tuple[str, str]] = set()  # Each is shown only at the first reply that has it.
    for pk, row in replies.items():
        findings = [Finding(**fields) for fields in checks[pk].get("findings", ())]
        by_depth[row.depth] = [each for each in findings if _habit_of(each) not in shown_habits]
        shown_habits |= {_habit_of(each) for each in findings if is_server_habit(each)}
    if unjudged := [row for pk, row in replies.items() if not checks[pk]]:
        message = "This reply and earlier ones were not all checked, because that takes too long."
        by_depth[unjudged[-1].depth] = [CHECK_INCOMPLETE.report("", message).finding]

    last = rows[-1]
    knows_last_request = last.depth in by_depth
    if last.value.role == "assistant" and not knows_last_request:
        request = Request(settings=Settings(output_format=branch.settings.output_format))
        findings = doctor.diagnose_reply(Reply(last.value), request)
        by_depth[last.depth] = [finding for finding in findings if finding.code in _OUTPUT_CODES]
    return ReplyFindings(by_depth, knows_last_request)


def is_server_habit(finding: Finding) -> bool:
    """Whether it is a fault that a server has in every reply, and that Toolstep's own loop gets past."""
    return finding.code in _HABIT_CODES and finding.severity == "warning"


def _habit_of(finding: Finding) -> tuple[str, str]:
    """Findings of one kind share this, while their messages name different events."""
    return finding.consequence, finding.remedy


def _load_checks(
    branch: Branch, rows: Sequence[StoredMessage]
) -> tuple[dict[int, StoredMessage], dict[int, JsonObject]]:
    """Return the rows that are replies, in their order, and their stored checks. Both are by exchange id."""
    model_rows = [row for row in rows if row.value.role == "assistant"]
    # A pasted reply that broke off is the first message, though its exchange failed and names none.
    is_wanted = Q(reply_message__in=[row.pk for row in model_rows]) | Q(LONE_REPLY, branch=branch)
    # Naming the session too would make SQLite read all its exchanges, and a suite adds thousands.
    exchanges = Exchange.objects.filter(is_wanted).order_by("number")
    exchange_ids = {}
    checks = {}
    for pk, row_id, check in exchanges.values_list("pk", "reply_message", "reply_check"):
        exchange_ids[row_id or rows[0].pk] = pk
        checks[pk] = check
    return {exchange_ids[row.pk]: row for row in model_rows if row.pk in exchange_ids}, checks


def _judge_and_store(
    replies: Mapping[int, StoredMessage], rows: Sequence[StoredMessage]
) -> dict[int, JsonObject]:
    """Judge the latest first, for as long as time allows. If two callers race, both store the same."""
    deadline = Deadline()
    waiting_ids = list(replies)
    checks = {}
    while waiting_ids and not deadline.passed:
        batch = Exchange.objects.filter(pk__in=waiting_ids[-_BATCH_SIZE:])
        del waiting_ids[-_BATCH_SIZE:]
        judged = []
        for exchange in batch.select_related("setup").defer("request_delta").order_by("-number"):
            row = replies[exchange.pk]
            findings = _judge(exchange, row, _request_of(exchange, rows[: row.depth - 1]))
            exchange.reply_check = {"findings": [asdict(finding) for finding in findings]}
            checks[exchange.pk] = exchange.reply_check
            judged.append(exchange)
            if deadline.passed:
                break
        Exchange.objects.bulk_update(judged, ["reply_check"])
    return checks


def _judge(exchange: Exchange, row: StoredMessage, request: Request) -> list[Finding]:
    # A session file may come without the reply's bytes, so the stored message and ending count.
    ending = cast(Ending, exchange.ending or "complete")
    if exchange.is_reported:
        findings = doctor.diagnose_reply(Reply(row.value, ending), request)
        return [replace(each, severity="warning") for each in findings if each.code in _CODES_OF_REPORTED]
    reply = replace(wire.read_reply(exchange), message=row.value, ending=ending, preset=exchange.setup.preset)
    if GUESSED_HEADER in exchange.reply_headers:
        request = Request()  # The reply is judged as if it had been pasted alone.
    findings = doctor.diagnose_reply(reply, request)
    if exchange.setup.provider_name and exchange.setup.preset not in OWN_SERVERS:
        # Only such servers cut a prompt in silence. A gateway that makes up its counts would get this warning
        # in every session.
        findings = [finding for finding in findings if finding.code != PROMPT_TRUNCATED.code]
    findings.sort(key=lambda finding: finding.code)  # Those of one code share an anchor on the page.
    if exchange.depth or exchange.request_size:
        # An error would pause the loop. If the fault is still in the next request, that has the error.
        kept = [finding for finding in findings if finding.code not in _CODES_SHOWN_ELSEWHERE]
        return [replace(finding, severity="warning") for finding in kept]
    if exchange.failure:
        return [finding for finding in findings if finding.code != REPLY_INCOMPLETE.code]
    return findings


def _request_of(exchange: Exchange, rows: Sequence[StoredMessage]) -> Request:
    """Return the request that followed these messages, without decoding its stored body."""
    setup = exchange.setup
    sent = contexts.read(exchange.context_id).apply([row.value for row in rows])
    tools = tuple(version.value for version in session_tools.versions_in_order(setup.version_ids))
    return Request(tuple(each.message for each in sent), tools, _demands_of(setup))


def _demands_of(setup: SentSetup) -> Settings:
    """Return the settings that a reply had to obey."""
    settings = setup.settings
    can_choose = bool(setup.version_ids) and dialects.profile_of(setup.dialect).choice is not None
    return settings if can_choose else replace(settings, tool_choice=None)
