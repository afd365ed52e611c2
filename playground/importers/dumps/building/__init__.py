"""Builds a session file from dumps, and remembers where in the paste each of its pieces stood.

`histories` makes a conversation of a dump, and `importers.traces.sessions` makes some of a trace. `writing`
then writes either kind as a document.
"""
