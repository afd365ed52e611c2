"""Describes what a session file holds, as JSON Schema. Start reading at the root, near the end.

Use only the keywords that `checking` implements. Redaction leaves a string alone if its schema has an
`enum`, a `const` or a `pattern`, because such a string is structure and not content. The descriptions
are published in docs/session-file.schema.json.
"""

from collections.abc import Sequence

from playground.core.jsontext import Json, JsonObject
from playground.core.limits import MAX_LIVE_SECONDS, MAX_TOOLS
from playground.transcript.controls import MAX_MALFORMED_RETRIES, MAX_TURN_CAP
from playground.transcript.sub_agents import REASONS

from .dump_shape import READ_AS, REPORTED, TOOL_RUN
from .fields import (
    BASE64,
    CALL_ID,
    COUNT,
    DIALECT,
    FLAG,
    HEADERS,
    ID,
    MILLISECONDS,
    NUMBER,
    OBJECT,
    PRESET,
    TEXT,
    TIME,
    array_of,
    described,
    enum_of,
    integer,
    origin_schema,
    record,
    ref,
)

FORMAT = "toolstep-session"
VERSION = 2  # The latest. A file is written as the earliest version that can hold it.
CASE_KEY_PATTERN = "^[A-Za-z0-9_-]{1,40}$"


# Messages and their parts.


def _part(tag: str, description: str, required: str, /, **properties: Json) -> JsonObject:
    return record(description, f"type {required}", type={"const": tag}, **properties)


_CALL_ID_DEFINITION = {
    "title": "1 to 64 letters, digits, - or _",
    "type": "string",
    "pattern": "^[A-Za-z0-9_-]{1,64}$",
}
_ATTACHMENT = _part(
    "attachment",
    "An image or a file: embedded as Base64 in `data`, or named by `url`, which is never fetched.",
    "kind",
    kind=enum_of("image file"),
    media_type=TEXT,
    data=TEXT,
    url=TEXT,
    name=TEXT,
)
_PARTS = [
    _part("text", "Text.", "text", text=TEXT),
    _part(
        "reasoning", "Reasoning. A sealed part's signature is in the origin.", "text", text=TEXT, sealed=FLAG
    ),
    _part(
        "call",
        "A call that the client answers. Its arguments are as the model wrote them, so not always JSON.",
        "id name arguments",
        id=CALL_ID,
        name=TEXT,
        arguments=TEXT,
        wire_id=described("The provider's id, which may be absent or shared.", TEXT),
        kind=described(
            "Since version 2. Absent for a function, or else custom, approval, toolset or a built-in tool.",
            {"title": "a kind of call", "type": "string", "pattern": "^[a-z_]{0,40}$"},
        ),
        namespace=described("Since version 2. The namespace, toolset or MCP server of the tool.", TEXT),
    ),
    _part(
        "result",
        "A tool's result.",
        "call_id content",
        call_id=described(
            "Null when it answers no call.", {**_CALL_ID_DEFINITION, "type": ["string", "null"]}
        ),
        content=TEXT,
        is_error=FLAG,
        source=enum_of("pasted mock live recorded"),
        note=TEXT,
        wire_id=TEXT,
        name=TEXT,
        attachments=array_of(ref("attachment")),
        status=described("Since version 2. The call's state.", enum_of("running completed failed")),
    ),
    ref("attachment"),
    _part(
        "server_step",
        "A tool that the provider ran itself.",
        "name",
        name=TEXT,
        arguments=TEXT,
        output=TEXT,
        duration_ms=NUMBER,
        sources=array_of(record("A cited source.", "title", title=TEXT, url=TEXT)),
    ),
    _part("unknown", "Content of any other kind.", "label value", label=TEXT, value={}),
]
_MESSAGE = record(
    "One message. Branches share the messages before their fork.",
    "id role parts",
    id=ID,
    parent=described("The id of the message before it, which comes earlier in the list.", ID),
    role=enum_of("system user assistant tool"),
    author=TEXT,
    created=TIME,
    parts=array_of({"oneOf": _PARTS}),
    origin=origin_schema(
        {"type": "array"},
        container=described("Since version 2. The provider's sandbox in which this turn goes on.", TEXT),
    ),
    paused=described("Since version 2. The provider paused the model's turn after this message.", FLAG),
)

# Branches, with their settings and tools.

_SETTINGS = record(
    "What a request says besides its messages and tools. An absent setting is not sent.",
    "",
    model=TEXT,
    system=TEXT,
    tool_choice=record("", "mode", mode=enum_of("auto none required named"), name=TEXT),
    first_tool_choice=record(
        "Since version 2. The choice for the first request after each user message; later ones send auto. "
        "Beside it, a setup's `tool_choice` is the one that was sent, and a branch's is ignored.",
        "mode",
        mode=enum_of("required named"),
        name=TEXT,
    ),
    parallel_calls=FLAG,
    temperature=NUMBER,
    max_tokens=NUMBER,
    stream=FLAG,
    reasoning_effort=TEXT,
    output_format=record(
        "", "kind", kind=enum_of("json_object json_schema"), schema=OBJECT, name=TEXT, strict=FLAG
    ),
    extra=described("Further body fields, sent as they are.", OBJECT),
    origin=origin_schema({}),
)
_CONTROLS = record(
    "How the loop runs. None of this is sent.",
    "",
    turn_cap=integer(1, MAX_TURN_CAP),
    malformed_retries=integer(0, MAX_MALFORMED_RETRIES),
    breakpoints=array_of(
        record(
            "",
            "on",
            on=enum_of("tool argument invalid finding request"),
            tool=TEXT,
            condition=ref("condition"),
        )
    ),
)
_TOOL_VERSION = record(
    "One immutable version of a tool.",
    "number definition",
    number=ID,
    author=TEXT,
    created=TIME,
    definition=described(
        "Name, description, parameters and any other keys, in their author's order.", OBJECT
    ),
    origin=origin_schema({}),
    builtin_of=described("For a built-in tool, the dialect whose server runs it.", DIALECT),
    guessed=described("Since version 2. It was drafted from calls, and may not be what the model saw.", FLAG),
)
LIVE_BINDING = record(
    "The HTTP endpoint or MCP tool that answers a tool. It holds no secret, no command and no permission.",
    "kind",
    kind=enum_of("http mcp"),
    method=enum_of("GET POST PUT PATCH DELETE HEAD OPTIONS TRACE"),
    url=described("The endpoint's, with {holes} for arguments. For an MCP server it is only a label.", TEXT),
    content_type=TEXT,
    headers=HEADERS,
    secret_headers=described("The names of the headers whose values stayed behind.", array_of(TEXT)),
    arguments={
        "description": "Where arguments go, by name. An empty `name` in the body means the whole body.",
        "type": "object",
        "additionalProperties": record("", "in", **{"in": enum_of("path query header body")}, name=TEXT),
    },
    server=described("The MCP server's name, which is only a label.", TEXT),
    tool=described("The tool's name on that server.", TEXT),
    timeout_seconds=integer(1, MAX_LIVE_SECONDS),
    before_mocks=described("It is called even when a mock matches.", FLAG),
)
_TOOL = record(
    "A tool's identity across its versions, and what answers it.",
    "id versions",
    id=ID,
    versions=array_of(_TOOL_VERSION, minItems=1),
    mocks=ref("mocks"),
    live=LIVE_BINDING,
    bound=described("Values by argument. They are hidden from the model, and added to live calls.", OBJECT),
)
_FINDING = record(
    "What the doctor last said about the branch's next request.",
    "code severity message",
    code={"title": "a finding code", "type": "string", "pattern": "^[a-z0-9-]{1,80}$"},
    severity=enum_of("error warning advice"),
    pointer=TEXT,
    message=TEXT,
    consequence=TEXT,
    remedy=TEXT,
    fix=TEXT,
    depth=described("The place of its message on the branch, from 1.", ID),
    call_id=CALL_ID,
    tool=described("The place of its tool among the branch's tools, from 1.", ID),
    setting=TEXT,
)
_SENT_MESSAGE = record(
    "A message in the form in which it was sent.",
    "role parts",
    **{name: _MESSAGE["properties"][name] for name in ("role", "parts", "origin", "paused")},
)
_MARKER_POINTER = {"title": "a JSON Pointer", "type": "string", "pattern": "^(/[A-Za-z0-9_]{1,40}){1,8}$"}
_MARKER = record(
    "",
    "depth pointer value",
    depth=ID,
    pointer=_MARKER_POINTER,
    value={},
    position=described("How many keys of its object come before it, unless it is the last.", COUNT),
)
_CONTEXT = record(
    "Since version 2. How requests differ from their branch's messages, as a change from an earlier context. "
    "A message is named by its depth, which is its place on the branch, from 1.",
    "id depth",
    id=ID,
    parent=described("The id of the context that it changes, which comes earlier in the list.", ID),
    depth=described("How many messages the branch had when it was first sent.", COUNT),
    dropped=described("These are no longer sent.", array_of(ID)),
    restored=described("These are sent as they are again.", array_of(ID)),
    altered=array_of(record("Sent in another form.", "depth message", depth=ID, message=ref("sent_message"))),
    inserted=array_of(
        record(
            "All that is sent after this depth without being on the branch, such as a summary.",
            "after",
            after=COUNT,
            messages=array_of(ref("sent_message")),
        )
    ),
    markers=described(
        "All cache markers, if they have moved. Each goes into the `raw` of its message's origin.",
        array_of(_MARKER),
    ),
)
_BRANCH = record(
    "A pointer to a last message, with its own setup.",
    "id dialect",
    id=ID,
    name=TEXT,
    parent=described("The id of the branch it was made from, which comes earlier in the list.", ID),
    fork_depth=described("How many messages it took from its parent.", COUNT),
    hidden=described("One run of a trial.", FLAG),
    created=TIME,
    head=described("The id of its last message.", ID),
    context=described("Since version 2. The id of its next request's context.", ID),
    read_as=READ_AS,
    preset=PRESET,
    dialect=DIALECT,
    settings=ref("settings"),
    unparsed={
        "description": "Settings as typed that do not parse yet, by field.",
        "type": "object",
        "additionalProperties": record("", "text error", text=TEXT, error=TEXT),
    },
    controls=_CONTROLS,
    tools=array_of(
        record(
            "A tool in the branch's setup.",
            "tool version",
            tool=ID,
            version=ID,
            enabled=described("True when absent.", FLAG),
            draft=described("The definition as typed since that version. It is what would be sent.", TEXT),
            draft_error=described("Why the draft cannot be sent yet.", TEXT),
        ),
        maxItems=MAX_TOOLS,
    ),
    trial=record(
        "How a trial runs the branch.",
        "",
        start=described("How many of its messages the first request holds.", ID),
        scope=described("One request, or the whole mocked loop, as when absent.", enum_of("turn loop")),
    ),
    expectations=array_of(ref("expectation")),
    findings=array_of(_FINDING),
)
_SUB_AGENT = record(
    "Since version 2. A conversation that hangs from a call or a message of another.",
    "id caller message evidence branches",
    id=ID,
    caller=described("The id of the branch that started it: the session's, or an earlier sub-agent's.", ID),
    message=described("The id of that branch's message which holds the call.", ID),
    call_id=described("A side request has none, and comes after the message.", CALL_ID),
    evidence=described("Why it was linked.", enum_of(" ".join(REASONS))),
    title=TEXT,
    tags=array_of(TEXT),
    created=TIME,
    current_branch=described("The one that is shown under the call. The first when absent.", ID),
    branches=described("No two branches of the file have the same id.", array_of(ref("branch"), minItems=1)),
)

# Exchanges, and the setups that their requests were written from.

_SETUP = record(
    "What requests were written from. A provider is only named: it has no address or key here.",
    "id dialect",
    id=ID,
    provider=TEXT,
    preset=PRESET,
    dialect=DIALECT,
    issuer=TEXT,
    settings=ref("settings"),
    tools=array_of(record("", "tool version", tool=ID, version=ID)),
)
_REQUEST = record(
    "The body is its pieces, joined.",
    "",
    url=TEXT,
    headers=HEADERS,
    changes=array_of(
        record("", "kind message", kind=enum_of("dropped added rewritten"), message=TEXT, pointer=TEXT)
    ),
    base=described("The number of the earlier exchange whose request body the pieces copy from.", ID),
    body=array_of(
        record(
            "Exactly one of these.",
            "",
            text=TEXT,
            base64=BASE64,
            copy=described("An offset and a length, in bytes.", array_of(COUNT, minItems=2, maxItems=2)),
        )
    ),
)
_VERSION_1_ENDINGS = ("complete", "length", "refused", "error", "cut", "pending")
VERSION_2_ENDINGS = ("paused", "stopped", "unknown")
# A file leaves these figures out. They are read from the reply's body again, so they need no later version.
# Only a reported exchange keeps them, since it has no body.
USAGE_LEFT_OUT = ("cache_write_tokens", "cache_write_1h_tokens")
_REPLY = record(
    "The body is its chunks, joined.",
    "",
    status=integer(0, 999),
    headers=HEADERS,
    ending=described(
        "The last three are since version 2.", enum_of(" ".join((*_VERSION_1_ENDINGS, *VERSION_2_ENDINGS)))
    ),
    message=described("The id of the message that it became.", ID),
    usage=record(
        "As the provider reported it.",
        "",
        **dict.fromkeys(("input_tokens", "output_tokens", "cached_tokens", "reasoning_tokens"), NUMBER),
        cost=NUMBER,
        credits=NUMBER,
        **dict.fromkeys(USAGE_LEFT_OUT, described("Since version 2, in a reported exchange.", NUMBER)),
    ),
    body=array_of(record("A chunk: `text` or `base64`.", "", at_ms=MILLISECONDS, text=TEXT, base64=BASE64)),
)
_EXCHANGE = record(
    "One HTTP attempt at a provider, with its exact bytes unless it is reported. Credentials are redacted.",
    "number branch setup state",
    number=ID,
    branch=ID,
    setup=ID,
    depth=described("How many messages its branch had.", COUNT),
    context=described("Since version 2. The id of its context. With none, it sent those as they are.", ID),
    state=enum_of("open answered failed stopped interrupted"),
    reported=REPORTED,
    started=TIME,
    first_byte_ms=MILLISECONDS,
    duration_ms=MILLISECONDS,
    failure=OBJECT,
    request=_REQUEST,
    reply=_REPLY,
)

# Comments and the log.

_COMMENT = record(
    "A comment on a message, or on the step that one of its calls begins.",
    "message text",
    message=ID,
    call_id=CALL_ID,
    author=TEXT,
    guest=described("Written through a link, under a name of the writer's choosing.", FLAG),
    created=TIME,
    text=TEXT,
    resolved=TIME,
    resolved_by=TEXT,
)
_LOG_LINE = record(
    "One line of the log.",
    "text",
    at=TIME,
    branch=ID,
    kind={"title": "a short word", "type": "string", "pattern": "^[a-z_-]{1,20}$"},
    author=TEXT,
    text=TEXT,
    exchange=ID,
    depth=COUNT,
)

_CASE = record(
    "Since version 2. One row of the session's suite, as it was typed.",
    "key",
    key={"title": "up to 40 letters, digits, - and _", "type": "string", "pattern": CASE_KEY_PATTERN},
    name=TEXT,
    history=described("What is sent before the prompt.", array_of(ref("sent_message"))),
    prompt=TEXT,
    tool=described("The tool that the model should call first, or `none` for no call.", TEXT),
    arguments=described("The text of a JSON object that the call's arguments must contain.", TEXT),
    expectations=array_of(ref("expectation")),
    drafted_by=described("The model that wrote the case, until a person accepts it.", TEXT),
)

# The root of the file, and the definitions that $ref can name.

SHAPE = record(
    "A Toolstep session. It holds no key and no permission.",
    "format version branches",
    format={"const": FORMAT},
    version=integer(1, VERSION),
    title=TEXT,
    tags=array_of(TEXT),
    author=TEXT,
    created=TIME,
    current_branch=described("The first branch when absent.", ID),
    branches=array_of(ref("branch"), minItems=1),
    sub_agents=array_of(_SUB_AGENT),
    tools=array_of(_TOOL),
    cases=array_of(_CASE),
    messages=array_of(_MESSAGE),
    contexts=array_of(_CONTEXT),
    comments=array_of(_COMMENT),
    setups=array_of(_SETUP),
    exchanges=array_of(_EXCHANGE),
    tool_runs=array_of(TOOL_RUN),
    log=array_of(_LOG_LINE),
    blobs={
        "description": "Long runs of Base64. Each name stands for its run in any string of the file.",
        "type": "object",
        "additionalProperties": TEXT,
    },
)
_DEFINITIONS: dict[str, JsonObject] = {
    "time": {
        "title": "a time such as 2026-01-31T09:30:00Z",
        "type": "string",
        "format": "date-time",
        "pattern": "^[12][0-9]{3}(-[0-9]{2}){2}T[0-9]{2}(:[0-9]{2}){2}([.][0-9]+)?(Z|[+-][0-9]{2}:[0-9]{2})$",
    },
    "dialect": TEXT,
    "call_id": _CALL_ID_DEFINITION,
    "base64": {"title": "Base64", "type": "string", "pattern": "^[A-Za-z0-9+/]*={0,2}$"},
    "attachment": _ATTACHMENT,
    "branch": _BRANCH,
    "sent_message": _SENT_MESSAGE,
    "settings": _SETTINGS,
    # Later layers define these three. `exporters.session_schema` puts in their full schemas.
    "mocks": array_of(OBJECT),
    "condition": OBJECT,
    "expectation": OBJECT,
}


def definitions_for(dialect_names: Sequence[str]) -> dict[str, JsonObject]:
    """Return what each $ref in the shape names. Only a later layer knows which dialects exist."""
    return _DEFINITIONS | {"dialect": {"enum": list(dialect_names)}}
