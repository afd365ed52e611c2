"""What a conversation was read as, if it came from a framework's dump or a trace and not from a wire."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Literal

from playground.core.jsontext import JsonObject
from playground.core.text import join_words

from .requests import Tool

Lack = Literal["content", "tools", "model", "usage", "timings"]

# The keys are stored in session files.
LACK_WORDS: dict[Lack, str] = {
    "content": "the text of its messages",
    "tools": "tool definitions",
    "model": "the model's name",
    "usage": "token counts",
    "timings": "timings",
}


@dataclass(frozen=True)
class Crash:
    """An exception that ended the program's run, and that no request or tool explains."""

    depth: int  # How many messages the branch had.
    name: str  # That of the agent, or else of the span.
    exception: str


@dataclass(frozen=True)
class ReadAs:
    label: str  # The words that follow "Read as", such as "LangChain messages".
    lacks: tuple[Lack, ...] = ()  # What the source did not hold. None of them holds a wire's bytes.
    notes: tuple[str, ...] = ()  # What the reader had to assume or leave out, in whole sentences.
    crashes: tuple[Crash, ...] = ()

    @classmethod
    def from_json(cls, data: JsonObject | None) -> "ReadAs | None":
        if not data:
            return None
        crashes = (Crash(each["depth"], each["name"], each["exception"]) for each in data.get("crashes", ()))
        return cls(data["label"], tuple(data.get("lacks", ())), tuple(data.get("notes", ())), tuple(crashes))

    def forked_at(self, depth: int) -> "ReadAs":
        """A fork goes another way from there, so it has only the crashes that came before."""
        return replace(self, crashes=tuple(each for each in self.crashes if each.depth < depth))

    def given(self, tools: Iterable[Tool]) -> "ReadAs":
        """Return what is still lacking on a branch with these tools. Guesses fill no gap."""
        if all(tool.guessed for tool in tools):
            return self
        return replace(self, lacks=tuple(lack for lack in self.lacks if lack != "tools"))

    @property
    def lacks_content(self) -> bool:
        """The calls are then known only by name, and their arguments are empty."""
        return "content" in self.lacks

    @property
    def content_switch(self) -> str:
        """If a tracer left the content out, the first note names the setting that turns it on."""
        return self.notes[0] if self.lacks_content and self.notes else ""

    @property
    def other_notes(self) -> tuple[str, ...]:
        return self.notes[1:] if self.content_switch else self.notes

    @property
    def rewriting_note(self) -> str:
        """Goes with any request that is shown for such a conversation."""
        return f"Toolstep wrote this from {self.label}. The program's own request may have differed."

    @property
    def summary(self) -> str:
        """One or two sentences that say what it was read as and what it lacks."""
        sentence = f"Read as {self.label}, not as a wire request."
        lacking = [words for lack, words in LACK_WORDS.items() if lack in self.lacks]
        return f"{sentence} It lacks {join_words(lacking)}." if lacking else sentence
