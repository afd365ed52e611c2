"""Words the request for new cases, and reads and checks the cases that a model wrote."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from playground.core import jsontext
from playground.core.errors import InputError
from playground.core.jsontext import Json, JsonObject
from playground.core.text import pluralize, shorten
from playground.transcript.requests import Tool

from .answers import UnusableAnswer, json_values
from .cases import NO_CALL, Case
from .checking import CaseChecker
from .repeats import plain_words

DEFAULT_COUNT = 20
MAX_COUNT = 60
MAX_WISH = 1000
_MAX_PROMPT = 4000
_MAX_REASONS = 5
_NEAR_MISS = "near miss"


@dataclass(frozen=True)
class Drafts:
    cases: list[Case]
    notes: list[str]  # What was left out, and what is missing.


def check_request(count: int, wish: str) -> None:
    if not 1 <= count <= MAX_COUNT:
        raise InputError(f"Ask for 1 to {MAX_COUNT} cases at a time.")
    if len(wish) > MAX_WISH:
        raise InputError(f"Describe the prompts in at most {MAX_WISH:,} characters.")


def write_question(tools: Sequence[Tool], count: int, wish: str = "") -> str:
    """The table's own cases are not sent, since some of them may be held out from this very model."""
    lines = [
        f"Write {pluralize(count, 'test case')} for an assistant that has the tools below.",
        "Each is one thing that a user might say, with the one tool that the assistant should call first.",
        "",
        '- About half are "plain": cover every tool, in varied words, and never use a tool\'s name.',
        f'- About a third are a "{_NEAR_MISS}": they sound like one tool, but clearly need another.',
        f'- The rest are "no tool": close to the subject, but no tool fits. Their tool is "{NO_CALL}".',
        "- A prompt gives all that the call requires, so that the assistant need not ask back.",
        '- "arguments" has only values that the prompt states exactly, such as an id. It may be empty.',
        "",
        "Answer with JSON alone:",
        '{"cases": [{"kind": "plain", "prompt": "...", "tool": "...", "arguments": {}}]}',
    ]
    if wish.strip():
        lines += ["", "## About the prompts", wish.strip()]
    return "\n".join([*lines, "", "## Tools", *(jsontext.dump(tool.definition) for tool in tools)])


def _entries(value: Json) -> Iterator[JsonObject]:
    if isinstance(value, dict) and "prompt" in value:
        yield value
    elif isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _entries(item)


def _read_case(entry: JsonObject, author: str, checker: CaseChecker) -> Case:
    """Raises InputError with the reason why the entry is no sound case."""
    prompt = entry["prompt"]
    tool = entry.get("tool", "")
    if tool is None or str(tool).lower() == NO_CALL:
        tool = NO_CALL
    if not isinstance(prompt, str) or not isinstance(tool, str):
        raise InputError("The prompt or the tool is not text.")
    if len(prompt) > _MAX_PROMPT:
        raise InputError(f"The prompt is longer than {_MAX_PROMPT:,} characters.")
    arguments = jsontext.as_text(entry["arguments"], compact=True) if entry.get("arguments") else ""
    is_near_miss = plain_words(str(entry.get("kind")).replace("_", " ")) == _NEAR_MISS
    name = _NEAR_MISS if is_near_miss else ""
    case = Case("", prompt.strip(), tool.strip(), arguments, name, drafted_by=author)
    if problems := checker.problems(case):
        raise InputError(problems[0].message)
    return case


def read_drafts(
    answer: str, tools: Sequence[Tool], existing: Sequence[Case], count: int, author: str
) -> Drafts:
    """Returns at most `count` cases that are sound and new. Raises UnusableAnswer if the answer has none."""
    entries = [entry for value in json_values(answer) for entry in _entries(value)]
    if not entries:
        raise UnusableAnswer.lacking("cases", answer)
    checker = CaseChecker(tools)
    known = {plain_words(case.prompt) for case in existing}
    cases: list[Case] = []
    reasons: Counter[str] = Counter()
    for entry in entries:
        try:
            case = _read_case(entry, author, checker)
        except InputError as error:
            reasons[shorten(str(error), 200)] += 1
            continue
        if plain_words(case.prompt) in known:
            reasons["The prompt is in the table already."] += 1
        elif len(cases) == count:
            reasons[f"You asked for only {count}."] += 1
        else:
            known.add(plain_words(case.prompt))
            cases.append(case)
    return Drafts(cases, _left_out_notes(reasons) + _missing_notes(cases))


def _left_out_notes(reasons: Counter[str]) -> list[str]:
    commonest = reasons.most_common(_MAX_REASONS)
    notes = [f"Left out {pluralize(number, 'case')}: {reason}" for reason, number in commonest]
    if others := reasons.total() - sum(number for _, number in commonest):
        notes.append(f"Left out {pluralize(others, 'more case')}, for other reasons.")
    return notes


def _missing_notes(cases: Sequence[Case]) -> list[str]:
    notes = []
    if cases and not any(case.name == _NEAR_MISS for case in cases):
        notes.append("The model marked none of them as a near miss.")
    if cases and not any(case.tool == NO_CALL for case in cases):
        notes.append("None of them expects no call.")
    return notes
