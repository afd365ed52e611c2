"""A program's own requests as sessions: joining, holding and replaying them."""

PREFIX = "/record/"  # Of the path of every recorder URL.
