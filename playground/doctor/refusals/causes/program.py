"""Exceptions that the user's own program or framework raises in a tool loop. No provider refused anything."""

from playground.doctor.refusals.cause import Cause

STOPPED = "The provider refused nothing. The program stopped while it handled the model's reply."
_PARSER = r"(jsondecodeerror|syntaxerror|jsonparse\w*|parsererror|jsonexception|json\.(loads|parse))"

# A server that is written in the same language has these words too, so they count only without a status.
CAUSES = (
    Cause(
        code="program-failed",
        phrases=(r"unrecognized field (?P<field>index|extra_content|reasoning_content|thinking|refusal)\b",),
        message='The client refused the reply for its field "{field}", which the server has begun to send.',
        remedy="Update the client, or let its JSON reader ignore unknown fields.",
        consequence=STOPPED,
    ),
    Cause(
        code="program-failed",
        phrases=(r"validation errors? for (chatcompletion|choice)\w*|unknown \w*finishreason value",),
        message="The SDK refused the server's reply, which strays from the API's format.",
        remedy="Update the server or the SDK, or repair the field that the error names before the SDK "
        "reads it.",
        consequence=STOPPED,
        quotes_error=True,
    ),
    Cause(
        code="stream-quirk",
        phrases=(r"(list indices must be|nonetype|list index out of range).{0,200}\.index\b",),
        message="The program relies on the index of a streamed call, which this server leaves out or numbers "
        "in its own way.",
        remedy="Start a new call whenever a fragment has a new id, and add other fragments to the latest "
        "call.",
        consequence=STOPPED,
    ),
    Cause(
        code="arguments-not-json",
        phrases=(
            rf"{_PARSER}.{{0,60}}(extra data|non-whitespace character after json|\{{ is invalid after)",
        ),
        message="The program parsed text that holds one JSON value after another. In a tool loop these are "
        "usually the arguments of parallel calls, joined into one string.",
        remedy="Gather a stream's fragments for each call apart, by index and id, and parse each once.",
        consequence=STOPPED,
    ),
    Cause(
        code="arguments-truncated",
        phrases=(
            rf"{_PARSER}.{{0,60}}(unterminated string|unexpected end.of.(json.)?input|eof while parsing)",
            r"^(\w+ failed: )?unexpected end of json input",
            r"error parsing (parameters|arguments).{0,30}unexpected end of json",
        ),
        message="The program parsed JSON that stops early. In a tool loop these are usually a call's "
        "arguments, cut off by the token limit, parsed before the stream ended, or empty.",
        remedy="Parse the arguments only when the reply has ended, check that it did not end at the token "
        "limit, and read empty arguments as {}.",
        consequence=STOPPED,
        related=("arguments-empty",),
    ),
    Cause(
        code="arguments-empty",
        phrases=(r"jsondecodeerror.{0,60}expecting value: line 1 column 1 ",),
        message="The program parsed text that is empty or does not start as JSON. In a tool loop these are "
        "usually the arguments of a call that has none, or a stream's first fragment.",
        remedy="Read empty arguments as {}, and parse a streamed call only when the reply has ended.",
        consequence=STOPPED,
        related=("arguments-not-json",),
    ),
    Cause(
        code="arguments-not-json",
        phrases=(
            r"jsondecodeerror|jsonparse(error|exception)|syntaxerror.{0,200}\bjson\b",
            r"conversion from json to \S*map|json(reader|syntax|decoding)exception|malformedjson",
            r"jsonexception.{0,40}is (an )?invalid|formatexception: unexpected (character|end)",
            r"invalid json input for tool|could not parse tool input",
        ),
        message="The program could not parse text as JSON. In a tool loop that is usually a call's "
        "arguments, which a model can get wrong.",
        remedy="Catch the parser's error and send it back as the call's result, so that the model can try "
        "again. Strict mode prevents it where the provider has that.",
        consequence=STOPPED,
        related=("arguments-truncated", "arguments-double-encoded"),
    ),
    Cause(
        code="arguments-double-encoded",
        phrases=(
            r"argument after \*\* must be a mapping, not str",
            r"validation errors? for aimessage.{0,60}args.{0,40}valid dict",
        ),
        message="A call's arguments were still a string where the program needed an object.",
        remedy="Parse the arguments as JSON. If that gives a string, the model encoded them twice: parse "
        "again.",
        consequence=STOPPED,
    ),
    Cause(
        code="arguments-double-encoded",
        phrases=(r"str object has no attribute (get|items|keys)\b|string indices must be integers",),
        message="The program took a string for an object. In a tool loop that is usually a call's arguments, "
        "which were not parsed, or which the model encoded twice.",
        remedy="Parse the arguments as JSON, and parse again if that gives a string.",
        consequence=STOPPED,
    ),
    Cause(
        code="output-violates-schema",
        phrases=(r"invalid output type|noobjectgeneratederror|response did not match schema",),
        message="The framework wanted the answer as JSON of a certain type, and did not get that.",
        remedy="Use a model and a route that enforce the response format beside tools, or ask for the JSON "
        "in a last request without tools.",
        consequence=STOPPED,
    ),
    Cause(
        code="arguments-wrong-type",
        phrases=(r"json object must be str, bytes or bytearray, not (dict|nonetype)",),
        message="The program parsed a value that is not text. Some servers send a call's arguments as an "
        "object or as null.",
        remedy="Parse the arguments only when they are a string, and read null as {}.",
        consequence=STOPPED,
    ),
    Cause(
        code="program-failed",
        phrases=(r"ai_typevalidationerror|apiresponsevalidationerror",),
        message="The client refused the model's output, or a chunk of it, since it lacks the expected form.",
        remedy="If the error's path is in the reply's own fields, the server strays from its format: update "
        "it, or repair the chunks in a proxy. Otherwise the model broke the output schema.",
        consequence=STOPPED,
    ),
    Cause(
        code="program-failed",
        phrases=(r"unexpected keyword argument (tools|tool_choice|functions|parallel_tool_calls)\b",),
        message="The SDK's method does not have this parameter, so nothing was sent.",
        remedy="Update the SDK, and check that you call the method that takes tools.",
    ),
    Cause(
        code="arguments-violate-schema",
        phrases=(r"tool \S+ exceeded max retries",),
        message="The model used up its retries for a tool. Its arguments were invalid, or the tool refused "
        "them and asked for another try.",
        remedy="Read what the earlier tries got back. Make that say what to change, or allow more retries.",
        consequence=STOPPED,
    ),
    Cause(
        code="arguments-violate-schema",
        phrases=(
            r"invalidtool(arguments|input)error|invalid (arguments|input|parameters) for tool",
            r"(mismatchedinput|invalidformat|unrecognizedproperty)exception",
            r"json value could not be converted(?!.*path: \$\.(messages|input|tools))",
            r"tool input did not match expected schema|error -32602",
            r"(?<!create)(?<!__init__)\(\) (missing \d+ required (positional|keyword-only) arg"
            r"|got an unexpected keyword)",
        ),
        message="A tool was called with arguments that it does not take, or without one that it needs.",
        remedy="Check that the schema matches the function. Validate each call, and send the faults back as "
        "its result so that the model can correct them.",
        consequence=STOPPED,
    ),
    Cause(
        code="program-failed",
        phrases=(r"notimplementederror.{0,200}bind_tools|has no attribute bind_tools",),
        message="The framework's class for this model has no tool calling.",
        remedy="Use the chat model class from the vendor's own integration package.",
    ),
    Cause(
        code="program-failed",
        phrases=(
            r"object of type \w+ is not json serializable|converting circular structure to json",
            r"do not know how to serialize a bigint",
        ),
        message="A value in the history cannot be written as JSON. It is usually a tool's return value, or "
        "one of the SDK's own objects.",
        remedy="Turn each result into JSON text, and the SDK's messages into plain data, before you append "
        "them.",
    ),
    Cause(
        code="program-failed",
        phrases=(
            r"can only concatenate str \(not nonetype\)",
            r"unsupported operand type\(s\) for \+=?: (nonetype and str|str and nonetype)",
        ),
        message="The program joined None to text. In a tool loop, content is None when the model only calls "
        "tools, and a stream's fragments have None for the fields that they do not add to.",
        remedy="Treat a missing content, name or arguments fragment as empty text.",
    ),
    Cause(
        code="program-failed",
        phrases=(
            r"(nonetype|of (undefined|null)|is not iterable|keyerror|no attribute|indexerror)"
            r".{0,300}(tool_?calls|function_?call)",
            r"(tool_?calls|function_?call).{0,200}(nonetype|is not iterable|is (undefined|null))",
        ),
        message="The program read calls from a message or a chunk that has none.",
        remedy="Check that there are calls before you read them. The model may answer in words, and most "
        "chunks of a stream have no call. If the call is in the text, the server's tool parser is off.",
        related=("call-in-text", "reply-empty"),
    ),
    Cause(
        code="program-failed",
        phrases=(
            r"(tooluse|thinking)block object has no attribute text",
            r"keyerror: text\b.{0,200}(delta|block|content)",
            r"textblock object has no attribute (input|name)",
            r"could not convert part\.function_call to text|response\.text quick accessor",
        ),
        message="The program took a block of the reply for another kind. A reply mixes text, thinking and "
        "calls.",
        remedy="Go through all the blocks and look at each one's type, and do not assume what comes first.",
    ),
    Cause(
        code="program-failed",
        phrases=(
            r"(chatcompletion\w*|function|toolcall) object (is not subscriptable|has no attribute get)",
        ),
        message="The program treated one of the SDK's objects as a dictionary.",
        remedy="Read its attributes, or turn it into a dictionary with model_dump(exclude_none=True).",
    ),
    Cause(
        code="program-failed",
        phrases=(
            r"keyerror: (choices|candidates)\b|nonetype.{0,200}\.choices\b",
            r"list index out of range.{0,200}choices",
            r"cannot read propert\w+ of (undefined|null) \(reading (0|choices|delta|message|parts)\)",
        ),
        message="The program read the choices of a reply that has none, or some other missing list. That is "
        "usually an error in the provider's body, or a stream's chunk that holds only usage.",
        remedy="Check the status and the body for an error before you read a reply, and skip empty chunks.",
    ),
    Cause(
        code="program-failed",
        phrases=(r"keyerror\W+(?P<field>name|arguments)\b",),
        message='The program looked for "{field}" and it was not there. In a tool loop it usually read a '
        "later fragment of a streamed call, or took an answer in JSON for a call.",
        remedy="Join a stream's fragments before you read a call. If the library emulates tools through the "
        "prompt, update it, or use its route for the server's own tool calling.",
        consequence=STOPPED,
    ),
    Cause(
        code="program-failed",
        phrases=(r"keyerror: content\b|nonetype.{0,200}\.content\b",),
        message="The program read the text of a message that has none, as when the model only calls tools.",
        remedy="Look for calls first, and treat content as optional.",
    ),
)

# This is for a validator's complaint about something that is no part of a request.
OWN_VALIDATION = Cause(
    code="arguments-violate-schema",
    phrases=(r"validation.?error|zoderror",),
    message="The program's validator refused some data. In a tool loop that is usually a call's arguments.",
    remedy="Send the validator's message back as the call's result, so that the model can correct itself. "
    "Check that the schema which you send matches the class that you validate with.",
    consequence=STOPPED,
)
