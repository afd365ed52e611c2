"""Says which parts of a paste were not read, so that nothing is dropped in silence."""

from .document import SkippedLine
from .text.source import PasteError, Place

_MAX_LINES_NAMED = 3
_MAX_ERRORS_NAMED = 3


def notes_on_unread(places: list[Place], errors: list[PasteError], skipped: list[SkippedLine]) -> list[str]:
    """Each value that was meant as data gets its cause. All the prose and the logs share one note."""
    notes = [each.note for each in skipped]
    notes += [f"A value was not read: {error}." for error in errors[:_MAX_ERRORS_NAMED]]
    places = [*places, *(Place(error.source, error.offset) for error in errors[_MAX_ERRORS_NAMED:])]
    if not places:
        return notes
    lines = [str(line) for line in sorted({place.line for place in places[:_MAX_LINES_NAMED]})]
    if len(places) > _MAX_LINES_NAMED:
        lines.append("more")
    *others, last = lines
    named = f"lines {', '.join(others)} and {last}" if others else f"line {last}"
    return [*notes, f"The text at {named} was not read as part of a request, a reply or an error."]
