"""Decides which request each reply answers. Surer evidence is used first, and what is left is a guess."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import pairwise

from playground.importers.document import Document
from playground.importers.formats.base import CutLine

from .candidates import (
    LoggedReply,
    LoggedRequest,
    are_alike,
    best_fits,
    fit_of_clues,
    keep_best,
    shared_words,
)
from .clues import BATCH_IDS
from .entries import Entry

GUESS_NOTE = (
    "The pairing of request and reply is a guess, so the reply was not judged against the request. Requests "
    "overlap in the log, and neither an id nor their contents tell them apart. Log a request id with both."
)
_MAX_COMPARED = 64  # With more requests open at once, only an id or an echo proves a pairing.
_MAX_ROUNDS = 4


def pair(entries: Sequence[Entry]) -> list[Document]:
    """Return the documents in order, with each reply in its request's, if the log has that request."""
    pairing = _Pairing(entries)
    if pairing.requests and pairing.replies:
        pairing.pair_by_id()
        if pairing.has_overlap():
            pairing.pair_by_echo()
            pairing.end_lost_requests()
        pairing.pair_by_elimination()
        pairing.guess()
    return pairing.documents()


def with_reply(request: Document, response: Document) -> Document:
    names_more = request.url.partition("?")[0] in response.url and not request.names_server
    return replace(
        request,
        reply=response.reply,
        status=response.status or request.status,
        url=response.url if names_more else request.url,
        notes=(*request.notes, *response.notes),
        error_text=response.error_text,
    )


class _Pairing:
    def __init__(self, entries: Sequence[Entry]) -> None:
        self.entries = entries = _with_sides_of_cuts(entries)
        self.requests: list[LoggedRequest] = []
        self.replies: list[LoggedReply] = []
        for index, entry in enumerate(entries):
            if entry.kind == "response":
                self.replies.append(LoggedReply(index, entry))
            elif entry.kind == "request" and (isinstance(entry, CutLine) or entry.lacks_reply):
                self.requests.append(LoggedRequest(index, entry))
        # A provider's own request id is on replies only. It must not keep a reply from its request.
        asked = {label for entry in entries if entry.kind == "request" for label in entry.clues.ids}
        answered = {label for reply in self.replies for label in reply.entry.clues.ids}
        self.pairing_names = {name for name, _ in asked & answered} | BATCH_IDS

    def settle(self, request: LoggedRequest, reply: LoggedReply) -> None:
        request.reply = reply
        reply.is_settled = True

    def ids_differ(self, request: LoggedRequest, reply: LoggedReply) -> bool:
        ours = request.entry.clues.ids
        theirs = reply.entry.clues.ids
        if not (ours and theirs):
            return False
        on_both = {name for name, _ in ours} & {name for name, _ in theirs} & self.pairing_names
        return bool(on_both - {name for name, _ in ours & theirs})

    def unsettled(self) -> list[LoggedRequest | LoggedReply]:
        requests = [request for request in self.requests if request.reply is None]
        replies = [reply for reply in self.replies if not reply.is_settled]
        return sorted([*requests, *replies], key=lambda each: each.index)

    def has_overlap(self) -> bool:
        return any(type(one) is type(other) for one, other in pairwise(self.unsettled()))

    def pair_by_id(self) -> None:
        """An id that only one request has decides, wherever the two stand. Others count in `best_fits`."""
        by_id: dict[str, list[LoggedRequest]] = defaultdict(list)
        for request in self.requests:
            for value in request.entry.clues.id_values:
                by_id[value].append(request)
        # A log may give a failed attempt and then the answer under one id.
        for reply in sorted(self.replies, key=_is_failure):
            owners = {by_id[value][0] for value in reply.entry.clues.id_values if len(by_id[value]) == 1}
            owners = {owner for owner in owners if not self.ids_differ(owner, reply)}
            if len(owners) == 1 and (owner := owners.pop()).reply is None:
                self.settle(owner, reply)

    def pair_by_echo(self) -> None:
        """A request that sends a reply back shows, in the messages before it, what that reply answered."""
        whole_requests = [request for request in self.requests if not request.is_cut]
        by_digest: dict[str, list[LoggedRequest]] = defaultdict(list)
        for request in whole_requests:
            for digest in request.contents.asked:
                by_digest[digest].append(request)
        by_turn: dict[str, list[LoggedReply]] = defaultdict(list)
        for reply in self.replies:
            if isinstance(reply.entry, Document):
                by_turn[reply.contents.turn].append(reply)
        seen = set()
        for later in whole_requests:
            for echo in later.contents.echoes():
                if echo not in seen:
                    seen.add(echo)
                    whole, last_message = echo.asked
                    self.follow_echo(later, by_digest[whole] or by_digest[last_message], by_turn[echo.turn])

    def follow_echo(
        self, later: LoggedRequest, requests: list[LoggedRequest], replies: list[LoggedReply]
    ) -> None:
        """`later` goes on from one of the requests, with a turn that each of the replies has."""
        waiting = [each for each in requests if each.reply is None and each.index < later.index]
        if not waiting or any(each.reply in replies for each in requests[:_MAX_COMPARED]):
            return
        unsettled = [reply for reply in replies if not reply.is_settled and reply.index > waiting[0].index]
        # Of several replies that say the same, the last before `later` is the one that it goes on from.
        before = [reply for reply in unsettled if reply.index < later.index]
        for reply in (before[::-1] or unsettled)[:_MAX_COMPARED]:
            possible = [each for each in waiting if each.index < reply.index]
            possible = [each for each in possible[-_MAX_COMPARED:] if not self.ids_differ(each, reply)]
            possible = keep_best(possible, partial(fit_of_clues, reply))
            if are_alike(possible) and (
                len(before) < 2 or not self.has_rival_clues(possible[-1], reply, before)
            ):
                self.settle(possible[-1], reply)
                return
        if len(waiting) == 1:
            waiting[0].ended_at = min(waiting[0].ended_at, later.index)

    def has_rival_clues(self, request: LoggedRequest, reply: LoggedReply, rivals: list[LoggedReply]) -> bool:
        fit = fit_of_clues(reply, request)
        return any(fit_of_clues(rival, request) > fit for rival in rivals[-_MAX_COMPARED:])

    def left_over(self) -> list[LoggedRequest]:
        """Return the requests that the log has too few replies for, if each goes to the latest request."""
        waiting: list[LoggedRequest] = []
        for each in self.unsettled():
            if isinstance(each, LoggedRequest):
                waiting.append(each)
            elif waiting:
                waiting.pop()
        return waiting

    def end_lost_requests(self) -> None:
        """A request whose reply is not in the log waits no longer once it has a status, or is sent again."""
        left_over = set(self.left_over())
        next_index: dict[str, int] = {}
        for request in reversed(self.requests):
            if not isinstance(request.entry, Document):
                continue
            if request in left_over:
                sent_again = next_index.get(request.contents.digest, math.inf)
                answered = request.index + 1 if request.entry.status else math.inf
                request.ended_at = min(request.ended_at, sent_again, answered)
            next_index[request.contents.digest] = request.index

    def choices(self) -> Iterator[tuple[LoggedReply, list[LoggedRequest], bool]]:
        """Yield each unsettled reply, the open requests that fit it best, and whether all were compared."""
        waiting: list[LoggedRequest] = []
        undecided = 0  # The replies so far that belong to one of the waiting requests, whichever that is.
        for each in self.unsettled():
            if isinstance(each, LoggedRequest):
                waiting.append(each)
                continue
            waiting = [request for request in waiting if not request.reply and request.ended_at > each.index]
            compared = waiting
            if len(waiting) > _MAX_COMPARED:
                compared = waiting[: _MAX_COMPARED // 2] + waiting[-_MAX_COMPARED // 2 :]
            possible = [request for request in compared if not self.ids_differ(request, each)]
            yield each, best_fits(possible, each), compared is waiting
            waiting = [request for request in waiting if not request.reply and request.ended_at > each.index]
            if possible and not each.is_settled:
                undecided += 1
            if undecided >= len(waiting):
                waiting = []
                undecided = 0

    def pair_by_elimination(self) -> None:
        """Pair each reply that only one request fits. That may leave only one for an earlier reply."""
        for _ in range(_MAX_ROUNDS):
            has_progress = False
            for reply, requests, compared_all in self.choices():
                if compared_all and are_alike(requests):
                    self.settle(requests[-1], reply)
                    has_progress = True
            if not has_progress:
                return

    def guess(self) -> None:
        left_over = set(self.left_over())
        cut_rivals: dict[LoggedRequest, LoggedRequest] = {}
        for reply, requests, _ in self.choices():
            if not requests or isinstance(reply.entry, CutLine):
                continue
            if cut := next((request for request in requests if request.is_cut), None):
                cut_rivals |= dict.fromkeys(requests, cut)
            likeliest = keep_best(requests, partial(shared_words, reply))
            chosen = keep_best(likeliest, lambda request: request not in left_over)[0]
            if cut := cut_rivals.get(chosen):
                # The reply may be the cut request's, so it goes to no other.
                chosen.ended_at = reply.index
                reply.is_settled = True
                reply.notes.append(f"Its request may be the one at line {_line_of(cut)}, which was not read.")
            else:
                self.settle(chosen, reply)
                chosen.is_guess = True

    def documents(self) -> list[Document]:
        by_index = {index: entry for index, entry in enumerate(self.entries) if isinstance(entry, Document)}
        for request in self.requests:
            reply = request.reply
            if reply is None:
                continue
            if isinstance(request.entry, CutLine):
                reply.notes.append(f"Its request is at line {request.entry.line}, which was not read.")
            elif isinstance(reply.entry, CutLine):
                note = f"Its reply is at line {reply.entry.line}, which was not read."
                by_index[request.index] = _with_notes(request.entry, [note])
            else:
                paired = with_reply(request.entry, by_index.pop(reply.index))
                if request.is_guess:
                    paired = replace(_with_notes(paired, [GUESS_NOTE]), is_pairing_guessed=True)
                by_index[request.index] = paired
        for reply in self.replies:
            if reply.notes and reply.index in by_index:
                by_index[reply.index] = _with_notes(by_index[reply.index], reply.notes)
        return list(by_index.values())


def _with_sides_of_cuts(entries: Sequence[Entry]) -> Sequence[Entry]:
    """Where too little is left of a line to tell its side, its id or the entry after it does."""
    unclear = [index for index, entry in enumerate(entries) if entry.kind in ("unknown", "exchange")]
    if not unclear:
        return entries
    asked = {value for entry in entries if entry.kind == "request" for value in entry.clues.id_values}
    answered = {value for entry in entries if entry.kind == "response" for value in entry.clues.id_values}
    resolved = list(entries)
    for index in unclear:
        cut = entries[index]
        following = entries[index + 1].kind if index + 1 < len(entries) else ""
        ids = cut.clues.id_values
        if not ids & (asked - answered) and (following == "response" or ids & answered):
            resolved[index] = replace(cut, kind="request")
        elif cut.kind == "unknown":
            resolved[index] = replace(cut, kind="response")
    return resolved


def _with_notes(document: Document, notes: list[str]) -> Document:
    return replace(document, notes=(*document.notes, *notes))


def _line_of(request: LoggedRequest) -> int:
    assert isinstance(request.entry, CutLine)
    return request.entry.line


def _is_failure(reply: LoggedReply) -> bool:
    return isinstance(reply.entry, CutLine) or reply.entry.refused
