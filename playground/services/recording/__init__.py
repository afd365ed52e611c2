"""A program's own requests as sessions: joining, holding and replaying them."""
