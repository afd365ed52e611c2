import pytest

from playground.suites.comparison import compare, sign_test
from tests.support.case_runs import runs_of


def side(*cases):
    """Each case is a text with a letter for each run: "a" passes and "b" fails."""
    return [run for key, choices in enumerate(cases) for run in runs_of(str(key), "a", *choices)]


@pytest.mark.parametrize(
    ("ups", "downs", "p_value"),
    [(0, 0, 1), (1, 0, 1), (5, 0, 2 / 32), (0, 6, 2 / 64), (8, 1, 20 / 512), (3, 3, 1), (1500, 1500, 1)],
)
def test_the_sign_test_is_exact_and_two_sided(ups, downs, p_value):
    assert sign_test(ups, downs) == p_value


def test_cases_are_fixed_broken_or_unchanged():
    comparison = compare(side(*"bbbbbbbbaab"), side(*"aaaaaaaabab"))
    assert [pair.case.key for pair in comparison.fixed] == list("01234567")
    assert [pair.case.key for pair in comparison.broken] == ["8"]
    assert (comparison.rate_before, comparison.rate_after, comparison.gain) == (2 / 11, 9 / 11, 7 / 11)
    assert comparison.summary == "8 cases fixed, 1 broken"
    assert comparison.chance_sentence == "That is unlikely to be chance (p = 0.039)."
    assert comparison.is_real_gain
    assert comparison.caveats == []


def test_repeats_give_a_case_no_more_votes():
    comparison = compare(side("b" * 50, "b" * 50), side("a" * 50, "a" * 50))
    assert comparison.chance_sentence == "That could be chance (p = 0.5)."
    assert not comparison.is_real_gain


def test_many_small_gains_with_a_larger_loss_are_no_gain():
    comparison = compare(side(*["b" * 10] * 8, "a" * 10), side(*["a" + "b" * 9] * 8, "b" * 10))
    assert not comparison.could_be_chance
    assert not comparison.is_real_gain


def test_more_repeats_on_one_side_break_no_case():
    comparison = compare(side(*"aaaaaaaa"), side(*["aaaab"] * 8))
    assert (comparison.summary, comparison.chance_sentence) == ("No case changed", "")
    assert comparison.caveats == ["One side has more judged runs of 8 cases. The further runs are left out."]


def test_what_cannot_be_compared_is_left_out_and_named():
    before = [
        *runs_of("reworded", "a", "b"),
        *runs_of("relabelled", "a", "b"),
        *runs_of("gone", "a", "a"),
        *runs_of("refused", "a", None),
        *runs_of("named", "a", "b", drafted_by="a model"),
    ]
    after = [
        *runs_of("reworded", "a", "a", prompt="Easier"),
        *runs_of("relabelled", "b", "b"),
        *runs_of("new", "a", "a"),
        *runs_of("refused", "a", "a"),
        *runs_of("named", "a", "a", name="Named"),
    ]
    comparison = compare(before, after)
    assert [pair.case.key for pair in comparison.paired] == ["named"]
    assert comparison.chance_sentence == "That could be chance (p = 1)."
    assert comparison.caveats == [
        "Not compared: 2 cases edited, 1 case added, 1 case removed and 1 case that one side did not judge."
    ]


def test_with_nothing_in_common_there_is_no_gain():
    comparison = compare([], side("a"))
    assert (comparison.summary, comparison.gain, comparison.rate_after) == (
        "No case can be compared",
        None,
        None,
    )


def test_rows_that_were_pasted_twice_get_no_second_vote():
    def pasted_twice(chosen):
        return [run for key in range(6) for run in runs_of(str(key), "a", chosen, prompt=f"Go {key % 3}")]

    comparison = compare(pasted_twice("b"), pasted_twice("a"))
    assert comparison.chance_sentence == "That could be chance (p = 0.25)."
    assert comparison.caveats == ["Some rows repeat others, so the test counts 3 fixed and 0 broken."]
