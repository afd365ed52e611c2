"""The rule for limits that are known only from users' reports. They are uncertain, so it only warns."""

from collections.abc import Iterator

from playground.core import jsontext
from playground.core.jsonref import JsonRef
from playground.dialects.json_access import values_under
from playground.dialects.template import follow
from playground.doctor import names
from playground.doctor.definition_view import DefinitionView, Subschema
from playground.doctor.rule import LIKELY_REFUSED, Problem, Rule, Section
from playground.doctor.view import BodyView
from playground.schemas.strict_rules import measure_schema
from playground.schemas.values import short_json
from playground.schemas.walk import get_keyword

VENDOR_LIMIT = Rule(
    code="vendor-limit",
    severity="warning",
    section=Section.SCHEMAS,
    needs="wire",
    when="A name, description, schema, result or tool count is one that a vendor is reported to refuse.",
    consequence=LIKELY_REFUSED,
    remedy="Stay within the limit for this vendor.",
    fix="Rewrites the schema, where that keeps its meaning.",
    counts_as_refusal=True,
)


def check_definition(tool: DefinitionView) -> Iterator[Problem]:
    entry = tool.entry
    name = entry.name.text
    name_form = tool.rules.reported_tool_name
    if name_form and name.isascii() and not name_form.allows(name):
        yield VENDOR_LIMIT.report("/name", f"{tool.rules.vendor} takes {name_form.description}.")
    length = len(entry.description)
    limit = tool.rules.reported_max_description
    if limit and length > limit:
        message = f"The description has {length:,} characters, and the limit is {limit:,}."
        yield VENDOR_LIMIT.report("/description", message)
    if profile := entry.openapi_profile:
        other_key = profile.tools.schema_key
        if follow(JsonRef(entry.node), (other_key,)).value is not None:
            message = f"{profile.label} takes {entry.schema_key} or {other_key}, not both."
            yield VENDOR_LIMIT.report(f"/{entry.schema_key}", message)


def check_property_names(tool: DefinitionView, subschema: Subschema) -> Iterator[Problem]:
    profile = tool.entry.openapi_profile
    if profile is None:
        return
    for name in get_keyword(subschema.node, "properties", dict):
        if not names.PORTABLE.fullmatch(name):
            message = (
                f'In "{tool.entry.schema_key}", {profile.label} takes up to 64 letters, digits and _, '
                f"not {short_json(name)}."
            )
            yield VENDOR_LIMIT.report(subschema.property_pointer(name), message)


def check_schema(tool: DefinitionView) -> Iterator[Problem]:
    if not tool.has_object_root:
        return
    rules = tool.rules
    for keyword in rules.reported_root_keywords:
        if keyword in tool.schema and not tool.strict_mode:
            message = f'{rules.vendor} does not take "{keyword}" at the root.'
            yield VENDOR_LIMIT.report(f"{tool.schema_pointer}/{keyword}", message)
    limit = rules.reported_max_schema_bytes
    if limit and len(jsontext.dump(tool.schema).encode()) > limit:
        message = f"The schema is larger than the {limit // 1024} KB that {rules.vendor} takes."
        yield VENDOR_LIMIT.report(tool.schema_pointer, message)


def check_tool_count(view: BodyView) -> Iterator[Problem]:
    count = len(view.functions)
    limit = view.target.rules.reported_max_tools
    if limit and count > limit:
        yield VENDOR_LIMIT.report(view.tools_pointer, f"There are {count:,} tools, and the limit is {limit}.")


def check_strict_totals(view: BodyView) -> Iterator[Problem]:
    """Check the limits that hold for all the strict tools of a request together."""
    mode = view.target.profile.tools.strict_mode
    if not (mode and mode.max_strict_tools):
        return
    strict_tools = [entry for entry in view.functions if view.target.strict_mode_for(entry)]
    if len(strict_tools) < 2:
        return
    sizes = [measure_schema(entry.schema.value) for entry in strict_tools if entry.schema_is_usable]
    totals = [("strict tools", len(strict_tools), mode.max_strict_tools)]
    for what, limit in mode.limits.items():
        totals.append((f"{what} in strict tools", sum(size[what] for size in sizes), limit))
    for what, total, limit in totals:
        if total > limit:
            message = f"There are {total:,} {what}, and {mode.vendor} takes {limit} in one request."
            yield VENDOR_LIMIT.report(view.tools_pointer, message)


def check_reserved_keys(view: BodyView) -> Iterator[Problem]:
    key = view.layout.reserved_payload_key
    if not key:
        return
    for result in view.results:
        file_names = [*values_under(result.node, "displayName"), *values_under(result.node, "display_name")]
        if any(value not in file_names for value in values_under(result.payload.value, key)):
            message = (
                f'{view.target.profile.label} takes "{key}" in a result for the name of an attached file, '
                "and there is no such file. Send this result as a string."
            )
            yield VENDOR_LIMIT.report(result.payload.pointer, message)
