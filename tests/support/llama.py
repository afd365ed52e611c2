"""A real model, as the `llama` fixture. pyproject.toml loads this plugin; mark its tests `live`.

The model is tiny. It is known to handle this tool, prompt and result at temperature 0, on
/v1/chat/completions, /v1/responses and /v1/messages: one call with ARGUMENTS, then an answer with ANSWER_HAS.
"""

import contextlib
import subprocess

import httpx
import pytest

from tests.support.needs import need
from tests.support.servers import Server, free_port
from tests.support.shared import ROOT

MODEL = "smollm2-135m"
TOOL = {
    "name": "get_weather",
    "description": "Get the current weather in a city",
    "parameters": {"type": "object", "properties": {"city": {"type": "string"}}, "required": ["city"]},
}
PROMPT = "What is the weather in Paris?"
ARGUMENTS = {"city": "Paris"}
RESULT = '{"temp_c": 18, "sky": "sunny"}'
ANSWER_HAS = "18"
TEMPERATURE = 0
MAX_TOKENS = 80


def _is_healthy(origin):
    with contextlib.suppress(httpx.TransportError):
        return httpx.get(f"{origin}/health", trust_env=False).is_success
    return False


@pytest.fixture(scope="session")
def llama():
    """The base URL, which ends in /v1. The anthropic dialect wants it without."""
    script = ROOT / "scripts/llama"
    need(subprocess.call([script, "ready"]) == 0, "llama.cpp and its model: run `scripts/llama setup`")
    port = free_port()
    origin = f"http://127.0.0.1:{port}"
    # Its threads spin while they wait for each other, so a second one crawls on a busy machine.
    command = [script, "serve", "--port", str(port), "--threads", "1"]
    with Server(f"{origin}/v1", command, lambda: _is_healthy(origin)) as server:
        yield server.url
