"""Rules for URLs: an endpoint that takes no tools, and a tool's server that the provider cannot reach."""

from collections.abc import Iterator
from dataclasses import replace

from playground.core.jsonref import JsonRef
from playground.core.lazy_patterns import lazy_pattern
from playground.doctor.rule import Problem, Rule, Section
from playground.doctor.verdicts import verdicts_on
from playground.doctor.view import BodyView

from .tool_list import TOOLS_UNREACHABLE

ENDPOINT_LACKS_TOOLS = Rule(
    code="endpoint-lacks-tools",
    severity="error",
    section=Section.TOOLS,
    needs="wire",
    when=(
        "The URL names an endpoint that has no tools, a version of the API from before them, or a stream in "
        "which this model has none. A warning where strict mode needs another path."
    ),
    consequence="The provider refuses the request, or the model never sees the tools.",
    remedy="Change the URL that your client calls. The tools can stay as they are.",
    milder_severity="warning",
    milder_consequence="The provider may refuse the request.",
)

_API_VERSION = lazy_pattern(r"[?&]api-version=(?P<version>(?P<date>\d{4}-\d\d-\d\d)(-preview)?)")
_PRIVATE_URL = lazy_pattern(
    r"https?://(localhost|127(\.\d+){3}|\[::1\]|0\.0\.0\.0|10(\.\d+){3}|192\.168(\.\d+){2}"
    r"|host\.docker\.internal)([:/]|$)"
)


def check_remote_servers(view: BodyView) -> Iterator[Problem]:
    """The provider calls such a server itself, from its own network."""
    vendor = view.target.preset
    if vendor is None or _PRIVATE_URL.match(vendor.base_url) or not vendor.base_url:
        return
    places = [JsonRef(entry.node, entry.pointer, "server_url") for entry in view.entries]
    places += [server.at("url") for server in view.at("mcp_servers").members]
    rule = replace(
        TOOLS_UNREACHABLE,
        severity="warning",
        consequence="The provider cannot list the server's tools, so the request fails.",
        remedy="Give it a public URL, or call the MCP server from your own program.",
    )
    for place in places:
        if _PRIVATE_URL.match(place.text):
            message = f"The MCP server's address is local, and {vendor.label} calls it from its own network."
            yield rule.report(place.pointer, message)


def check_endpoint(view: BodyView) -> Iterator[Problem]:
    # The older spelling of tools is older than these versions too.
    if all(entry.legacy_layout for entry in view.entries):
        return
    url = view.target.url_path
    path = url.partition("?")[0]
    if path.endswith(view.rules.paths_without_tools):
        own_path = view.target.profile.path
        message = f"This endpoint only continues a prompt, and has no tools. Send messages to {own_path}."
        yield ENDPOINT_LACKS_TOOLS.report(view.tools_pointer, message)

    first = view.rules.first_version_with_tools
    stated = _API_VERSION.search(url)
    if stated and stated["date"] < first:
        message = (
            f"The URL's api-version, {stated['version']}, is from before tools. Use one from {first} or "
            "later, with a deployed model that has tools."
        )
        yield ENDPOINT_LACKS_TOOLS.report(view.tools_pointer, message)

    strict = next((entry for entry in view.functions if entry.strict), None)
    if strict and view.rules.strict_mode_path and path.startswith("/v1/"):
        message = f"Strict mode is enforced only under {view.rules.strict_mode_path}, and this URL has /v1."
        rule = replace(ENDPOINT_LACKS_TOOLS, milder_consequence="The arguments may still break the schema.")
        yield rule.report(f"{strict.pointer}/strict", message, refused=False)

    verdict = verdicts_on(view).get("tools-with-stream")
    if verdict and path.endswith("stream"):
        message = verdict.says("tools in a stream") + " Call the endpoint that does not stream."
        yield ENDPOINT_LACKS_TOOLS.report(view.tools_pointer, message, refused=verdict.is_known)
