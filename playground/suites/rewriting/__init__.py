"""Finds better descriptions for confused tools, and tests them on cases that played no part in that."""
