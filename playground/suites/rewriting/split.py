"""Divides the cases into working ones, which a rewrite is made from, and held-out ones, which test it."""

from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass

from playground.core.text import sha256_hex
from playground.suites.cases import Case
from playground.suites.repeats import plain_words, repeat_key


@dataclass(frozen=True)
class Split:
    """Each side is ordered so that any start of it has the tools in about their true shares."""

    working: list[Case]
    held_out: list[Case]

    @property
    def size(self) -> int:
        return len(self.working) + len(self.held_out)


def _user_texts(case: Case) -> list[str]:
    """Returns all that the user says in the case. The last is what the model is answering."""
    texts = [message.text for message in case.history if message.speaker == "user"]
    return [plain_words(text) for text in (*texts, case.prompt) if text.strip()] or [""]


def marks_of(cases: Sequence[Case]) -> set[str]:
    """Returns what these cases are known by in a later split, even if one was edited or typed again."""
    keys = {f"key {case.key}" for case in cases}
    return keys | {sha256_hex(text, 16) for case in cases for text in _user_texts(case)}


def _own_marks(case: Case) -> set[str]:
    return {f"key {case.key}", sha256_hex(_user_texts(case)[-1], 16)}


def _groups(cases: Sequence[Case]) -> list[list[Case]]:
    """Joins the cases that would give each other away: one's prompt is the other's, or is in its history."""
    leaders = {_user_texts(case)[-1]: _user_texts(case)[-1] for case in cases}

    def leader_of(text: str) -> str:
        while leaders[text] != text:
            text = leaders[text]
        return text

    for case in cases:
        *earlier, prompt = _user_texts(case)
        for text in earlier:
            if text in leaders:
                leaders[leader_of(prompt)] = leader_of(text)
    groups = defaultdict(list)
    for case in cases:
        groups[leader_of(_user_texts(case)[-1])].append(case)
    return list(groups.values())


def _without_repeats(cases: Sequence[Case]) -> list[Case]:
    """A case that is in the table twice is no more evidence than one."""
    distinct: dict[tuple[str, str, str], Case] = {}
    for case in cases:
        distinct.setdefault(repeat_key(case), case)
    return list(distinct.values())


def _shuffled(cases: Sequence[Case]) -> list[Case]:
    """The order looks random, and does not depend on that of the table."""
    return sorted(cases, key=lambda case: sha256_hex(_user_texts(case)[-1]))


def _interleaved(cases: Sequence[Case]) -> list[Case]:
    totals = Counter(case.tool for case in cases)
    counts: Counter[str] = Counter()
    places = {}
    for case in cases:
        places[case.key] = (counts[case.tool] + 0.5) / totals[case.tool]
        counts[case.tool] += 1
    return sorted(cases, key=lambda case: places[case.key])


def split_cases(
    cases: Sequence[Case], was_working: Collection[str] = (), was_held_out: Collection[str] = ()
) -> Split:
    """Halves each tool's cases. `was_working` and `was_held_out` have the marks of all earlier splits.

    A case keeps its side, and new ones fill the smaller. If an edit ties a held-out case to a working one,
    both are working cases from then on, since what a model may have seen can prove nothing.
    """
    working: list[Case] = []
    held_out: list[Case] = []
    new_groups = []
    for group in _groups(_shuffled(_without_repeats(cases))):
        marks = {mark for case in group for mark in _own_marks(case)}
        if any(mark in was_working for mark in marks):
            working += group
        elif any(mark in was_held_out for mark in marks):
            held_out += group
        else:
            new_groups.append(group)

    surplus = Counter(case.tool for case in held_out)  # How many more of a tool's cases are held out.
    surplus.subtract(case.tool for case in working)
    for group in sorted(new_groups, key=len, reverse=True):
        tools = [case.tool for case in group]
        # Where the group's own tools are in balance, the sizes of the two sides decide.
        lead = sum(surplus[tool] for tool in tools) or len(held_out) - len(working)
        if lead > 0:
            working += group
            surplus.subtract(tools)
        else:
            held_out += group
            surplus.update(tools)
    return Split(_interleaved(_shuffled(working)), _interleaved(_shuffled(held_out)))
