import base64
import json
import shlex

import pytest

from playground import dialects
from playground.core.errors import InputError
from playground.importers.reader import read
from tests.importers import wrappings
from tests.importers.samples import CHAT, FUNCTION, GEMINI, REFUSAL, REPLY, STREAM, UNANSWERED
from tests.importers.wrappings import KEY, SPELLINGS, WRAPPINGS, compact, har_entry, pretty
from tests.support.shared import SHARED, needs_shared


def read_one(text, dialect=None):
    (document,) = read(text, dialect)
    return document


def summary(document):
    return document.kind, document.dialect, json.dumps(document.body), document.reply


def reply_summary(document):
    reply = dialects.get(document.dialect).read_reply(document.reply)
    return reply.message.text, [(call.name, call.arguments) for call in reply.message.calls], reply.ending


@pytest.mark.parametrize("name", WRAPPINGS)
@pytest.mark.parametrize("body", [CHAT, GEMINI], ids=["chat", "gemini"])
def test_a_wrapped_request_reads_as_the_clean_one(name, body):
    document = read_one(WRAPPINGS[name](body))
    assert document.body == body
    assert summary(document) == summary(read_one(pretty(body)))
    assert KEY not in repr(document)


@pytest.mark.parametrize("name", SPELLINGS)
@pytest.mark.parametrize(
    ("kind", "value"),
    [("request", CHAT["messages"]), ("response", REPLY), ("response", REFUSAL), ("tools", CHAT["tools"])],
    ids=["messages", "reply", "error", "tools"],
)
def test_other_values_read_as_the_clean_ones(name, kind, value):
    document = read_one(SPELLINGS[name](value))
    assert document.kind == kind
    assert summary(document) == summary(read_one(pretty(value)))


@needs_shared
@pytest.mark.parametrize("name", WRAPPINGS)
def test_real_requests_survive_each_wrapping(name):
    cases = [path for path in SHARED.glob("cases/requests/*.json") if ".expect" not in path.name]
    paths = sorted([*cases, *SHARED.glob("traffic/*.request.json")])
    for path in paths[list(WRAPPINGS).index(name) % 4 :: 4]:
        body = json.loads(path.read_bytes())
        assert json.dumps(read_one(WRAPPINGS[name](body)).body) == json.dumps(body), path.name


@pytest.mark.parametrize(
    "text",
    [
        pytest.param(STREAM.replace("\n", "\r\n").encode("utf-16"), id="utf-16-crlf"),
        pytest.param(f"It stops here:\n```\n{STREAM}```\nWhy?", id="fenced"),
        pytest.param(f"HTTP/2 200\ncontent-type: text/event-stream\n\n{STREAM}", id="after-http-headers"),
        pytest.param(": PROCESSING\n\n" + STREAM, id="after-a-comment"),
        pytest.param(STREAM.replace("\n\n", "\n"), id="no-blank-lines"),
        pytest.param(STREAM.replace("data: [DONE]", "").replace("data: ", ""), id="bare-events"),
        pytest.param(json.dumps(STREAM), id="json-string"),
        pytest.param(repr(STREAM.encode()), id="bytes-repr"),
    ],
)
def test_a_copied_stream_says_the_same(text):
    assert reply_summary(read_one(text)) == ("Grüezi", [], "complete")


@pytest.mark.parametrize(
    ("messages", "key", "dialect"),
    [
        pytest.param(CHAT["messages"], "messages", "chat-completions", id="chat"),
        pytest.param(GEMINI["contents"], "contents", "gemini", id="gemini"),
        pytest.param(
            [{"type": "function_call", "call_id": "c", "name": "f", "arguments": "{}"}],
            "input",
            "responses",
            id="responses",
        ),
    ],
)
def test_a_bare_message_list_becomes_a_request(messages, key, dialect):
    for text in (pretty(messages), "\n".join(map(compact, messages))):
        document = read_one(text)
        assert (document.body, document.dialect) == ({key: messages}, dialect)


@pytest.mark.parametrize(
    "text",
    [
        pytest.param(f"{pretty(UNANSWERED)}\n\n{pretty(REFUSAL)}", id="one-after-the-other"),
        pytest.param(compact({"request": UNANSWERED, "response": REFUSAL}), id="under-response"),
        pytest.param(compact({"request": UNANSWERED, "error": REFUSAL["error"]}), id="under-error"),
        pytest.param(
            compact({"request": {"body": UNANSWERED}, "response": {"status": 400, "body": REFUSAL}}),
            id="under-body-keys",
        ),
        pytest.param(
            f"I get\n```\n{pretty(REFUSAL)}\n```\nfrom\n```\n{pretty(UNANSWERED)}\n```", id="error-first"
        ),
        pytest.param(
            f"{wrappings.sdk_debug_line(UNANSWERED)}openai.BadRequestError: Error code: 400 - {REFUSAL!r}",
            id="sdk-log-and-exception",
        ),
        pytest.param(f"{wrappings.curl(UNANSWERED)}\n{pretty(REFUSAL)}", id="curl-and-output"),
    ],
)
def test_a_request_is_joined_to_its_error(text):
    document = read_one(text)
    assert (document.body, json.loads(document.reply)) == (UNANSWERED, REFUSAL)


def test_a_history_that_is_not_a_list_is_still_a_request():
    body = {"contents": {"parts": {"text": "Hi"}}}
    document = read_one(f"curl https://generativelanguage.googleapis.com/v1beta/x -d '{compact(body)}'")
    assert (document.body, document.dialect, document.preset) == (body, "gemini", "gemini")
    assert read_one('{"input": "Hi"}').dialect == "responses"


def test_the_address_in_a_fetch_call_names_the_vendor():
    assert (
        read_one(f'fetch("https://api.mistral.ai/v1/chat/completions", {compact({"body": CHAT})})').preset
        == "mistral"
    )


def test_json_lines_give_one_document_each():
    documents = read("\n".join(map(compact, [CHAT, REPLY, GEMINI])) + "\n")
    assert [(each.body, each.dialect) for each in documents] == [
        (CHAT, "chat-completions"),
        (GEMINI, "gemini"),
    ]
    assert json.loads(documents[0].reply) == REPLY


def test_a_har_file_gives_each_call_with_its_vendor_and_reply():
    entry = har_entry(
        CHAT, base64.b64encode(STREAM.encode()).decode(), "https://api.mistral.ai/v1/chat/completions"
    )
    entry["response"]["content"]["encoding"] = "base64"
    embedding = har_entry({"model": "e", "input": ["a"]}, url="https://api.openai.com/v1/embeddings")
    document = read_one(compact({"log": {"entries": [embedding, entry]}}))
    assert (document.preset, document.status, document.reply) == ("mistral", 200, STREAM.encode())


def test_keys_leave_the_url_the_headers_and_the_error_but_not_the_body():
    body = {"model": "m", "messages": [{"role": "user", "content": f"my key is {KEY}"}]}
    command = f"curl 'https://me:{KEY}@h.example/v1?key={KEY}&alt=sse' -H 'X-Mine: {KEY}' -H 'X-Trace: 7'"
    document = read_one(
        f"{command} -d '{compact(body)}'\n" + compact({"error": {"message": f"Bad key {KEY}"}})
    )
    assert (document.url, document.headers) == ("https://h.example/v1?alt=sse", {"x-trace": "7"})
    assert document.body == body
    assert json.loads(document.reply) == {"error": {"message": "Bad key [redacted]"}}


def test_the_url_or_the_caller_settles_an_ambiguous_dialect():
    body = compact({"model": "m", "max_tokens": 9, "messages": [{"role": "user", "content": "Hi"}]})
    assert {"chat-completions", "anthropic"} <= set(read_one(body).possible_dialects)
    for document in (
        read_one(body, "anthropic"),
        read_one(f"curl https://api.anthropic.com/v1/messages -d '{body}'"),
    ):
        assert (document.dialect, document.possible_dialects) == ("anthropic", ())


@pytest.mark.parametrize(
    "name", ["comments", "pprint", "encoded-twice", "curl", "chrome-cmd", "har", "utf-16"]
)
def test_an_excerpt_points_into_the_text_as_pasted(name):
    text = WRAPPINGS[name](CHAT)
    excerpt = read_one(text).excerpt("/temperature")
    lines = (text.decode("utf-16") if isinstance(text, bytes) else text).split("\n")
    assert excerpt.marked == "0.5"
    assert lines[excerpt.line - 1][excerpt.column - 1 :].startswith("0.5")


def test_an_excerpt_shows_no_key_from_beside_the_body():
    excerpt = read_one(
        f"curl https://h.example/ -H 'x-api-key: {KEY}' -d {shlex.quote(compact(GEMINI))}"
    ).excerpt("/contents")
    assert KEY[-8:] not in repr(excerpt)


def test_tool_lists_remember_where_the_file_holds_them():
    document = read_one(compact({"jsonrpc": "2.0", "result": {"tools": [FUNCTION]}}))
    assert (document.body, document.file_pointer("/0/name")) == ([FUNCTION], "/result/tools/0/name")


@pytest.mark.parametrize(
    ("text", "error"),
    [
        pytest.param("", "line 1, column 1: the input is empty", id="empty"),
        pytest.param(b"\x89PNG\r\n\x1a\n\x00\x00", "binary file", id="image"),
        pytest.param(b"\x1f\x8b\x08", "gzip", id="gzip"),
        pytest.param("Why does it fail?", "line 1, column 1: expected a request", id="prose"),
        pytest.param('{"a": 1}', 'found an object with "a"', id="other-json"),
        pytest.param(
            '{\n "messages": [\n  {"role": "user" "content": "x"}\n ]\n}',
            "line 3, column 19: expected ',' or '}'",
            id="missing-comma",
        ),
        pytest.param(
            '{"messages": [{"role": "user", "content": "cut of',
            "line 1, column 43: unterminated string",
            id="cut-off",
        ),
        pytest.param(
            'Look:\n```\n{"messages": [\n ...\n]}\n```',
            "line 4, column 2: something was left out",
            id="ellipsis",
        ),
        pytest.param(
            'My request:\n{"messages": [}\n',
            "line 2, column 15: expected a value",
            id="broken-second-line",
        ),
        pytest.param(
            '{"messages": [{"role": "user"}]}], "tools": []}', "closes too early", id="early-bracket"
        ),
        pytest.param(
            "{'messages': [__import__('os').system('true')]}",
            r"column 15: __import__\(...\) would have to be run",
            id="code",
        ),
        pytest.param(
            "curl https://h.example/ -d @body.json",
            "column 28: the command's body is in a file",
            id="body-in-a-file",
        ),
        pytest.param('{"messages": [], "temperature": NaN}', "column 33: NaN is not a JSON value", id="nan"),
    ],
)
def test_unreadable_text_gets_its_place_and_cause(text, error):
    with pytest.raises(InputError, match=error):
        read(text)


def test_a_shell_substitution_stays_text(tmp_path):
    content = f"$(touch {tmp_path}/ran)"
    command = "curl https://h.example/ -d " + json.dumps(compact([{"role": "user", "content": content}]))
    assert read_one(command).body["messages"][0]["content"] == content
    assert list(tmp_path.iterdir()) == []
