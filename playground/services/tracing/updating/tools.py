"""Finds or stores the versions of a file's tools, and gives them to a branch beside a person's own."""

from collections.abc import Sequence

from playground.core.jsontext import JsonObject
from playground.models import Branch, BranchTool, LibraryTool, Session, ToolVersion
from playground.models.fields import clean_label
from playground.services.sessions import search
from playground.transcript import codec
from playground.transcript.session_file import SessionFile
from playground.transcript.session_file.contents import tool_from_version

from .last_build import BuiltBranch


class Tools:
    """`ids` has the library tools that the traces have brought so far."""

    def __init__(self, session: Session, file: SessionFile, old_ids: Sequence[int]) -> None:
        self._session = session
        rows = LibraryTool.objects.filter(pk__in=old_ids).order_by("pk").prefetch_related("versions")
        self._unused = {tool: list(tool.versions.all()) for tool in rows}
        self.ids = [tool.pk for tool in self._unused]
        self._version_ids: dict[tuple[int, int], int] = {}
        for entry in file.entries("tools"):
            self._store_tool(entry)

    def _store_tool(self, entry: JsonObject) -> None:
        values = {version["number"]: tool_from_version(version) for version in entry["versions"]}
        wanted = [codec.to_json(value) for value in values.values()]
        known = (tool for tool, versions in self._unused.items() if any(v.data in wanted for v in versions))
        tool = next(known, None)
        if tool is None:
            tool = LibraryTool.objects.create(
                workspace_id=self._session.workspace_id, listed=False, latest_number=0
            )
            self.ids.append(tool.pk)
        versions = self._unused.pop(tool, [])
        for (number, value), data in zip(values.items(), wanted, strict=True):
            version = next((each for each in versions if each.data == data), None)
            version = version or self._add_version(tool.pk, clean_label(value.name), data)
            self._version_ids[entry["id"], number] = version.pk

    def _add_version(self, tool_id: int, name: str, data: JsonObject) -> ToolVersion:
        tool = LibraryTool.objects.select_for_update().get(pk=tool_id)
        tool.name = name
        tool.latest_number += 1
        tool.save(update_fields=["name", "latest_number"])
        search.index_texts(self._session.pk, [name])
        return ToolVersion.objects.create(tool=tool, number=tool.latest_number, name=name, data=data)

    def version_ids_of(self, entry: JsonObject) -> list[int]:
        """`entry` is a branch or a setup of the file."""
        return [self._version_ids[use["tool"], use["version"]] for use in entry.get("tools", ())]


def give_to_branch(branch: Branch, built: BuiltBranch | None, version_ids: Sequence[int]) -> bool:
    """Returns whether the branch's tools have changed. Where a person has changed them, it only adds."""
    old_ids = built.version_ids if built else []
    if old_ids == version_ids:
        return False
    if built and built.has_own_tools(branch):
        uses = list(branch.tools.select_related("version"))
        names = {use.name for use in uses}
        versions = ToolVersion.objects.in_bulk(version_ids)
        version_ids = [pk for pk in version_ids if pk not in old_ids and versions[pk].name not in names]
        last_position = max((use.position for use in uses), default=0)
    else:
        branch.tools.all().delete()
        last_position = 0
    BranchTool.objects.bulk_create(
        BranchTool(branch=branch, version_id=pk, position=position)
        for position, pk in enumerate(version_ids, last_position + 1)
    )
    return True
