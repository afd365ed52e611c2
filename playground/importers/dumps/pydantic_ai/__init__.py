"""Reads pydantic-ai's list of messages, as JSON or as Python prints it."""
