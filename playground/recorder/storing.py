"""Stores one queued call: its request, then its reply, and then its findings.

A process can die after any step, so each step first looks at what the database already has.
"""

import asyncio
import contextlib
import logging
from dataclasses import dataclass
from datetime import datetime

from playground.core.errors import InputError, NotFound
from playground.models import Branch, Exchange, Membership, Provider, Recorder
from playground.services import storage_errors, threads
from playground.services.recording import call_queue, ingest, maintenance
from playground.services.recording.call_files import CallReader, DamagedFile, QueuedRequest
from playground.services.recording.call_queue import QueuedCall
from playground.services.recording.incoming import IngestedRequest
from playground.services.recording.ingest import EarlyEnd
from playground.services.recording.proxied_request import RequestSource
from playground.services.runs.streaming import StreamingReply
from playground.services.tracing import rebuilding, spans
from playground.services.tracing.batches import Arrival

from .errors import explain_error

logger = logging.getLogger(__name__)

_FOLLOW_SECONDS = 0.02


@dataclass
class OpenCall:
    """A call whose request is stored, and whose reply is not."""

    queued: QueuedCall
    ingested: IngestedRequest
    reader: CallReader
    stream: StreamingReply  # Making one may query the database, so it is not left to the event loop.
    _follower: asyncio.Task[None] | None = None
    _is_following: bool = False

    def follow(self) -> None:
        """Shows the reply in open pages as it is written to the queue, until `stop_following`."""
        self._is_following = True
        self._follower = asyncio.create_task(self._follow())

    async def _follow(self) -> None:
        stream = self.stream
        reply = self.reader.reply
        try:
            while self._is_following:
                self.reader.read_reply()
                if reply.status is not None:
                    stream.begin(reply.status, reply.headers)
                for chunk in reply.chunks[len(stream.chunks) :]:
                    stream.feed(chunk.data, chunk.at_ms)
                    await asyncio.sleep(0)
                await asyncio.sleep(_FOLLOW_SECONDS)
        except (OSError, DamagedFile):
            pass  # `store_reply` meets these too, and reports them.
        except Exception:
            logger.exception("A recorded reply could not be shown as it arrived")
        await stream.close()

    async def stop_following(self) -> None:
        self._is_following = False
        follower, self._follower = self._follower, None
        if follower:
            await follower

    async def store_reply(self) -> None:
        """Ends the exchange and takes the call out of the queue. The call must no longer be running."""
        await self.stop_following()
        await threads.run_in_recording_pool(self._store_reply)

    def _store_reply(self) -> None:
        try:
            self.reader.read_reply()
        except DamagedFile as error:
            text = f"A reply was not recorded whole. {error}"
            maintenance.report_queued_error(self.queued, text)
        reply = self.reader.reply
        exchange = self.ingested.exchange
        exchange.status = reply.status
        exchange.reply_headers = reply.headers
        exchange.duration_ms = reply.duration_ms
        early_end = reply.early_end
        if reply.chunks:
            exchange.first_byte_ms = reply.chunks[0].at_ms
        if reply.duration_ms is None:
            # Its process died. If the reply is whole all the same, it counts as an answer.
            early_end = EarlyEnd(Exchange.State.INTERRUPTED, dict(maintenance.INTERRUPTION))
            exchange.duration_ms = reply.chunks[-1].at_ms if reply.chunks else None
        with contextlib.suppress(NotFound, Branch.DoesNotExist):  # The session was removed meanwhile.
            branch = ingest.store_reply(self.ingested, reply.chunks, early_end, reply.log_line)
            call_queue.mark_unchecked(branch.pk)
        self.queued.remove()


def _sender(call: QueuedCall, user_joined: datetime) -> Membership:
    """The URL's own row is not needed, so a call is stored even if its URL has since been revoked."""
    member = Membership.objects.select_related("user").filter(pk=call.member_id).first()
    if member is None:
        raise InputError("The person who made it has left the workspace.")
    if member.user.date_joined != user_joined:
        raise InputError("It was recorded for another database, which this one has replaced.")
    return member


def _source(call: QueuedCall, queued: QueuedRequest) -> RequestSource:
    member = _sender(call, queued.user_joined)
    provider = Provider.objects.filter(pk=queued.provider_id).first()
    scope = f"recorder {member.pk} {queued.provider_id} {call.run_id}".rstrip()
    return RequestSource(member, scope, provider, from_recorder=True)


def _ingest(call: QueuedCall, queued: QueuedRequest, *, may_wait: bool) -> IngestedRequest:
    request = queued.request
    ingested = ingest.store_request(_source(call, queued), request, may_wait=may_wait)
    if request.body_error:
        text = f"A call was recorded without its request's body. {request.body_error}"
        maintenance.report_queued_error(call, text)
    elif ingested.parse_error:
        text = f"A call went through, but only its bytes are kept. {ingested.parse_error}"
        maintenance.report_queued_error(call, text)
    return ingested


def _lacks_reply(exchange: Exchange) -> bool:
    """Another machine interrupts an exchange when this one is away for long, though its reply is here."""
    is_interrupted = exchange.state == Exchange.State.INTERRUPTED and exchange.reply_message_id is None
    return exchange.state == Exchange.State.OPEN or is_interrupted


def store_request(call: QueuedCall, *, may_wait: bool) -> OpenCall | None:
    """Returns None if there is nothing to store, for now or at all. `may_wait` allows NotStoredYet."""
    was_running = call.is_running()
    reader = CallReader(call)
    queued = reader.read_request()
    if queued is None:
        if not was_running:
            # No reply is passed on before its request is written, unless that failed and was reported.
            text = "A call was cut off before it could be recorded."
            maintenance.report_queued_error(call, text)
            call.remove()
        return None
    exchange = Exchange.objects.filter(recorded__queue_name=call.name).first()
    if exchange is None:
        ingested = _ingest(call, queued, may_wait=may_wait)
    elif _lacks_reply(exchange):
        exchange.batches.all().delete()  # The reply is read again from its start.
        ingested = ingest.resume(_source(call, queued), queued.request, exchange)
    else:
        call_queue.mark_unchecked(exchange.branch_id)
        call.remove()
        return None
    call_queue.mark_unchecked(ingested.exchange.branch_id)
    return OpenCall(call, ingested, reader, StreamingReply(ingested.exchange))


def store_spans(call: QueuedCall) -> None:
    """Stores a batch from a trace URL, unless it is still being written."""
    if call.is_running():
        return
    # A batch that is not whole was never acknowledged, so its exporter has sent it again or given up.
    if queued := CallReader(call).read_spans():
        spans.store(_sender(call, queued.user_joined), [Arrival(**fields) for fields in queued.spans])
    call.remove()


def build_trace() -> bool:
    """Brings the session of the most overdue trace up to date. Returns False if none is due."""
    trace = rebuilding.next_due()
    if trace is None:
        return False
    try:
        rebuilding.rebuild(trace)
    except Exception as error:
        if storage_errors.is_outage(error):
            raise
        text = f"Trace {trace.trace_id} arrived, but its session is not up to date. {explain_error(error)}"
        maintenance.report_trace_error(trace.member_id, text)
        rebuilding.give_up(trace)
    return True


def check_one_branch() -> bool:
    """Refreshes the findings of a branch that has new calls. Returns False if there is none."""
    branch_id = call_queue.longest_unchecked_branch_id()
    if branch_id is None:
        return False
    try:
        ingest.diagnose(branch_id)
    except Exception as error:
        if storage_errors.is_outage(error):
            raise
        text = f"A call was recorded, but not its findings. {explain_error(error)}"
        provider_id = Branch.objects.filter(pk=branch_id).values("provider")
        for recorder in Recorder.objects.filter(provider__in=provider_id):
            maintenance.report_error(recorder, text)
    call_queue.mark_checked(branch_id)
    return True
