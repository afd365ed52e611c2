"""Gives each request of a log its own reply, also where requests overlap.

`clues` finds the ids and thread names that a log writes beside its data. `lanes` sorts the log by them, and
`chunks` sorts the events of streams. `entries` adds URLs and statuses, and `replies` does the pairing, with
what `candidates` and `contents` can prove where there are no ids. `batches` pairs across files.
"""
