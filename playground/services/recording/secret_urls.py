"""What a recorder's URL and a trace URL share: how the secret is made, shown again and looked up."""

import secrets
from typing import Generic, TypeVar

from django.conf import settings
from django.db import connection
from django.db.models import QuerySet

from playground import environment
from playground.core.errors import InputError
from playground.models import Recorder, TraceReceiver
from playground.services.encryption import DecryptionError, decrypt, encrypt, token_digest

SecretUrl = Recorder | TraceReceiver
Row = TypeVar("Row", bound=SecretUrl)


def new_secret_fields() -> dict[str, str]:
    secret = secrets.token_hex(20)
    return {"secret_digest": token_digest(secret), "sealed_secret": encrypt(secret)}


def url_of(row: SecretUrl, path_prefix: str, subject: str, address: str) -> str:
    """`subject` names the URL in an error. `address` is the server's, for when no public URL is set."""
    try:
        secret = decrypt(row.sealed_secret, "")
    except DecryptionError:
        raise InputError(
            f"{subject} was stored under another secret key, so it cannot "
            "be shown. It still works. Revoke it to get a new one."
        ) from None
    server_url = settings.PUBLIC_URL or address or environment.last_address()
    return f"{server_url.rstrip('/')}{path_prefix}{secret}"


class SecretLookup(Generic[Row]):
    """Finds the row for one secret. It asks the database for every call, so revoking acts at once."""

    def __init__(self, secret: str, among: QuerySet[Row]) -> None:
        found = among.filter(secret_digest=token_digest(secret), member__user__is_active=True)
        self._queryset = found.select_related("member__user")
        # Building the query takes far longer than running it, and a program waits for both.
        self._sql = self._queryset.query.sql_with_params()
        self._last_values: object = None
        self.last_known: Row | None = None

    def find(self) -> Row | None:
        """Returns None if the URL is revoked, or if its owner may no longer write."""
        with connection.cursor() as cursor:
            cursor.execute(*self._sql)
            values = cursor.fetchone()
        if values != self._last_values:
            row = self._queryset.first()
            self.last_known = row if row and row.member.can_write else None
            self._last_values = values
        return self.last_known
