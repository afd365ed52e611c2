"""What people are told of the recorder's queue, and what they can do with the calls that failed."""

import contextlib
import time
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from django.utils import timezone

from playground.core.text import pluralize
from playground.models import Membership, QueueProgress

from . import call_queue
from .call_queue import QueuedCall

LATE_SECONDS = 2  # Every call passes through the queue, and one that is stored sooner is not worth a word.
_OF_SPANS = " spans"  # This follows a member's id in the key of their count of batches.


@dataclass(frozen=True)
class Tally:
    """How many recorded calls and batches of spans there are. As text, it names those that it has."""

    calls: int = 0
    batches: int = 0

    @classmethod
    def of(cls, queued: Iterable[QueuedCall]) -> "Tally":
        return cls.of_counts(count_by_member(queued))

    @classmethod
    def of_counts(cls, counts: Mapping[str, int]) -> "Tally":
        """`counts` is as `count_by_member` gives it."""
        batches = sum(count for key, count in counts.items() if key.endswith(_OF_SPANS))
        return cls(sum(counts.values()) - batches, batches)

    def __len__(self) -> int:
        return self.calls + self.batches

    def __str__(self) -> str:
        words = [pluralize(self.calls, "recorded call")] if self.calls else []
        if self.batches:
            words.append(f"{self.batches:,} {'batch' if self.batches == 1 else 'batches'} of spans")
        return " and ".join(words)


@dataclass(frozen=True)
class Backlog:
    waiting: Tally  # The workspace's calls that have ended and are not yet stored, on every machine.
    failed: Tally  # The person's own calls that could not be stored, on this machine.


def count_by_member(calls: Iterable[QueuedCall]) -> dict[str, int]:
    """The ids are text, as in JSON. A member's batches of spans are counted apart from their calls."""
    return dict(Counter(f"{call.member_id}{_OF_SPANS if call.holds_spans else ''}" for call in calls))


def is_late(ended: Iterable[QueuedCall]) -> bool:
    """Returns whether any of these calls ended a while ago."""
    for call in ended:
        with contextlib.suppress(FileNotFoundError):  # It has just been stored.
            if time.time() - call.path().stat().st_mtime > LATE_SECONDS:
                return True
    return False


def on_other_machines() -> Counter[str]:
    """Returns how many calls wait there, with the keys of `count_by_member`."""
    counts: Counter[str] = Counter()
    for row in QueueProgress.objects.all():
        is_behind = (timezone.now() - row.stored_until).total_seconds() > LATE_SECONDS
        if row.waiting and is_behind and row.pk != call_queue.identity():
            counts.update(row.waiting)
    return counts


def _own_failed(actor: Membership) -> list[QueuedCall]:
    return [call for call in call_queue.failed() if call.member_id == actor.pk]


def of(actor: Membership) -> Backlog:
    counts = on_other_machines()
    ended = call_queue.ended()
    if is_late(ended):
        counts.update(count_by_member(ended))
    if counts:
        members = Membership.objects.filter(workspace=actor.workspace_id)
        ids = set(map(str, members.values_list("pk", flat=True)))
        counts = Counter({key: count for key, count in counts.items() if key.removesuffix(_OF_SPANS) in ids})
    return Backlog(Tally.of_counts(counts), Tally.of(_own_failed(actor)))


def retry_failed(actor: Membership) -> None:
    for call in _own_failed(actor):
        call.put_back()


def discard_failed(actor: Membership) -> None:
    for call in _own_failed(actor):
        call.path(".failed").unlink(missing_ok=True)
