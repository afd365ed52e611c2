"""`toolstep convert` prints a request or a tool list in another dialect, and lists every change it made."""

import argparse
import sys
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace

from playground import dialects, doctor, presets
from playground.cli import exit_codes, inputs, terminal
from playground.core import jsontext, pointers
from playground.core.errors import InputError
from playground.core.jsonref import JsonRef
from playground.core.jsontext import Json, JsonObject
from playground.dialects.openapi import as_json_schema, has_openapi_schema
from playground.dialects.values import Target
from playground.doctor.branches import split_calls
from playground.doctor.catalog import RULES
from playground.doctor.repair import rename_fields
from playground.doctor.rules.incomplete import NOT_UNDERSTOOD
from playground.importers.document import Document
from playground.importers.sessions import read_session
from playground.importers.tools.lists import read_tool_list
from playground.presets.preset import Preset
from playground.transcript.context_edits import EditedHistory
from playground.transcript.findings import Change, Finding
from playground.transcript.requests import Request, Tool
from playground.transcript.session_file import SessionFile


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file",
        metavar="FILE",
        help="a request, tools, a session file, a dump or a trace; - for standard input",
    )
    parser.add_argument(
        "--to", required=True, choices=dialects.NAMES, metavar="D", help="the dialect to print"
    )
    inputs.add_dialect_and_preset_options(parser, "the vendor that the result is for")
    parser.add_argument("--fix", action="store_true", help="apply every mechanical fix")
    parser.add_argument(
        "--strict", action="store_true", help="make each tool strict, where its schema allows"
    )


def run(arguments: argparse.Namespace) -> int:
    preset = presets.get(arguments.preset) if arguments.preset else None
    results = []
    try:
        for document in inputs.read_documents(arguments.file, arguments.dialect, (arguments.to,)):
            if document.kind != "response":
                conversion = _Conversion(document, arguments.to, preset, arguments.fix, arguments.strict)
                results.append((conversion.convert(), conversion))
        if not results:
            raise InputError("this is a reply; convert takes a request, a tool list or a session file")
    except InputError as error:
        inputs.print_unreadable(arguments.file, error)
        return exit_codes.CANNOT_RUN
    has_several = len(results) > 1
    for number, (value, conversion) in enumerate(results, 1):
        terminal.show(jsontext.dump(value) if has_several else jsontext.pretty(value))
        sys.stdout.flush()
        prefix = f"entry {number}: " if has_several else ""
        for remark in conversion.remarks:
            print(prefix + terminal.one_line(remark), file=sys.stderr)
    has_loss = any(conversion.has_loss for _, conversion in results)
    return exit_codes.FAILED if has_loss else exit_codes.OK


@dataclass
class _Conversion:
    """Converts one document, and collects a line in `remarks` for each change, note and remaining error."""

    document: Document
    to_dialect: str
    preset: Preset | None  # With no --preset, a request that keeps its dialect also keeps its own preset.
    fix: bool
    strict: bool
    remarks: list[str] = field(default_factory=list)
    has_loss: bool = False  # The result lacks something that was not understood.

    @property
    def preset_name(self) -> str | None:
        return self.preset.name if self.preset else None

    @property
    def changes_dialect(self) -> bool:
        return self.document.dialect != self.to_dialect

    def convert(self) -> Json:
        self.remarks += [f"note: {note}" for note in inputs.notes_on(self.document)]
        if self.preset and self.to_dialect not in dialects.spoken_by(self.preset):
            spoken = " and ".join(dialects.spoken_by(self.preset))
            self.remarks.append(f"note: {self.preset.label} speaks {spoken}, not {self.to_dialect}.")
        return self._convert_tools() if self.document.kind == "tools" else self._convert_request()

    def _convert_tools(self) -> list[Json]:
        source_entries = read_tool_list(self.document.body, self.document.dialect)
        tools = [self._make_strict_if_asked(entry.tool) for entry in source_entries]
        entries, changes = dialects.get(self.to_dialect).write_tools(tools, Target(self.preset))
        self._report_changes(changes)
        if self.fix:
            entries = self._fix_tools(entries)
        if self.fix or self.changes_dialect or self.preset:
            self._report_errors(doctor.diagnose_tools(entries, self.to_dialect, self.preset_name))
        return entries

    def _convert_request(self) -> JsonObject:
        document = self.document
        chosen_preset = self.preset
        if chosen_preset is None and not self.changes_dialect:
            self.preset = presets.PRESETS.get(document.preset or "")
        session = read_session(document.body) if document.kind == "session" else None
        if session and self.preset is None and session.dialect == self.to_dialect:
            self.preset = presets.PRESETS.get(session.preset)
        if session and document.built:
            self._report_gaps_of_dump(session)
        request = self._request_of(session) if session else self._read_request()
        request = replace(request, tools=tuple(map(self._make_strict_if_asked, request.tools)))

        # Signatures go back only to the vendor that issued them, so the target says where the result goes.
        if chosen_preset and chosen_preset.name != document.preset:
            issuer = presets.issuer_of(chosen_preset.base_url)
        else:
            issuer = presets.issuer_of(document.url)
        target = Target(self.preset, issuer, adapt=chosen_preset is not None)
        encoded = dialects.get(self.to_dialect).write_request(request, target)
        self._report_changes(encoded.changes)

        body = encoded.body
        if self.fix and chosen_preset is None:
            self.remarks += [f"note: {note}" for note in document.describe_inference()]
        if self.fix:
            body = self._fix_request(body, self.to_dialect, self.preset_name, encoded.path)
        if self.fix or self.changes_dialect or chosen_preset:
            findings = doctor.diagnose_request(body, self.to_dialect, self.preset_name, path=encoded.path)
            self._report_errors(findings)
            self._report_losses(session, body, findings)
        if request.settings.model and "model" not in body:
            self.remarks.append(f"note: The model goes in the URL: POST {encoded.path}")
        return body

    def _report_gaps_of_dump(self, session: SessionFile) -> None:
        """Raises InputError if there is nothing to send."""
        assert self.document.built
        draft = self.document.built.draft
        if not (draft.current.has_content or any(message.text for message in session.history())):
            raise InputError(" ".join(["the trace holds no messages to convert.", *draft.content_switches]))
        if len(session.all_branches) > 1:
            self.remarks.append(
                "note: This is the main conversation. To get a sub-agent or another branch, import the trace."
            )

    def _report_losses(
        self, session: SessionFile | None, result: JsonObject, result_findings: list[Finding]
    ) -> None:
        """Reports what was not understood and is not in the result. Nobody can tell how much it mattered."""
        source, source_findings = self._find_unread_in_source(session)
        kept = Counter(text for _, text in _unread_nodes(result, result_findings))
        for finding, text in _unread_nodes(source, source_findings):
            if kept[text]:
                kept[text] -= 1
                continue
            self.has_loss = True
            place = self.document.file_pointer(finding.pointer)
            self.remarks.append(
                f"error: {finding.message} The result does not have it. [{finding.code}] (at {place})"
            )

    def _find_unread_in_source(self, session: SessionFile | None) -> tuple[Json, list[Finding]]:
        """A session stands for the request that it would send in its own dialect."""
        if session:
            body = dialects.get(session.dialect).write_request(session.request(), Target()).body
            return body, doctor.find_unread(body, session.dialect)
        document = self.document
        assert document.dialect
        findings = doctor.find_unread(document.body, document.dialect, document.preset, path=document.path)
        return document.body, findings

    def _request_of(self, session: SessionFile) -> Request:
        """The file still holds what trimming cut from a turn, so a fix need not make it up."""
        request = session.request()
        if not self.fix:
            return request
        history = EditedHistory.unedited(session.history(), session.context())
        depths = split_calls.depths_to_restore(history.messages, history.context)
        self._report_changes(Change("added", f"Message {depth} is sent again.") for depth in depths)
        return replace(request, messages=history.with_restored(depths).sent_messages)

    def _read_request(self) -> Request:
        document = self.document
        assert document.dialect
        body = document.body
        if self.fix and self.changes_dialect:  # Some faults can no longer be recognised once converted.
            body = self._fix_request(body, document.dialect, document.preset, document.path)
        elif self.fix:  # Fitting a message to another vendor drops its unknown fields.
            renamed = rename_fields(body, document.dialect, self.preset_name, path=document.path)
            self._report_changes(renamed.changes)
            body = renamed.value
        issuer = presets.issuer_of(document.url)
        return dialects.get(document.dialect).read_request(body, path=document.path, issuer=issuer)

    def _make_strict_if_asked(self, tool: Tool) -> Tool:
        if not self.strict or tool.builtin_of:
            return tool
        definition = tool.definition
        if has_openapi_schema(tool):
            definition = definition | {"parameters": as_json_schema(definition["parameters"])}
        fixed = doctor.make_strict(definition, self.preset_name, self.to_dialect)
        self._report_changes(replace(each, message=f"{tool.name}: {each.message}") for each in fixed.changes)
        origin = tool.origin
        if origin and origin.dialect == self.to_dialect and "function" not in origin.raw:
            origin = None  # The dialect then wraps the tool anew, and drops the strict flag if it has none.
        return Tool(fixed.value, origin)

    def _fix_tools(self, entries: list[Json]) -> list[Json]:
        """Fixes the tools inside a request of their own, so that a wrong wrapping is fixed too."""
        path = dialects.profile_of(self.to_dialect).tools.list_paths[0]
        tool_list = JsonRef({}, "", *path)
        tool_list.set(entries)
        fixed = doctor.fix_all(tool_list.node, self.to_dialect, self.preset_name)
        prefix = tool_list.pointer
        self._report_changes(
            replace(each, pointer=each.pointer.removeprefix(prefix)) for each in fixed.changes
        )
        return list(JsonRef(fixed.value, "", *path).value or ())

    def _fix_request(self, body: JsonObject, dialect: str, preset: str | None, path: str) -> JsonObject:
        fixed = doctor.fix_all(body, dialect, preset, path=path)
        self._report_changes(fixed.changes)
        return dict(fixed.value)

    def _report_changes(self, changes: Iterable[Change]) -> None:
        for change in changes:
            place = f" (at {change.pointer})" if change.pointer else ""
            self.remarks.append(f"{change.kind}: {change.message}{place}")

    def _report_errors(self, findings: list[Finding]) -> None:
        """Reports each error, and each warning that the target is likely to refuse the result."""
        error_label = "not fixed" if self.fix else "fault"
        for finding in findings:
            if finding.severity == "error" or RULES[finding.code].counts_as_refusal:
                label = error_label if finding.severity == "error" else "warning"
                hint = " --fix mends it." if finding.fix and not self.fix else ""
                self.remarks.append(
                    f"{label}: {finding.message}{hint} [{finding.code}] (at {finding.pointer})"
                )


def _unread_nodes(body: Json, findings: list[Finding]) -> Iterator[tuple[Finding, str]]:
    """Yields each finding about something that was not understood, with that thing's JSON."""
    for finding in findings:
        if finding.code == NOT_UNDERSTOOD.code:
            yield finding, jsontext.dump(pointers.resolve(body, finding.pointer))
