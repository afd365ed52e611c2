"""The shape of an exchange, and of the setup that it was written from."""

from .fields import (
    BASE64,
    COUNT,
    DIALECT,
    HEADERS,
    ID,
    MILLISECONDS,
    NUMBER,
    OBJECT,
    PRESET,
    TEXT,
    TIME,
    about,
    choice,
    many,
    record,
    ref,
    whole,
)

SETUP = record(
    "What requests were written from. A provider is only named: it has no address or key here.",
    "id dialect",
    id=ID,
    provider=TEXT,
    preset=PRESET,
    dialect=DIALECT,
    issuer=TEXT,
    settings=ref("settings"),
    tools=many(record("", "tool version", tool=ID, version=ID)),
)
_REQUEST = record(
    "The body is its pieces, joined.",
    "",
    url=TEXT,
    headers=HEADERS,
    changes=many(
        record("", "kind message", kind=choice("dropped added rewritten"), message=TEXT, pointer=TEXT)
    ),
    base=about("The number of the earlier exchange whose request body the pieces copy from.", ID),
    body=many(
        record(
            "Exactly one of these.",
            "",
            text=TEXT,
            base64=BASE64,
            copy=about("An offset and a length, in bytes.", many(COUNT, minItems=2, maxItems=2)),
        )
    ),
)
_REPLY = record(
    "The body is its chunks, joined.",
    "",
    status=whole(0, 999),
    headers=HEADERS,
    ending=choice("complete length refused error cut pending"),
    message=about("The id of the message that it became.", ID),
    usage=record(
        "As the provider reported it.",
        "",
        **dict.fromkeys(("input_tokens", "output_tokens", "cached_tokens", "reasoning_tokens"), NUMBER),
        cost=NUMBER,
        credits=NUMBER,
    ),
    body=many(record("A chunk: `text` or `base64`.", "", at_ms=MILLISECONDS, text=TEXT, base64=BASE64)),
)
EXCHANGE = record(
    "One HTTP attempt at a provider, with its exact bytes. Credentials are already redacted.",
    "number branch setup state",
    number=ID,
    branch=ID,
    setup=ID,
    depth=about("How many messages it sent.", COUNT),
    state=choice("open answered failed stopped interrupted"),
    started=TIME,
    first_byte_ms=MILLISECONDS,
    duration_ms=MILLISECONDS,
    failure=OBJECT,
    request=_REQUEST,
    reply=_REPLY,
)
