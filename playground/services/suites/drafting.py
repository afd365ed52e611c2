"""Has a model draft cases from a branch's tools."""

from playground.core.errors import InputError
from playground.models import Branch, Membership, Provider, SuiteJob
from playground.services.runs import outgoing
from playground.services.tools import session_tools
from playground.suites import drafting
from playground.suites.checking import name_clash
from playground.transcript.requests import Tool

from . import cases, jobs


def sent_tools(branch: Branch) -> tuple[Tool, ...]:
    """Returns the tools as a model gets them. Raises InputError if no suite could run on them."""
    tools = outgoing.tools_of(list(session_tools.enabled_uses_of(branch)))
    if not tools:
        raise InputError("This branch has no tool that is switched on. Add some in the workbench first.")
    if clash := name_clash(tool.name for tool in tools):
        raise InputError(clash)
    return tools


def question_for(branch: Branch, count: int, wish: str) -> str:
    drafting.check_request(count, wish)
    cases.check_room(branch.session_id, count)
    return drafting.write_question(sent_tools(branch), count, wish)


def start(
    actor: Membership, branch: Branch, provider: Provider, model: str, count: int, wish: str, seen_id: int
) -> SuiteJob:
    inputs = {"question": question_for(branch, count, wish), "count": count}
    return jobs.queue(
        actor, branch, SuiteJob.Kind.DRAFT, provider, model, seen_id, inputs=inputs, max_requests=1
    )


def store(job_id: int, answer: str) -> None:
    """Adds the sound and new cases of the answer, and ends the job in the same transaction."""
    with jobs.next_step(job_id) as (actor, job):
        existing = cases.cases_of(job.branch.session_id)
        drafts = drafting.read_drafts(
            answer, sent_tools(job.branch), existing, job.inputs["count"], job.model
        )
        cases.add(actor, job.branch, drafts.cases)
        jobs.release(job_id, SuiteJob.State.DONE, {"added": len(drafts.cases), "notes": drafts.notes})
