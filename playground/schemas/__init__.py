"""JSON Schema as tools use it: walking, validation, examples, and the form that edits it."""
