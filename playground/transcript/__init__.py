"""Conversations as frozen values, free of any wire format, storage or I/O."""
