from playground.suites.scores import SuiteScores
from playground.transcript.requests import Tool
from playground.web.suites.results.matrix import Matrix
from tests.support.case_runs import many


def scores_of(runs, *names):
    return SuiteScores(runs, [Tool({"name": name}) for name in names])


def test_right_choices_form_the_diagonal_and_no_call_is_always_there():
    runs = many(3, "b", "b") + many(1, "b", "untested") + many(2, "a", "made_up")
    matrix = Matrix(scores_of(runs, "untested", "idle", "a", "b"))
    assert matrix.columns == ["a", "b", "none", "untested", "made_up"]
    assert {row.expected: [cell.runs if cell else 0 for cell in row.cells] for row in matrix.rows} == {
        "a": [0, 0, 0, 0, 2],
        "b": [0, 3, 0, 1, 0],
        "none": [0, 0, 0, 0, 0],
    }


def test_a_large_matrix_leaves_out_healthy_tools_and_rare_inventions_until_asked():
    names = [f"tool_{number}" for number in range(60)]
    runs = [run for name in names for run in many(1, name, name)] + many(1, "tool_9", "tool_3")
    runs += [run for number in range(10) for run in many(1, "tool_9", f"made_up_{number}")]
    matrix = Matrix(scores_of(runs, *names))
    assert [row.expected for row in matrix.rows] == ["tool_3", "tool_9", "none"]
    assert (len(matrix.left_out), len(matrix.further_invented), len(matrix.columns)) == (58, 2, 11)
    assert len(Matrix(matrix.scores, shows_all=True).columns) == 71
