"""Values as Python and Node print them."""

import pytest

from playground.core.errors import InputError
from playground.importers import reader
from playground.importers.text.source import SourceText
from playground.importers.text.values import parse_loose, parse_printed

STANDARD_VALUES = {
    "datetime.datetime(2026, 1, 2, 3, 4, 5, 6, tzinfo=datetime.timezone.utc)": "2026-01-02T03:04:05.000006Z",
    "datetime.datetime(2026, 1, 2, 0, 0, tzinfo=TzInfo(0))": "2026-01-02T00:00:00Z",
    "datetime.datetime(2026, 1, 2, 0, 0, tzinfo=TzInfo(UTC))": "2026-01-02T00:00:00Z",
    "datetime(2026, 1, 2, tzinfo=timezone(timedelta(seconds=3600)))": "2026-01-02T00:00:00+01:00",
    "datetime.date(2026, 1, 2)": "2026-01-02",
    "datetime.timedelta(seconds=1, microseconds=500000)": 1.5,
    "Decimal('0.10')": "0.10",
    "[\n│   Part(\n│   │   text='a │ b'\n│   )\n]": [{"text": "a │ b"}],
}
PRINTED_VALUES = {
    "2026-01-02T03:04:05.000Z": "2026-01-02T03:04:05.000Z",
    "Uint8Array(3) [ 1, 2, 3 ]": "AQID",
    "<Buffer 01 02 03>": "AQID",
    r"b'\x89PNG'": "iVBORw==",
    "Map(1) { 'a' => 1 }": {"a": 1},
    "Set(2) { 1, 2 }": [1, 2],
    "{'a', 'b'}": ["a", "b"],
    "<ref *1> [Object: null prototype] { a: 10n }": {"a": 10},
    "{ run: [AsyncFunction: run], [Symbol(id)]: NaN }": {
        "run": "[AsyncFunction: run]",
        "[Symbol(id)]": "NaN",
    },
    "[ Error: down\n    at f (a.js:1:2),\n 1 ]": ["Error: down", 1],
    "[ TypeError: down\n    at f (a.js:1:2) {\n  cause: [Object]\n } ]": ["TypeError: down"],
    "'broken at the \nedge'": "broken at the edge",
    "ToolMessage('Sunny', tool_call_id='a')": {"0": "Sunny", "tool_call_id": "a"},
    "[None, [True]]": [None, [True]],
}


@pytest.mark.parametrize("text", STANDARD_VALUES)
def test_a_standard_value_is_read_as_json_would_hold_it(text):
    assert parse_loose(SourceText.whole(text), 0)[0].value == STANDARD_VALUES[text]


@pytest.mark.parametrize("text", PRINTED_VALUES)
def test_a_printed_value_is_read_whole(text):
    pasted, end = parse_printed(SourceText.whole(text), 0)

    assert (pasted.value, end, pasted.is_shortened) == (PRINTED_VALUES[text], len(text), False)


@pytest.mark.parametrize(
    "text", ["[Object]", "[Array]", "[ 1, ... 5 more items ]", "'a'... 9 more characters", "[Circular *1]"]
)
def test_what_node_left_out_is_marked(text):
    pasted, _ = parse_printed(SourceText.whole(f"{{ cut: {text}, whole: '[Object]' }}"), 0)

    assert pasted.is_shortened
    assert pasted.child("cut").is_shortened
    assert not pasted.child("whole").is_shortened


@pytest.mark.parametrize(
    "text", ["Outer(parts=[x.Inner(a=1), {}])", "Outer { parts: [ Inner { a: 1 }, {} ] }"]
)
def test_class_names_are_kept(text):
    pasted, _ = parse_loose(SourceText.whole(text), 0)

    assert pasted.class_name == "Outer"
    assert [part.class_name for part in pasted.child("parts").elements()] == ["Inner", ""]


def test_a_request_that_node_shortened_is_still_refused():
    with pytest.raises(InputError, match="line 1, column 27: Node shortened this value"):
        reader.read("{ model: 'm', messages: [ [Object], [Object] ] }")
