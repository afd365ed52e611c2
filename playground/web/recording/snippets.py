"""Code snippets that show how to point a program at a recorder's URL, or at a trace URL."""

import json
import shlex
from collections.abc import Iterator
from dataclasses import dataclass

from playground import dialects, presets
from playground.dialects.snippets import Sdk
from playground.models import Provider
from playground.services.providers.endpoints import target_for
from playground.services.tracing.receivers import ENDPOINT_VARIABLE
from playground.transcript.messages import Message, Text
from playground.transcript.requests import Request, Settings


@dataclass(frozen=True)
class Snippet:
    label: str
    code: str


def _curl(provider: Provider, url: str) -> str:
    dialect = dialects.get(provider.dialect)
    target = target_for(provider)
    model = provider.model_names[0] if provider.model_names else "MODEL"
    prompt = Message("user", (Text("Hello"),))
    encoded = dialect.write_request(Request((prompt,), settings=Settings(model=model)), target)
    headers = {"Content-Type": "application/json"} | dialect.headers("$API_KEY", target)
    lines = [
        f"curl {shlex.quote(url + encoded.path)}",
        *(f'-H "{name}: {value}"' for name, value in headers.items()),
        f"-d {shlex.quote(json.dumps(encoded.body))}",
    ]
    return " \\\n  ".join(lines)


def _sdks_for(provider: Provider) -> list[Sdk]:
    """Each SDK that can talk to the provider, starting with the one for its own dialect."""
    by_label: dict[str, Sdk] = {}
    for name in (provider.dialect, *dialects.spoken_by(presets.get(provider.preset))):
        if sdk := dialects.profile_of(name).snippets.sdk:
            by_label.setdefault(sdk.label, sdk)
    return list(by_label.values())


def for_provider(provider: Provider, url: str) -> Iterator[Snippet]:
    sdks = _sdks_for(provider)
    if sdks:
        yield Snippet(
            "Environment", "\n".join(f"export {sdk.url_variable}={shlex.quote(url)}" for sdk in sdks)
        )
    literal = json.dumps(url)
    for sdk in sdks:
        client = f"client = {sdk.python.client_class}({sdk.python_url_argument(literal)})"
        yield Snippet(f"{sdk.label}, Python", f"{sdk.python.import_line}\n\n{client}")
        client = f"const client = new {sdk.javascript.client_class}({sdk.javascript_url_argument(literal)});"
        yield Snippet(f"{sdk.label}, JS", f"{sdk.javascript.import_line}\n\n{client}")
    for label, code in dialects.profile_of(provider.dialect).snippets.recorder_examples:
        if provider.base_url or "{base_url}" not in code:
            yield Snippet(
                label, code.replace("{url}", literal).replace("{base_url}", json.dumps(provider.base_url))
            )
    yield Snippet("cURL", _curl(provider, url))


def for_traces(url: str) -> list[Snippet]:
    environment = [
        f"export {ENDPOINT_VARIABLE}={shlex.quote(url)}",
        "export OTEL_EXPORTER_OTLP_PROTOCOL=http/protobuf",
    ]
    python = [
        "from opentelemetry.exporter.otlp.proto.http.trace_exporter import OTLPSpanExporter",
        "from opentelemetry.sdk.trace.export import BatchSpanProcessor",
        "",
        f"exporter = OTLPSpanExporter(endpoint={json.dumps(url)})",
        "tracer_provider.add_span_processor(BatchSpanProcessor(exporter))",
    ]
    collector = ["exporters:", "  otlphttp/toolstep:", f"    endpoint: {url}"]
    return [
        Snippet("Environment", "\n".join(environment)),
        Snippet("Beside another exporter, Python", "\n".join(python)),
        Snippet("Collector", "\n".join(collector)),
    ]
