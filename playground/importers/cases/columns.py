"""Works out which field of a case each column, or each key of an object, stands for."""

from collections.abc import Sequence

from playground.core.errors import InputError
from playground.core.text import join_words, shorten
from playground.doctor.names import split_words

# Each field's headings, without spaces or punctuation. If a table has several, the earliest one counts.
_HEADINGS = {
    "prompt": "prompt userprompt usermessage userinput userquery utterance query question input message "
    "request user text",
    "tool": "tool expectedtool expectedtoolname toolname expectedfunction function functionname expectedcall "
    "expectedtoolcall toolcall correcttool targettool expected",
    "arguments": "arguments expectedarguments args expectedargs toolarguments toolargs argumentsjson "
    "parameters expectedparameters params expectedparams",
    "name": "name casename testname id caseid testid case testcase title",
}
_FIELD_AND_RANK = {
    spelling: (field, rank)
    for field, headings in _HEADINGS.items()
    for rank, heading in enumerate(headings.split())
    for spelling in (heading, heading + "s")
}
_MAX_LISTED = 10


def _look_up(heading: str) -> tuple[str, int] | None:
    without_remark = heading[:100].partition("(")[0]  # As in "Arguments (JSON)".
    return _FIELD_AND_RANK.get("".join(split_words(without_remark)))


def fields_named(headings: Sequence[str]) -> set[str]:
    return {found[0] for heading in headings if (found := _look_up(heading))}


def find_columns(headings: Sequence[str], line: int) -> dict[str, int]:
    """Returns the position of each field that has a column."""
    columns: dict[str, int] = {}
    ranks: dict[str, int] = {}
    for position, heading in enumerate(headings):
        found = _look_up(heading)
        if found is None:
            continue
        field, rank = found
        if ranks.get(field) == rank:
            both = list_headings([headings[columns[field]], heading])
            raise InputError(f"Line {line}: {both} both name the {field}. Remove or rename one of them.")
        if field not in ranks or rank < ranks[field]:
            columns[field] = position
            ranks[field] = rank
    return columns


def list_headings(headings: Sequence[str]) -> str:
    quoted = [f'"{shorten(heading.strip(), 40)}"' for heading in headings[:_MAX_LISTED]]
    if len(headings) > _MAX_LISTED:
        quoted.append(f"{len(headings) - _MAX_LISTED:,} more")
    return join_words(quoted)


def ignored_note(noun: str, headings: Sequence[str]) -> str:
    ending = "" if len(headings) == 1 else "s"
    return f"Ignored the {noun}{ending} {list_headings(headings)}."
