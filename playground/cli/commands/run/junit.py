"""Writes JUnit XML. Each run is a test case: a wrong answer is a failure, and one not judged is an error."""

from collections.abc import Sequence
from dataclasses import dataclass
from xml.etree import ElementTree

from playground.cli.terminal import one_line
from playground.trials.stats import RunStats, Verdict


@dataclass(frozen=True)
class JunitCase:
    name: str
    verdict: Verdict
    saved_path: str | None
    details: Sequence[str] = ()  # Further lines for a run that did not pass.


@dataclass(frozen=True)
class JunitSuite:
    file: str
    target: str
    cases: Sequence[JunitCase]
    output: Sequence[str]  # The lines of the text report.


def _xml_safe(text: str) -> str:
    """Spells the characters that XML forbids as escapes."""
    return one_line(text).translate({0xFFFE: "\\ufffe", 0xFFFF: "\\uffff"})


def _totals(name: str, cases: Sequence[JunitCase]) -> dict[str, str]:
    stats = RunStats([case.verdict for case in cases])
    seconds = sum(verdict.latency_ms or 0 for verdict in stats.verdicts) / 1000
    return {
        "name": _xml_safe(name),
        "tests": str(len(cases)),
        "failures": str(stats.counts["failed"]),
        "errors": str(stats.unjudged_count),
        "time": f"{seconds:.3f}",
    }


def _case_element(file: str, case: JunitCase) -> ElementTree.Element:
    verdict = case.verdict
    seconds = (verdict.latency_ms or 0) / 1000
    element = ElementTree.Element(
        "testcase", classname=_xml_safe(file), name=_xml_safe(case.name), time=f"{seconds:.3f}"
    )
    if verdict.outcome == "passed":
        return element
    lines = list(verdict.reasons) or [verdict.outcome]
    lines += case.details
    if case.saved_path:
        lines.append(f"Saved as {case.saved_path}")
    tag = "failure" if verdict.outcome == "failed" else "error"
    fault = ElementTree.SubElement(element, tag, message=_xml_safe(lines[0]))
    fault.text = "\n".join(map(_xml_safe, lines))
    return element


def write_junit(suites: Sequence[JunitSuite]) -> bytes:
    names = [f"{suite.file} on {suite.target}" for suite in suites]
    all_cases = [case for suite in suites for case in suite.cases]
    root_name = names[0] if len(suites) == 1 else f"{len(suites)} files"
    root = ElementTree.Element("testsuites", _totals(root_name, all_cases))
    for name, suite in zip(names, suites, strict=True):
        element = ElementTree.SubElement(root, "testsuite", _totals(name, suite.cases), skipped="0")
        element.extend(_case_element(suite.file, case) for case in suite.cases)
        ElementTree.SubElement(element, "system-out").text = "\n".join(map(_xml_safe, suite.output))
    ElementTree.indent(root)
    return bytes(ElementTree.tostring(root, "utf-8", xml_declaration=True)) + b"\n"
