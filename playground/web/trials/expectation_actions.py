"""What the buttons of the editor of expectations do. A trial's form and a suite's case both have them."""

from collections.abc import Mapping, Sequence

from playground.web.responses import int_param

from .expectation_rows import ConditionRow, ExpectationRow, new_row


def _new_condition(row: ExpectationRow, arguments: Sequence[str]) -> ConditionRow:
    """Returns a condition on the first of the tool's arguments that has none yet."""
    tested = {condition.argument for condition in row.conditions}
    untested = (name for name in arguments if name not in tested)
    return ConditionRow(next(untested, ""))


def apply_expectation_action(
    expectations: list[ExpectationRow], action: str, arguments_by_tool: Mapping[str, Sequence[str]]
) -> None:
    """Changes the list as a button asks, such as "add steps", "remove 2" or "remove-condition 2 0".

    An index that is out of range does nothing, which is why slices are used.
    """
    verb, *operands = action.split() or [""]
    indexes = dict(zip(("row", "condition"), operands, strict=False))
    row_index = int_param(indexes, "row")
    condition_index = int_param(indexes, "condition")
    rows = slice(row_index, row_index + 1)
    match verb:
        case "add":
            expectations.append(new_row("".join(operands), list(arguments_by_tool)))
        case "remove":
            del expectations[rows]
        case "add-condition":
            for row in expectations[rows]:
                row.conditions.append(_new_condition(row, arguments_by_tool.get(row.text, ())))
        case "remove-condition":
            for row in expectations[rows]:
                del row.conditions[condition_index : condition_index + 1]
