"""What `toolstep check` says about a guessed pairing and about a skipped line."""

import json

from tests.support.logs import answers, ask, calls, lines


def test_the_model_is_not_blamed_on_a_guessed_pairing(toolstep):
    sure = lines(ask("Bern"), calls("Bern", "time"))
    (entry,) = toolstep("check", "--json", "a", a=sure).json_lines
    assert [each["code"] for each in entry["reply_findings"]] == ["unknown-tool"]
    assert "pairing" not in entry

    guessed = lines(ask("Bern"), ask("Oslo"), calls("Bern", "time"), answers("Oslo"))
    for entry in toolstep("check", "--json", "a", a=guessed).json_lines:
        assert (entry["pairing"], entry.get("reply_findings")) == ("guessed", None)
    assert toolstep("check", "a").out.count("note: The pairing of request and reply is a guess") == 2


def test_a_skipped_line_is_a_warning(toolstep):
    result = toolstep("check", "a", a=lines(ask("Bern"), answers("Bern"), json.dumps(ask("Oslo"))[:60]))
    assert "a:3: warning: Line 3 was skipped" in result.out
    assert "no findings" not in result.out
    (entry,) = toolstep("check", "--json", "a").json_lines
    assert [(each["code"], each["line"]) for each in entry["findings"]] == [("not-understood", 3)]
