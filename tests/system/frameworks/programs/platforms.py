"""Stand-ins for the servers of LangSmith and Langfuse, which take what the real SDKs send.

The inputs, outputs and errors are the SDKs' own. The records around them are filled in here, and then
pass through the types in which each SDK returns a download.
"""

import json
import os
import secrets
import threading
from datetime import UTC, datetime
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from unittest import mock

import langsmith
from langchain_core.tracers import LangChainTracer
from langfuse import Langfuse
from langfuse.api import ObservationV2
from langfuse.langchain import CallbackHandler
from opentelemetry.proto.collector.trace.v1.trace_service_pb2 import ExportTraceServiceRequest
from opentelemetry.sdk.trace import TracerProvider


class Collector(BaseHTTPRequestHandler):
    def do_POST(self):
        self.server.bodies.append((self.path, self.rfile.read(int(self.headers["Content-Length"]))))
        self.send_response(200)
        self.send_header("Content-Length", "2")
        self.end_headers()
        self.wfile.write(b"{}")

    do_PATCH = do_POST

    def log_message(self, *arguments):
        """Keeps the access log out of the output."""


class Project:
    def __init__(self):
        self.server = ThreadingHTTPServer(("127.0.0.1", 0), Collector)
        self.server.bodies = []
        self.url = f"http://127.0.0.1:{self.server.server_port}"

    def __enter__(self):
        threading.Thread(target=self.server.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *exception):
        self.client.flush()
        self.server.shutdown()
        self.server.server_close()


class LangSmithProject(Project):
    def __init__(self, hidden=False):
        super().__init__()
        self.client = langsmith.Client(
            self.url,
            api_key="test",
            auto_batch_tracing=False,
            info={},
            hide_inputs=hidden,
            hide_outputs=hidden,
        )

    def callback(self):
        return LangChainTracer(client=self.client)

    def runs(self):
        """A run is posted when it starts, and patched when it ends."""
        merged = {}
        for _, body in self.server.bodies:
            fields = {key: value for key, value in json.loads(body).items() if value is not None}
            merged.setdefault(fields["id"], {}).update(fields)
        return [langsmith.schemas.Run(**fields) for fields in merged.values()]

    def downloads(self):
        runs = self.runs()
        lines = [run.model_dump_json() for run in reversed(runs)]  # The API lists the newest first.
        for run in runs:
            run.child_runs = [child for child in runs if child.parent_run_id == run.id]
        last_request = [run for run in runs if run.run_type == "llm"][-1]
        copied = last_request.model_dump(mode="json", include={"inputs", "outputs"})
        return {
            "langsmith-tree": runs[0].model_dump_json(indent=2),
            "langsmith-lines": "\n".join(lines),
            "langsmith-run": last_request.model_dump_json(indent=2),
            "langsmith-copy": json.dumps(copied, indent=2),
        }


class LangfuseProject(Project):
    @mock.patch.dict(os.environ, OTEL_SDK_DISABLED="false")  # Its spans go only to this server.
    def __init__(self, hidden=False):
        super().__init__()
        self.key = f"pk-{secrets.token_hex(4)}"  # The SDK keeps one client for each key.
        self.client = Langfuse(
            public_key=self.key,
            secret_key="test",
            base_url=self.url,
            tracer_provider=TracerProvider(),
            otel_compression="none",
            mask=(lambda **_: None) if hidden else None,
        )

    def callback(self):
        return CallbackHandler(public_key=self.key)

    def observations(self):
        bodies = [body for path, body in self.server.bodies if path.endswith("/traces")]
        resources = [
            each for body in bodies for each in ExportTraceServiceRequest.FromString(body).resource_spans
        ]
        return [
            observation_of(span) for each in resources for scope in each.scope_spans for span in scope.spans
        ]

    def downloads(self):
        """The web page leaves inputs and outputs as JSON in strings, and the API may parse them."""
        observations = [json.loads(each.model_dump_json(by_alias=True)) for each in self.observations()]
        trace = {"id": observations[0]["traceId"], "timestamp": observations[0]["startTime"]}
        with_values = [
            each | {key: parsed(each[key]) for key in ("input", "output")} for each in observations
        ]
        return {
            "langfuse-page": json.dumps({"trace": trace, "observations": observations}, indent=2),
            "langfuse-trace": json.dumps(trace | {"observations": with_values}, indent=2),
            "langfuse-list": json.dumps({"data": observations, "meta": {}}, indent=2),
        }


def parsed(text):
    try:
        return json.loads(text)
    except (TypeError, ValueError):
        return text


def observation_of(span):
    fields = {
        each.key.removeprefix("langfuse.observation."): each.value.string_value for each in span.attributes
    }
    metadata = {
        key.removeprefix("metadata."): parsed(fields[key]) for key in fields if key.startswith("metadata.")
    }
    usage = parsed(fields.get("usage_details")) or {}
    return ObservationV2(
        id=span.span_id.hex(),
        trace_id=span.trace_id.hex(),
        parent_observation_id=span.parent_span_id.hex() or None,
        project_id="test",
        name=span.name,
        type=fields["type"].upper(),
        start_time=datetime.fromtimestamp(span.start_time_unix_nano / 1e9, UTC),
        end_time=datetime.fromtimestamp(span.end_time_unix_nano / 1e9, UTC),
        level=fields.get("level", "DEFAULT"),
        status_message=fields.get("status_message"),
        input=fields.get("input"),
        output=fields.get("output"),
        metadata=metadata or parsed(fields.get("metadata")),
        model=fields.get("model.name"),
        model_parameters=parsed(fields.get("model.parameters")),
        usage_details={
            key.replace("prompt_tokens", "input").replace("completion_tokens", "output"): count
            for key, count in usage.items()
            if isinstance(count, int)
        },
    )
