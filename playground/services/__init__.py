"""Every write, permission check and event."""
