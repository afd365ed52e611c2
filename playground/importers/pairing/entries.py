"""Gives the requests and replies of one lane the URLs and statuses that the log has on other lines."""

from dataclasses import replace

from playground.dialects.encoding import errors
from playground.importers.document import Document
from playground.importers.formats.base import CutLine, Item, ReplyStatus, RequestUrl

Entry = Document | CutLine


def entries_of(items: list[Item]) -> list[Entry]:
    """Return the lane's documents and cut lines, without the attempts that an SDK made again."""
    lane = _Lane()
    for item in items:
        if isinstance(item, Document):
            lane.add_document(item)
        elif isinstance(item, CutLine):
            lane.add(item)
        elif isinstance(item, RequestUrl):
            lane.add_url(item.url)
        elif isinstance(item, ReplyStatus):
            lane.add_status(item.code)
    return lane.entries


class _Lane:
    """A URL belongs to the document after it. A status does too, or else to the request before it."""

    def __init__(self) -> None:
        self.entries: list[Entry] = []
        self.pending_url = ""
        self.pending_status: int | None = None

    def add(self, entry: Entry) -> None:
        self.entries.append(entry)
        self.pending_url = ""
        self.pending_status = None

    def last_request(self) -> Document | None:
        """Return the last entry, if it is a request that can still take a reply."""
        last = self.entries[-1] if self.entries else None
        return last if isinstance(last, Document) and last.lacks_reply else None

    def add_url(self, url: str) -> None:
        request = self.last_request()
        if request and request.url.startswith("/") and request.url.partition("?")[0] in url:
            self.entries[-1] = replace(request, url=url)  # An SDK logs the path first, and the URL later.
        else:
            self.pending_url = url

    def add_status(self, status: int) -> None:
        self.pending_status = status
        if request := self.last_request():
            self.entries[-1] = replace(request, status=status)

    def add_document(self, document: Document) -> None:
        if document.kind == "response":
            if self.pending_status and (request := self.last_request()):
                self.entries[-1] = replace(request, status=None)  # The reply may be another request's.
            document = replace(document, status=document.status or self.pending_status)
        elif count := self.length_of_failed_attempt(document):
            del self.entries[-count:]
            self.pending_url = ""
        self.add(replace(document, url=document.url or self.pending_url))

    def length_of_failed_attempt(self, retry: Document) -> int:
        """An SDK logs a failed attempt with its status but no words, and then logs the same request anew.

        Return how many of the last entries are such an attempt.
        """
        last = self.entries[-1] if self.entries else None
        if not isinstance(last, Document):
            return 0
        count = 2 if last.kind == "response" and len(self.entries) > 1 else 1
        request = self.entries[-count]
        if not (isinstance(request, Document) and request.url and request.body == retry.body):
            return 0
        if not (last.status or request.status) or (count == 2 and not request.lacks_reply):
            return 0
        has_words = last.reply and (not last.refused or errors.unwrap_bytes(last.reply).has_words)
        return 0 if has_words else count
