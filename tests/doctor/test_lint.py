"""Tools by themselves: lint, badges and advice."""

import pytest

from playground import doctor
from playground.doctor.prose import options_in_prose
from tests.doctor.bodies import CHAT, FLAT, GONE, NAMED, RESPONSES, SCHEMA, TOOL, loop
from tests.doctor.checks import places


def with_parameter(name, **node):
    return {**FLAT, "parameters": {"type": "object", "properties": {name: {"type": "string", **node}}}}


def refusing(definition):
    verdicts = doctor.acceptance(definition)
    assert all(verdict.accepted != bool(verdict.findings) for verdict in verdicts)
    return {verdict.name for verdict in verdicts if not verdict.accepted}


def test_badges_differ_by_vendor():
    assert refusing(FLAT) == set()
    assert refusing({**FLAT, "name": "high-tide"}) == {"aitronos"}
    assert refusing(NAMED) == {"anthropic", "aitronos", "incredible", "mavera"}
    assert refusing({**FLAT, "strict": True}) == {"openai", "azure", "mavera", "anthropic"}
    assert refusing(with_parameter("days", type="array")) == {"openai", "azure"}
    assert refusing({**FLAT, "description": "Tides. " * 200}) == {"azure", "aitronos"}


def test_a_list_in_no_one_dialect_may_have_any_wrapper():
    entries = [*TOOL.values(), {**NAMED, "inputSchema": {"type": "dict"}}]
    found = [place for place in places(doctor.diagnose_tools(entries)) if place[0] != "tool-name-duplicate"]
    assert found == [("schema-root-not-object", "/6/inputSchema")]
    assert places(doctor.diagnose_tools([FLAT], CHAT)) == [("tool-wrong-shape", "/0")]


@pytest.mark.parametrize(
    ("definition", "code", "pointer"),
    [
        ({**FLAT, "description": " "}, "tool-description-missing", ""),
        ({**FLAT, "description": "Gets the data."}, "tool-description-vague", "/description"),
        ({**FLAT, "description": "Tides"}, "tool-description-vague", "/description"),
        ({**FLAT, "name": "func1"}, "tool-name-vague", "/name"),
        ({**FLAT, "name": "doStuff"}, "tool-name-vague", "/name"),
        (with_parameter("port"), "parameter-description-missing", "/parameters/properties/port"),
        (
            with_parameter("userId", description="The user."),
            "parameter-already-known",
            "/parameters/properties/userId",
        ),
    ],
)
def test_advice(definition, code, pointer):
    assert [(f.severity, f.code, f.pointer) for f in doctor.lint_tool(definition)] == [
        ("advice", code, pointer)
    ]


def test_a_description_in_another_script_is_not_vague():
    assert doctor.lint_tool({**FLAT, "description": "港の次の満潮時刻を返す"}) == []


@pytest.mark.parametrize(
    ("description", "options"),
    [
        ("One of: low, medium, high", ["low", "medium", "high"]),
        ("The unit (celsius or fahrenheit).", ["celsius", "fahrenheit"]),
        ("Sort order, 'asc' or 'desc'. Defaults to 'asc'.", ["asc", "desc"]),
        ("Must be either open or closed.", ["open", "closed"]),
        ("Status: new, paid, or shipped", ["new", "paid", "shipped"]),
        ("The owner (user or organization)", []),
        ("A city, e.g. 'Paris' or 'Rome'.", []),
        ("Examples: 'red', 'blue'.", []),
        ("Can be empty or null.", []),
    ],
)
def test_options_in_prose(description, options):
    assert options_in_prose(description) == options


def test_an_enum_is_added_only_when_asked_for():
    definition = with_parameter("unit", description="Either 'm' or 'ft'.")
    [finding] = doctor.lint_tool(definition)
    assert doctor.fix_tool(definition, finding).value["parameters"]["properties"]["unit"]["enum"] == [
        "m",
        "ft",
    ]
    assert doctor.fix_tools([definition]).changes == ()


def test_tools_that_are_hard_to_tell_apart():
    other = {"name": "get_order", "description": "Find an order by its number.", "parameters": SCHEMA}
    assert places(doctor.lint_tool({**FLAT, "name": "fetchOrder"}, others=[other])) == [
        ("tools-alike", "/name")
    ]
    assert places(doctor.lint_tool({**other, "name": "order_status"}, others=[other])) == [
        ("tools-alike", "/name")
    ]
    assert doctor.lint_tool(FLAT, others=[other]) == []


@pytest.mark.parametrize(("count", "advised"), [(19, False), (20, True)])
def test_twenty_tools_get_advice(count, advised):
    findings = doctor.diagnose_tools([{**FLAT, "name": f"tide_{n}"} for n in range(count)])
    assert (("too-many-tools", "") in places(findings, "advice")) == advised


def test_openai_is_best_told_whether_a_tool_is_strict():
    body = loop(RESPONSES, {"{definition}/strict": GONE})
    assert places(doctor.diagnose_request(body, RESPONSES, "openai")) == [("strict-doubtful", "/tools/0")]


def test_defaults_in_strict_mode_are_mentioned_once():
    made = doctor.make_strict(with_parameter("port", description="A town.", default="Brest", minLength=1))
    assert places(doctor.lint_tool(made.value)) == [
        ("strict-doubtful", "/parameters/properties/port/default")
    ]


def test_anthropics_strict_limits_are_for_the_whole_request():
    closed = {**SCHEMA, "additionalProperties": False}
    tools = [{**NAMED, "name": f"tide_{n}", "input_schema": closed, "strict": True} for n in range(21)]
    assert places(doctor.diagnose_tools(tools, "anthropic"), "warning") == [("vendor-limit", "")]
