"""Manages trace receivers. A receiver is one person's secret URL that takes OTLP over HTTP."""

from playground.models import Membership, TraceReceiver
from playground.services.recording import secret_urls
from playground.services.recording.secret_urls import SecretLookup

from . import TRACES_PATH_PREFIX

ENDPOINT_VARIABLE = "OTEL_EXPORTER_OTLP_ENDPOINT"


def of(actor: Membership) -> TraceReceiver | None:
    return TraceReceiver.objects.filter(member=actor).first()


def ensure(actor: Membership) -> TraceReceiver:
    """Returns the actor's receiver, and creates it if there is none."""
    receiver, _ = TraceReceiver.objects.get_or_create(member=actor, defaults=secret_urls.new_secret_fields())
    return receiver


def url_of(receiver: TraceReceiver, address: str = "") -> str:
    """Returns the URL to give to a program. `address` is the server's, for when no public URL is set."""
    return secret_urls.url_of(receiver, TRACES_PATH_PREFIX, "The trace URL", address)


def revoke(actor: Membership) -> None:
    TraceReceiver.objects.filter(member=actor).delete()


class ReceiverLookup(SecretLookup[TraceReceiver]):
    def __init__(self, secret: str) -> None:
        changing_fields = ("troubles", "span_count", "model_call_count", "last_arrival")
        super().__init__(secret, TraceReceiver.objects.defer(*changing_fields))
