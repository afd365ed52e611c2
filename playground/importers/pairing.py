"""Joins each request to its URL, status and reply, which logs and bug reports give apart from it."""

from dataclasses import replace

from .document import Document
from .scanning import Address, Status


class Pairing:
    def __init__(self) -> None:
        self.documents: list[Document] = []
        self.url = ""
        self.status: int | None = None
        self.words_only = False  # The last reply is an exception's text, which its JSON may follow.

    def open_request(self) -> Document | None:
        last = self.documents[-1] if self.documents else None
        return last if last and last.kind == "request" and (last.reply is None or self.words_only) else None

    def address(self, url: str) -> None:
        request = self.open_request()
        if request and request.url.startswith("/") and request.url.partition("?")[0] in url:
            self.documents[-1] = replace(request, url=url)
        else:
            self.url = url

    def add(self, document: Document) -> None:
        request = self.open_request()
        if document.kind == "response":
            status = document.status or self.status
            if request:
                self.documents[-1] = replace(request, reply=document.reply, status=status or request.status)
            else:
                self.documents.append(replace(document, status=status, url=self.url))
        elif (
            request and request.url and request.status and not request.reply and request.body == document.body
        ):
            self.documents[-1] = document  # An SDK logs each retry anew.
        else:
            self.documents.append(replace(document, url=document.url or self.url))
        self.url, self.status, self.words_only = "", None, False

    def take(self, item: object) -> None:
        if isinstance(item, Document):
            self.add(item)
        elif isinstance(item, Address):
            self.address(item.url)
        elif isinstance(item, Status) and item.words:
            self.add(Document("response", reply=item.words.encode(errors="replace"), status=item.code))
            self.words_only = True
        elif isinstance(item, Status):
            self.status = item.code
            if request := self.open_request():
                self.documents[-1] = replace(request, status=item.code)

    def finish(self) -> list[Document]:
        if len(self.documents) == 2:  # "I get this error ... from this request".
            error, request = self.documents
            if error.kind == "response" and error.refused and self.open_request():
                self.documents = [replace(request, reply=error.reply, status=error.status)]
        if len(self.documents) == 1 and not self.documents[0].url:
            return [replace(self.documents[0], url=self.url)]
        return self.documents
