"""Rules for the list of tools: how many there are, and how each is wrapped and named."""

from collections.abc import Iterator
from dataclasses import replace

from playground.core.jsonref import JsonRef
from playground.core.jsontext import Json, JsonObject, as_text
from playground.dialects.json_access import as_list, type_field, with_key_renamed, without
from playground.dialects.layout import ToolLayout
from playground.dialects.registry import ANY_SCHEMA_KEYS, PROFILES
from playground.doctor import names
from playground.doctor.chosen_names import rename_chosen_tool
from playground.doctor.history_edits import replace_node
from playground.doctor.read_tools import find_tool_group, find_wrapped_definition, why_tool_is_foreign
from playground.doctor.rule import REFUSED, Fix, Problem, Rule, Section
from playground.doctor.view import BodyView, ToolEntry
from playground.presets.vendor_rules import ANY_NAME
from playground.schemas.values import short_json
from playground.transcript.messages import CUSTOM

from .schema_support import openapi_to_json_schema

TOO_MANY_TOOLS = Rule(
    code="too-many-tools",
    severity="error",
    section=Section.TOOLS,
    needs="tools",
    when="There are more functions than the vendor takes. Advice from 20 functions anywhere.",
    consequence=REFUSED,
    remedy="Send only the tools that the task needs, or merge those that differ in one argument.",
    milder_severity="advice",
    milder_consequence="The model picks the wrong tool more often, and each request pays for them all.",
)
TOOLS_MISSING = Rule(
    code="tools-missing",
    severity="error",
    section=Section.TOOLS,
    needs="wire",
    when="The tool list is empty, or the history has calls and there are no tools, where that is refused.",
    consequence=REFUSED,
    remedy="Send the tools for as long as the history has calls. Otherwise leave an empty list out.",
    fix="Removes an empty list, if the history has no calls.",
)
TOOL_WRONG_SHAPE = Rule(
    code="tool-wrong-shape",
    severity="error",
    section=Section.TOOLS,
    needs="wire",
    when="A tool is wrapped for another dialect.",
    consequence="The provider refuses the request, usually naming a missing or unknown field.",
    remedy="Build the tool list in the form of the API that you call.",
    fix="Rewraps the tool.",
)
TOOL_NAME_INVALID = Rule(
    code="tool-name-invalid",
    severity="error",
    section=Section.TOOLS,
    needs="tools",
    when="A tool has no name, or one that the dialect does not allow.",
    consequence=REFUSED,
    remedy="Use up to 64 letters, digits and underscores, starting with a letter. Every provider takes that.",
    fix="Renames the tool, its calls and the tool choice.",
)
TOOL_NAME_DUPLICATE = Rule(
    code="tool-name-duplicate",
    severity="error",
    section=Section.TOOLS,
    needs="tools",
    when="An earlier tool has the same name. A warning when the later one is a built-in tool.",
    consequence="The provider refuses the request, or your program cannot tell which tool was called.",
    remedy="Register each tool once, and give tools from different sources a prefix.",
    fix="Removes an exact copy, and renames any other.",
    milder_severity="warning",
    milder_consequence="The provider may refuse the request, or run its own tool in place of yours.",
)
TOOLS_UNREACHABLE = Rule(
    code="tools-unreachable",
    severity="error",
    section=Section.TOOLS,
    needs="wire",
    when=(
        "Tools have `defer_loading`, and the model has no tool with which to find them. A warning for a "
        "remote MCP server at a local address."
    ),
    consequence=REFUSED,
    remedy="Add the vendor's tool search and leave that one loaded, or remove defer_loading.",
    fix="Adds the vendor's tool search, unless there is one.",
)

_MANY_TOOLS = 20
# The fields of a definition that only some dialects take.
_DIALECT_KEYS = {key for profile in PROFILES.values() for key in profile.tools.further_keys}


def check_count(view: BodyView) -> Iterator[Problem]:
    # Namespaces and deferred tools are the vendors' own ways to offer many tools.
    count = sum(1 for entry in view.functions if not (entry.namespace or entry.is_loaded_late))
    if count >= _MANY_TOOLS:
        limit = view.rules.max_tools
        refused = limit is not None and count > limit
        reason = f"the limit is {limit}" if refused else f"models do best with under {_MANY_TOOLS}"
        yield TOO_MANY_TOOLS.report(
            view.tools_pointer, f"There are {count:,} tools, and {reason}.", refused=refused
        )


def check_tools_are_sent(view: BodyView) -> Iterator[Problem]:
    if view.has_tools:
        return
    rules = view.target.rules
    tool_list = view.at(*view.target.profile.tools.list_paths[-1])
    holder = view.at(tool_list.path[0])  # The list, or the object that is not valid without it.
    if rules.needs_tools_with_calls and view.groups_and_results:
        pointer = tool_list.pointer if tool_list.present else view.groups_and_results[0].pointer
        message = f'The history has calls or results, so {rules.vendor} needs tools in "{holder.path[0]}".'
        yield TOOLS_MISSING.report(pointer, message)
    elif rules.refuses_empty_tool_list and holder.value is not None:
        message = f'"{holder.path[0]}" has no tools, and {rules.vendor} takes one or more.'
        yield TOOLS_MISSING.report(holder.pointer, message, _remove_tool_list(holder))


def check_declares_something(view: BodyView) -> Iterator[Problem]:
    """Where one entry holds a list of functions, that list may be empty."""
    tool_list = view.at(*view.target.profile.tools.list_paths[-1])
    if as_list(tool_list.value) and not view.entries and not view.unread:
        rule = replace(
            TOOLS_MISSING,
            severity="warning",
            consequence="Some providers refuse such an entry.",
            remedy="Leave the tool list out when there are no tools.",
        )
        yield rule.report(f"{tool_list.pointer}/0", "This entry of the tool list declares no function.")


def _remove_tool_list(holder: JsonRef) -> Fix:
    def apply() -> str:
        holder.remove()
        return f'Removed "{holder.path[0]}", which had no tools.'

    return Fix("Remove the empty list", apply, "dropped")


def check_deferred(view: BodyView) -> Iterator[Problem]:
    layout = view.target.profile.tools
    place = view.at(*layout.list_paths[-1])
    entries = as_list(place.value)
    if reason := layout.why_deferring_is_refused(entries):
        has_search = any(map(layout.is_server_search, entries))
        fix = None if has_search else _add_search(layout, entries)
        yield TOOLS_UNREACHABLE.report(place.pointer, reason, fix)


def _add_search(layout: ToolLayout, entries: list[Json]) -> Fix:
    def apply() -> str:
        entries.append(dict(layout.search_tool or {}))
        return f"Added the tool search {short_json(entries[-1], 100)}."

    return Fix("Add a tool search", apply, "added")


def check_wrapper(view: BodyView, entry: ToolEntry) -> Iterator[Problem]:
    if entry.kind == "wrong-shape":
        reason = why_tool_is_foreign(entry.node, view.target, entry.legacy_layout)
        message = f"This is not {_describe_form(view, entry)}: it {reason}."
        yield TOOL_WRONG_SHAPE.report(entry.pointer, message, _rewrap(view, entry))


def _describe_form(view: BodyView, entry: ToolEntry) -> str:
    return "a legacy function" if entry.legacy_layout else f"a {view.target.dialect} tool"


def _rewrap(view: BodyView, entry: ToolEntry) -> Fix | None:
    definitions = _unwrap(entry.node)
    siblings = entry.siblings
    dialect = view.target.dialect
    if siblings is None or not definitions or not all(JsonRef(node, "", "name").text for node in definitions):
        return None

    def apply() -> str:
        if grouped := find_tool_group(JsonRef(entry.node)):
            _, source_profile = grouped
            for definition in definitions:
                openapi_to_json_schema(definition.get(source_profile.tools.openapi_schema_key))
        layout = entry.legacy_layout or view.target.profile.tools
        items = [_wrap(definition, layout) for definition in definitions]
        replace_node(siblings, entry.node, items)
        listed = ", ".join(short_json(node["name"]) for node in definitions)
        return f"Rewrapped {listed} as {_describe_form(view, entry)}."

    return Fix(f"Rewrap it for {dialect}", apply)


def _unwrap(item: Json) -> list[Json]:
    """Return the definitions in an item of any dialect's tool list."""
    if grouped := find_tool_group(JsonRef(item)):
        group, _ = grouped
        if isinstance(group.value, list):
            return group.value
    if definition := find_wrapped_definition(JsonRef(item)):
        fields_beside = without(item, *definition.value, *definition.path)
        flat = definition.value | fields_beside
        for profile in PROFILES.values():
            flat = profile.tools.unwrap_schema(flat)
        return [flat]
    return [item]


def _wrap(definition: JsonObject, layout: ToolLayout) -> JsonObject:
    schema_key = JsonRef(definition).either(*ANY_SCHEMA_KEYS).path[0]
    dropped = {"type", "function", *ANY_SCHEMA_KEYS, *_DIALECT_KEYS} - {schema_key, *layout.further_keys}
    flat = with_key_renamed(without(definition, *dropped), schema_key, "parameters")
    if not layout.group_key:
        return layout.wrap(flat)
    if not layout.has_strict:
        flat = without(flat, "strict")
    return {layout.group_key: [layout.wrap(flat)]}


def _is_custom(entry: ToolEntry) -> bool:
    """Whether it is the program's own tool that takes free text. Its fields may stand in a wrapper."""
    return entry.kind == "other" and (
        type_field(entry.node) == CUSTOM or entry.pointer.endswith(f"/{CUSTOM}")
    )


def check_name(view: BodyView, entry: ToolEntry) -> Iterator[Problem]:
    name = entry.name
    form = view.target.rules.tool_name or ANY_NAME
    if not (entry.kind == "function" or _is_custom(entry)) or form.allows(name.text):
        return
    message = (
        "The tool has no name." if name.value is None else f"The name {short_json(name.value)} is not valid."
    )
    message += f" This API takes {form.description}."
    yield TOOL_NAME_INVALID.report(name.pointer, message, _rename_everywhere(view, entry))


def _rename_everywhere(view: BodyView, entry: ToolEntry) -> Fix | None:
    def apply() -> str:
        old = entry.name.value
        new = _give_free_name(view, entry)
        outdated = [place for place in _names_in_history(view) if old is not None and place.value == old]
        for place in outdated:
            place.set(new)
        was_chosen = view.choice and rename_chosen_tool(view.choice.place.value, old, new)
        also = ", wherever the request names it" if outdated or was_chosen else ""
        return f"Renamed the tool {short_json(old)} to {short_json(new)}{also}."

    return Fix("Rename the tool", apply) if entry.name.writable else None


def _give_free_name(view: BodyView, entry: ToolEntry) -> str:
    old = entry.name.value
    new = names.make_portable("" if old is None else as_text(old), view.declared_tools, "tool")
    view.declared_tools[new] = entry
    entry.name.set(new)
    return new


def _names_in_history(view: BodyView) -> Iterator[JsonRef]:
    """Yield every place in the history that may hold a tool's name."""
    for call in view.calls:
        yield call.name
    for result in view.results:
        yield result.id if view.layout.pairs_by_name else JsonRef(result.node, "", "name")
    for message in view.messages:
        if message.role == "function":
            yield JsonRef(message.node, "", "name")


def check_duplicate(view: BodyView, entry: ToolEntry) -> Iterator[Problem]:
    name = entry.name
    if entry.kind == "wrong-shape" or not name.text:
        return
    first = view.first_entry_by_name[entry.namespace, name.text]
    if first is not entry:
        is_function = entry.kind == "function"
        message = f"An earlier tool is called {short_json(name.value)} too."
        fix = _remove_or_rename(view, entry, first) if is_function else None
        yield TOOL_NAME_DUPLICATE.report(name.pointer, message, fix, refused=is_function)


def _remove_or_rename(view: BodyView, entry: ToolEntry, first: ToolEntry) -> Fix:
    siblings = entry.siblings
    if siblings is not None and entry.node == first.node:

        def remove() -> str:
            replace_node(siblings, entry.item, [])
            return f"Removed a second copy of the tool {short_json(entry.name.value)}."

        return Fix("Remove the copy", remove, "dropped")

    def rename() -> str:
        old = entry.name.value
        new = _give_free_name(view, entry)
        return f"Renamed the later {short_json(old)} to {short_json(new)}."

    return Fix("Rename this one", rename)
