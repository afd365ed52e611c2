"""What a branch holds and how it was last sent, arranged so that a request's turns can be looked up in it."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

from playground import dialects
from playground.transcript.context import Context
from playground.transcript.messages import Call, Message

from . import forms, turns
from .forms import Form

_MAX_CUTS = 8  # How many items at each end of a turn are tried as a message of their own.


class Past:
    """A message is named by its index here, which is its depth less one."""

    def __init__(self, messages: Sequence[Message | Form], context: Context) -> None:
        """A caller that adds to a branch many times can keep the forms, which remember their digests."""
        self.context = context
        self.happened = [each if isinstance(each, Form) else Form.of(each) for each in messages]
        self.last_sent = list(self.happened)
        for depth, message in context.altered.items():
            if depth <= len(messages):
                self.last_sent[depth - 1] = Form.of(message)
        # Each inserted message comes with the depth that it followed.
        self.inserted = [
            (depth, Form(message)) for depth, inserted in context.inserted.items() for message in inserted
        ]
        self._indexes: dict[str, list[int]] = defaultdict(list)
        self._keys = [self._keys_of(index) for index in range(len(messages))]
        for index, keys in enumerate(self._keys):
            for key in keys:
                self._indexes[key].append(index)
        self._whole_keys = {form.key for form in (*self.happened, *self.last_sent)}
        self._whole_keys |= {form.key for _, form in self.inserted}

    def __len__(self) -> int:
        return len(self.happened)

    def _keys_of(self, index: int) -> set[str]:
        form = self.happened[index]
        keys = {form.key, self.last_sent[index].key}
        if index and form.is_by_model and self.happened[index - 1].is_by_model:
            # The program began the model's turn for it, and sends both back as one.
            keys.add(turns.turn_key(turns.merge([self.happened[index - 1].message, form.message])))
        return keys

    def holds_at(self, index: int, form: Form) -> bool:
        return form.key in self._keys[index]

    def indexes_of(self, form: Form) -> Sequence[int]:
        return self._indexes.get(form.key, ())

    def was_inserted(self, form: Form) -> bool:
        return any(form.key == each.key for _, each in self.inserted)

    def has_aside_like(self, form: Form) -> bool:
        return any(forms.takes_place_of(each, form) for _, each in self.inserted)

    def was_dropped(self, index: int) -> bool:
        return index + 1 in self.context.dropped

    @property
    def ends_with_reply(self) -> bool:
        return bool(self.happened) and self.happened[-1].is_by_model

    def separate(self, sent: Sequence[Form]) -> list[Form]:
        """Returns the turns, with each cut up that is several known messages of the model in a row.

        Such messages become neighbours when the program leaves out what stood between them.
        """
        separated = []
        for turn in sent:
            while (pieces := self._cut(turn)) is not None:
                first, turn = pieces
                separated.append(first)
            separated.append(turn)
        return separated

    def _cut(self, turn: Form) -> tuple[Form, Form] | None:
        if not turn.is_by_model or turn.key in self._whole_keys:
            return None
        return next((pair for pair in cuts(turn) if any(each.key in self._whole_keys for each in pair)), None)


def cuts(turn: Form) -> Iterator[tuple[Form, Form]]:
    """Yields the ways to cut a turn of several items into two messages that both say something."""
    count = len(turn.raw)
    for position in range(1, count):
        if min(position, count - position) > _MAX_CUTS:
            continue
        first = _piece(turn, 0, position, first_call=0)
        second = _piece(turn, position, count, first_call=len(first.message.calls))
        has_all_calls = len(first.message.calls) + len(second.message.calls) == len(turn.message.calls)
        if has_all_calls and all(each.text or each.message.calls for each in (first, second)):
            yield first, second


def _piece(turn: Form, start: int, end: int, first_call: int) -> Form:
    origin = turn.message.origin
    assert origin is not None  # Only a turn with an origin has items.
    items = turn.raw[start:end]
    calls = iter(turn.message.calls[first_call:])  # These have the ids by which results refer to them.
    parts = [each.part for each in dialects.get(origin.dialect).history.locate_parts(items)]
    parts = [next(calls, part) if isinstance(part, Call) else part for part in parts]
    markers = []
    for marker in turn.markers:
        item, _, rest = marker.pointer[1:].partition("/")
        if start <= int(item) < end:
            markers.append(replace(marker, pointer=f"/{int(item) - start}/{rest}"))
    return Form(Message("assistant", tuple(parts), replace(origin, raw=items)), tuple(markers))
