"""Says what an input was checked as, and what could not be checked. "No findings" means little without it."""

from playground import dialects, presets
from playground.core.text import shorten
from playground.presets.families import family_of
from playground.presets.preset import Preset
from playground.transcript.read_as import ReadAs
from playground.transcript.requests import Reply, Settings

_MAX_MODEL_LENGTH = 60
_NO_VENDOR = "a vendor's own rules (no vendor is known)"
_NO_TOOLS = "calls against their tools (no tools were given)"


def describe_request_check(dialect: str, preset: str | None, settings: Settings, *, has_tools: bool) -> str:
    profile = dialects.profile_of(dialect)
    vendor = _vendor(preset)
    model = shorten(settings.model, _MAX_MODEL_LENGTH)
    family = family_of(settings.model)

    subject = f"a request in {profile.label}"
    if model and family:
        subject += f" for {model}"
    if vendor:
        subject += f" at {vendor.label}"

    gaps = []
    if vendor is None:
        gaps.append(_NO_VENDOR)
    elif vendor.may_route:
        gaps.append(f"the rules of any server that {vendor.label} passes it on to")
    if not model:
        gaps.append("the model's limits (no model is named)")
    elif family is None:
        gaps.append(f"the model's limits ({model} is not known)")
    if not has_tools:
        gaps.append(_NO_TOOLS)
    if any(settings.extra.get(key) for key in profile.server_state.reference_keys):
        gaps.append("the earlier turns (the server keeps them)")
    return _sentence(subject, gaps)


def describe_dump_check(read_as: ReadAs, chosen_preset: str | None = None) -> str:
    """For a dump or a trace. A vendor's rules for tools are applied only if the user names that vendor."""
    vendor = _vendor(chosen_preset)
    subject = "a conversation"
    if vendor and "tools" not in read_as.lacks:
        subject += f" with tools for {vendor.label}"
    gaps = ["the form of the request, such as its fields, ids and signatures (it is not the wire's)"]
    if "content" in read_as.lacks:
        gaps.append("what was said (it was not traced)")
    if "tools" in read_as.lacks:
        gaps.append(_NO_TOOLS)
    return _sentence(subject, gaps)


def describe_reply_check(dialect: str) -> str:
    """For a reply that came without its request."""
    subject = f"a reply in {dialects.profile_of(dialect).label}"
    return _sentence(subject, ["its request (none was given)", _NO_TOOLS])


def describe_next_step(reply: Reply) -> str:
    """When a reply with calls is sound and the loop still stops there, the fault is in what reads it."""
    call_count = len(reply.message.calls)
    if not (reply.complete and call_count):
        return ""
    text = (
        "The reply is no answer yet: it waits for the results of its calls. If your program stops here or "
        "shows nothing, it reads only the text, or takes the end of the reply for the end of the loop."
    )
    if call_count > 1:
        text += f" It has {call_count} calls, so read every member of a list of calls, in each chunk too."
    if any(call.arguments.strip() in ("", "{}") for call in reply.message.calls):
        text += " A call has no arguments, which a stream sends as no text at all: read that as {}."
    return text


def describe_tools_check(dialect: str | None, preset: str | None) -> str:
    """For tools that came without a request. With no dialect, they are bare definitions."""
    vendor = _vendor(preset)
    subject = f"tools in {dialects.profile_of(dialect).label}" if dialect else "tool definitions"
    gaps = ["the rest of the request (none was given)"]
    if vendor:
        subject += f" at {vendor.label}"
    else:
        gaps.insert(0, _NO_VENDOR)
    return _sentence(subject, gaps)


def _vendor(name: str | None) -> Preset | None:
    """A preset that stands for any server says nothing about a vendor's rules."""
    preset = presets.PRESETS.get(name or "")
    return preset if preset and not preset.speaks_every_dialect else None


def _sentence(subject: str, gaps: list[str]) -> str:
    if not gaps:
        return f"Checked as {subject}."
    return f"Checked as {subject}. Not checked: {'; '.join(gaps)}."
