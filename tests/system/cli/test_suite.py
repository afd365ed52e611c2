"""`toolstep suite`, as a process of its own, against a provider whose choices are known."""

import json
from xml.etree import ElementTree

import pytest

from tests.support.suites import SHOP_TOOLS, picks_by_description
from tests.support.upstream import Upstream, json_response
from tests.system.cli.test_run import Terminal

# Three of these eight pass. The comments in the first test say what the provider does with each.
CASES = """prompt,tool,arguments,name
Refund order=7,refund_order,"{""order"": 7.0}",
Refund order=true,refund_order,"{""order"": 1}",
I want my money back,refund_order,,
I want my money back,refund_order,,<b>\x1b\uffff]]>
Cancel it,cancel_order,,
Hello,none,,
Where is Paris,none,,
My box is late,track_order,,
"""
TOOLS = [{"type": "function", "function": tool} for tool in SHOP_TOOLS]
OPTIONS = ["cases.csv", "--tools", "tools.json", "--provider", "local"]


@pytest.fixture(scope="module")
def upstream():
    with Upstream() as running:
        yield running


@pytest.fixture(scope="module")
def configured(tmp_path_factory, upstream):
    terminal = Terminal(tmp_path_factory.mktemp("suite"))
    (terminal.folder / "tmp").mkdir()
    terminal.add_provider("local", upstream.url)
    return terminal


@pytest.fixture
def terminal(configured, upstream):
    upstream.script(picks_by_description)
    upstream.requests.clear()
    configured.subcommand = "suite"
    (configured.folder / "cases.csv").write_text(CASES)
    (configured.folder / "tools.json").write_text(json.dumps(TOOLS))
    return configured


def test_every_figure_is_the_one_worked_out_by_hand(terminal, upstream):
    out, err = terminal.run(*OPTIONS, "--repeat", "2", "--json", "--junit", "junit.xml", status=1)
    report = json.loads(out)
    assert report["confusion"] == {
        "refund_order": {"refund_order": 4, "cancel_order": 4},  # "back" is in the description of the second.
        "cancel_order": {"cancel_order": 2},
        "none": {"none": 2, "track_order": 2},  # So is "where" in that of track_order.
        "track_order": {"none": 2},  # No description has "late".
    }
    assert (report["total"], report["passed"], report["failed"], report["pass_rate"]) == (16, 6, 10, 0.375)
    # One prompt has four runs and six have two, which are worth 16² / (16 + 6 * 4) = 6.4 draws.
    assert report["interval"] == [0.1217, 0.7221]
    assert [case["passed"] for case in report["cases"]] == [2, 0, 0, 0, 2, 2, 0, 0]
    assert [run["line"] for run in report["runs"]] == [*range(2, 10)] * 2
    assert report["runs"][1]["wrong_arguments"] == ["order"]
    assert report["tokens"] == {"median": 19, "p95": 19}
    assert "8 cases, main on test @ local: 16 requests. The cost is not known." in err
    assert len(upstream.requests) == 16

    suite = ElementTree.parse(terminal.folder / "junit.xml").find("testsuite")
    assert (suite.get("tests"), suite.get("failures"), suite.get("errors")) == ("16", "10", "0")
    assert len({case.get("name") for case in suite.iter("testcase")}) == 16
    assert suite.findtext("system-out").splitlines()[:9] == [
        "refund_order lost 2 of 4 prompts to cancel_order (4 of 8 runs).",
        "track_order lost 1 of 1 prompt to an answer with no call (2 of 2 runs).",
        "track_order took 1 of 2 prompts that should get no call (2 of 4 runs).",
        "",
        "  Precision  Recall  Tool",
        "        33%    100%  cancel_order",
        "       100%     50%  refund_order (wrong arguments: order in 2 runs)",
        "         0%      0%  track_order",
        "        50%     50%  none",
    ]

    # A saved run still expects its case's tool, and it holds the tools for another suite.
    saved = report["runs"][2]["saved"]
    terminal.run("cases.csv", "--tools", saved, "--provider", "local", "--threshold", "37.5%", status=0)
    terminal.subcommand = "run"
    out, _ = terminal.run(saved, "--provider", "local", status=1)
    assert "Expected refund_order first: it called cancel_order." in out


def test_a_request_gives_its_setup_and_a_provider_failure_is_no_choice(terminal, upstream):
    messages = [{"role": "system", "content": "Be brief."}, {"role": "user", "content": "Not this"}]
    request = {"model": "test", "temperature": 0.25, "messages": messages, "tools": TOOLS}
    (terminal.folder / "tools.json").write_text(json.dumps(request))
    (terminal.folder / "cases.csv").write_text("prompt,tool\nHello,none\nHi,none\n")
    upstream.script(picks_by_description, json_response({"error": {"message": "No credit"}}, 402))
    out, _ = terminal.run(*OPTIONS, "--concurrency", "1", status=1)
    assert upstream.requests[0].json == request | {
        "messages": [messages[0], {"role": "user", "content": "Hello"}]
    }
    assert out.startswith("No judged run chose a wrong tool.")
    assert "FAILED: 1 of 1 passed, 1 provider failure." in out


def test_faulty_rows_are_named_and_nothing_is_sent(terminal, upstream):
    (terminal.folder / "cases.csv").write_text(
        'prompt,tool,arguments\n"a\nb",none,\nc,refund,\nd,refund_order,{\n'
    )
    out, err = terminal.run(*OPTIONS, status=2)
    assert "cases.csv, line 4: No tool named refund is sent." in err
    assert "cases.csv, line 5: The arguments are not JSON" in err
    assert (out, upstream.requests) == ("", [])
