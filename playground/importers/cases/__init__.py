"""Reads a suite's cases from CSV, TSV or JSON Lines, and from cells that were copied out of a spreadsheet."""

from collections.abc import Collection

from playground.core.errors import InputError
from playground.importers.text.decoding import decode

from . import json_lines, tables
from .records import CaseFile, build_cases

__all__ = ["CaseFile", "read_cases", "read_pasted_cases"]

_WORKBOOK_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")  # Those of xlsx and ods, and of the older xls.


def read_cases(data: bytes | str) -> CaseFile:
    """Raises InputError, with the line, if the file cannot be read. A faulty case is returned as it is."""
    if isinstance(data, bytes) and data.startswith(_WORKBOOK_SIGNATURES):
        raise InputError(
            "This is a workbook, such as .xlsx, or another archive. Save the sheet as CSV, "
            "or copy its cells and paste them into the table."
        )
    source, notes = decode(data)
    if json_lines.is_json(source.text):
        return build_cases(json_lines.read(source.text, notes), notes)
    return build_cases(tables.read_file(source.text, notes), notes)


def read_pasted_cases(text: str, tool_names: Collection[str]) -> CaseFile:
    """Reads what a file may hold, and also cells without a header, or prompts alone."""
    source, notes = decode(text)
    if json_lines.is_json(source.text):
        return build_cases(json_lines.read(source.text, notes), notes)
    return build_cases(tables.read_pasted(source.text, tool_names, notes), notes)
