"""Limits on what one paste may hold, beside those that all input has."""

MAX_VALUES = 2_000_000
MAX_LOOSE_VALUES = 400_000  # Read one by one in Python, since they are not plain JSON.
MAX_DOCUMENTS = 10_000
MAX_ENCODINGS = 4  # JSON inside a JSON string inside a JSON string...
MAX_YAML_NODES = 500_000  # With every alias written out.
