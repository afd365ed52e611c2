"""Pasted text and files, read as requests, replies, sessions or tools. Nothing pasted is run."""
