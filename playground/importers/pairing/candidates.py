"""A request and a reply that wait to be paired, and how well one fits the other."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import TYPE_CHECKING

from playground.importers.document import Document
from playground.importers.formats.base import CutLine

from .entries import Entry

if TYPE_CHECKING:
    from .contents import ReplyContents, RequestContents


@dataclass(eq=False)
class LoggedRequest:
    index: int
    entry: Entry
    reply: "LoggedReply | None" = None
    is_guess: bool = False
    ended_at: float = math.inf  # Its call was over by the entry of this index, so no later reply is its own.

    @property
    def is_cut(self) -> bool:
        return isinstance(self.entry, CutLine)

    @cached_property
    def contents(self) -> "RequestContents":
        from .contents import RequestContents  # Most pastes have no overlap, and are read sooner without it.

        assert isinstance(self.entry, Document)
        return RequestContents(self.entry)


@dataclass(eq=False)
class LoggedReply:
    index: int
    entry: Entry
    is_settled: bool = False
    notes: list[str] = field(default_factory=list)

    @cached_property
    def contents(self) -> "ReplyContents":
        from .contents import ReplyContents

        assert isinstance(self.entry, Document)
        return ReplyContents(self.entry)


def are_alike(requests: Sequence[LoggedRequest]) -> bool:
    """Whether there is one request to choose, or several that are the same to the letter."""
    if len(requests) < 2 or any(request.is_cut for request in requests):
        return len(requests) == 1
    return len({request.contents.digest for request in requests}) == 1


def keep_best(requests: list[LoggedRequest], fit: Callable[[LoggedRequest], int]) -> list[LoggedRequest]:
    if len(requests) < 2:
        return requests
    fits = list(map(fit, requests))
    best = max(fits)
    return [request for request, each in zip(requests, fits, strict=True) if each == best]


def fit_of_clues(reply: LoggedReply, request: LoggedRequest) -> int:
    """One shared id counts for more than a shared thread, task and session together."""
    ours = request.entry.clues
    theirs = reply.entry.clues
    if not (ours and theirs):
        return 0
    return 100 * len(ours.id_values & theirs.id_values) + len(ours.scopes & theirs.scopes)


def best_fits(requests: list[LoggedRequest], reply: LoggedReply) -> list[LoggedRequest]:
    """Nothing is known of a cut request's contents, so only its clues can rule it out."""
    fitting = keep_best(requests, partial(fit_of_clues, reply))
    if len(fitting) == 1 or isinstance(reply.entry, CutLine):
        return fitting
    whole = [request for request in fitting if not request.is_cut]
    if len(whole) > 1:
        contents = reply.contents
        for fit in (contents.fit_of_dialect, contents.fit_of_model, contents.fit_of_tools):
            whole = keep_best(whole, lambda request, fit=fit: fit(request.contents))  # type: ignore[misc]
    return [request for request in fitting if request.is_cut or request in whole]


def shared_words(reply: LoggedReply, request: LoggedRequest) -> int:
    if request.is_cut:
        return 0
    return len(reply.contents.words & request.contents.words)
