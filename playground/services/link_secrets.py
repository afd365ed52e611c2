"""The secrets in share links, recorder URLs, invitations and password resets. Each is found by its digest."""

import hashlib
import secrets


def digest(token: str) -> str:
    return hashlib.sha256(token.encode(errors="replace")).hexdigest()


def new_token() -> str:
    return secrets.token_urlsafe(24)
