"""Makes a case of a step that has happened: what its request sent, and what the model then did."""

from collections.abc import Sequence

from django.db.models import Count, Q

from playground.core import jsontext, pointers
from playground.core.errors import NotFound
from playground.core.jsontext import JsonObject
from playground.models import Branch, Membership, Session, StoredMessage
from playground.services.events import locked
from playground.services.runs.branch_records import RequestReader
from playground.services.sessions import contexts, history
from playground.suites.cases import NO_CALL, Case
from playground.transcript.messages import Call, Message, Text
from playground.trials.expectations import MAX_CONDITIONS

from . import cases

_MAX_DESTINATIONS = 8


def _sent_before(branch: Branch, rows: Sequence[StoredMessage]) -> list[Message]:
    """Returns the messages of the request that the last row answered, as trimmed or altered for it."""
    reply = rows[-1]
    request = RequestReader(branch.session_id).requests_for([reply]).get(reply.depth)
    if request:
        depth = request.depth
        context_id = request.context_id
    else:  # The turn was pasted or typed.
        depth = history.request_depth(branch, rows, reply.depth)
        context_id = contexts.id_at(branch, reply.depth - 1)
    return [sent.message for sent in contexts.read(context_id).apply([row.value for row in rows[:depth]])]


def _split_off_prompt(messages: list[Message]) -> tuple[list[Message], str]:
    """A last message that holds more than one text, such as an image, stays whole in the history."""
    match messages:
        case [*earlier, Message(role="user", parts=(Text(text=prompt),))]:
            return earlier, prompt
    return messages, ""


def _arguments_of(call: Call) -> JsonObject:
    """Broken arguments are not worth expecting."""
    arguments = call.arguments_or(None)
    return arguments if isinstance(arguments, dict) else {}


def _expect_call(call: Call) -> JsonObject:
    arguments = list(_arguments_of(call).items())[:MAX_CONDITIONS]
    conditions = [
        {"argument": name if name.isidentifier() else pointers.join("", name), "equals": value}
        for name, value in arguments
    ]
    return {"kind": "called", "tool": call.name, "when": conditions}


def case_at(branch: Branch, depth: int, call_id: str) -> Case:
    """A case's tool is the first that is called. So a later call of the turn becomes another expectation."""
    rows = history.path_to(branch.head_id, 1, depth)
    if not rows or rows[-1].depth != depth or rows[-1].value.role != "assistant":
        raise NotFound("This branch has no such turn of the model.")
    calls = rows[-1].value.calls
    arguments = _arguments_of(calls[0]) if calls else {}
    earlier, prompt = _split_off_prompt(_sent_before(branch, rows))
    return Case(
        key="",
        prompt=prompt,
        tool=calls[0].name if calls else NO_CALL,
        arguments=jsontext.inline(arguments) if arguments else "",
        expectations=tuple(_expect_call(call) for call in calls[1:] if call.id == call_id and call.name),
        history=tuple(earlier),
    )


def add_once(actor: Membership, branch: Branch, case: Case) -> tuple[Case, bool]:
    """Returns the case as the session has it, and whether it is new there."""
    with locked(branch.session_id):
        for row in cases.rows_of(branch.session_id).filter(prompt=case.prompt, arguments=case.arguments):
            known = row.value
            if (known.tool, known.history, known.expectations) == (
                case.tool,
                case.history,
                case.expectations,
            ):
                return known, False
        [added] = cases.add(actor, branch, [case])
    return added, True


def destinations(source: Session, title_text: str) -> list[Session]:
    """Returns the workspace's other sessions with this in their title, first those that have cases."""
    others = Session.objects.filter(workspace=source.workspace_id, deleted=None).exclude(pk=source.pk)
    matching = others.filter(title__icontains=title_text).order_by("-updated")
    with_cases = matching.annotate(case_count=Count("cases", Q(cases__deleted=None))).filter(case_count__gt=0)
    found = dict.fromkeys([*with_cases[:_MAX_DESTINATIONS], *matching[:_MAX_DESTINATIONS]])
    return list(found)[:_MAX_DESTINATIONS]
