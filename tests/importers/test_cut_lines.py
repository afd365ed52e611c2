"""A line that was cut does not keep the rest of its log from being read."""

import json

import pytest

from playground.core.errors import InputError
from playground.importers.reader import read
from tests.support.logs import CITIES, answers, ask, calls, city_in, lines, pairs

STYLES = {
    "bare": lambda city, side, body: json.dumps(body),
    "records": lambda city, side, body: json.dumps({"request_id": city[0], "type": side, "body": body}),
    "python": lambda city, side, body: f"2027-01-02 12:00:00,123 INFO {side}: {body}",
}


def log_lines(write):
    return [
        line
        for city in CITIES
        for line in (write(city, "request", ask(city)), write(city, "response", calls(city)))
    ]


def assert_only_this_line_is_lost(text, index):
    documents = read(text)
    assert [each.line for each in documents[0].skipped_lines] == [index + 1], text
    expected = [(city, city) for city in CITIES]
    city = CITIES[index // 2]
    expected[index // 2] = (city, None) if index % 2 else (None, city)
    assert [(city_in(each.body), city_in(each.reply)) for each in documents] == expected, text
    assert not any(each.is_pairing_guessed for each in documents), text


@pytest.mark.parametrize("write", STYLES.values(), ids=STYLES)
@pytest.mark.parametrize("index", [0, 2, 3, 5], ids=["first", "request", "reply", "last"])
@pytest.mark.parametrize("loss", ["end", "start", "end-and-line-break"])
def test_a_line_may_be_cut_anywhere(write, index, loss):
    log = log_lines(write)
    line = log[index]
    for offset in range(line.index("{") + 2, len(line) - 8, 17):
        cut = {
            "end": line[:offset] + "\n",
            "start": line[offset:] + "\n",
            "end-and-line-break": line[:offset],
        }
        assert_only_this_line_is_lost(lines(*log[:index]) + cut[loss] + lines(*log[index + 1 :]), index)


def test_a_body_that_the_logger_shortened_inside_its_record():
    log = [{"body": json.dumps(body)} for city in CITIES for body in (ask(city), calls(city))]
    log[2] = {"body": log[2]["body"][:70] + "...[truncated]"}
    assert_only_this_line_is_lost(lines(*log), 2)
    assert_only_this_line_is_lost(lines(*({"msg": "Body: " + each["body"]} for each in log)), 2)


def test_a_cut_requests_reply_goes_to_no_request_that_overlaps_it():
    log = lines(
        ask("Bern"),
        json.dumps(ask("Oslo"))[:60],
        answers("Oslo"),
        answers("Bern"),
        ask("Rome"),
        answers("Rome"),
    )
    assert pairs(log) == [("Bern", None), (None, "Oslo"), (None, "Bern"), ("Rome", "Rome")]
    assert "line 2" in read(log)[1].notes[0]


def test_what_is_left_of_its_id_frees_the_other_requests():
    records = [("B", ask("Bern")), ("O", ask("Oslo")), ("O", answers("Oslo")), ("B", answers("Bern"))]
    log = [json.dumps({"request_id": name, "body": body}) for name, body in records]
    log[1] = log[1][:30]
    assert pairs(lines(*log)) == [("Bern", "Bern"), (None, "Oslo")]


def test_a_log_of_two_lines_may_have_lost_its_start():
    (document,) = read(lines(json.dumps(ask("Bern"))[30:], ask("Oslo")))
    assert (document.body, [each.line for each in document.skipped_lines]) == (ask("Oslo"), [1])


def test_a_cut_reply_does_not_mislead_the_guess_for_another():
    log = lines(
        ask("Bern"), ask("Oslo"), json.dumps(calls("Oslo"))[:150], calls("Bern"), ask("Rome"), calls("Rome")
    )
    assert pairs(log) == [("Bern", "Bern", "guess"), ("Oslo", None), ("Rome", "Rome")]


def test_values_that_run_over_several_lines_are_not_cut():
    log = lines(
        *(json.dumps(body, indent=indent) for indent in (0, 2) for body in (ask("Bern"), calls("Bern")))
    )
    assert [(each.skipped_lines, each.notes) for each in read(log)] == [((), ())] * 2


BROKEN_ALONE = {
    "cut": (json.dumps(ask("Bern"))[:60], "line 1, column 57: unterminated string"),
    "with-its-reply": (
        lines(json.dumps(ask("Bern"))[:55], calls("Bern")),
        "line 1, column 56: the text ends",
    ),
    "not-indented": (
        json.dumps(ask("Bern"), indent=0).replace('"user",', '"user"'),
        "line 6, column 1: expected",
    ),
}


@pytest.mark.parametrize(("text", "error"), BROKEN_ALONE.values(), ids=BROKEN_ALONE)
def test_a_single_broken_request_gets_its_error(text, error):
    with pytest.raises(InputError, match=error):
        read(text)
