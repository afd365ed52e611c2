"""Advances runs, as asyncio tasks in the serving process."""
