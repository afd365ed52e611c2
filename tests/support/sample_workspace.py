"""A workspace with one of everything that has an id."""

from dataclasses import asdict
from datetime import timedelta

from django.utils import timezone

from playground.models import Provider, Run, SuiteJob, ToolSet
from playground.services.accounts import invitations, resets
from playground.services.encryption import encrypt
from playground.services.recording import recorders
from playground.services.sharing import shares
from playground.services.suites import cases
from playground.services.suites.starting import start_suite
from playground.services.trials import progress
from playground.services.trials.starting import Variant
from playground.suites.cases import Case
from playground.suites.rewriting.outcome import Outcome, Proof
from tests.support import full_session
from tests.support.people import add_member


def add_suite(admin, branch, provider, word):
    """Adds a case, an ended run of it and a suggestion. Returns their route parameters."""
    added = cases.add(admin, branch, [Case("", f"Where is {word}?", "lookup_order", name=word)])
    trial = start_suite(admin, branch, added, [Variant(branch, provider)])
    progress.advance(trial.pk)
    trial.cells.update(verdict={"outcome": "failed", "reasons": [word]})
    Run.objects.filter(cell__trial=trial).update(state=Run.State.DONE)
    progress.advance(trial.pk)
    proof = Proof(10, 0.3, 0.4, word, [], [], [], None)
    job = branch.suite_jobs.create(
        kind=SuiteJob.Kind.REWRITE,
        state=SuiteJob.State.DONE,
        model=word,
        inputs={},
        pattern=trial.variants.get().pattern,
        max_requests=41,
        outcome=asdict(Outcome("no-gain", [], {"lookup_order": {"": f"Finds {word}"}}, proof)),
    )
    return {"cell_id": trial.cells.get().pk, "job_id": job.pk}


def fill_workspace(admin, word):
    """Fills the admin's workspace, with `word` in every text. Returns a value for each route parameter."""
    session = full_session.build(admin, word)
    branch = session.current_branch
    workspace = admin.workspace
    use = branch.tools.first()
    member = add_member(admin, f"{word}-person")
    workspace.tools.update(listed=True)
    tool_set = ToolSet.objects.create(workspace=workspace, name=word)
    tool_set.entries.create(tool=use.version.tool)
    provider = Provider.objects.create(
        workspace=workspace,
        name=word,
        preset="simulated",
        dialect="chat-completions",
        sealed_key=encrypt(f"key of {word}"),
    )
    share = shares.create(admin, session, shares.ShareOptions(live=True, can_comment=True))
    recorder = recorders.ensure(admin, provider)
    hold = recorder.holds.create(
        side="request", summary=word, text=word, lease_until=timezone.now() + timedelta(hours=1)
    )
    invitations.invite(admin, "member", note=word)
    resets.issue(member.user, admin.user)
    return {
        "session_id": session.pk,
        "branch_id": branch.pk,
        "use_id": use.pk,
        "tool_id": use.version.tool_id,
        "set_id": tool_set.pk,
        "provider_id": provider.pk,
        "recorder_id": recorder.pk,
        "hold_id": hold.pk,
        "share_id": share.pk,
        "comment_id": session.comments.get().pk,
        "member_id": member.pk,
        "invitation_id": workspace.invitations.get().pk,
        "workspace_id": workspace.pk,
        "token": shares.token_of(share),
        **add_suite(admin, branch, provider, word),
    }
