"""Writes one branch of a session as Markdown, for a bug report.

Whatever a user, a model or a tool wrote is inside code, where it can load no image and mention nobody.
"""

import re
from collections.abc import Iterable, Iterator

from playground.core import jsontext
from playground.core.jsontext import JsonObject
from playground.core.text import format_duration
from playground.doctor.branches.sent_requests import SentRequests
from playground.transcript.messages import Attachment, Call, Part, Reasoning, Result, ServerStep, Text
from playground.transcript.session_file import SessionFile
from playground.transcript.session_file.contents import message_from_entry, tool_from_version

_MAX_BLOCK_LENGTH = 10_000
_MAX_INLINE_LENGTH = 500
_ROLE_LABELS = {"system": "System", "user": "User", "assistant": "Model", "tool": "Tool"}


def _fence(text: str, min_length: int) -> str:
    """Returns a run of backticks that is longer than any in the text, so the text cannot close it."""
    longest_run = max(map(len, re.findall("`+", text)), default=0)
    return "`" * max(min_length, longest_run + 1)


def _inline_code(text: str) -> str:
    text = " ".join(text.split())[:_MAX_INLINE_LENGTH]
    fence = _fence(text, 1)
    if "`" in text or not text:
        text = f" {text} "
    return fence + text + fence


def _code_block(text: str) -> str:
    language = "json" if isinstance(jsontext.parse_or(text), dict | list) else "text"
    if len(text) > _MAX_BLOCK_LENGTH:
        text = f"{text[:_MAX_BLOCK_LENGTH]}\n… ({len(text) - _MAX_BLOCK_LENGTH:,} more characters)"
    fence = _fence(text, 3)
    return f"{fence}{language}\n{text}\n{fence}"


def _fields_block(entry: JsonObject, *names: str) -> str:
    """Returns a code block with a line for each of these fields that the entry has."""
    return _code_block("\n".join(str(entry[name]) for name in names if entry.get(name)))


def _section(heading: str, blocks: Iterable[str]) -> list[str]:
    """Returns the heading and the blocks, or nothing if there are no blocks."""
    body = list(blocks)
    return [f"## {heading}", *body] if body else []


class _BranchReport:
    """Each method yields the Markdown blocks of one section."""

    def __init__(self, file: SessionFile, branch_id: int | None) -> None:
        self.file = file
        self.branch = file.branch(branch_id)
        self.messages = file.path(branch_id)
        self.runs_by_call: dict[tuple[int, str], list[JsonObject]] = {}
        for run in file.entries("tool_runs"):
            self.runs_by_call.setdefault((run["message"], run["call_id"]), []).append(run)
        # `conversation` numbers the calls as it goes, and results and comments refer to those numbers.
        self.step_count = 0
        self.steps_by_call_id: dict[str | None, int] = {}

    def settings(self) -> Iterator[str]:
        branch = self.branch
        settings = branch.get("settings", {})
        facts = {"dialect": branch["dialect"], "preset": branch.get("preset"), "branch": branch.get("name")}
        facts |= {name: value for name, value in settings.items() if name not in ("system", "origin")}
        items = []
        for name, value in facts.items():
            if value is not None:
                text = value if isinstance(value, str) else jsontext.inline(value)
                items.append(f"- {name.replace('_', ' ').capitalize()}: {_inline_code(text)}")
        yield "\n".join(items)
        if read_as := self.file.read_as(branch["id"]):
            yield _code_block("\n".join((read_as.summary, *read_as.notes)))
        if settings.get("system"):
            yield "## System prompt"
            yield _code_block(settings["system"])

    def tools(self) -> Iterator[str]:
        for use in self.branch.get("tools", ()):
            if use.get("enabled", True):
                tool = tool_from_version(self.file.versions[use["tool"], use["version"]])
                if (
                    tool.guessed
                    and jsontext.parse_or(use.get("draft", ""), tool.definition) == tool.definition
                ):
                    yield f"{_inline_code(tool.name)} was guessed from its calls:"
                yield _code_block(use.get("draft") or jsontext.pretty(tool.definition))

    def conversation(self) -> Iterator[str]:
        changes = SentRequests.of_file(self.file, self.branch["id"]).lines_by_depth
        for depth, entry in enumerate(self.messages, 1):
            message = message_from_entry(entry)
            yield f"### {depth}. {_ROLE_LABELS[message.speaker]}"
            for part in message.parts:
                yield from self._part(part)
                if isinstance(part, Call):
                    yield from self._tool_runs(entry["id"], part)
            if depth in changes:
                yield f"Before the next request: {changes[depth]}."

    def _tool_runs(self, message_id: int, call: Call) -> Iterator[str]:
        for run in self.runs_by_call.get((message_id, call.id), ()):
            if "duration_ms" in run:
                yield f"The program's tool ran for {format_duration(run['duration_ms'])}."
            for name, label in (("exception", "It raised:"), ("output", "It returned:")):
                if name in run:
                    yield label
                    yield _code_block(run[name])

    def _part(self, part: Part) -> Iterator[str]:
        if isinstance(part, Text):
            yield _code_block(part.text)
        elif isinstance(part, Reasoning):
            if part.text:
                yield "Reasoning:"
                yield _code_block(part.text)
            else:
                yield "Reasoning, not shown by the provider."
        elif isinstance(part, Call):
            self.step_count += 1
            self.steps_by_call_id[part.id] = self.step_count
            yield f"**Step {self.step_count}** calls {_inline_code(part.name)}:"
            yield _code_block(part.arguments)
        elif isinstance(part, Result):
            label = "Error" if part.is_error else "Result"
            step = self.steps_by_call_id.get(part.call_id)
            which = f"of step {step}" if step else "that answers no call"
            yield f"{label} {which} ({part.source}):"
            yield _code_block(part.content)
            for attachment in part.attachments:
                yield from self._part(attachment)
        elif isinstance(part, ServerStep):
            yield f"The provider ran {_inline_code(part.name)}."
            yield from (_code_block(text) for text in (part.arguments, part.output) if text)
        elif isinstance(part, Attachment):
            yield f"Attached {part.kind}: {_inline_code(part.name or part.url or part.media_type)}"
        else:
            yield f"Other content, {_inline_code(part.label)}:"
            yield _code_block(jsontext.pretty(part.value))

    def sub_agents(self) -> Iterator[str]:
        depths = {entry["id"]: depth for depth, entry in enumerate(self.messages, 1)}
        for entry in self.file.entries("sub_agents"):
            if entry["message"] in depths:
                step = self.steps_by_call_id.get(entry.get("call_id"))
                what = (
                    f"Step {step} has a sub-agent"
                    if step
                    else f"Message {depths[entry['message']]} has a side request"
                )
                yield f"{what}, which is not shown here: {_inline_code(entry.get('title', ''))}"

    def failures(self) -> Iterator[str]:
        for exchange in self.file.entries("exchanges"):
            failure = exchange.get("failure")
            if failure and exchange["branch"] == self.branch["id"]:
                depth = exchange.get("depth", 0)
                line = f"Request {exchange['number']} {exchange['state']} after message {depth}"
                if status := exchange.get("reply", {}).get("status"):
                    line += f", HTTP {status}"
                yield f"{line}:"
                yield _fields_block(failure, "cause", "words")

    def findings(self) -> Iterator[str]:
        for finding in self.branch.get("findings", ()):
            place = f" at {_inline_code(finding['pointer'])}" if finding.get("pointer") else ""
            yield f"**{finding['severity'].capitalize()}** {_inline_code(finding['code'])}{place}"
            yield _fields_block(finding, "message", "consequence", "remedy")

    def comments(self) -> Iterator[str]:
        depths = {entry["id"]: depth for depth, entry in enumerate(self.messages, 1)}
        for comment in self.file.entries("comments"):
            if comment["message"] in depths:
                step = self.steps_by_call_id.get(comment.get("call_id"))
                place = f"step {step}" if step else f"message {depths[comment['message']]}"
                author = f" by {_inline_code(comment['author'])}" if comment.get("author") else ""
                resolved = ", resolved" if "resolved" in comment else ""
                yield f"On {place}{author}{resolved}:"
                yield _code_block(comment["text"])


def as_markdown(file: SessionFile, branch_id: int | None = None) -> str:
    report = _BranchReport(file, branch_id)
    heading = "# Toolstep session"
    if file.title:
        heading += f" {_inline_code(file.title)}"
    blocks = [
        heading,
        *report.settings(),
        *_section("Tools", report.tools()),
        *_section("Conversation", report.conversation()),
        *_section("Sub-agents", report.sub_agents()),
        *_section("Failed requests", report.failures()),
        *_section("Findings", report.findings()),
        *_section("Comments", report.comments()),
    ]
    return jsontext.escape_surrogates("\n\n".join(blocks)).replace("\0", "\\u0000") + "\n"
