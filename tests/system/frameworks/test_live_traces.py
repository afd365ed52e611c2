"""The real exporters, given one variable, make the same session as the recorder does of the same run."""

import pytest

from tests.support.upstream import calls, says
from tests.system.frameworks.comparing import request_of, steps_of

ENDPOINT = "OTEL_EXPORTER_OTLP_ENDPOINT"
TRACES_ENDPOINT = "OTEL_EXPORTER_OTLP_TRACES_ENDPOINT"


@pytest.fixture(scope="module")
def url(running_agents):
    return running_agents.recording.app.command("traces").strip()


@pytest.mark.parametrize(
    ("program", "scenario", "variable", "options"),
    [
        ("live_traces.py", "tool_loop", ENDPOINT, {}),
        ("live_traces.py", "loop_with_log_events", ENDPOINT, {}),
        ("live_traces.mjs", "tool_loop", ENDPOINT, {"encoding": "json"}),
        ("live_traces.mjs", "tool_loop", TRACES_ENDPOINT, {"encoding": "protobuf"}),
    ],
    ids=[
        "Python, with metrics and logs",
        "Python, with the content in log events",
        "Node as JSON",
        "Node as protobuf, by the variable for traces",
    ],
)
def test_an_exporter_needs_only_the_url(agents, url, program, scenario, variable, options):
    answer = f"Sunny, says {scenario} with {options}."
    agents.upstream.script(calls(("get_weather", {"city": "Oslo"})), says(answer))
    assert agents.run(program, scenario, variables={variable: url}, **options) == []
    agents.recording.app.command("sessions")  # It waits until all that was acknowledged is stored.
    files = agents.recording.sessions(exchanges=4)
    traced, recorded = sorted(files, key=lambda file: "reported" not in file["exchanges"][0])
    assert steps_of(traced) == steps_of(recorded) != []
    assert request_of(traced).messages[-1].text == answer
