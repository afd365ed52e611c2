"""Shows a session or some tools as code in a dialog, or sends the file when the query has `download`."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from django.http import HttpRequest, HttpResponse
from django.utils.text import slugify

from playground import dialects
from playground.core.errors import InputError
from playground.dialects.values import Target
from playground.exporters import loop
from playground.exporters.tools import MCP, write_tools
from playground.models import Branch, Membership
from playground.services.runs import outgoing
from playground.services.sharing import code_export
from playground.services.tools import library, session_tools
from playground.transcript.findings import Change
from playground.transcript.requests import Tool
from playground.web.filters import clip, coloured
from playground.web.guards import Need, branch_view, workspace_view
from playground.web.responses import download, int_param, render
from playground.web.tools.library.choices import selected_ids

_FORMATS = {"python": "Python", "javascript": "JavaScript", "curl": "cURL", "tools": "Tools"}
_MAX_SHOWN_CHARACTERS = 1_000_000


# The strings and comments of Python and JavaScript. Comments take the colour that keys have in JSON.
_CODE_TOKEN = re.compile(
    r'(?P<key>""".*?"""|/\*\*.*?\*/|(?<!\S)(?:#|//)[^\n]*)'
    r"""|(?P<string>"(?:[^"\\\n]|\\.)*+"|'(?:[^'\\\n]|\\.)*+'|`(?:[^`\\\n]|\\.)*+`)|[^"'`#/]+|.""",
    re.DOTALL,
)


@dataclass(frozen=True)
class CodeFile:
    name: str
    text: str
    changes: Sequence[Change]
    variables: Sequence[str] = ()  # The environment variables that the code reads.


def _tools_file(tools: Sequence[Tool], tool_format: str, target: Target | None = None) -> CodeFile:
    """`tool_format` is the name of a dialect, or MCP."""
    text, changes = write_tools(tools, tool_format, target)
    return CodeFile(f"tools.{tool_format}.json", text, [*code_export.describe_guesses(tools), *changes])


def _session_tools_file(branch: Branch, tools: Sequence[Tool], tool_format: str) -> CodeFile:
    if not tools:
        raise InputError("No tool is switched on in this session.")
    target = outgoing.target_of(branch) if tool_format == branch.dialect else None
    return _tools_file(tools, tool_format, target)


def _program_file(actor: Membership, branch: Branch, code_format: str, turn_depth: int) -> CodeFile:
    # Each name has a suffix, which keeps a session called "openai" from hiding the package of that name.
    stem = slugify(branch.session.title)[:40].replace("-", "_").strip("_") or "tool"
    variables = code_export.connection_of(branch).variables
    if code_format == "curl":
        command, changes = code_export.curl_command(actor, branch, turn_depth)
        return CodeFile(f"{stem}_request.sh", command, changes, variables)
    plan = code_export.loop_plan(actor, branch, turn_depth)
    if code_format == "python":
        name = f"{stem}_loop.py"
        text = loop.write_python(plan, name)
    else:
        name = f"{stem}_loop.mjs"
        text = loop.write_javascript(plan, name)
    return CodeFile(name, text, plan.changes, variables)


def _without_secrets(file: CodeFile, tools: Sequence[Tool], branch: Branch | None = None) -> CodeFile:
    text = code_export.without_secrets(file.text, tools, branch)
    if text == file.text:
        return file
    change = Change("dropped", "A key or token was replaced by [redacted].")
    return replace(file, text=text, changes=[change, *file.changes])


def _respond(request: HttpRequest, build_file: Callable[[], CodeFile], **context: object) -> HttpResponse:
    """Sends the file as a download, or shows it. The dialog also opens when the file cannot be built."""
    if "download" in request.GET:
        file = build_file()
        return download(file.text, file.name)
    try:
        file = build_file()
        shown = clip(file.text, _MAX_SHOWN_CHARACTERS)
        is_program = context["format"] not in ("curl", "tools")
        context["code_html"] = coloured(shown, _CODE_TOKEN) if is_program else coloured(shown)
        context["file"] = file
        context["shows_whole_file"] = len(file.text) <= _MAX_SHOWN_CHARACTERS
    except InputError as error:
        context["problem"] = str(error)
    dialect_labels = {name: dialects.profile_of(name).label for name in dialects.NAMES}
    context["tool_formats"] = dialect_labels | {MCP: "MCP tools/list"}
    dialog_is_open = request.headers.get("HX-Target") == "code-output"
    template = "sharing/code/output.html" if dialog_is_open else "sharing/code/dialog.html"
    return render(request, template, context)


@branch_view(Need.READ)
def session_code(request: HttpRequest, actor: Membership, branch: Branch) -> HttpResponse:
    code_format = request.GET.get("format", "python")
    tool_format = request.GET.get("as", branch.dialect)
    turn_depth = int_param(request.GET, "message")
    if code_format not in _FORMATS:
        raise InputError(f"The formats are {', '.join(_FORMATS)}.")

    def build_file() -> CodeFile:
        uses = list(session_tools.enabled_uses_of(branch))
        if turn_depth:
            uses = code_export.request_of_turn(branch, turn_depth).built.uses
        tools = [session_tools.current_tool(use) for use in uses]
        if code_format == "tools":
            file = _session_tools_file(branch, tools, tool_format)
        else:
            file = _program_file(actor, branch, code_format, turn_depth)
        return _without_secrets(file, tools, branch)

    return _respond(
        request,
        build_file,
        formats=_FORMATS,
        format=code_format,
        tool_format=tool_format,
        branch=branch,
        turn_depth=turn_depth,
    )


@workspace_view(Need.READ)
def library_tools(request: HttpRequest, actor: Membership) -> HttpResponse:
    versions = library.latest_versions_of(actor, selected_ids(request.GET))
    tools = [version.value for version in versions]
    tool_ids = [version.tool_id for version in versions]
    tool_format = request.GET.get("as", dialects.DEFAULT)

    def build_file() -> CodeFile:
        return _without_secrets(_tools_file(tools, tool_format), tools)

    return _respond(request, build_file, format="tools", tool_format=tool_format, tool_ids=tool_ids)
