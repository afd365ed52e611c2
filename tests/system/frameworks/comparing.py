"""Compares what a dump or a trace says about a run with its recording, and plants faults in them.

recorded = steps_of(agents.session())
assert steps_of(read_session(dump)) == recorded
assert_orphan_is_found(with_orphan(dump, recorded[0].call_id), tmp_path)
"""

import contextlib
import io
import re
from typing import NamedTuple

from playground import dialects
from playground.cli import main
from playground.importers import reader
from playground.transcript.session_file import check_session

ORPHAN_ID = "call_orphan"
_FINDING = re.compile(r"^\S+:(\d+):(\d+): \w+: .* \[([\w-]+)\]$", re.MULTILINE)


class Step(NamedTuple):
    call_id: str
    name: str
    arguments: object  # Arguments that are not JSON stay text.
    result: str | None


class Finding(NamedTuple):
    code: str
    line: int
    column: int


def read_session(text):
    """Returns the session file that Toolstep makes of a paste."""
    (document,) = reader.read(text)
    assert document.kind == "session", f"It was read as a {document.kind} in {document.dialect}."
    return document.body


def request_of(session):
    """Returns the messages, the tools and the settings of a session file's current branch."""
    fields = {key: value for key, value in session.items() if key != "id"}  # The recorder's driver adds it.
    return check_session(fields, dialects.NAMES).request()


def steps_of(session):
    messages = request_of(session).messages
    results = {result.call_id: result.content for message in messages for result in message.results}
    return [
        Step(call.wire_id, call.name, call.arguments_or(call.arguments), results.get(call.id))
        for message in messages
        for call in message.calls
    ]


def findings_in(text, folder):
    """Returns what `toolstep check` reports with a place in the text."""
    path = folder / "pasted"
    path.write_text(text, encoding="utf-8")
    with contextlib.redirect_stdout(io.StringIO()) as output:
        assert main(["check", str(path)]) != 2, "The text was refused."
    return [
        Finding(code, int(line), int(column)) for line, column, code in _FINDING.findall(output.getvalue())
    ]


def with_orphan(text, call_id):
    """Changes the last mention of a call's id. In a list of messages, that is the one in its result."""
    before, found, after = text.rpartition(call_id)
    assert found, f"The text does not have {call_id}."
    return before + ORPHAN_ID + after


def assert_orphan_is_found(text, folder):
    """The text has a result with ORPHAN_ID. That must be the first id after the place of the finding."""
    findings = findings_in(text, folder)
    orphans = [each for each in findings if each.code == "result-without-call"]
    assert len(orphans) == 1, findings
    uncoloured = re.sub(r"\x1b\[[\d;]*m", "", text)
    rest = uncoloured.split("\n", orphans[0].line - 1)[-1][orphans[0].column - 1 :]
    assert re.search(r"\bcall_(?!id)\w+", rest)[0] == ORPHAN_ID, rest[:500]
