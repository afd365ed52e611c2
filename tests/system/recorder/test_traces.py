"""The trace URL answers as OTLP asks. The protocol's own definitions read its replies."""

import base64
import gzip
import json
import zlib

import httpx
import pytest
from google.protobuf import json_format
from opentelemetry.proto.collector.logs.v1.logs_service_pb2 import ExportLogsServiceResponse
from opentelemetry.proto.collector.metrics.v1.metrics_service_pb2 import ExportMetricsServiceResponse
from opentelemetry.proto.collector.trace.v1.trace_service_pb2 import (
    ExportTracePartialSuccess,
    ExportTraceServiceRequest,
    ExportTraceServiceResponse,
)
from opentelemetry.proto.logs.v1.logs_pb2 import LogsData
from opentelemetry.proto.metrics.v1.metrics_pb2 import MetricsData

from playground.core.limits import MAX_REQUEST_BYTES
from playground.outbound.compression import zstd
from tests.support.live_spans import Program, answer, attributes, export_of, user
from tests.system.recorder.driver import KEY, eventually

PROTOBUF = "application/x-protobuf"
JSON = "application/json"
in_both_encodings = pytest.mark.parametrize("media_type", [PROTOBUF, JSON], ids=["protobuf", "JSON"])


@pytest.fixture(scope="module")
def exporter(recorder_server):
    done = recorder_server.app.run_command("traces")
    (url,) = done.stdout.split()
    with httpx.Client(base_url=url, trust_env=False, timeout=60) as client:
        yield client
    assert url.rpartition("/")[2] not in recorder_server.app.log.read_text()


def encode(request, media_type, message_class=ExportTraceServiceRequest):
    if media_type == JSON:
        return json.dumps(request).encode()

    def with_ids_in_base64(fields):
        ids = {name: bytes.fromhex(text) for name, text in fields.items() if name.endswith("Id")}
        return fields | {name: base64.b64encode(data).decode() for name, data in ids.items()}

    request = json.loads(json.dumps(request), object_hook=with_ids_in_base64)
    return json_format.ParseDict(request, message_class()).SerializeToString()


def post(exporter, body, media_type=JSON, path="v1/traces", **headers):
    return exporter.post(path, content=body, headers={"content-type": media_type, **headers})


def decode(response, media_type, message_class):
    assert (response.status_code, response.headers["content-type"]) == (200, media_type)
    if media_type == JSON:
        return json_format.Parse(response.text, message_class())
    return message_class.FromString(response.content)


def status_message(response, media_type):
    assert response.headers["content-type"] == media_type
    assert "retry-after" not in response.headers
    if media_type == JSON:
        return response.json()["message"]
    return ExportTracePartialSuccess.FromString(response.content).error_message  # A Status has these fields.


def one_call(number, text="Hello"):
    program = Program(number)
    program.chat(None, [user(text)], answer(f"Answer {number}"))
    return program.spans


def wait_for_error(recording, words):
    eventually(lambda: words in recording.browser.get("/recorder/traces/arrivals/").text)


@pytest.mark.parametrize(
    ("number", "media_type", "encoding", "compress"),
    [
        (1, PROTOBUF, "gzip", gzip.compress),
        (2, JSON, "deflate", zlib.compress),
        (3, PROTOBUF, "zstd", zstd.compress),
    ],
    ids=["protobuf with gzip", "JSON with deflate", "protobuf with zstd"],
)
def test_a_compressed_batch_in_chunks_succeeds(recording, exporter, number, media_type, encoding, compress):
    body = compress(encode(export_of(one_call(number)), media_type))
    response = post(exporter, iter([body[:20], body[20:]]), media_type, **{"content-encoding": encoding})
    assert not decode(response, media_type, ExportTraceServiceResponse).HasField("partial_success")
    (session,) = recording.sessions(1)
    assert session["messages"][-1]["parts"][0]["text"] == f"Answer {number}"


@in_both_encodings
def test_spans_without_ids_are_counted_as_rejected_and_the_rest_is_kept(recording, exporter, media_type):
    (span,) = one_call(10 + len(media_type))
    sent = [span | {"traceId": "0" * 32}] * 200 + [span]
    response = post(exporter, encode(export_of(sent), media_type), media_type)
    partial = decode(response, media_type, ExportTraceServiceResponse).partial_success
    assert (partial.rejected_spans, "traceId" in partial.error_message) == (200, True)
    assert len(recording.sessions(1)) == 1
    wait_for_error(recording, "Some spans were rejected")


@in_both_encodings
def test_metrics_and_ordinary_logs_are_rejected_with_their_count(recording, exporter, media_type):
    metric = {"name": "tokens", "sum": {"dataPoints": [{"asInt": "1"}] * 3}}
    body = encode({"resourceMetrics": [{"scopeMetrics": [{"metrics": [metric]}]}]}, media_type, MetricsData)
    reply = decode(post(exporter, body, media_type, "v1/metrics"), media_type, ExportMetricsServiceResponse)
    assert reply.partial_success.rejected_data_points == 3

    records = [{"body": {"stringValue": "A line."}}] * 2
    body = encode({"resourceLogs": [{"scopeLogs": [{"logRecords": records}]}]}, media_type, LogsData)
    reply = decode(post(exporter, body, media_type, "v1/logs"), media_type, ExportLogsServiceResponse)
    assert reply.partial_success.rejected_log_records == 2
    assert recording.app.log.read_text().count("keeps no metrics") == 1


def test_log_events_give_a_span_its_content_after_it(recording, exporter):
    (span,) = one_call(4)
    content = [each for each in span["attributes"] if each["key"].endswith(".messages")]
    span["attributes"] = [each for each in span["attributes"] if each not in content]
    post(exporter, encode(export_of([span]), JSON))
    assert "messages" not in recording.sessions(1)[0]

    record = {"eventName": "gen_ai.client.inference.operation.details", "attributes": content}
    record |= {"traceId": span["traceId"], "spanId": span["spanId"]}
    body = encode({"resourceLogs": [{"scopeLogs": [{"logRecords": [record]}]}]}, PROTOBUF, LogsData)
    assert post(exporter, body, PROTOBUF, "v1/logs").content == b""
    eventually(lambda: len(recording.sessions(1)[0].get("messages", ())) == 2)


@in_both_encodings
@pytest.mark.parametrize(
    ("body", "options", "status", "words"),
    [
        (b'{"resourceSpans": [', {}, 400, ""),
        (b"plain", {"content-encoding": "gzip"}, 400, "not valid gzip"),
        (b"plain", {"content-encoding": "snappy"}, 400, "snappy"),
        (gzip.compress(bytes(MAX_REQUEST_BYTES + 1), 1), {"content-encoding": "gzip"}, 413, "32 MiB"),
        (b"", {"path": "v1/profiles"}, 404, "/v1/traces"),
        (b"", {"host": "elsewhere.example"}, 400, "TOOLSTEP_PUBLIC_URL"),
    ],
    ids=["cut off", "false gzip", "unknown compression", "too large unpacked", "unknown path", "other host"],
)
def test_a_refusal_is_a_status_that_is_not_retried(exporter, media_type, body, options, status, words):
    response = post(exporter, body, media_type, **options)
    message = status_message(response, media_type)
    assert (response.status_code, bool(message), words in message) == (status, True, True)


def test_other_methods_types_and_shapes_are_refused_and_shown(recording, exporter):
    assert exporter.get("v1/traces").headers["allow"] == "POST"
    assert post(exporter, b"{}", "application/grpc").status_code == 415
    assert post(exporter, b'{"resourceSpans": [7]}').status_code == 400
    assert post(exporter, b'{"resource_spans": [{}]}').status_code == 400
    assert post(exporter, b'{"fieldOfTomorrow": [{}]}').status_code == 200
    wait_for_error(recording, "must be a list of objects")


def test_a_wrong_secret_gets_one_answer_whatever_it_sends(recording, exporter):
    wrong = f"{recording.app.url}/traces/{'0123456789' * 4}"
    of_recorder = recording.url.replace("/record/", "/traces/")
    responses = [
        post(exporter, b"{}", path=f"{wrong}/v1/traces"),
        post(exporter, b"[", "text/plain", path=f"{wrong}/other"),
        post(exporter, b"{}", path=of_recorder),
        exporter.get(wrong),
    ]
    assert {(each.status_code, each.text) for each in responses} == {(404, responses[0].text)}
    assert "0123456789" * 4 not in recording.app.log.read_text()


def test_no_key_reaches_the_disk(recording, exporter):
    secret = exporter.base_url.path.split("/")[2]
    keys = [secret, KEY, "key-of-the-exporter", "key-in-a-header"]
    (span,) = one_call(5, f"I know {' and '.join(keys)}")
    span["attributes"] += attributes({"http.request.header.x-api-key": "key-in-a-header"})
    post(exporter, encode(export_of([span]), JSON), authorization="Bearer key-of-the-exporter")
    (session,) = recording.sessions(1)
    assert session["messages"][0]["parts"][0]["text"].count("[redacted]") == len(keys)
    stored = b"".join(
        path.read_bytes() for path in recording.app.folder.glob("data/toolstep.db*") if path.is_file()
    )
    assert [key for key in keys if key.encode() in stored] == []


def test_a_run_that_is_recorded_and_traced_keeps_both_sessions_whole(recording, exporter):
    program = Program(77)
    sent, traced = [], []
    for text in ("Is it sent both ways?", "And this?"):
        sent.append({"role": "user", "content": text})
        traced.append(user(text))
        recording.ask({"model": "test", "messages": sent}).raise_for_status()
        program.chat(None, list(traced), answer("Hello"))
        post(exporter, json.dumps(export_of(program.spans))).raise_for_status()
        sent.append({"role": "assistant", "content": "Hello"})
        traced.append(answer("Hello"))
    files = recording.sessions(4)
    kinds = sorted(["reported" in each for each in file["exchanges"]] for file in files)
    assert kinds == [[False, False], [True, True]]


# This test revokes the URL that the module shares, so it stands last.
def test_the_page_shows_the_printed_url_until_it_is_revoked(recording, exporter):
    url = str(exporter.base_url).rstrip("/")
    assert f"OTEL_EXPORTER_OTLP_ENDPOINT={url}" in recording.browser.get("/recorder/").text
    assert post(exporter, b"{}", path=url).json() == {}
    assert recording.app.command("traces", "--revoke") == ""
    assert post(exporter, b"{}").status_code == 404
    assert url not in recording.browser.get("/recorder/").text
