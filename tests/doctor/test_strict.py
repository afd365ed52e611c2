"""Make strict: the same values fit, with null for what was left out."""

import pytest
from jsonschema import Draft202012Validator

from playground import doctor
from tests.doctor.bodies import FLAT, NAMED

TEXT = {"type": "string"}
PLACE = {"type": "object", "properties": {"city": TEXT, "zip": TEXT}, "required": ["city"]}


def tool(node, **beside):
    schema = {"type": "object", "properties": {"first": TEXT, "x": node}, "required": ["first"], **beside}
    return {**FLAT, "parameters": {**schema, "$defs": {"Place": PLACE}}}


@pytest.mark.parametrize(
    ("node", "fits", "misfits"),
    [
        (TEXT, "a", 1),
        ({"type": "float"}, 1.5, "a"),
        ({"type": "string", "enum": ["a"]}, "a", "b"),
        ({"enum": [1, 2]}, 1, 3),
        ({"const": "a"}, "a", "b"),
        ({"type": "string", "nullable": True}, "a", 1),
        ({"type": "string", "format": "uri"}, "a", 1),
        ({"anyOf": [TEXT, {"type": "integer"}]}, 1, True),
        ({"oneOf": [TEXT, PLACE]}, {"city": "a", "zip": None}, {"city": None, "zip": None}),
        ({"type": "object", "oneOf": [PLACE]}, {"city": "a", "zip": None}, {}),
        (
            {"type": "array", "items": PLACE, "uniqueItems": True},
            [{"city": "a", "zip": None}],
            [{"city": "a"}],
        ),
        (
            {"$ref": "#/$defs/Place", "description": "Where."},
            {"city": "a", "zip": "1"},
            {"city": "a", "zip": "1", "z": 1},
        ),
        ({"allOf": [{"$ref": "#/$defs/Place"}], "title": "Where"}, {"city": "a", "zip": None}, {}),
        (
            {"allOf": [{"$ref": "#/$defs/Place"}, {"properties": {"n": TEXT}, "required": ["n"]}]},
            {"city": "a", "zip": None, "n": "b"},
            {"city": "a", "zip": None, "n": None},
        ),
        ({"$ref": "#"}, {"first": "b", "x": None}, {"first": "b"}),
        ({"$ref": "#/properties/first"}, "a", 1),
    ],
)
def test_an_optional_parameter_takes_its_values_and_null(node, fits, misfits):
    made = doctor.make_strict(tool(node), "openai")
    validator = Draft202012Validator(made.value["parameters"])
    assert made.value["strict"] is True
    assert [validator.is_valid({"first": "a", "x": x}) for x in (fits, None, misfits)] == [True, True, False]
    assert not validator.is_valid({"first": None, "x": fits})
    assert not validator.is_valid({"first": "a"})
    assert [f for f in doctor.lint_tool(made.value, "openai") if f.severity != "advice"] == []
    assert doctor.make_strict(made.value, "openai") == doctor.Fixed(made.value, ())


def test_a_required_reference_to_an_optional_parameter_does_not_become_nullable():
    definition = tool(TEXT)
    definition["parameters"]["properties"]["first"] = {"$ref": "#/properties/x"}
    validator = Draft202012Validator(doctor.make_strict(definition).value["parameters"])
    assert [validator.is_valid({"first": first, "x": None}) for first in ("a", None)] == [True, False]


@pytest.mark.parametrize(
    ("definition", "reason"),
    [
        (tool({"type": "object"}), "free keys"),
        (tool({**PLACE, "additionalProperties": TEXT}), "free keys"),
        (tool({"description": "Anything."}), "any type"),
        (tool(True), "needs a type"),
        (tool({"type": "array"}), "items"),
        (tool({"type": "array", "prefixItems": [TEXT], "items": TEXT}), "prefixItems"),
        (tool({"type": "string", "not": {"const": "a"}}), '"not"'),
        (tool({"allOf": [{"type": "string", "pattern": "a"}, {"type": "string", "pattern": "b"}]}), "allOf"),
        (tool(TEXT, anyOf=[{"required": ["x"]}]), "anyOf"),
        (tool({"$ref": "other.json"}), "names nothing"),
        (tool({"type": "integer", "enum": list(range(1001))}), "limit of 1,000"),
    ],
)
def test_what_strict_cannot_express_stays_loose_with_the_reason(definition, reason):
    made = doctor.make_strict(definition)
    assert made.value == definition
    [change] = made.changes
    assert reason in change.message


def test_a_tool_without_parameters_gets_a_closed_empty_object():
    closed = {"type": "object", "properties": {}, "required": [], "additionalProperties": False}
    assert doctor.make_strict(NAMED).value == {**NAMED, "parameters": closed, "strict": True}


def test_anthropic_keeps_optional_parameters_and_is_told_ranges_in_words():
    schema = doctor.make_strict(tool({"type": "integer", "minimum": 1}), "anthropic").value["parameters"]
    assert schema["required"] == ["first"]
    assert schema["properties"]["x"] == {"type": "integer", "description": "(minimum: 1)"}
    assert "refers to itself" in doctor.make_strict(tool({"$ref": "#"}), "anthropic").changes[0].message
