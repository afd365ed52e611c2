import pytest

from playground.suites.setup_changes import setting_changes, tool_changes
from playground.transcript.requests import Settings, Tool

A, B, C, D, E = (Tool({"name": name}) for name in "abcde")


@pytest.mark.parametrize(
    ("after", "changes"),
    [
        pytest.param([A, B], [], id="the same"),
        pytest.param(
            [A, Tool({"name": "b", "description": "New."})], ["the description of b"], id="described"
        ),
        pytest.param([A, Tool({"name": "b", "strict": True})], ["the definition of b"], id="redefined"),
        pytest.param([B, A], ["the order of the tools"], id="moved"),
        pytest.param([C, B, D], ["c and d added", "a removed"], id="added and removed"),
        pytest.param([A, B, C, D, E, Tool({"name": "f"})], ["4 tools added"], id="too many to name"),
    ],
)
def test_changes_to_tools(after, changes):
    assert tool_changes([A, B], after) == changes


def test_changes_to_settings_leave_out_the_model_and_streaming():
    assert setting_changes(Settings(), Settings(model="other", stream=True)) == []
    assert setting_changes(Settings(), Settings(system="Hi", temperature=0)) == [
        "the system prompt",
        "the settings",
    ]
