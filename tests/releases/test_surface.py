"""The public surface. What a release offered stays: add to these lists, and never take from them."""

import argparse
import re

import pytest

from playground import cli, dialects, presets
from tests.support.shared import ROOT

COMMANDS = {
    "serve": "--host --port --no-browser --team",
    "provider add": "--preset --dialect --base-url --model --key-env",
    "provider list": "",
    "provider remove": "",
    "check": "--dialect --preset --json",
    "convert": "--to --dialect --preset --fix --strict",
    "import": "--dialect --again",
    "sessions": "--search",
    "export": "--format --file-version",
    "recorder": "--replay --no-replay --revoke",
    "traces": "--revoke",
    "replay": "--live --until --ignore-system",
    "run": "--provider --model --branch --repeat --concurrency --threshold --json --junit --failures",
    "suite": "--tools --provider --model --branch --repeat --concurrency --threshold --json --junit"
    " --failures --loop",
    "shrink": "--provider --max-requests --json",
    "mcp add": "--header --env",
    "mcp list": "",
    "mcp remove": "",
    "account list": "",
    "account reset": "",
    "account disable": "",
    "backup": "",
    "restore": "--replace",
}
SETTINGS = "DATA_DIR TOKEN SECRET_KEY PUBLIC_URL DATABASE_URL REDIS_URL"
DIALECTS = "chat-completions responses anthropic gemini aitronos incredible bedrock ollama"
PRESETS = """simulated mavera aitronos sambanova incredible dos openai azure anthropic gemini bedrock
    mistral groq deepseek openrouter ollama llama-cpp vllm lm-studio custom vertex xai moonshot qwen
    cerebras fireworks"""
ROUTES = "/healthz /?token=TOKEN /sessions/ID/ /shared/TOKEN/ /record/SECRET/ /traces/SECRET/"

REFERENCE = (ROOT / "docs/reference.md").read_text()


def rows_under(heading):
    section = REFERENCE.split(f"## {heading}\n")[1].split("\n## ")[0]
    return dict(re.findall(r"^\| `([^`]+)` \|(.*)$", section, re.MULTILINE))


def subcommands(parser):
    return next((a.choices for a in parser._actions if isinstance(a, argparse._SubParsersAction)), {})


def flags_of(parser):
    return " ".join(
        flag for a in parser._actions for flag in a.option_strings if flag not in ("-h", "--help")
    )


def test_the_commands_are_those_released_and_those_listed():
    offered = {}
    for name in cli.COMMANDS:
        parser = subcommands(cli.build_parser(name))[name]
        parts = {f"{name} {part}": flags_of(each) for part, each in subcommands(parser).items()}
        offered |= parts or {name: flags_of(parser)}
    listed = {
        name: " ".join(re.findall(r"`(--[a-z-]+)`", row)) for name, row in rows_under("Commands").items()
    }
    assert offered == COMMANDS == listed


def test_the_settings_are_those_released_and_those_listed():
    source = "".join(path.read_text() for path in (ROOT / "playground").rglob("*.py"))
    read = set(re.findall(r"\bTOOLSTEP_[A-Z_]+", source))
    assert read == {f"TOOLSTEP_{name}" for name in SETTINGS.split()} == set(rows_under("Settings"))


def test_the_names_and_routes_are_those_released():
    """test_stored_data.py and tests/cli/test_serve.py open each route."""
    assert (set(dialects.NAMES), set(presets.PRESETS)) == (set(DIALECTS.split()), set(PRESETS.split()))
    assert list(rows_under("Routes")) == ROUTES.split()


@pytest.mark.parametrize("page", [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))], ids=lambda p: p.name)
def test_each_link_in_the_manual_leads_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!https?:)([\w./-]*)(?:#([\w-]+))?\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
