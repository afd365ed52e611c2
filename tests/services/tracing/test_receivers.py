"""A trace URL works for as long as its owner may write in the workspace."""

import asyncio

import pytest

from playground.models import Membership
from playground.recorder import trace_receiver
from playground.services.tracing import receivers
from playground.web.rate_limits import RequestRateLimit, TokenBuckets


@pytest.mark.parametrize(
    "end",
    [
        receivers.revoke,
        lambda member: Membership.objects.filter(pk=member.pk).update(role="viewer"),
        lambda member: Membership.objects.filter(pk=member.pk).delete(),
        lambda member: type(member.user).objects.filter(pk=member.user_id).update(is_active=False),
    ],
    ids=["revoked", "demoted", "removed", "disabled"],
)
def test_a_url_stops_at_once(bo, end):
    receiver = receivers.ensure(bo)
    lookup = receivers.ReceiverLookup(receivers.url_of(receiver, "http://host").rpartition("/")[2])
    assert lookup.find() == receiver
    end(bo)
    assert lookup.find() is None


def test_the_rate_limit_asks_for_a_retry_in_the_exporter_s_encoding():
    sent = []

    async def send(message):
        sent.append(message)

    limit = RequestRateLimit(None, TokenBuckets(0, 0), refuse=trace_receiver.refuse)
    asyncio.run(limit({"headers": [(b"content-type", b"application/x-protobuf")]}, None, send))
    headers = dict(sent[0]["headers"])
    assert (sent[0]["status"], headers[b"retry-after"]) == (429, b"1")
    assert (headers[b"content-type"], sent[1]["body"][:3]) == (b"application/x-protobuf", b"\x08\x08\x12")
