"""Stores spans and builds their sessions as the queue's worker does, with no server."""

import copy

from django.utils import timezone

from playground.models import Trace
from playground.services.recording import maintenance
from playground.services.tracing import batches, rebuilding, receivers, spans
from tests.support.live_spans import export_of


class Sender:
    def __init__(self, member):
        self.member = member
        self.build_count = 0

    def store(self, sent):
        spans.store(self.member, batches.split_traces(copy.deepcopy(export_of(sent))).accepted)

    def build(self):
        Trace.objects.exclude(rebuild_at=None).update(rebuild_at=timezone.now())
        while trace := rebuilding.next_due():
            rebuilding.rebuild(trace)
            self.build_count += 1

    def __call__(self, sent):
        self.store(sent)
        self.build()

    def errors(self):
        return [each["text"] for each in maintenance.errors_of(receivers.ensure(self.member))]
