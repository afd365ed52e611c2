"""Describes what only a session from a dump or a trace holds. `shape` puts these in their places."""

from playground.transcript.read_as import LACK_WORDS

from .fields import CALL_ID, COUNT, ID, MILLISECONDS, TEXT, TIME, array_of, described, enum_of, record

_CRASH = record(
    "An exception that ended the program's run, and that no request or tool explains.",
    "depth name exception",
    depth=described("How many messages the branch had.", COUNT),
    name=described("That of the agent, or else of the span.", TEXT),
    exception=described("Its type, message and traceback, as far as they are known.", TEXT),
)
READ_AS = record(
    "Since version 2. The branch began as a framework's dump or as a trace, and not as a wire request.",
    "label",
    label=described('The words that follow "Read as".', TEXT),
    lacks=described("What that source did not hold.", array_of(enum_of(" ".join(LACK_WORDS)))),
    notes=described("What its reader had to assume or leave out.", array_of(TEXT)),
    crashes=array_of(_CRASH),
)
REPORTED = record(
    "Since version 2. The exchange is known only from a dump or a trace, so it has no address, headers or "
    "bodies. A figure or a time that it lacks is unknown, and so are the tools if its setup has none.",
    "by",
    by=enum_of("dump trace"),
    vendor=described("As the framework or the tracer spells it.", TEXT),
    reply_id=described("The provider's id for the reply.", TEXT),
    stop_reason=described("The source's own word for the ending.", TEXT),
)
TOOL_RUN = record(
    "Since version 2. How the program carried out a call, as a dump or a trace tells it.",
    "message call_id",
    message=described("The id of the message that holds the call.", ID),
    call_id=CALL_ID,
    started=TIME,
    duration_ms=MILLISECONDS,
    exception=described("Its type, message and traceback, as far as they are known.", TEXT),
    output=described("What the tool returned, where no result of the branch says the same.", TEXT),
)
