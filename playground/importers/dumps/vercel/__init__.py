"""Reads the Vercel AI SDK's model messages, UI messages and results, as JSON or as Node prints them."""
