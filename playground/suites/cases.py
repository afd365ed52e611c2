"""One row of a suite, and one run of it."""

from dataclasses import dataclass

from playground.core.jsontext import JsonObject
from playground.transcript.messages import Message
from playground.trials.stats import Verdict

NO_CALL = "none"  # It stands for no call wherever a tool's name would.
MAX_CASES = 5_000  # In one session or file.
TEXT_FIELDS = ("prompt", "tool", "arguments", "name")  # The columns of the table, and of a file of cases.


@dataclass(frozen=True)
class Case:
    """A prompt, and what the model should do with it. It may be faulty, since it is saved as it is typed."""

    key: str  # It is unique in the session and survives edits, so that two trials can be compared by case.
    prompt: str  # It is empty if the history ends with results, which the model is to go on from.
    tool: str  # The tool that the model should call first, or NO_CALL.
    arguments: str = ""  # The text of a JSON object that the call's arguments must contain.
    name: str = ""
    expectations: tuple[JsonObject, ...] = ()  # Any others, as a trial has them.
    history: tuple[Message, ...] = ()  # What goes before the prompt.
    drafted_by: str = ""  # The model that wrote the case. It is empty once a person has accepted it.


@dataclass(frozen=True)
class CaseRun:
    """One finished run of a case on one variant."""

    case: Case
    verdict: Verdict
    chosen: str | None  # The first tool called, or NO_CALL. It is None if the run was not judged.
    wrong_arguments: tuple[str, ...] = ()  # The names of those that differ, if the right tool was called.
    cell_id: int = 0  # By this a page opens the run.
