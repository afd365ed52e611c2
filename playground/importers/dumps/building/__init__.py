"""Builds a session file from dumps, and remembers where in the paste each of its pieces stood.

`items` is the way in. `joining` and `histories` make a conversation of dumps, as `importers.traces.sessions`
does of spans. `documents` then makes a document of either kind, with `writing` for its session file.
"""
