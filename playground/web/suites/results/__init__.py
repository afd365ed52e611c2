"""The results at the top of the Suite page."""
