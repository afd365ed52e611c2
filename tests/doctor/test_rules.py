"""Each branch of each rule finds exactly what it should, and its fix holds."""

import subprocess
import sys

import pytest

from playground import doctor
from playground.doctor.catalog import RULES
from tests.doctor.bodies import loop, where
from tests.doctor.branches import CASES
from tests.doctor.checks import assert_fixes_hold, assert_sound
from tests.support.shared import ROOT


@pytest.mark.parametrize(("dialect", "preset", "edits", "expected"), CASES)
def test_a_branch(dialect, preset, edits, expected):
    body = loop(dialect, edits)
    findings = doctor.diagnose_request(body, dialect, preset)
    found = [
        f"{f.severity} {f.code} {f.pointer}{'' if f.fix else ' nofix'}"
        for f in findings
        if f.severity != "advice"
    ]
    assert sorted(found) == sorted(line.format(**where(dialect)) for line in expected)
    assert all(RULES[finding.code].fix for finding in findings if finding.fix)
    assert_sound(findings, body)
    assert_fixes_hold(body, dialect, preset)


def test_every_code_of_a_request_has_a_branch():
    covered = {line.split()[1] for *_, expected in CASES for line in expected}
    of_replies = {"reply-incomplete", "output-not-json", "output-violates-schema"}
    assert {code for code, rule in RULES.items() if rule.severity != "advice"} == covered | of_replies


def test_the_docs_list_the_current_rules():
    done = subprocess.run([sys.executable, ROOT / "scripts/findings-doc", "--check"], capture_output=True)
    assert (done.returncode, done.stderr) == (0, b"")
