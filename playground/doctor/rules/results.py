"""Rules for what the tools returned."""

from collections.abc import Iterator

from playground.core import jsontext
from playground.core.jsonref import JsonRef
from playground.core.jsontext import Json, JsonObject
from playground.core.lazy_patterns import lazy_pattern
from playground.core.limits import MAX_RESULT_BYTES
from playground.core.secrets import REDACTED, is_secret_field, may_hold_secret_field
from playground.dialects.builtin_calls import BuiltinCall
from playground.dialects.layout import HistoryLayout
from playground.doctor.payloads import PLACEHOLDER, as_payload, is_blocks, is_content_parts, texts_of
from playground.doctor.rule import REFUSED, Fix, Problem, Rule, Section, set_value
from playground.doctor.strays import may_be_misplaced
from playground.doctor.view import BodyView, RawResult
from playground.doctor.work_limits import Deadline
from playground.schemas.values import short_json, type_of

RESULT_WRONG_TYPE = Rule(
    code="result-wrong-type",
    severity="error",
    section=Section.RESULTS,
    needs="wire",
    when="A result is not of the JSON type that the dialect takes, or is an item for another kind of call.",
    consequence=REFUSED,
    remedy="Encode the tool's value as JSON text. Gemini takes an object, and Incredible an array of values.",
    fix="Encodes or wraps the value.",
    independent_fix=True,
)
RESULT_NO_CONTENT = Rule(
    code="result-no-content",
    severity="warning",
    section=Section.RESULTS,
    needs="messages",
    when=(
        "A result is empty, `undefined`, `null`, `None` or an object's default text, such as "
        "`<coroutine object …>`. Or it holds `[object Object]` or `[object Promise]`."
    ),
    consequence="The model learns nothing, so it calls again or makes an answer up.",
    remedy="Return and await the tool's value and encode it as JSON. Say so in words when nothing was found.",
)
RESULT_STACK_TRACE = Rule(
    code="result-stack-trace",
    severity="warning",
    section=Section.RESULTS,
    needs="messages",
    when="A result holds a stack trace.",
    consequence="The model cannot act on it, and may show your paths and code to the user.",
    remedy="Log the trace, and send a short error that says what to try next.",
)
RESULT_OVERSIZED = Rule(
    code="result-oversized",
    severity="warning",
    section=Section.RESULTS,
    needs="messages",
    when="A result has more than 20,000 characters of text.",
    consequence="Every later request pays for it again, and it crowds out the rest of the context.",
    remedy="Return only the fields and rows that the model needs, with a way to ask for more.",
)
RESULT_SECRET = Rule(
    code="result-secret",
    severity="warning",
    section=Section.RESULTS,
    needs="messages",
    when="A result has a value under a key such as `password`, `api_key` or `access_token`.",
    consequence="The provider receives the secret, and the model may repeat it.",
    remedy="Pick the fields to return, and replace this secret if it was real.",
    fix="Replaces the value with `[redacted]`.",
    independent_fix=True,
)

_MAX_CHARACTERS = 20_000
_EMPTY_TEXTS = ("", "undefined", "null", "None")
_STRINGIFIED_OBJECTS = ("[object Object]", "[object Promise]")
_DEFAULT_REPR = lazy_pattern(
    r"<[^\n]{1,200} at 0x[0-9a-fA-F]{4,16}>|<Response \[\d{3}[ \w]{0,40}\]>"
    r"|[\w.$]{1,200}\.[A-Z][\w$]*@[0-9a-f]{6,8}|System\.(?:Collections|Threading)\.\S{1,300}"
)
_STACK_FRAME = lazy_pattern(r"\s++at .+:\d++\)?")
_PAYLOAD_TYPES = {"text": str, "object": dict, "list": list}
_PAYLOAD_DESCRIPTIONS = {
    "text": "a string",
    "text-or-parts": "a string or an array of content parts",
    "object": "an object",
    "list": "an array with one value for each call",
    "blocks": 'an array of blocks, such as {"text": "..."} or {"json": {...}} with an object',
}


def check_results(view: BodyView) -> Iterator[Problem]:
    layout = view.layout
    deadline = Deadline()
    for result in view.results:
        deadline.check("its results")
        place = result.payload
        if result.is_legacy and place.present and place.value is None:
            continue  # The SDK allows null.
        if problem := _check_item_type(result):
            yield problem
        elif result.builtin:
            yield from _check_builtin_result(result, result.builtin)
        elif not _has_right_type(place, layout):
            actual = f"is of the type {type_of(place.value)}" if place.present else "is missing"
            wanted = _PAYLOAD_DESCRIPTIONS[layout.payload]
            if layout.payload_may_be_object:
                wanted = f"an object, {wanted}"
            message = f"The result {actual}, and must be {wanted}."
            yield RESULT_WRONG_TYPE.report(place.pointer, message, _convert_type(place, layout))
        elif layout.payload == "list":
            for index, payload in enumerate(place.value):
                deadline.check("its results")
                yield from _check_payload(result, payload, f"{place.pointer}/{index}", is_data=True)
        elif layout.payload == "blocks":
            yield from _check_blocks(result, deadline)
        else:
            is_data = isinstance(place.value, dict)
            yield from _check_payload(result, place.value, place.pointer, is_data=is_data)


def _check_item_type(result: RawResult) -> Problem | None:
    if result.group is None or result.group.builtin is result.builtin:
        return None
    expected = result.group.builtin
    if expected and expected.takes_function_result and result.builtin is None:
        return None
    place = JsonRef(result.node, result.pointer, "type")
    call_type = JsonRef(result.group.node, "", "type").text
    message = f"The result is a {place.text}, which does not answer a {call_type}."
    if expected:
        message += f" That takes a {expected.result_type}."
    return RESULT_WRONG_TYPE.report(place.pointer, message)


def _check_builtin_result(result: RawResult, builtin: BuiltinCall) -> Iterator[Problem]:
    place = result.payload
    if not builtin.takes_payload(place.value):
        actual = f"is {short_json(place.value)}" if place.present else "is missing"
        message = (
            f"The {builtin.payload_key} of this item {actual}, and must be {builtin.payload_description}."
        )
        yield RESULT_WRONG_TYPE.report(place.pointer, message)
    elif builtin.returns_text and place.value:
        yield from _check_payload(result, place.value, place.pointer, is_data=not place.text)


def _check_blocks(result: RawResult, deadline: Deadline) -> Iterator[Problem]:
    place = result.payload
    if not place.value:
        yield RESULT_NO_CONTENT.report(place.pointer, "The result has no blocks.")
    for index, block in enumerate(place.value):
        deadline.check("its results")
        for key in block.keys() & {"text", "json"}:
            pointer = f"{place.pointer}/{index}/{key}"
            yield from _check_payload(result, block[key], pointer, is_data=key == "json")


def _has_right_type(place: JsonRef, layout: HistoryLayout) -> bool:
    if layout.payload_may_be_object and isinstance(place.value, dict):
        return True
    if layout.payload == "blocks":
        return is_blocks(place.value)
    if layout.payload_optional and not place.present:
        return True
    if layout.payload in _PAYLOAD_TYPES:
        return isinstance(place.value, _PAYLOAD_TYPES[layout.payload])
    return isinstance(place.value, str) or is_content_parts(place.value)


def _convert_type(place: JsonRef, layout: HistoryLayout) -> Fix | None:
    if may_be_misplaced(place):
        return None
    if not place.present:
        summary = f"Added the missing result as a placeholder, which no tool returned: {PLACEHOLDER}"
        return set_value(place, as_payload(PLACEHOLDER, layout), "Add a placeholder result", summary)
    form = {"object": "an object", "list": "an array", "blocks": "blocks"}.get(layout.payload, "JSON text")
    payload = as_payload(place.value, layout)
    return set_value(place, payload, f"Send the result as {form}", f"Wrote the result as {form}.")


def _check_payload(result: RawResult, payload: Json, pointer: str, *, is_data: bool) -> Iterator[Problem]:
    """`is_data` says that the payload is the tool's own JSON value, and not text or content parts."""
    if isinstance(payload, str):
        yield from _check_has_content(payload, pointer)
    texts = texts_of(payload)
    size = len(jsontext.dump(payload)) if is_data and not texts else sum(map(len, texts))
    parsed_texts = [jsontext.parse_or(text) for text in texts if _is_worth_parsing(text)]
    data = payload if is_data and size <= MAX_RESULT_BYTES else None
    nodes = _all_nodes([texts, parsed_texts, data])
    if any(isinstance(node, str) and _has_stack_trace(node) for node in nodes):
        yield RESULT_STACK_TRACE.report(pointer, "The result holds a stack trace.")
    if size > _MAX_CHARACTERS:
        yield RESULT_OVERSIZED.report(pointer, f"The result has {size:,} characters.")
    if secret := next(_find_secrets(nodes), None):
        _, key = secret
        message = f"The result has a secret under the key {short_json(key)}."
        yield RESULT_SECRET.report(pointer, message, _redact_secrets(result.payload))


def _check_has_content(text: str, pointer: str) -> Iterator[Problem]:
    if text.strip() in _EMPTY_TEXTS:
        yield RESULT_NO_CONTENT.report(pointer, f"The result is just {short_json(text)}.")
        return
    if _DEFAULT_REPR.fullmatch(text):
        yield RESULT_NO_CONTENT.report(
            pointer, f"The result is {short_json(text)}, an object and not its value."
        )
        return
    for marker in _STRINGIFIED_OBJECTS:
        if marker in text:
            yield RESULT_NO_CONTENT.report(pointer, f"The result holds {marker} in place of a value.")
            return


def _is_worth_parsing(text: str) -> bool:
    """Whether the text may be JSON that holds a secret, or a stack trace with its line breaks escaped."""
    if len(text) > MAX_RESULT_BYTES or not text.lstrip().startswith(("{", "[", '"')):
        return False
    return "\\" in text or may_hold_secret_field(text)


def _has_stack_trace(text: str) -> bool:
    if "Traceback (most recent call last)" in text:
        return True
    return text.count("at ") > 1 and sum(1 for line in text.splitlines() if _STACK_FRAME.fullmatch(line)) > 1


def _all_nodes(value: Json) -> list[Json]:
    nodes = [value]
    for node in nodes:  # The list grows while it is read.
        if isinstance(node, dict):
            nodes.extend(node.values())
        elif isinstance(node, list):
            nodes.extend(node)
    return nodes


def _find_secrets(nodes: list[Json]) -> Iterator[tuple[JsonObject, str]]:
    """Yield each object that holds a secret, with the secret's key. A masked value is no secret."""
    for node in nodes:
        if not isinstance(node, dict):
            continue
        for key, value in node.items():
            if (
                isinstance(value, str)
                and is_secret_field(key)
                and value.strip("*")
                and value.lower() != REDACTED
            ):
                yield node, key


def _redact_secrets(place: JsonRef) -> Fix:
    def apply() -> str:
        keys: list[str] = []
        place.set(_redact(place.value, keys))
        return f"Replaced the value of {', '.join(dict.fromkeys(keys))} with {REDACTED}." if keys else ""

    return Fix("Redact the secret", apply, "dropped")


def _redact(payload: Json, redacted_keys: list[str]) -> Json:
    """Return the payload without its secrets, and add their keys to `redacted_keys`."""
    value = jsontext.parse_or(payload) if isinstance(payload, str) else payload
    secrets = list(_find_secrets(_all_nodes(value)))
    for holder, key in secrets:
        holder[key] = REDACTED
        redacted_keys.append(key)
    if isinstance(payload, str):
        return jsontext.dump(value) if secrets else payload
    if is_content_parts(payload) or is_blocks(payload):
        for part in payload:
            if isinstance(part.get("text"), str):
                part["text"] = _redact(part["text"], redacted_keys)
    elif isinstance(payload, list):
        payload[:] = [_redact(member, redacted_keys) for member in payload]
    return payload
