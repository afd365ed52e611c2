"""Which rules can find a fault in a dump or a trace."""

import pytest

from playground.doctor.branches.dumps import holds_for
from playground.doctor.catalog import RULES
from playground.transcript.read_as import ReadAs


def test_every_rule_says_what_it_needs():
    assert [code for code, rule in RULES.items() if rule.needs is None] == []


@pytest.mark.parametrize(
    ("code", "lacks", "holds"),
    [
        ("result-without-call", (), True),
        ("result-without-call", ("content",), False),
        ("tool-name-duplicate", ("content",), True),
        ("tools-in-prompt", ("tools",), False),
        ("provider-refused", ("content", "tools"), True),
        ("call-id-invalid", (), False),
        ("field-missing", (), False),
        ("reasoning-not-returned", (), False),
        ("tools-missing", (), False),
    ],
    ids=str,
)
def test_a_finding_holds_if_the_source_has_what_its_rule_needs(code, lacks, holds):
    assert holds_for(RULES[code].report("", "").finding, ReadAs("a dump", lacks)) is holds
