"""A shop whose refunds go to the wrong tool, a scripted writer, and the steps of a job with no server."""

import asyncio
import json
import time

from playground.models import SuiteJob
from playground.models.runs import BUSY_STATES
from playground.runner import supervisor
from playground.services import threads
from playground.services.suites import improving, jobs
from playground.services.trials.starting import Variant
from playground.suites.cases import Case
from tests.support.suites import picks_by_description
from tests.support.upstream import WAIT_SECONDS, says

# All 14 refunds go to cancel_order. Each prompt has a number of its own, by which a test can find it.
SHOP_CASES = [
    *(Case("", f"I want my money back for #{number}.", "refund_order") for number in range(100, 114)),
    *(Case("", f"Where is parcel #{number}?", "track_order") for number in range(200, 206)),
]


def describes(**descriptions):
    """An answer with these descriptions, by the names of their tools."""
    tools = [{"name": name, "description": text} for name, text in descriptions.items()]
    return says(f"Here you are:\n```json\n{json.dumps({'tools': tools})}\n```")


CURE = describes(refund_order="Refund a payment, so that the customer gets money back.")
USELESS = describes(refund_order="Kindly refund a payment.")


def is_question(request):
    return "tools" not in request.json


def shop_with_writer(*answers, shop=picks_by_description):
    """A provider that gives these answers to the questions, the last again and again, and runs the cases."""
    waiting = list(answers)

    def respond(request):
        if not is_question(request):
            return shop
        return waiting.pop(0) if len(waiting) > 1 else waiting[0]

    return respond


def start_rewrite(actor, branch, budget=41):
    seen_id = jobs.latest_id(branch.session_id, "rewrite")
    return improving.start(actor, Variant(branch), branch.provider, "writer", budget, seen_id)


def work(job, meanwhile=None, *, wait_for_end=True):
    """Runs the real runner until the job has ended, and returns the job. `meanwhile` runs in a thread."""

    def wait_until_ended():
        deadline = time.monotonic() + 4 * WAIT_SECONDS
        while SuiteJob.objects.filter(pk=job.pk, state__in=BUSY_STATES).exists():
            assert time.monotonic() < deadline, "The job did not end."
            time.sleep(0.02)

    async def run():
        async with supervisor.running():
            if meanwhile:
                await threads.run_in_page_pool(meanwhile)
            if wait_for_end:
                await threads.run_in_page_pool(wait_until_ended)

    asyncio.run(run())
    return SuiteJob.objects.get(pk=job.pk)
