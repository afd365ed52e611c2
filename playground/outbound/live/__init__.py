"""Calling a real tool: an HTTP endpoint, or an MCP server."""
