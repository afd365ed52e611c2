"""Stores imported tools in the library, and also in a session if one is given.

`preview` finds the names that are already taken. `store` needs the user's decision on each of those.
"""

from collections.abc import Mapping
from contextlib import nullcontext
from dataclasses import dataclass, replace
from typing import Literal

from django.db import transaction

from playground.core import jsontext
from playground.core.errors import InputError
from playground.core.jsontext import JsonObject
from playground.importers.tools.base import ImportedTool
from playground.models import Branch, BranchTool, LibraryTool, McpServer, Membership, ToolVersion
from playground.models.fields import clean_label
from playground.services.events import changing
from playground.transcript.requests import Tool

from . import bindings, guessed_tools, library, session_tools

_MAX_NAME_LENGTH = 64  # Every provider accepts a name of this length.

# "same": an identical tool is already there.
# "conflict": a different tool of that name is already there.
# "duplicate": an earlier tool of this import has that name.
# "guessed": the session has only a guess at that tool, which the import replaces.
ImportStatus = Literal["new", "same", "conflict", "duplicate", "guessed"]


@dataclass(frozen=True)
class ImportCandidate:
    """An imported tool, and how it relates to the tools that are already there."""

    imported: ImportedTool
    name: str
    status: ImportStatus
    existing: ToolVersion | None = None  # The tool that it would reuse or replace.
    use: BranchTool | None = None  # Set when `existing` is in the session.
    unused_name: str = ""  # The name that it gets if the user keeps both tools.

    @property
    def needs_decision(self) -> bool:
        return self.status in ("conflict", "duplicate")


def _same_definition(imported: ImportedTool, version: ToolVersion) -> bool:
    return jsontext.dump(imported.tool.definition) == jsontext.dump(version.value.definition)


def _binding_of(imported: ImportedTool) -> JsonObject | None:
    return {"kind": "http", **imported.http} if imported.http else imported.mcp


def _find_identical(imported: ImportedTool, versions: list[ToolVersion]) -> ToolVersion | None:
    for version in versions:
        is_alike = _same_definition(imported, version) and version.tool.live == _binding_of(imported)
        if is_alike and not version.value.guessed:
            return version
    return None


def _numbered_name(name: str, taken: set[str]) -> str:
    """Return the first of `name_2`, `name_3` and so on that is not taken, shortened to fit if needed."""
    number = 2
    while True:
        suffix = f"_{number}"
        numbered = name[: _MAX_NAME_LENGTH - len(suffix)] + suffix
        if numbered not in taken:
            return numbered
        number += 1


def preview(actor: Membership, branch: Branch | None, tools: list[ImportedTool]) -> list[ImportCandidate]:
    """Compare each imported tool with those that are already there.

    An import into a session can conflict only with that session's names. It reuses an identical library tool.
    """
    names = [clean_label(imported.tool.name) for imported in tools]
    library_by_name: dict[str, list[ToolVersion]] = {}
    for version in library.latest_versions(actor).filter(tool__listed=True).order_by("-tool__updated"):
        library_by_name.setdefault(version.name, []).append(version)
    uses = {use.name: use for use in session_tools.uses_of(branch)} if branch else {}
    taken = set(names)
    taken.update(uses if branch else library_by_name)

    seen = set()
    candidates = []
    for imported, name in zip(tools, names, strict=True):
        same_name = library_by_name.get(name, [])
        identical = _find_identical(imported, same_name)
        if name in seen:
            candidate = ImportCandidate(imported, name, "duplicate")
        elif name in uses and guessed_tools.is_guessed(uses[name]):
            candidate = ImportCandidate(imported, name, "guessed", uses[name].version, uses[name])
        elif use := uses.get(name):
            is_saved = use.draft is None or (use.version.tool.is_new and not use.draft_error)
            is_same = is_saved and _same_definition(imported, use.version)
            candidate = ImportCandidate(imported, name, "same" if is_same else "conflict", use.version, use)
        elif branch or not same_name:
            candidate = ImportCandidate(imported, name, "new", identical)
        elif identical:
            candidate = ImportCandidate(imported, name, "same", identical)
        else:
            candidate = ImportCandidate(imported, name, "conflict", same_name[0])
        if candidate.needs_decision:
            candidate = replace(candidate, unused_name=_numbered_name(name, taken))
            taken.add(candidate.unused_name)
        seen.add(name)
        candidates.append(candidate)
    return candidates


def default_mock_rules(imported: ImportedTool) -> list[JsonObject]:
    """Return a mock made from what the source says about the tool's output, so that a loop runs at once."""
    if imported.output_example is not None:
        answer = {"kind": "example", "example": imported.output_example}
        return [{"name": "Like its example", "answer": answer}]
    if imported.output_schema:
        answer = {"kind": "schema", "schema": imported.output_schema}
        return [{"name": "From its output schema", "answer": answer}]
    return []


def _replace_existing(
    actor: Membership, branch: Branch | None, candidate: ImportCandidate, tool_id: int
) -> ToolVersion:
    """Store the import as the tool's next version, so that the tool keeps its history and its mocks."""
    if branch and candidate.use:
        session_tools.put_draft_in_history(actor, branch, candidate.use.pk)
    version = session_tools.new_version(actor, tool_id, candidate.imported.tool)
    if branch and candidate.use:
        session_tools.use_version(actor, branch, candidate.use.pk, version.number)
    return version


def _store_binding_and_mock(imported: ImportedTool, tool_id: int, server: McpServer | None) -> None:
    if live := _binding_of(imported):
        bindings.save_imported(tool_id, live, server)
    if rules := default_mock_rules(imported):
        never_mocked = LibraryTool.objects.filter(pk=tool_id, mocks=[], mocks_revision=0)
        never_mocked.update(mocks=rules, mocks_revision=1)


def store(
    actor: Membership,
    branch: Branch | None,
    tools: list[ImportedTool],
    picks: Mapping[int, str],
    server: McpServer | None = None,
) -> list[ToolVersion]:
    """Store the picked tools and return their versions. On an error nothing is stored.

    `picks` maps the index of each wanted tool to "replace", "rename" or "skip". That decision counts only
    where the name is taken.
    """
    session_lock = changing(branch) if branch else nullcontext()
    with session_lock, transaction.atomic():
        candidates = preview(actor, branch, tools)
        picked = {index: candidate for index, candidate in enumerate(candidates) if index in picks}
        if not picked:
            raise InputError("Choose at least one tool.")
        versions: dict[int, ToolVersion] = {}
        to_create: dict[int, Tool] = {}
        for index, candidate in picked.items():
            tool = candidate.imported.tool
            if candidate.status == "guessed" and candidate.existing:
                versions[index] = _replace_existing(actor, branch, candidate, candidate.existing.tool_id)
            elif not candidate.needs_decision:
                if candidate.existing:
                    versions[index] = candidate.existing
                else:
                    to_create[index] = tool
            elif picks[index] == "rename":
                renamed = {**tool.definition, "name": candidate.unused_name}
                to_create[index] = replace(tool, definition=renamed)
            elif picks[index] == "replace" and candidate.existing:
                versions[index] = _replace_existing(actor, branch, candidate, candidate.existing.tool_id)
            elif picks[index] != "skip":
                raise InputError(f"The name {candidate.name} is taken. Choose what to do with that tool.")

        created = session_tools.create_tools(actor, list(to_create.values()))
        versions.update(zip(to_create, created, strict=True))
        for index, version in versions.items():
            _store_binding_and_mock(tools[index], version.tool_id, server)
        indexes = sorted(versions)
        if branch:
            not_in_session = [index for index in indexes if index in to_create or not picked[index].use]
            session_tools.attach(actor, branch, [versions[index] for index in not_in_session])
    return [versions[index] for index in indexes]
