import json
import random

import pytest
from jsonschema import Draft202012Validator

from playground.schemas import patterns
from playground.schemas.partial import is_json_prefix
from playground.schemas.validation import violations
from playground.schemas.walk import subschemas
from tests.support.random_schemas import random_schema, random_value

EXPLOSIVE = "^(a|aa)+$"
LONG_MISS = "a" * 80 + "!"


def said(value, schema):
    return [f"{found.pointer}: {found.message}" for found in violations(value, schema)]


@pytest.mark.parametrize(
    ("value", "schema", "expected"),
    [
        ({"a": "3"}, {"properties": {"a": {"type": "number"}}}, ["/a: expected a number, got a string"]),
        ({}, {"required": ["a/b"]}, ["/a~1b: required, but missing"]),
        ({"x": 1}, {"additionalProperties": False}, ["/x: not a known property"]),
        ({"x": 1}, {"properties": {"x": False}}, ["/x: not allowed here"]),
        ({"x": 1, "y": 2}, {"allOf": [{"properties": {"x": {}}}], "unevaluatedProperties": False},
         ["/y: not a known property"]),
        ("k", {"enum": ["c", "f"]}, [': expected one of "c", "f", got "k"']),
        ("k", {"oneOf": [{"const": "c"}, {"const": "f"}]}, [': expected one of "c", "f", got "k"']),
        (1, {"anyOf": [{"type": "string"}, {"type": "null"}]}, [": expected a string or null, got a number"]),
        ([1, 2, 1.0, True], {"uniqueItems": True}, ["/2: repeats an earlier item"]),
        ("", {"minLength": 1}, [": expected at least 1 character, got 0"]),
        (19.99, {"multipleOf": 0.01}, []),
        ("soon", {"format": "date"}, []),
        (None, {"type": "STRING", "enum": ["a"], "nullable": True}, []),
        (1, {"type": "STRING", "nullable": True}, [": expected a string, got a number"]),
        (0, {"minimum": 0, "exclusiveMinimum": True}, [": expected more than 0, got 0"]),
        ([1, 2], {"items": [{"type": "integer"}], "additionalItems": False}, ["/1: not allowed here"]),
        ({"a": 1}, {"dependencies": {"a": ["b"]}}, ["/b: required, but missing"]),
        ("a", {"type": "any", "pattern": "(", "minLength": "x", "enum": 3, "anyOf": 1, "$id": 4}, []),
    ],
)  # fmt: skip
def test_each_violation_is_named_at_its_field(value, schema, expected):
    assert said(value, schema) == expected


def test_a_tagged_union_reports_the_option_that_was_meant():
    card = {"properties": {"kind": {"const": "card"}}, "required": ["number", "expiry"]}
    cash = {"properties": {"kind": {"const": "cash"}}}
    assert said({"kind": "card", "expiry": 1}, {"oneOf": [cash, card]}) == ["/number: required, but missing"]


DOUBLING = {f"d{n}": {"allOf": [{"$ref": f"#/$defs/d{n + 1}"}] * 2} for n in range(40)} | {"d40": {}}


@pytest.mark.parametrize(
    ("value", "schema"),
    [
        (1, {"$ref": "#"}),
        (1, {"$ref": "other.json"}),
        (1, {"$ref": "#/$defs/d0", "$defs": DOUBLING}),
        ([1], {"unevaluatedItems": False, "$ref": "#/$defs/d0", "$defs": DOUBLING}),
        (LONG_MISS, {"pattern": EXPLOSIVE}),
        (
            LONG_MISS,
            {"allOf": [{"$schema": "http://json-schema.org/draft-07/schema#", "pattern": EXPLOSIVE}]},
        ),
        ({LONG_MISS: 1}, {"additionalProperties": False, "patternProperties": {EXPLOSIVE: {}}}),
        ({LONG_MISS: 1}, {"unevaluatedProperties": False, "patternProperties": {EXPLOSIVE: {}}}),
        ("a", {"pattern": "((a{999}){999}){999}"}),
    ],
)
def test_it_says_when_it_gave_up(value, schema):
    (found,) = violations(value, schema)
    assert found.gave_up
    assert found.message.startswith("not fully checked: ")


def test_many_distinct_objects_are_within_the_budget():
    assert violations([{"n": n} for n in range(5000)], {"uniqueItems": True}) == []


def test_verdicts_agree_with_stock_jsonschema():
    rng = random.Random(1)
    for _ in range(300):
        schema = random_schema(rng)
        for value in (random_value(rng) for _ in range(5)):
            assert Draft202012Validator(schema).is_valid(value) == (not violations(value, schema))


def test_a_broken_pattern_names_its_cause():
    with pytest.raises(patterns.PatternError, match="not a regular expression"):
        patterns.search("[a", "a")


def test_subschemas_skip_data_and_property_names():
    schema = {"properties": {"items": {"items": {}, "default": {"not": {}}}}, "anyOf": [True, {}], "not": 1}
    assert [at for at, _ in subschemas(schema)] == [
        "",
        "/properties/items",
        "/properties/items/items",
        "/anyOf/1",
    ]


def test_every_cut_of_a_document_is_a_prefix_and_the_whole_is_not():
    rng = random.Random(2)
    for _ in range(200):
        text = json.dumps([random_value(rng), -1.5e-30], indent=rng.choice([None, 1]))
        assert all(is_json_prefix(text[:end]) for end in range(len(text)))
        assert not is_json_prefix(text)


def test_a_random_prefix_can_always_be_carried_on():
    """Were a dead end called a prefix, no next character would be accepted."""
    rng = random.Random(3)
    alphabet = '{}[]",:-.0e1\\truefalsn '
    for _ in range(300):
        text = "["
        while is_json_prefix(text) and len(text) < 30:
            onward = [text + c for c in alphabet if is_json_prefix(text + c) or parses(text + c)]
            assert [longer for longer in onward if not longer.endswith(" ")], text
            text = rng.choice(onward)


def parses(text):
    try:
        json.loads(text)
    except ValueError:
        return False
    return True


@pytest.mark.parametrize(
    "text", ["{'a", '{"a" 1', "[1,]", "[01", '{"a":1}{', "[1.e", '["\\x', '["\n', "{1", "[}"]
)
def test_a_syntax_error_is_no_prefix(text):
    assert not is_json_prefix(text)


ONE, TEXT = {"const": 1}, {"type": "string"}


@pytest.mark.parametrize(
    "schema",
    [
        {"prefixItems": [TEXT]},
        {"prefixItems": [ONE], "unevaluatedItems": False},
        {"contains": ONE, "maxContains": 1},
        {"if": {"type": "array"}, "then": {"minItems": 2}, "else": TEXT},
        {"not": TEXT},
        {"oneOf": [TEXT, {"minLength": 2}]},
        {"propertyNames": {"maxLength": 1}},
        {"patternProperties": {"^a": TEXT}, "additionalProperties": ONE},
        {"dependentSchemas": {"a": {"required": ["bb"]}}},
        {"dependentRequired": {"a": ["bb"]}},
        {"anyOf": [{"properties": {"a": ONE}}, {}], "unevaluatedProperties": TEXT},
        {"maxProperties": 1, "maxItems": 1, "maxLength": 1, "maximum": 1},
    ],
)
def test_each_keyword_agrees_with_stock_jsonschema(schema):
    values = [1, 2, "a", "abc", [], [1], [1, 1], ["a", 1], {"a": 1}, {"a": 2}, {"a": "a", "bb": 1}]
    verdicts = [not violations(value, schema) for value in values]
    assert verdicts == [Draft202012Validator(schema).is_valid(value) for value in values]
    assert len(set(verdicts)) == 2
