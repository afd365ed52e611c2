"""Suggest descriptions and Draft cases, on the Suite page."""
