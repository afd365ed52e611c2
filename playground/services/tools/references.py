"""Keeps what names a tool on a branch in step with the tool: breakpoints, expectations and the tool choice.

They hold names, since session files and requests do. So when a tool or one of its parameters is renamed, they
are rewritten. Where a name leads nowhere all the same, the page says so. The session's cases follow in the
same way, on whichever branch the tool is renamed.
"""

import time
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace

from playground.core import jsontext
from playground.core.jsontext import Json, JsonObject
from playground.mocks.parameters import is_undeclared
from playground.mocks.renaming import ParameterRenames
from playground.models import Branch, BranchTool, Session, StoredCase
from playground.suites.cases import NO_CALL, Case
from playground.transcript import codec
from playground.transcript.controls import Breakpoint
from playground.transcript.requests import Tool, ToolChoice

_TYPING_SECONDS = 60  # A tool that leaves a name sooner than this was only typed through it.


@dataclass(frozen=True)
class _Rename:
    name: str  # The tool's new name, which may be the same as its old one.
    parameters: ParameterRenames

    @staticmethod
    def between(before: Tool, after: Tool) -> "_Rename":
        schemas = (before.definition.get("parameters"), after.definition.get("parameters"))
        return _Rename(after.name, ParameterRenames.between(*schemas))


_Renames = Mapping[str, _Rename]  # By each tool's old name.


def _renamed_expectation(expectation: JsonObject, renames: _Renames) -> JsonObject:
    if "tools" in expectation:
        names = [renames[name].name if name in renames else name for name in expectation["tools"]]
        return expectation | {"tools": names}
    rename = renames.get(expectation.get("tool", ""))
    if rename is None:
        return expectation
    renamed = expectation | {"tool": rename.name}
    if "when" in expectation:
        renamed["when"] = [rename.parameters.condition(condition) for condition in expectation["when"]]
    if "arguments" in expectation:
        as_condition = {"argument": "", "equals": expectation["arguments"]}
        renamed["arguments"] = rename.parameters.condition(as_condition)["equals"]
    return renamed


def _renamed_breakpoint(point: Breakpoint, renames: _Renames) -> Breakpoint:
    rename = renames.get(point.tool)
    if rename is None:
        return point
    condition = point.condition and rename.parameters.condition(point.condition)
    return replace(point, tool=rename.name, condition=condition)


def _renamed_choice(choice: ToolChoice | None, renames: _Renames) -> ToolChoice | None:
    if choice and choice.mode == "named" and choice.name in renames:
        return replace(choice, name=renames[choice.name].name)
    return choice


def _rewrite(branch: Branch, renames: _Renames) -> None:
    points = tuple(_renamed_breakpoint(point, renames) for point in branch.controls.breakpoints)
    if points != branch.controls.breakpoints:
        branch.controls_data = codec.to_json(replace(branch.controls, breakpoints=points))
    settings = replace(
        branch.settings,
        tool_choice=_renamed_choice(branch.settings.tool_choice, renames),
        first_tool_choice=_renamed_choice(branch.settings.first_tool_choice, renames),
    )
    if settings != branch.settings:
        branch.settings_data = codec.to_json(settings)
    branch.expectations = [_renamed_expectation(each, renames) for each in branch.expectations]
    branch.save(update_fields=["controls_data", "settings_data", "expectations"])


def _renamed_arguments(text: str, rename: _Rename) -> str:
    """The text keeps its layout unless a name in it changes."""
    arguments = jsontext.parse_or(text)
    renamed = rename.parameters.condition({"argument": "", "equals": arguments})["equals"]
    return text if renamed == arguments else jsontext.inline(renamed)


def _rewrite_case(row: StoredCase, renames: _Renames) -> None:
    """Typing "search_orders" passes through "search", and must not carry off the cases of that name."""
    now = time.time()
    just_met = {name: moment for name, moment in row.names_met.items() if now - moment < _TYPING_SECONDS}
    tool = row.tool.strip()
    names = {tool}
    for expectation in row.expectations:
        names.update(expectation.get("tools", [expectation.get("tool")]))
    new_names = {rename.name for rename in renames.values()} - set(renames)
    row.names_met = just_met | dict.fromkeys(names & new_names, now)

    followed = {name: rename for name, rename in renames.items() if name not in (NO_CALL, *just_met)}
    if tool in followed:
        row.tool = followed[tool].name
        row.arguments = _renamed_arguments(row.arguments, followed[tool])
    row.expectations = renamed_expectations(row.expectations, followed)


def _rewrite_cases(branch: Branch, renames: _Renames) -> None:
    fields = ["tool", "arguments", "expectations", "names_met"]
    next_event = Session.objects.values_list("last_event", flat=True).get(pk=branch.session_id) + 1
    for row in StoredCase.objects.filter(session=branch.session_id).only(*fields):
        before = [getattr(row, field) for field in fields]
        _rewrite_case(row, renames)
        if [getattr(row, field) for field in fields] != before:
            row.last_event = next_event  # That is the event of the tool's own edit.
            row.save(update_fields=[*fields, "last_event"])


def _has_references(branch: Branch) -> bool:
    choice = branch.settings.first_tool_choice or branch.settings.tool_choice
    return bool(branch.expectations or branch.controls.breakpoints or (choice and choice.name))


def _edited_tool(use: BranchTool) -> Tool | None:
    """Return the tool as far as it has been edited, or None while its JSON does not parse."""
    if use.draft is None:
        return use.version.value
    definition = jsontext.parse_or(use.draft)
    return replace(use.version.value, definition=definition) if isinstance(definition, dict) else None


def _referenced_tool(use: BranchTool) -> Tool:
    """Return the definition whose names the branch's references use."""
    if use.referenced_definition is not None:
        return replace(use.version.value, definition=use.referenced_definition)
    return _edited_tool(use) or use.version.value


def _uses(branch: Branch) -> list[BranchTool]:
    return list(branch.tools.select_related("version"))


def _usable_rename(before: Tool, after: Tool | None, name_counts: Counter[str]) -> _Rename | None:
    """Return None for what typing passes through: broken JSON, an empty name or another tool's name."""
    if after is None or not after.name or name_counts[after.name] > 1:
        return None
    rename = _Rename.between(before, after)
    return rename if all(rename.parameters.new_names.values()) else None


@contextmanager
def following_renames(branch: Branch, *, with_cases: bool = True) -> Iterator[None]:
    """Rewrite the branch's references for what the block does to its tools. Use it inside `changing`."""
    has_cases = (
        with_cases and not branch.hidden and StoredCase.objects.filter(session=branch.session_id).exists()
    )
    if not has_cases and not _has_references(branch):
        yield
        branch.tools.filter(referenced_definition__isnull=False).update(referenced_definition=None)
        return

    tools_before = {use.pk: _referenced_tool(use) for use in _uses(branch)}
    yield
    uses = _uses(branch)
    counts_before = Counter(tool.name for tool in tools_before.values())
    counts_after = Counter(use.name for use in uses)
    renames = {}
    for use in uses:
        before = tools_before.get(use.pk)
        after = _edited_tool(use)
        if before is None or (before == after and use.referenced_definition is None):
            continue
        rename = _usable_rename(before, after, counts_after)
        if has_cases and rename and rename.name == NO_CALL:
            rename = None  # Its cases could never be told from those that expect no call again.
        held = None if rename else before.definition
        branch.tools.filter(pk=use.pk).update(referenced_definition=held)
        # A name that two tools shared still leads to the other one.
        if rename and before.name and counts_before[before.name] == 1:
            renames[before.name] = rename
    if renames:
        _rewrite(branch, renames)
    if renames and has_cases:
        _rewrite_cases(branch, renames)


def renames_on(variant: Branch, branch: Branch) -> _Renames:
    """Return the names that the branch's tools and their parameters have on another branch."""
    variant_tools = {use.version.tool_id: _referenced_tool(use) for use in _uses(variant) if use.enabled}
    renames = {}
    for use in _uses(branch):
        tool = _referenced_tool(use)
        if use.version.tool_id in variant_tools:
            renames[tool.name] = _Rename.between(tool, variant_tools[use.version.tool_id])
    return renames


def renamed_expectations(expectations: Sequence[JsonObject], renames: _Renames) -> list[JsonObject]:
    return [_renamed_expectation(expectation, renames) for expectation in expectations]


def renamed_case(case: Case, renames: _Renames) -> Case:
    """Return the case as the table would have it after these renames."""
    renamed = replace(case, expectations=tuple(renamed_expectations(case.expectations, renames)))
    rename = renames.get(case.tool)
    if rename is None:
        return renamed
    return replace(renamed, tool=rename.name, arguments=_renamed_arguments(case.arguments, rename))


def expectations_for(variant: Branch, branch: Branch) -> list[JsonObject]:
    """Return the branch's expectations in the names that the same tools have on another branch."""
    return renamed_expectations(branch.expectations, renames_on(variant, branch))


def dangling_names(schemas: Mapping[str, Json], tools: Sequence[str], paths: Sequence[str] = ()) -> str:
    """Return a warning if one of the tools is missing or lacks one of the arguments, and else "".

    `schemas` holds the parameters of each tool by its name. With no `tools`, any tool may have an argument.
    """
    for tool in tools:
        if tool not in schemas:
            return f"This branch has no tool named {tool}."
    candidates = [schemas[tool] for tool in tools or schemas]
    for path in paths:
        if candidates and all(is_undeclared(parameters, path) for parameters in candidates):
            return f"{tools[0]} has no parameter {path}." if tools else f"No tool has a parameter {path}."
    return ""
