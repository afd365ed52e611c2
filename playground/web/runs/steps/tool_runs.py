"""What a step shows of its tool's runs, where a dump or a trace tells of them."""

from collections.abc import Sequence
from dataclasses import dataclass

from playground.models import StoredToolRun
from playground.transcript.tool_runs import exception_headline


@dataclass(frozen=True)
class Raised:
    headline: str
    details: str  # The rest. It is empty if the headline is all that is known.


@dataclass(frozen=True)
class ToolRunsView:
    """The runs of one call, in order. There is at least one."""

    runs: Sequence[StoredToolRun]

    @property
    def duration_ms(self) -> float | None:
        durations = [run.duration_ms for run in self.runs if run.duration_ms is not None]
        return sum(durations) if durations else None

    @property
    def has_failed(self) -> bool:
        return bool(self.runs[-1].exception)

    @property
    def exceptions(self) -> list[Raised]:
        raised = []
        for run in self.runs:
            if text := run.exception.strip():
                headline = exception_headline(text)
                raised.append(Raised(headline, text.removeprefix(headline).lstrip("\r\n")))
        return raised

    @property
    def output(self) -> str | None:
        output: str | None = self.runs[-1].output
        return output
