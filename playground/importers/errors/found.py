"""An error that was found in a paste's text, before it is known whether it is the one that counts."""

from dataclasses import dataclass, field
from typing import Literal

from playground.core import jsontext
from playground.core.jsontext import Json
from playground.dialects.encoding import errors
from playground.importers.document import Document
from playground.importers.pairing.clues import NO_CLUES, Clues
from playground.importers.text.source import Place
from playground.transcript.requests import ProviderError

# "refusal": a provider's words, marked as such. "status": a status or an SDK's exception, with no words.
# "exception": one that the program raised itself. "sentence": unmarked words that read like a provider's.
# "page": an HTML page that names no status.
ErrorKind = Literal["refusal", "status", "exception", "sentence", "page"]


@dataclass(frozen=True)
class FoundError:
    kind: ErrorKind
    error: ProviderError
    place: Place
    status: int | None = None
    body: Json = None  # The provider's body, if the text holds it.
    url: str = ""
    text: str = ""  # The error with all that wraps it, which may name the vendor.
    is_certain: bool = False  # It cannot be a line of a docstring or of a person's prose.
    notes: tuple[str, ...] = ()
    clues: Clues = field(default=NO_CLUES, repr=False, compare=False)

    def as_document(self) -> Document:
        says_it_all = isinstance(self.body, dict) and errors.error_from_json(self.body) == self.error
        body = self.body if says_it_all and "error" in self.body else errors.error_body(self.error)
        reply = jsontext.dump(body).encode()
        return Document(
            "response",
            reply=reply,
            status=self.status,
            url=self.url,
            notes=self.notes,
            error_text=self.text,
            clues=self.clues,
        )
