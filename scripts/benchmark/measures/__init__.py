"""One module a measure, each with a `measure(rig)` that yields its rows."""
