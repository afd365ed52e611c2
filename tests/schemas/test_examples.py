import json
from random import Random

import pytest
from jsonschema import Draft202012Validator

from playground.schemas.examples import example_for
from playground.schemas.infer import schema_from_example
from playground.schemas.validation import violations
from tests.support.random_schemas import random_schema, random_value
from tests.support.shared import shared_files

TREE = {
    "type": "object",
    "properties": {"kids": {"type": "array", "items": {"$ref": "#"}}},
    "required": ["kids"],
}
CHAIN = {
    "type": "object",
    "properties": {"n": {"anyOf": [{"$ref": "#"}, {"type": "null"}]}},
    "required": ["n"],
}


@pytest.mark.parametrize(
    "schema",
    [
        TREE,
        CHAIN,
        {"type": "string", "pattern": r"^\+[1-9]\d{7,14}$"},
        {"type": "string", "pattern": r"^(?=.*\d)[a-z0-9]+$", "minLength": 12},
        {"type": "string", "format": "uuid"},
        {"type": "integer", "maximum": -10},
        {"type": "integer", "minimum": 10**30},
        {"type": "number", "minimum": 0.5, "maximum": 0.5},
        {"type": "array", "items": {"enum": [1, 2, 3]}, "minItems": 3, "uniqueItems": True},
        {"type": "array", "contains": {"const": 7}},
        {"type": "object", "patternProperties": {"^x-": {"type": "integer"}}, "minProperties": 3},
        {"allOf": [{"type": "number", "minimum": 200}, {"type": "integer", "maximum": 201}]},
        {"type": "integer", "default": 0, "minimum": 1},
        {"not": {"type": "string"}},
    ],
)  # fmt: skip
def test_examples_pass_their_schema(schema):
    judge = Draft202012Validator(schema, format_checker=Draft202012Validator.FORMAT_CHECKER)
    for seed in range(10):
        judge.validate(example_for(schema, Random(seed)))


def test_examples_pass_random_schemas():
    for seed in range(200):
        schema = random_schema(Random(seed))
        Draft202012Validator(schema).validate(example_for(schema, Random(seed)))


@pytest.mark.parametrize("path", shared_files("tools/*.json"))
def test_examples_pass_real_tools(path):
    tools = json.loads(path.read_text())
    for tool in tools["tools"] if isinstance(tools, dict) else tools:
        schema = tool.get("inputSchema") or tool["parameters"]
        assert violations(example_for(schema, Random(0), ["Oslo", "12"]), schema) == [], tool["name"]


@pytest.mark.parametrize(
    "schema",
    [
        {"$ref": "#"},
        {"properties": {name: {"$ref": "#"} for name in "abc"}, "required": list("abc")},
        {"type": "array", "minItems": 10**9, "items": {"type": "string", "minLength": 10**9}},
        {"type": "string", "pattern": "((a{999}){999}){999}"},
        {"type": "number", "minimum": 10**900, "multipleOf": 1e-300},
        {"type": "number", "maximum": -(10**900)},
        {"type": [3], "properties": 1, "required": [{}], "anyOf": [None], "enum": {}},
    ],
)
def test_an_unreasonable_schema_gives_a_bounded_value(schema):
    assert len(json.dumps(example_for(schema, Random(0)))) < 500_000


def test_hints_fill_free_fields_that_they_fit():
    properties = {"city": {"type": "string"}, "days": {"type": "integer"}, "unit": {"enum": ["c", "kelvin"]}}
    schema = {"properties": properties, "required": list(properties)}
    assert example_for(schema, Random(0), ["3", "Bergen", "Kelvin"]) == {
        "city": "Bergen",
        "days": 3,
        "unit": "kelvin",
    }


def test_a_value_passes_the_schema_inferred_from_it():
    for seed in range(200):
        value = random_value(Random(seed))
        Draft202012Validator(schema_from_example(value)).validate(value)


def test_inference_merges_the_items_of_a_list():
    assert schema_from_example([{"n": 1, "on": "2026-01-02"}, {"n": 1.5}])["items"] == {
        "type": "object",
        "properties": {"n": {"type": "number"}, "on": {"type": "string", "format": "date"}},
        "required": ["n"],
    }
