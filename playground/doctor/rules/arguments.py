"""Rules for one call's arguments. `model_behaviour` applies them to a history, and `replies` to a reply."""

import re

from playground.core import jsontext
from playground.core.jsonref import JsonRef
from playground.core.jsontext import Json, JsonError, JsonLimitError, JsonObject
from playground.core.lazy_patterns import lazy_pattern
from playground.core.limits import MIB
from playground.dialects.layout import HistoryLayout
from playground.doctor.rule import REFUSED, Fix, Problem, Rule, Section, set_value
from playground.doctor.strays import may_be_misplaced
from playground.doctor.work_limits import CPU_SECONDS, Deadline, DigestCache, digest
from playground.schemas.partial_json import is_json_prefix
from playground.schemas.validation import Violation, find_violations
from playground.schemas.values import short_json
from playground.transcript.messages import UNPRINTED_KEY

from .incomplete import CHECK_INCOMPLETE

_CANNOT_RUN = "Your program cannot parse the call, and many providers refuse it in the history."

ARGUMENTS_WRONG_TYPE = Rule(
    code="arguments-wrong-type",
    severity="error",
    section=Section.CONVERSATION,
    needs="wire",
    when="The arguments are not of the JSON type that the dialect takes: a string, or an object.",
    consequence=REFUSED,
    remedy="Send the call back as it came, and parse a copy of its arguments to run the tool.",
    fix="Encodes or decodes the arguments.",
    independent_fix=True,
)
ARGUMENTS_EMPTY = Rule(
    code="arguments-empty",
    severity="warning",
    section=Section.MODEL,
    needs="wire",
    when="The arguments are an empty string.",
    consequence="A JSON parser fails on it, and some providers refuse it in the history.",
    remedy="Read empty arguments as {}, and send {} back.",
    fix="Writes `{}`.",
    independent_fix=True,
)
ARGUMENTS_TRUNCATED = Rule(
    code="arguments-truncated",
    severity="error",
    section=Section.MODEL,
    needs="messages",
    when="The arguments stop in the middle of their JSON.",
    consequence=_CANNOT_RUN,
    remedy=(
        "Raise the token limit, read a stream to its end, and never run a call from a turn that was cut off."
    ),
)
ARGUMENTS_NOT_JSON = Rule(
    code="arguments-not-json",
    severity="error",
    section=Section.MODEL,
    needs="messages",
    when="The arguments are not JSON.",
    consequence=_CANNOT_RUN,
    remedy=(
        "Keep the model's own text and the fragments of each call apart. If the model wrote this, ask again, "
        "and repair the arguments or replace them with {} before the call goes into the history."
    ),
    fix="Takes off a code fence, a repeat or Python's spelling, where that leaves one object.",
    independent_fix=True,
)
ARGUMENTS_DOUBLE_ENCODED = Rule(
    code="arguments-double-encoded",
    severity="error",
    section=Section.MODEL,
    needs="messages",
    when="The arguments are a JSON string that holds the JSON object.",
    consequence="Parsing gives your program a string where it expects an object.",
    remedy="The arguments are already JSON text: do not encode them again.",
    fix="Takes one layer of encoding off.",
    independent_fix=True,
)
ARGUMENTS_VIOLATE_SCHEMA = Rule(
    code="arguments-violate-schema",
    severity="warning",
    section=Section.MODEL,
    needs="messages",
    when="The arguments do not fit the tool's schema. Formats are not checked, and nothing is coerced.",
    consequence="The tool may fail, or do the wrong thing.",
    remedy="Validate before you run a call and send the faults back as its result, or use strict mode.",
)

UNREADABLE = object()  # Stands for the value of arguments that could not be read.
MAX_VALIDATED_CHARACTERS = 2 * MIB
_MAX_RECOVERED_CHARACTERS = 100_000
_MAX_SHOWN_VIOLATIONS = 3
_MAX_CACHED_VIOLATIONS = 10

_FENCE_LABEL = lazy_pattern(r"[\w+-]*")
_STRING_OR_TRAILING_COMMA = lazy_pattern(r'("(?:[^"\\]|\\.)*+"?)|,(?=\s*+[\]}])', re.DOTALL)

_violation_cache: DigestCache[list[Violation]] = DigestCache(20_000)


def read_arguments(place: JsonRef, layout: HistoryLayout) -> tuple[Json, Problem | None]:
    """Return the value of a call's arguments or UNREADABLE, and what is wrong with their form."""
    value = place.value
    if layout.object_arguments and isinstance(value, dict):
        return value, None
    if not layout.object_arguments and isinstance(value, str):
        return parse_arguments(place)
    if not place.present and layout.arguments_optional:
        return {}, None
    actual = short_json(value) if place.present else "missing"
    expected = "an object" if layout.object_arguments else "a string of JSON"
    message = f"The arguments are {actual}, and must be {expected}."
    return UNREADABLE, ARGUMENTS_WRONG_TYPE.report(place.pointer, message, _convert_type(place, layout))


def parse_arguments(place: JsonRef) -> tuple[Json, Problem | None]:
    """Do as `read_arguments` does, for arguments that are known to be a string."""
    text: str = place.value
    if not text.strip():
        return {}, ARGUMENTS_EMPTY.report(place.pointer, "The arguments are empty.", _write_empty(place))
    try:
        value = jsontext.parse(text)
    except JsonError as error:
        if text.lstrip().startswith("{") and is_json_prefix(text):
            message = f"The arguments stop after {len(text):,} characters, at {short_json(text[-30:], 200)}."
            return UNREADABLE, ARGUMENTS_TRUNCATED.report(place.pointer, message)
        fix = None if isinstance(error, JsonLimitError) else _rewrite_as_json(place)
        message = f"The arguments do not parse: {error}."
        if error.cause == "extra data" and text.startswith("{", error.offset):
            message += (
                " They are several objects in a row, as when two calls are joined or one is sent twice."
            )
        return UNREADABLE, ARGUMENTS_NOT_JSON.report(place.pointer, message, fix)
    if isinstance(value, str) and isinstance(jsontext.parse_or(value), dict):
        message = "The arguments were encoded as JSON twice."
        return UNREADABLE, ARGUMENTS_DOUBLE_ENCODED.report(place.pointer, message, _encode_once(place, value))
    return value, None


def _write_empty(place: JsonRef) -> Fix | None:
    if may_be_misplaced(place):
        return None
    return set_value(place, "{}", "Write {}", "Wrote the arguments as {}.")


def _encode_once(place: JsonRef, inner_text: str) -> Fix | None:
    if inner_text == "{}":
        return _write_empty(place)
    return set_value(
        place, inner_text, "Encode the arguments once", "Took one layer of encoding off the arguments."
    )


def _convert_type(place: JsonRef, layout: HistoryLayout) -> Fix | None:
    if may_be_misplaced(place):
        return None
    value = {} if place.value in (None, []) else place.value
    if not layout.object_arguments:
        return set_value(
            place, jsontext.dump(value), "Encode the arguments", "Encoded the arguments as a string."
        )
    for _ in range(2):  # They may be encoded twice.
        if isinstance(value, str):
            value = jsontext.parse_or(value.strip() or "{}", _recover_object(value))
    if not isinstance(value, dict):
        return None
    return set_value(place, value, "Write the arguments as an object", "Wrote the arguments as an object.")


def _rewrite_as_json(place: JsonRef) -> Fix | None:
    value = _recover_object(place.text)
    if value is None:
        return None
    return set_value(
        place, jsontext.dump(value), "Write the arguments as JSON", "Rewrote the arguments as JSON."
    )


def _recover_object(text: str) -> JsonObject | None:
    """Return the object in a text, despite a code fence, trailing commas, a repeat or Python's syntax."""
    text = strip_code_fence(text)
    if len(text) > _MAX_RECOVERED_CHARACTERS or not text.startswith("{"):
        return None
    without_commas = _STRING_OR_TRAILING_COMMA.sub(lambda match: match[1] or "", text)
    for value in (jsontext.parse_or(without_commas), jsontext.parse_python(text), _parse_repeated(text)):
        if isinstance(value, dict):
            return value
    return None


def strip_code_fence(text: str) -> str:
    """Return the text without the space around it, and without one enclosing code fence."""
    text = text.strip()
    if len(text) >= 6 and text.startswith("```") and text.endswith("```"):
        return _FENCE_LABEL.sub("", text[3:-3], count=1).strip()
    return text


def _parse_repeated(text: str) -> Json:
    """Some servers send a call's arguments twice, and some start them with an empty object."""
    half = text[: len(text) // 2].strip()
    if text[len(half) :].strip() == half:
        return jsontext.parse_or(half)
    return jsontext.parse_or(text[2:]) if text.startswith("{}") else None


class SchemaChecker:
    """Validates values against schemas, within one time limit for them all."""

    def __init__(self) -> None:
        self._deadline = Deadline()
        self._schema_digests: dict[int, str] = {}  # By the id() of the schema.
        self._out_of_time = False

    def check_arguments(self, value: Json, tool_name: str, schema: Json, pointer: str) -> Problem | None:
        if not isinstance(value, dict):
            return ARGUMENTS_VIOLATE_SCHEMA.report(
                pointer, f"The arguments are {short_json(value)}, not an object."
            )
        if not schema or UNPRINTED_KEY in value:
            return None
        summary = f"The arguments do not fit the schema of {short_json(tool_name)}"
        return self.check_value(value, schema, ARGUMENTS_VIOLATE_SCHEMA, pointer, summary)

    def check_value(
        self, value: Json, schema: Json, rule: Rule, pointer: str, summary: str
    ) -> Problem | None:
        """If the value does not fit, return a problem under `rule` whose message starts with `summary`."""
        text = jsontext.dump(value)
        if len(text) > MAX_VALIDATED_CHARACTERS:
            limit = MAX_VALIDATED_CHARACTERS // MIB
            message = f"The schema was not applied: the value is past the limit of {limit} MiB."
            return CHECK_INCOMPLETE.report(pointer, message)
        violations = self._find_violations(value, text, schema)
        certain = [violation for violation in violations if not violation.gave_up]
        if certain:
            return rule.report(pointer, f"{summary}: {_describe(certain)}.")
        if violations:
            return CHECK_INCOMPLETE.report(pointer, f"The schema was not applied: {_describe(violations)}.")
        return None

    def _find_violations(self, value: Json, value_text: str, schema: Json) -> list[Violation]:
        if id(schema) not in self._schema_digests:
            self._schema_digests[id(schema)] = digest(jsontext.dump(schema)).hex()
        key = digest(self._schema_digests[id(schema)] + value_text)
        cached = _violation_cache.get(key)
        if cached is not None:
            return cached
        if self._out_of_time:
            return []  # That has been reported once.
        if self._deadline.passed:
            self._out_of_time = True
            message = f"from here on, checking took longer than the limit of {CPU_SECONDS:g} seconds"
            return [Violation("", message, gave_up=True)]
        violations = find_violations(value, schema)
        if len(violations) < _MAX_CACHED_VIOLATIONS:
            _violation_cache.put(key, violations)
        return violations


def _describe(violations: list[Violation]) -> str:
    parts = [
        f"{violation.pointer[1:81]}: {violation.message}" if violation.pointer else violation.message
        for violation in violations[:_MAX_SHOWN_VIOLATIONS]
    ]
    if len(violations) > _MAX_SHOWN_VIOLATIONS:
        parts.append(f"and {len(violations) - _MAX_SHOWN_VIOLATIONS} more")
    return "; ".join(parts)
