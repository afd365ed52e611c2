"""The secrets in share links, invitations and password resets. A link is found by its digest."""

import hashlib
import secrets


def digest(token: str) -> str:
    return hashlib.sha256(token.encode(errors="replace")).hexdigest()


def new_token() -> str:
    return secrets.token_urlsafe(24)
