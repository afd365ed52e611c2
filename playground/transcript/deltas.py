"""A body as its difference from an earlier one, so that requests which repeat a history cost little."""

import re

# A delta is a list of operations: bytes to insert, or (start, length) to copy from the base.
Operation = bytes | tuple[int, int]

# Cutting after each object and each escaped line break finds the same pieces wherever they have moved.
_PIECE = re.compile(rb"[^}\\]*+(?:\\[^n][^}\\]*+)*+(?:\}+|\\n|\\?\Z)", re.DOTALL)
_SHORTEST_COPY = 24


def _common_length(base: memoryview, start: int, body: memoryview, at: int) -> int:
    """How far the two agree from these offsets, found by doubling and then halving."""
    limit = min(len(base) - start, len(body) - at)
    length, stride = 0, 64
    while stride:
        end = min(length + stride, limit)
        if end > length and bytes(base[start + length : start + end]) == bytes(body[at + length : at + end]):
            length, stride = end, stride * 2
        else:
            stride = (end - length) // 2
    return length


def difference(base: bytes, body: bytes) -> list[Operation]:
    base_view, body_view = memoryview(base), memoryview(body)
    at = _common_length(base_view, 0, body_view, 0)
    operations: list[Operation] = [(0, at)] if at else []
    unmatched_from = max(base.rfind(b"}", 0, at), 0)
    starts = {piece.group(): piece.start() for piece in reversed(list(_PIECE.finditer(base, unmatched_from)))}
    literal_from = at
    while at < len(body) and (piece := _PIECE.match(body, at)):
        start = starts.get(piece.group())
        length = 0 if start is None else _common_length(base_view, start, body_view, at)
        if start is not None and length >= _SHORTEST_COPY:
            if at > literal_from:
                operations.append(body[literal_from:at])
            operations.append((start, length))
            at = literal_from = at + length
        else:
            at = piece.end()
    if literal_from < len(body):
        operations.append(body[literal_from:])
    return operations


def apply(base: bytes, operations: list[Operation]) -> bytes:
    view = memoryview(base)
    return b"".join(op if isinstance(op, bytes) else view[op[0] : op[0] + op[1]] for op in operations)
