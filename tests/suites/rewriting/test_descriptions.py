"""Only descriptions can be taken from a model's answer."""

import json

import pytest

from playground.suites.answers import UnusableAnswer
from playground.suites.rewriting.descriptions import parameter_name, read_rewrite, rewritten
from playground.transcript.requests import Tool


def ship(top="Ship it.", city="A city.", **changes):
    properties = {
        "to": {"type": "object", "properties": {"city": {"type": "string", "description": city}}},
        "description": {"type": "string", "enum": ["a"], "default": {"description": "a value"}},
        "speed": {"$ref": "#/$defs/Speed"},
    }
    parameters = {
        "type": "object",
        "properties": properties | changes,
        "$defs": {"Speed": {"type": "integer"}},
    }
    return {"name": "ship", "description": top, "parameters": parameters}


SHIP = Tool(ship())


def test_nothing_but_descriptions_changes_whatever_the_answer_holds():
    unruly = ship(
        "New.",
        "The town.",
        description={"type": "integer", "enum": [1], "default": {"description": "changed"}},
        speed={"description": "Beside a reference."},
        extra={"type": "string", "description": "A new parameter."},
    )
    answer = json.dumps([unruly | {"strict": True}, {"name": "other", "description": "Not confused."}])
    rewrite = read_rewrite(answer, [SHIP])
    assert list(rewrite) == ["ship"]
    assert json.dumps(rewritten(SHIP, rewrite["ship"]).definition) == json.dumps(ship("New.", "The town."))
    assert SHIP.definition == ship()
    assert [parameter_name(pointer) for pointer in rewrite["ship"] if pointer] == ["to.city"]


@pytest.mark.parametrize(
    "answer",
    [
        pytest.param(
            'See [1] {or not}:\n```\n{"tools": [{"name": "ship", "description": "New."}]}```', id="prose"
        ),
        pytest.param(
            '[{"type": "function", "function": {"name": "ship", "description": "New."}}]', id="wrapped"
        ),
        pytest.param('{"tools": {"ship": {"description": "New."}}}', id="by-name"),
        pytest.param('<think>{"ship": "Hm."}</think>{"ship": "New."}', id="after-reasoning"),
    ],
)
def test_the_usual_layouts_are_read(answer):
    assert read_rewrite(answer, [SHIP]) == {"ship": {"": "New."}}


def test_a_parameter_can_be_given_by_its_name_and_get_its_first_description():
    answer = '{"ship": {"parameters": {"to": "The address.", "to.city": "The town."}}}'
    assert read_rewrite(answer, [SHIP])["ship"] == {
        "/parameters/properties/to": "The address.",
        "/parameters/properties/to/properties/city": "The town.",
    }


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        pytest.param(" ", "is empty", id="empty"),
        pytest.param(json.dumps(ship()), "holds no new description", id="unchanged"),
        pytest.param('{"name": "ship", "description": {"a": 1}}', "holds no new description", id="not-text"),
        pytest.param(json.dumps({"ship": "la " * 500}), "1,499 characters for ship", id="long-description"),
        pytest.param("[{" * 50_000, "holds no new description", id="brackets"),
        pytest.param("la " * 100_000, "longer than 200,000 characters", id="endless"),
    ],
)
def test_an_answer_of_no_use_is_explained(answer, message):
    with pytest.raises(UnusableAnswer, match=message):
        read_rewrite(answer, [SHIP])
