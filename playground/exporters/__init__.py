"""Sessions, requests and tools as text for other programs."""
