"""Every branch of every rule: the dialects, the preset, what to break, and all that must then be found."""

from tests.doctor.bodies import (
    AITRONOS,
    ANTHROPIC,
    CHAT,
    DIALECTS,
    FLAT,
    GEMINI,
    GONE,
    ID,
    INCREDIBLE,
    NAMED,
    RESPONSES,
    SCHEMA,
    TOOL,
    USER,
    result,
    says,
    turn,
)

ALL = DIALECTS
OPENAI = (CHAT, RESPONSES)
OBJECTS = (ANTHROPIC, GEMINI, AITRONOS, INCREDIBLE)
PORT = "{schema}/properties/port"
STRICT = {"{definition}/strict": True, "{schema}/additionalProperties": False}
THINKING = {"/thinking": {"type": "enabled", "budget_tokens": 1024}}
CASES = []


def but(*left_out):
    return tuple(dialect for dialect in ALL if dialect not in left_out)


def case(dialects, edits, *found, preset=None):
    """Each finding is "SEVERITY CODE POINTER", and then "nofix" if it has none. Advice is left out."""
    CASES.extend((d, preset, edits, found) for d in ([dialects] if isinstance(dialects, str) else dialects))


def named(name):
    return lambda dialect: {
        RESPONSES: {"type": "function", "name": name},
        ANTHROPIC: {"type": "tool", "name": name},
        GEMINI: {"mode": "ANY", "allowedFunctionNames": [name]},
    }.get(dialect, {"type": "function", "function": {"name": name}})


def word(mode):
    other = mode.replace("required", "any")
    return lambda dialect: {ANTHROPIC: {"type": other}, GEMINI: {"mode": other}}.get(dialect, mode)


def many(count):
    return lambda dialect: [
        {"type": "function", "function": {**FLAT, "name": "tide" + "s" * (n % 50) + "x" * (n // 50)}}
        for n in range(count)
    ]


QUESTION = {"{history}/2": GONE, "{history}/1": GONE}
case(ALL, {})

# Tools
SHAPE = "error tool-wrong-shape {tools}/0"
for ours, theirs in {
    CHAT: but(CHAT),
    RESPONSES: but(RESPONSES, AITRONOS),
    AITRONOS: but(RESPONSES, AITRONOS),
    ANTHROPIC: (CHAT, RESPONSES, INCREDIBLE),
    GEMINI: but(GEMINI),
    INCREDIBLE: (CHAT,),
}.items():
    for other in theirs:
        case(ours, {"{tools}/0": TOOL[other]}, SHAPE)
case((RESPONSES, AITRONOS), {"{tools}/0": {"type": "function", **TOOL[ANTHROPIC]}}, SHAPE)
case(CHAT, {"{tools}/0/type": GONE}, SHAPE)
case(CHAT, {"{tools}/0/type": GONE}, preset="mistral")
case(CHAT, {"{tools}/0": {**FLAT, "name": "a.b"}, "{choice}": named("other")}, SHAPE)
case(ALL, {"{tools}/0": "tide"}, SHAPE + " nofix")
case(but(GEMINI), {"{tools}/-": {"type": "web_search", "name": "not checked!"}})
case(GEMINI, {"{tools}/-": {"googleSearch": {}}})
case(GEMINI, {"{tools}": {"function_declarations": [{**NAMED, "parameters_json_schema": SCHEMA}]}})
case(ANTHROPIC, {"{tools}/0/type": "custom", "{schema}": GONE}, "error schema-missing {definition}")
case(AITRONOS, {"/functions": [{"type": "function", **FLAT}]}, "error tool-name-duplicate /tools/0/name")

for name, refusing in {
    "a.b": but(GEMINI, INCREDIBLE),
    "a-b": (AITRONOS,),
    "a b": but(INCREDIBLE),
    "ab\n": but(INCREDIBLE),
    "marée": but(INCREDIBLE),
    "": ALL,
    7: ALL,
}.items():
    case(refusing, {**QUESTION, "{definition}/name": name}, "error tool-name-invalid {definition}/name")
    case(but(*refusing), {**QUESTION, "{definition}/name": name})
for name, refusing in {"1a": (GEMINI,), "a" * 65: OPENAI, "a" * 129: but(AITRONOS, INCREDIBLE)}.items():
    case(refusing, {**QUESTION, "{definition}/name": name}, "error tool-name-invalid {definition}/name")
    case(but(AITRONOS, *refusing), {**QUESTION, "{definition}/name": name})
    case(AITRONOS, {**QUESTION, "{definition}/name": name}, "warning vendor-limit {definition}/name nofix")
case(ALL, {**QUESTION, "{definition}/name": GONE}, "error tool-name-invalid {definition}")
case(but(CHAT, GEMINI), {"{tools}/-": TOOL.get}, "error tool-name-duplicate {tools}/1/name")
case(
    CHAT,
    {"{tools}/-": {"type": "function", "function": NAMED}},
    "error tool-name-duplicate /tools/1/function/name",
)
case(GEMINI, {"{tools}/-": TOOL.get}, "error tool-name-duplicate /tools/1/functionDeclarations/0/name")
case(ANTHROPIC, {"{tools}/0+": {"type": "bash_1", "name": "tide"}}, "error tool-name-duplicate /tools/1/name")
case(
    ANTHROPIC,
    {"{tools}/-": {"type": "bash_1", "name": "tide"}},
    "warning tool-name-duplicate /tools/1/name nofix",
)
case(CHAT, {"{tools}": many(128)}, preset="openai")
case(CHAT, {"{tools}": many(129)}, "error too-many-tools /tools nofix", preset="azure")
case(CHAT, {"{tools}": many(129)}, "warning vendor-limit /tools nofix", preset="groq")
case(CHAT, {"{tools}": many(129)})
case(
    CHAT,
    {"{definition}/description": "Tides. " * 200},
    "warning vendor-limit {definition}/description nofix",
    preset="azure",
)

# Schemas
for absent in (GONE, None):
    case((ANTHROPIC, AITRONOS, INCREDIBLE), {"{schema}": absent}, "error schema-missing {definition}")
    case(RESPONSES, {"{schema}": absent}, "error schema-missing {definition}", preset="mavera")
    case((CHAT, RESPONSES, GEMINI), {"{schema}": absent})
ROOT = "error schema-root-not-object {schema}"
for root in (
    {"properties": {"port": {"type": "float"}}},
    {**SCHEMA, "type": "dict"},
    {**SCHEMA, "type": ["object"]},
    {"type": "array", "items": {"$ref": "#"}},
    {"port": {"type": "string"}},
    {"$ref": "#/$defs/Tide", "$defs": {"Tide": SCHEMA}},
    {"anyOf": [SCHEMA, {"type": "object", "properties": {"id": {"type": "integer"}}, "required": ["id"]}]},
    [{"name": "port", "type": "str", "required": True}],
    '{"type": "object"}',
    True,
):
    case(ALL, {"{schema}": root}, ROOT)
case(ALL, {"{schema}": "a port"}, ROOT + " nofix")
case(ANTHROPIC, {"{schema}": {}}, ROOT)
case(but(ANTHROPIC), {"{schema}": {}})
case(GEMINI, {"{schema}/type": "OBJECT", f"{PORT}/type": "String"})
case(but(GEMINI), {"{schema}/type": "OBJECT"}, ROOT)
case(
    GEMINI,
    {"{schema}": GONE, "{definition}/parametersJsonSchema": {"type": "OBJECT"}},
    "error schema-root-not-object {definition}/parametersJsonSchema",
)
for keyword, values in {
    "type": ("str", "any", "List[str]", "Optional[str]", ["string", None], None, 3),
    "required": (True, False, "port", [1], None),
    "properties": ([], None, ["a"]),
    "enum": ("a, b", None, {"A": "a"}),
}.items():
    for value in values:
        case(ALL, {f"{PORT}/{keyword}": value}, f"error schema-invalid {PORT}/{keyword}")
for value in ("string", "The port.", None):
    case(ALL, {PORT: value}, f"error schema-invalid {PORT}")
case(ALL, {"{schema}/properties/required": ["port"]}, "error schema-invalid {schema}/properties/required")
case(ALL, {PORT: True})
case(ALL, {"{schema}/properties/type": {"type": "string", "default": {"type": "x", "$ref": "y"}}})
for path in (
    "items",
    "prefixItems/0",
    "additionalProperties",
    "anyOf/0",
    "oneOf/0",
    "allOf/0",
    "not",
    "$defs/a",
    "definitions/a",
):
    keyword, _, step = path.partition("/")
    inner = {"": {"type": "int"}, "0": [{"type": "int"}], "a": {"a": {"type": "int"}}}[step]
    case(but(GEMINI), {f"{PORT}/{keyword}": inner}, f"error schema-invalid {PORT}/{path}/type")

LIST = {"{schema}/properties/days": {"type": "array"}}
ITEMS = "schema-array-without-items {schema}/properties/days"
case(but(GEMINI), LIST, f"warning {ITEMS}")
case(GEMINI, LIST, f"error {ITEMS}")
case(OPENAI, {"{schema}/properties/days": {"type": ["array", "null"]}}, f"error {ITEMS}", preset="openai")
case(OPENAI, {"{schema}/properties/days": {"type": "array", "prefixItems": [{}]}}, preset="azure")
UNDEFINED = {**QUESTION, "{schema}/required/-": "day"}
case(but(GEMINI), UNDEFINED, "warning schema-required-undefined {schema}/required/1")
case(GEMINI, UNDEFINED, "error schema-required-undefined {schema}/required/1")
case(OPENAI, {**UNDEFINED, **STRICT}, "error schema-required-undefined {schema}/required/1")
case(ALL, {**QUESTION, "{schema}/properties": GONE})
for ref in ("#/$defs/Port", "port.json", "#port", 3):
    case(but(GEMINI), {PORT: {"$ref": ref}}, f"error schema-ref-unresolved {PORT}/$ref nofix")
DEFINED = {"{schema}/$defs": {"a/b c": {"type": "string"}, "Port": {"type": "string"}}}
case(
    but(GEMINI), {**DEFINED, PORT: {"$ref": "#/definitions/Port"}}, f"error schema-ref-unresolved {PORT}/$ref"
)
case(but(GEMINI), {**DEFINED, PORT: {"$ref": "#/$defs/a~1b%20c"}, "{schema}/properties/next": {"$ref": "#"}})
for keyword, value in {
    "$schema": "x",
    "$ref": "#",
    "$defs": {},
    "definitions": {},
    "additionalProperties": False,
    "const": "a",
    "patternProperties": {},
    "propertyNames": {},
    "exclusiveMinimum": 0,
    "exclusiveMaximum": 9,
    "type": ["STRING", "NULL"],
    "enum": [1],
}.items():
    case(
        GEMINI, {**QUESTION, f"{PORT}/{keyword}": value}, f"error schema-keyword-unsupported {PORT}/{keyword}"
    )
case(
    GEMINI, {"{schema}": GONE, "{definition}/parametersJsonSchema": {**SCHEMA, "additionalProperties": False}}
)
for keyword in ("anyOf", "oneOf", "allOf"):
    union, found = (
        {f"{{schema}}/{keyword}": [{"required": ["port"]}]},
        f"error schema-keyword-unsupported {{schema}}/{keyword}",
    )
    case(ANTHROPIC, union, found)
    case(OPENAI, union, found, preset="openai")
    case(but(ANTHROPIC), union)
for keyword, value in {
    "oneOf": [{"type": "string"}],
    "allOf": [{"type": "string"}],
    "not": {"const": "x"},
}.items():
    case(OPENAI, {**STRICT, f"{PORT}/{keyword}": value}, f"error schema-keyword-unsupported {PORT}/{keyword}")
    case(CHAT, {**STRICT, f"{PORT}/{keyword}": value}, preset="groq")
case(
    ANTHROPIC,
    {"{schema}/properties/a~1b[]": {}},
    "error schema-property-name-invalid {schema}/properties/a~1b[]",
)
case(ANTHROPIC, {f"{PORT}/properties": {"a b": {}}})
case(GEMINI, {"{schema}/properties/a-b": {}}, "warning vendor-limit {schema}/properties/a-b nofix")
for preset in (None, "openai", "azure", "mavera"):
    case(OPENAI, {"{definition}/strict": True}, "error strict-additional-properties {schema}", preset=preset)
case(OPENAI, {**STRICT, "{schema}/additionalProperties": True}, "error strict-additional-properties {schema}")
for node in (
    {"type": ["object", "null"]},
    {"properties": {}},
    {"type": "object", "additionalProperties": {"type": "string"}},
):
    case(OPENAI, {**STRICT, PORT: node}, f"error strict-additional-properties {PORT}")
case(OPENAI, {**STRICT, "{schema}/required": GONE}, f"error strict-not-all-required {PORT}")
case(
    OPENAI,
    {**STRICT, "{schema}/required": "port"},
    "error schema-invalid {schema}/required",
    f"error strict-not-all-required {PORT}",
)
case((GEMINI, AITRONOS, INCREDIBLE), {"{definition}/strict": True})
case(CHAT, {"{definition}/strict": True}, preset="sambanova")
case(OPENAI, {"{definition}/strict": "true"})
case(ANTHROPIC, {"{definition}/strict": True}, "warning strict-unsupported {schema}")
case(ANTHROPIC, {**STRICT, f"{PORT}/minLength": 1}, f"warning strict-unsupported {PORT}/minLength")
for keyword, value in {"format": "uri", "pattern": "^(?!x)", "uniqueItems": True, "if": {}}.items():
    case(OPENAI, {**STRICT, f"{PORT}/{keyword}": value}, f"warning strict-unsupported {PORT}/{keyword}")
case(
    OPENAI,
    {**STRICT, **DEFINED, PORT: {"$ref": "#/$defs/Port", "title": "Port"}},
    f"warning strict-unsupported {PORT}/$ref",
)
case(
    OPENAI,
    {**STRICT, f"{PORT}/enum": ["Brest", *map(str, range(1000))]},
    "warning strict-unsupported {schema}",
)
for keyword, value in {"minimum": "3", "pattern": "(", "items": "string"}.items():
    case(ALL, {f"{PORT}/{keyword}": value}, f"warning schema-doubtful {PORT}/{keyword} nofix")
case(CHAT, {**DEFINED, "/model": "gpt-oss-120b"}, "warning schema-doubtful {schema}/$defs nofix")

case(
    OPENAI,
    {**STRICT, **DEFINED, PORT: {"$ref": "#/$defs/Port", "type": "string"}},
    f"warning strict-unsupported {PORT}/$ref",
)

# The tool choice
CHOOSING = but(INCREDIBLE)
for valid in (word("auto"), word("none"), word("required"), named("tide"), None):
    case(CHOOSING, {**QUESTION, "{choice}": valid})
for choice, taking in [
    ("any", ()),
    ("tide", ()),
    (True, ()),
    ({"type": "function"}, (GEMINI,)),
    ({"type": "function", "name": "tide"}, (RESPONSES, GEMINI)),
    ({"type": "function", "function": {"name": "tide"}}, (CHAT, AITRONOS, GEMINI)),
    ({"type": "tool"}, (RESPONSES, GEMINI)),
    ({"type": "custom"}, (CHAT, RESPONSES, GEMINI)),
    ({"type": "allowed_tools"}, (CHAT, RESPONSES, GEMINI)),
    ({"mode": "REQUIRED"}, ()),
    ({"mode": "Validated"}, (GEMINI,)),
]:
    case(but(INCREDIBLE, *taking), {**QUESTION, "{choice}": choice}, "error tool-choice-invalid {choice}")
    case((INCREDIBLE, *taking), {**QUESTION, "{choice}": choice})
case(CHAT, {**QUESTION, "{choice}": "any"}, preset="mistral")
case(CHAT, {"{choice}": {"type": "allowed_tools"}}, "error tool-choice-invalid {choice}", preset="sambanova")
case(
    ANTHROPIC,
    {**THINKING, **QUESTION, "{tools}": [], "{choice}": "required"},
    "error tool-choice-invalid {choice}",
)
for tools in (GONE, []):
    for forcing in (word("required"), named("tide")):
        case(
            CHOOSING,
            {**QUESTION, "{tools}": tools, "{choice}": forcing},
            "error tool-choice-without-tools {choice}",
        )
    case(CHOOSING, {"{tools}": tools, "{choice}": word("auto")})
case(CHAT, {"{tools}": GONE, "{choice}": "none"}, "error tool-choice-without-tools {choice}", preset="openai")
case(RESPONSES, {"{tools}": GONE, "{choice}": "none"}, preset="openai")
for dialect, place in {
    CHAT: "function/name",
    AITRONOS: "function/name",
    RESPONSES: "name",
    ANTHROPIC: "name",
    GEMINI: "allowedFunctionNames/0",
}.items():
    for name in ("Tide", "moon"):
        case(dialect, {"{choice}": named(name)}, f"error tool-choice-unknown-tool {{choice}}/{place}")
case(
    GEMINI,
    {**QUESTION, "/tool_config": {"function_calling_config": {"allowed_function_names": ["tide", "moon"]}}},
    "error tool-choice-unknown-tool /tool_config/function_calling_config/allowed_function_names/1",
)
case(ANTHROPIC, {**QUESTION, "{tools}/-": {"type": "bash_1", "name": "bash"}, "{choice}": named("bash")})
for forcing in (word("required"), named("tide")):
    case(
        ANTHROPIC,
        {**QUESTION, **THINKING, "{choice}": forcing},
        "error tool-choice-thinking-conflict {choice}",
    )
    case(ANTHROPIC, {**QUESTION, "/thinking": {"type": "adaptive"}, "{choice}": forcing})
    case(CHOOSING, {"{choice}": forcing}, "warning tool-choice-forces-loop {choice}")
    case(
        CHOOSING,
        {"{choice}": forcing, "{history}/-": lambda d: says(d, "Soon.", model=True)},
        "warning tool-choice-ignored {history}/3 nofix",
    )
    case(CHOOSING, {"{choice}": forcing, "{history}/-": lambda d: says(d, "And Cork?")})
OPEN, MOON = (
    "error call-without-result {call}",
    {"{tools}/-": {"type": "x", "name": "moon"}, "{choice}": named("moon")},
)
case(
    CHOOSING,
    {"{history}/2": GONE, "{choice}": word("none")},
    OPEN,
    "warning tool-choice-ignored {history}/1 nofix",
)
case(
    but(INCREDIBLE, GEMINI),
    {"{history}/2": GONE, **MOON},
    OPEN,
    "warning tool-choice-ignored {history}/1 nofix",
)
case(but(INCREDIBLE, GEMINI), MOON)

# The conversation
for ours, theirs in {
    CHAT: (ANTHROPIC, RESPONSES),
    RESPONSES: (CHAT,),
    ANTHROPIC: (CHAT,),
    GEMINI: (CHAT, ANTHROPIC, RESPONSES),
}.items():
    for other in theirs:
        case(
            ours,
            {"{history}/1": turn(other), "{history}/2": result(other)},
            "error message-wrong-shape {history}/1",
            "error message-wrong-shape {history}/2",
        )
case(CHAT, {"{history}/1": turn(GEMINI)}, "error message-wrong-shape {history}/1")
case(
    (RESPONSES, ANTHROPIC),
    {"{history}/2": {"role": "function", "name": "tide", "content": "1"}},
    "error message-wrong-shape {history}/2",
)
case((RESPONSES, ANTHROPIC), {"{history}/0/tool_calls": None}, "error message-wrong-shape {history}/0")
case(GEMINI, {"{history}/1/role": "assistant"}, "error message-wrong-shape {history}/1")
case(CHAT, {"{history}/0/role": "narrator"}, "error message-wrong-shape {history}/0 nofix")
case((CHAT, AITRONOS, INCREDIBLE), {"{history}/-": {"role": "function", "name": "tide", "content": "1"}})
case(ALL, {"{history}/2": GONE}, OPEN)
case(ALL, {"{history}/2": lambda d: says(d, "Well?")}, OPEN)
case(ALL, {"{history}/1": GONE}, "error result-without-call {history}/1{in_message}")
case(but(GEMINI), {"{result_id}": "other"}, OPEN, "error result-without-call {result}")
case(
    ALL,
    {"{history}/1": result, "{history}/2": turn},
    "error result-without-call {history}/1{in_message}",
    "error call-without-result {history}/2{in_turn}",
)
for stored in (
    {"/previous_response_id": "r"},
    {"/conversation": {"id": "c"}},
    {"/input/0": {"type": "item_reference", "id": "i"}},
):
    case(RESPONSES, {"{history}/1": GONE, **stored})
case(RESPONSES, {"{history}/1": GONE, "/previous_response_id": None}, "error result-without-call /input/1")
case(RESPONSES, {"/input": "High tide?"})
case(INCREDIBLE, {"{payload}": []}, OPEN)
case(INCREDIBLE, {"{payload}/-": 2}, "error result-without-call {payload}/1")
case(ALL, {"{history}/-": result}, "error result-duplicate {history}/3{in_message}")
case(but(ANTHROPIC), {"{history}/3+": lambda d: turn(d, port="Cork"), "{history}/4+": result})
case(
    ANTHROPIC,
    {"{history}/3+": turn, "{history}/4+": result},
    "error call-id-duplicate /messages/3/content/0/id",
)
case(
    CHAT,
    {"{history}/1/tool_calls/-": turn(CHAT)["tool_calls"][0], "{history}/-": result},
    "error call-id-duplicate /messages/1/tool_calls/1/id",
)
case(
    AITRONOS,
    {"{history}/1/content/-": turn(AITRONOS)["content"][0], "{history}/-": result},
    "error call-id-duplicate /inputs/1/content/1/id",
)
case(
    RESPONSES,
    {"/input/2+": {"type": "reasoning"}, "/input/3+": turn, "/input/-": result},
    "error call-id-duplicate /input/3/call_id",
)
case(
    CHAT,
    {
        "{history}/1/tool_calls/-": {"id": "c", "type": "custom", "custom": {}},
        "{history}/2+": result(CHAT, "c"),
    },
)
BETWEEN = {"{history}/2+": lambda d: says(d, "Hurry.")}
case(but(RESPONSES, INCREDIBLE), BETWEEN, "error result-out-of-place {history}/3{in_message}")
case((RESPONSES, INCREDIBLE), BETWEEN)
case(
    ANTHROPIC,
    {"/messages/2/content/0+": {"type": "text", "text": "Here."}},
    "error result-out-of-place /messages/2/content/1",
)
case(
    ANTHROPIC,
    {
        "/messages/2/content/-": {"type": "text", "text": "Here."},
        "/messages/1/content/-": {"type": "text", "text": "Wait."},
    },
)
for bad in ("", None, 7):
    case(
        but(GEMINI),
        {"{call_id}": bad, "{result_id}": bad},
        "error call-id-invalid {call_id}",
        "error call-id-invalid {result_id}",
    )
case(but(GEMINI), {"{result_id}": GONE}, "error call-id-invalid {result}")
case(but(GEMINI, INCREDIBLE), {"{call_id}": GONE}, "error call-id-invalid {call}")
for dialect, preset, bad in (
    (CHAT, "mistral", "call_1234"),
    (CHAT, "azure", "a" * 41),
    (ANTHROPIC, None, "a.b"),
):
    case(dialect, {"{call_id}": bad, "{result_id}": bad}, "error call-id-invalid {call_id}", preset=preset)
    case(RESPONSES, {"{call_id}": bad, "{result_id}": bad}, preset="openai")
case(CHAT, {"{call_id}": ID}, preset="mistral")
NO_CALLS = {"{history}/-": {"role": "assistant", "content": "Soon.", "tool_calls": []}}
case(CHAT, NO_CALLS, "error tool-calls-empty /messages/3/tool_calls", preset="openai")
case(CHAT, NO_CALLS, "warning tool-calls-empty /messages/3/tool_calls")
case(CHAT, {**NO_CALLS, "/messages/3/tool_calls": None}, preset="openai")
case(CHAT, {"{history}/-": USER}, "error role-order-invalid /messages/3", preset="mistral")
LOST = "error reasoning-not-returned {history}/1"
NEXT_ROUND = {"{history}/-": lambda d: says(d, "Thanks.")}
case(ANTHROPIC, THINKING, LOST)
case(ANTHROPIC, {**THINKING, **NEXT_ROUND})
case(
    ANTHROPIC,
    {
        **THINKING,
        "/messages/1/content/0+": {"type": "redacted_thinking"},
        "/messages/3+": turn(ANTHROPIC, "b"),
        "/messages/4+": result(ANTHROPIC, "b"),
    },
)
for thinks in (THINKING, {"/model": "deepseek-reasoner"}):
    case(CHAT, thinks, LOST, preset="deepseek")
    case(CHAT, {**thinks, "/messages/1/reasoning_content": ""}, preset="deepseek")
    case(CHAT, {**thinks, **NEXT_ROUND}, preset="deepseek")
    case(CHAT, thinks)
for thinks in (
    {"/model": "models/gemini-3-pro"},
    {"/generation_config/thinkingConfig/thinking_level": "LOW"},
):
    case(GEMINI, thinks, "error reasoning-not-returned {call}")
    case(GEMINI, {**thinks, "{call}/thought_signature": "c2ln"})
    case(GEMINI, {**thinks, **NEXT_ROUND})

case(
    CHAT,
    {"/messages/1": {**turn(ANTHROPIC), "role": "tool", "tool_call_id": ID}},
    "error message-wrong-shape /messages/1",
)

# What the model did
case(OPENAI, {"{arguments}": {"port": "Brest"}}, "error arguments-wrong-type {arguments}")
for value in ('{"port": "Brest"}', "", None):
    case(OBJECTS, {"{arguments}": value}, "error arguments-wrong-type {arguments}")
case(OBJECTS, {"{arguments}": ["Brest"]}, "error arguments-wrong-type {arguments} nofix")
case(but(CHAT, GEMINI), {"{arguments}": GONE}, "error arguments-wrong-type {call}")
case(CHAT, {"{arguments}": GONE}, "error arguments-wrong-type {call}/function")
case(GEMINI, {"{arguments}": GONE}, "warning arguments-violate-schema {call}/functionCall nofix")
case(
    ALL,
    {"{name}": "Tide", "{schema}/required/-": "port", "{history}/2": GONE},
    OPEN,
    "warning unknown-tool {name} nofix",
)
case(ALL, {"{tools}": []})
for text, found in {
    " \n": "warning arguments-empty {arguments}",
    ' {"port": "Bre': "error arguments-truncated {arguments} nofix",
    '{"port": tru': "error arguments-truncated {arguments} nofix",
    '["Bre': "error arguments-not-json {arguments} nofix",
    '{"port": NaN}': "error arguments-not-json {arguments} nofix",
    '{"port": "A"}{"port": "B"}': "error arguments-not-json {arguments} nofix",
    '{"port": "A"}{"port": "A"}': "error arguments-not-json {arguments}",
    '{}{"port": "A"}': "error arguments-not-json {arguments}",
    "{'port': 'Brest'}": "error arguments-not-json {arguments}",
    '```json\n{"port": "Brest",}\n```': "error arguments-not-json {arguments}",
    '"{\\"port\\": \\"Brest\\"}"': "error arguments-double-encoded {arguments}",
    '"Brest"': "warning arguments-violate-schema {arguments} nofix",
    "[]": "warning arguments-violate-schema {arguments} nofix",
}.items():
    case(OPENAI, {"{arguments}": text}, found)
for port in ({"type": "integer"}, {"enum": ["Cork"]}, {"anyOf": [{"type": "null"}]}):
    case(ALL, {PORT: port}, "warning arguments-violate-schema {arguments} nofix")
case(ALL, {f"{PORT}/format": "date"})
case(GEMINI, {f"{PORT}/nullable": True, "{arguments}/port": None})
for text in (
    "<tool_call>tide",
    "Let me see. <function=tide>",
    '<invoke name="tide">',
    "[TOOL_CALLS] tide",
    '```json\n[{"name": "tide", "input": {}}]\n```',
    ' {"name": "tide", "parameters": 1}',
):
    written = {"{history}/-": lambda d, text=text: says(d, text, model=True)}
    case(but(GEMINI), written, "warning call-in-text {history}/3/content nofix")
    case(GEMINI, written, "warning call-in-text /contents/3/parts/0/text nofix")
    case(ALL, {"{history}/-": lambda d, text=text: says(d, text.replace("tide", "moon"), model=True)})
    case(ALL, {"{history}/-": lambda d, text=text: says(d, text)})
case(
    but(GEMINI),
    {"{history}/-": {"role": "assistant", "content": [{"type": "text", "text": "<tool_call>tide"}]}},
    "warning call-in-text {history}/3/content/0/text nofix",
)
AGAIN = {}
for n in (3, 5, 7):
    AGAIN |= {
        f"{{history}}/{n}+": lambda d, n=n: turn(d, f"id{n}"),
        f"{{history}}/{n + 1}+": lambda d, n=n: result(d, f"id{n}"),
    }
case(ALL, AGAIN, "warning call-repeated {history}/5{in_turn} nofix")
case(ALL, {**AGAIN, "{history}/05+": lambda d: says(d, "Again.")})
case(ALL, {**AGAIN, "{history}/3": lambda d: turn(d, "id3", "Cork")})

# Results
case(but(GEMINI), {"{payload}": {"at": 1}}, "error result-wrong-type {payload}")
case(but(INCREDIBLE), {"{payload}": [{"at": 1}]}, "error result-wrong-type {payload}")
case(ALL, {"{payload}": None}, "error result-wrong-type {payload}")
case((GEMINI, INCREDIBLE), {"{payload}": "null"}, "error result-wrong-type {payload}")
case(but(ANTHROPIC, GEMINI), {"{payload}": GONE}, "error result-wrong-type {result}")
case(ANTHROPIC, {"{payload}": GONE})
case(
    (*OPENAI, ANTHROPIC),
    {"{payload}": [{"type": "image", "data": "A" * 30_000}, {"type": "text", "text": "Map"}]},
)
case(AITRONOS, {"{payload}": [{"type": "text", "text": "1"}]}, "error result-wrong-type {payload}")
FRAMES = "Error\r\n    at tide (/app/a.js:1:2)\r\n    at /app/b.js:3"
for text, found in {
    **dict.fromkeys(
        (" ", "undefined", "null\n", "None", "a [object Object]", "[object Promise]"),
        "result-no-content {} nofix",
    ),
    **dict.fromkeys(
        ("Traceback (most recent call last):", FRAMES, '{"e": ["E\\n at a:1\\n at b:2"]}'),
        "result-stack-trace {} nofix",
    ),
    "x" * 20_001: "result-oversized {} nofix",
    '[{"user": {"API-Key": "k"}}]': "result-secret {}",
}.items():
    case(but(GEMINI, INCREDIBLE), {"{payload}": text}, "warning " + found.format("{payload}"))
    case(INCREDIBLE, {"{payload}": [text]}, "warning " + found.format("{payload}/0"))
for value, found in (
    ({"e": FRAMES}, "result-stack-trace {} nofix"),
    ({"a": "x" * 19_993}, "result-oversized {} nofix"),
    ({"a": [{"passwd": "p"}]}, "result-secret {}"),
):
    case(GEMINI, {"{payload}": value}, "warning " + found.format("{payload}"))
    case(INCREDIBLE, {"{payload}": [value]}, "warning " + found.format("{payload}/0"))
case(
    OPENAI,
    {"{payload}": [{"type": "text", "text": "x" * 10_001}] * 2},
    "warning result-oversized {payload} nofix",
)
case(
    ANTHROPIC, {"{payload}": [{"type": "text", "text": '{"secret": "s"}'}]}, "warning result-secret {payload}"
)
for text in (
    "x" * 20_000,
    "[]",
    "    at one.js:1",
    '{"password": "***", "secret": "[Redacted]", "apikey": "", "passwd": 1, "token": "t"}',
):
    case(but(GEMINI, INCREDIBLE), {"{payload}": text})
case(ALL, {"{history}": 3}, "warning check-incomplete {history} nofix")
