"""Requests that overlap in a log each get their own reply."""

import asyncio
import json
import logging
import threading
from concurrent.futures import ThreadPoolExecutor

import anthropic
import httpx
import pytest

from playground import dialects
from playground.importers.pairing.batches import pair_across_files
from playground.importers.pairing.chunks import split_raw_stream
from playground.importers.pairing.replies import GUESS_NOTE
from playground.importers.reader import read
from tests.support.logs import CITIES, answers, ask, ask_again, calls, city_in, lines, pairs

ALL_RIGHT = [(city, city) for city in CITIES]
ORDER_OF_REPLIES = (1, 2, 0)  # It is neither the order of the requests nor its reverse.


def overlapping(write):
    """`write` gets a number, "request" or "response", and the body."""
    requests = [write(number, "request", ask(city)) for number, city in enumerate(CITIES)]
    return lines(
        *requests, *(write(number, "response", answers(CITIES[number])) for number in ORDER_OF_REPLIES)
    )


def prefixed(template):
    return lambda n, side, body: template.format(n=n, side=side, body=json.dumps(body))


LOGGERS = {
    "request_id": lambda n, side, body: {"request_id": f"r{n}", "type": side, "body": body},
    "camel-case": lambda n, side, body: {"requestId": n, side: body},
    "float-and-text": lambda n, side, body: {"rid": float(n) if side == "request" else str(n), side: body},
    "plain-id": lambda n, side, body: {"id": n, side: body},
    "beside-a-line-counter": lambda n, side, body: {"id": n + len(side), "reqId": f"r{n}", side: body},
    "nested": lambda n, side, body: {"context": {"correlation_id": f"c{n}"}, "payload": body},
    "id-of-an-object": lambda n, side, body: {"req": {"id": n}, "data": body},
    "header": lambda n, side, body: {side: {"headers": {"X-Request-ID": f"r{n}"}, "body": body}},
    "listed-header": lambda n, side, body: {"headers": [["x-request-id", f"r{n}"]], "body": body},
    "body-as-a-string": lambda n, side, body: {"litellm_call_id": f"c{n}", "body": json.dumps(body)},
    "in-the-body": lambda n, side, body: body | {"request_id": f"r{n}"},
    "trace": lambda n, side, body: {"trace_id": f"t{n}", "service": "a", side: body},
    "beside-a-message": lambda n, side, body: {"rid": f"r{n}", "msg": f"{side}: {json.dumps(body)}"},
    "in-a-message": lambda n, side, body: {"level": 20, "msg": f"[req-{n}] {side}: {json.dumps(body)}"},
    "two-names": lambda n, side, body: {"id" if side == "request" else "in_reply_to": f"r{n}", side: body},
    "logfmt": prefixed("ts=12:00:0{n} request_id=x{n} {side}={body}"),
    "after-the-body": prefixed("{side} {body} request_id=x{n}"),
    "brackets": prefixed("2027-01-02 12:00:00,123 [INFO] [job{n}] {side}: {body}"),
    "hex": prefixed("12:00:00 INFO 9f3ac{n}e1 {side} {body}"),
    "after-a-loggers-name": prefixed("INFO:app:req-{n} {body}"),
    "numbered-word": prefixed("--> r{n} {body}"),
    "number": prefixed("{side} #{n}: {body}"),
    "line-before": prefixed("[req-{n}] {side}:\n{body}"),
    "thread": prefixed("12:00:00 ThreadPoolExecutor-0_{n} DEBUG {side} {body}"),
    "task": prefixed("12:00:00 MainThread Task-{n} {side} {body}"),
}


@pytest.mark.parametrize("write", LOGGERS.values(), ids=LOGGERS)
def test_an_id_or_a_thread_pairs_them(write):
    assert pairs(overlapping(write)) == ALL_RIGHT


def test_a_batch_is_paired_in_one_file_in_either_order_and_in_two_files():
    requests = lines(
        *({"custom_id": city[:2], "url": "/v1/chat/completions", "body": ask(city)} for city in CITIES)
    )
    responses = [
        {
            "id": "b1",
            "custom_id": "Os",
            "response": None,
            "error": {"code": "expired", "message": "Oslo expired."},
        },
        {
            "id": "b2",
            "custom_id": "Ro",
            "response": {"request_id": "q", "body": answers("Rome")},
            "error": None,
        },
        {
            "id": "b3",
            "custom_id": "Be",
            "response": {"request_id": "p", "body": answers("Bern")},
            "error": None,
        },
    ]
    assert pairs(requests + lines(*responses)) == pairs(lines(*responses) + requests) == ALL_RIGHT
    of_output, of_input = pair_across_files([read(lines(*responses)), read(requests)])
    assert of_output == []
    assert [city_in(each.reply) for each in of_input] == list(CITIES)


def test_a_reply_whose_request_is_not_in_the_log_goes_to_no_other():
    records = [
        ("b", ask("Bern")),
        ("o", answers("Oslo")),
        ("b", answers("Bern")),
        ("r", ask("Rome")),
        ("x", calls("Oslo")),
    ]
    log = lines(*({"request_id": name, "body": body} for name, body in records))
    assert pairs(log) == [("Bern", "Bern"), (None, "Oslo"), ("Rome", None), (None, "Oslo")]


def test_errors_with_the_same_words_stay_with_their_requests():
    error = {"error": {"message": "Rate limit reached.", "type": "rate_limit_error"}}
    write = prefixed("[req-{n}] {side} {body}")
    failures = [f"[req-{n}] openai.RateLimitError: Error code: 429 - {error}" for n in (0, 2)]
    requests = [write(n, "request", ask(city)) for n, city in enumerate(CITIES)]
    log = lines(*requests, *failures, write(1, "response", answers("Oslo")))
    assert [each.status for each in read(log)] == [429, None, 429]


WITHOUT_IDS = {
    "echoed-call": (
        [ask("Bern"), ask("Oslo"), calls("Oslo"), calls("Bern"), ask_again("Bern"), answers("Bern")],
        [("Bern", "Bern"), ("Oslo", "Oslo"), ("Bern", "Bern")],
    ),
    "model": (
        [
            ask("Bern", model="gpt-4o-mini"),
            ask("Oslo", model="gpt-4o"),
            answers("Oslo", "gpt-4o-2024"),
            answers("Bern", "gpt-4o-mini-2024"),
        ],
        ALL_RIGHT[:2],
    ),
    "tools": ([ask("Bern", "time"), ask("Oslo"), calls("Bern", "time"), calls("Oslo")], ALL_RIGHT[:2]),
    "the-later-reply-settles-the-earlier": (
        [ask("Bern", "time"), ask("Oslo"), answers("Oslo"), calls("Bern", "time")],
        ALL_RIGHT[:2],
    ),
    "only-the-last-reply-is-logged": (
        [ask("Bern"), ask_again("Bern"), answers("Bern")],
        [("Bern", None), ("Bern", "Bern")],
    ),
    "sent-again": (
        [ask("Bern"), ask("Bern"), answers("Bern"), ask("Oslo"), answers("Oslo")],
        [("Bern", None), *ALL_RIGHT[:2]],
    ),
    "words-are-no-proof": (
        [ask("Bern"), ask("Oslo"), calls("Oslo"), calls("Bern"), ask("Rome"), answers("Rome")],
        [("Bern", "Bern", "guess"), ("Oslo", "Oslo", "guess"), ("Rome", "Rome")],
    ),
    "nothing-to-go-by": (
        [ask("Bern"), ask("Oslo"), answers("Oslo"), answers("Bern")],
        [("Bern", "Oslo", "guess"), ("Oslo", "Bern", "guess")],
    ),
}


@pytest.mark.parametrize(("records", "expected"), WITHOUT_IDS.values(), ids=WITHOUT_IDS)
def test_without_ids_the_contents_decide_or_it_is_a_guess(records, expected):
    assert pairs(lines(*records)) == expected
    assert [GUESS_NOTE in each.notes for each in read(lines(*records))] == [
        "guess" in each for each in expected
    ]


ALTERNATING = {
    "no-ids": lambda n, side, body: body,
    "a-counter-of-lines": lambda n, side, body: {"id": 2 * n + (side == "response"), side: body},
    "the-providers-own-id": lambda n, side, body: {"request_id": f"{side}{n}", side: body},
    "callbacks-on-a-pool": lambda n, side, body: f"[Thread-{(n + len(side)) % 2}] {json.dumps(body)}",
}


@pytest.mark.parametrize("write", ALTERNATING.values(), ids=ALTERNATING)
def test_a_log_that_alternates_gets_no_remark(write):
    turns = [
        (write(n, "request", ask(city)), write(n, "response", answers(city))) for n, city in enumerate(CITIES)
    ]
    log = lines(*(line for turn in turns for line in turn))
    assert pairs(log) == ALL_RIGHT
    assert [each.notes for each in read(log)] == [()] * 3


def chunks_of(city):
    deltas = [({"role": "assistant", "content": "In "}, None), ({"content": city}, None), ({}, "stop")]
    return [
        {
            "id": f"chatcmpl-{city[0]}",
            "object": "chat.completion.chunk",
            "model": city,
            "choices": [{"index": 0, "delta": delta, "finish_reason": reason}],
        }
        for delta, reason in deltas
    ]


def events_of(city):
    return [
        {"type": "message_start", "message": {"id": f"msg_{city[0]}", "role": "assistant", "content": []}},
        {"type": "content_block_start", "index": 0, "content_block": {"type": "text", "text": ""}},
        {"type": "content_block_delta", "index": 0, "delta": {"type": "text_delta", "text": f"In {city}"}},
        {"type": "content_block_stop", "index": 0},
        {"type": "message_delta", "delta": {"stop_reason": "end_turn"}},
        {"type": "message_stop"},
    ]


def texts(log):
    replies = [(each, dialects.get(each.dialect).read_reply(each.reply)) for each in read(log)]
    return [(city_in(each.body), reply.message.text, reply.ending) for each, reply in replies]


BOTH_STREAMS = [("Bern", "In Bern", "complete"), ("Oslo", "In Oslo", "complete")]


@pytest.mark.parametrize("template", ["{}", "data: {}\n"], ids=["logged", "raw"])
def test_chunks_are_sorted_by_their_own_ids(template):
    mixed = [
        template.format(json.dumps(each))
        for two in zip(chunks_of("Oslo"), chunks_of("Bern"), strict=True)
        for each in two
    ]
    assert texts(lines(ask("Bern", model="Bern"), ask("Oslo", model="Oslo"), *mixed)) == BOTH_STREAMS


def test_a_request_may_stand_amid_another_ones_chunks():
    first, *rest = chunks_of("Bern")
    assert texts(lines(ask("Bern"), first, ask("Oslo"), *chunks_of("Oslo"), *rest)) == BOTH_STREAMS


def test_events_without_ids_are_sorted_by_those_of_their_records():
    requests = [
        {
            "request_id": city[0],
            "body": {"model": "m", "system": "Hi.", "max_tokens": 9, "messages": ask(city)["messages"]},
        }
        for city in CITIES[:2]
    ]
    mixed = []
    for of_oslo, of_bern in zip(events_of("Oslo"), events_of("Bern"), strict=True):
        mixed += [{"request_id": "O", "chunk": of_oslo}, {"request_id": "B", "chunk": of_bern}]
    assert texts(lines(*requests, *mixed)) == BOTH_STREAMS


def test_events_that_cannot_be_sorted_get_a_note():
    mixed = [each for two in zip(events_of("Oslo"), events_of("Bern"), strict=True) for each in two]
    assert ["Two streams seem to overlap" in each.notes[0] for each in read(lines(*mixed))] == [True, True]


def test_a_stream_whose_every_chunk_has_a_new_id_stays_one():
    chunks = [chunk | {"id": f"c{number}"} for number, chunk in enumerate(chunks_of("Bern"))]
    assert texts(lines(ask("Bern"), *chunks)) == BOTH_STREAMS[:1]
    assert len(split_raw_stream("".join(f"data: {json.dumps(each)}\n\n" for each in chunks).encode())) == 1


def test_the_hooks_of_an_asyncio_program(caplog):
    log = logging.getLogger("hooks")

    async def log_request(request):
        log.info("Request: %s %s %s", request.method, request.url, request.content.decode())

    async def log_response(response):
        log.info("Response: %s %s", response.status_code, (await response.aread()).decode())

    async def serve(request):
        city = city_in(request.content)
        for _ in range(20 * ORDER_OF_REPLIES.index(CITIES.index(city)) + 20):
            await asyncio.sleep(0)
        return httpx.Response(200, json=calls(city))

    async def main():
        hooks = {"request": [log_request], "response": [log_response]}
        async with httpx.AsyncClient(transport=httpx.MockTransport(serve), event_hooks=hooks) as client:
            url = "http://127.0.0.1/v1/chat/completions"
            await asyncio.gather(*(client.post(url, json=ask(city)) for city in CITIES))
            for city in CITIES:
                await client.post(url, json=ask_again(city))

    with caplog.at_level(logging.INFO):
        asyncio.run(main())
    assert pairs(caplog.text) == ALL_RIGHT * 2


def test_an_sdks_debug_log_of_three_threads(caplog, upstream):
    all_sent = threading.Barrier(len(CITIES), timeout=60)

    def converse(city):
        with anthropic.Anthropic(api_key="x", base_url=upstream.url, max_retries=0) as client:
            client.messages.with_raw_response.create(model="m", max_tokens=9, messages=ask(city)["messages"])
        all_sent.wait()
        logging.getLogger("app").info(
            "Got %s",
            {
                "type": "message",
                "role": "assistant",
                "stop_reason": "end_turn",
                "content": [{"type": "text", "text": "Mild."}],
                "id": city,
            },
        )

    caplog.handler.setFormatter(logging.Formatter("%(asctime)s [%(threadName)s] %(name)s %(message)s"))
    with caplog.at_level(logging.DEBUG), ThreadPoolExecutor(len(CITIES)) as pool:
        list(pool.map(converse, CITIES))
    assert sorted(pairs(caplog.text)) == ALL_RIGHT


@pytest.mark.parametrize(
    "write",
    [
        lambda side, key, body: f"--- {side} id=req_{key} ---\n{json.dumps(body, indent=2)}",
        lambda side, key, body: json.dumps({"record": {"extra": {"rid": key}, "message": f"{side} {body}"}}),
    ],
    ids=["on-a-heading", "in-a-nested-record"],
)
def test_an_id_may_stand_apart_from_its_body(write):
    requests = [write("request", number, ask(city)) for number, city in enumerate(CITIES)]
    replies = [write("response", number, calls(city)) for number, city in enumerate(CITIES)]
    documents = read("\n".join([*requests, *replies[1:], replies[0]]))
    assert [(city_in(each.body), city_in(each.reply)) for each in documents] == [(c, c) for c in CITIES]
    assert not any(each.is_pairing_guessed for each in documents)
