"""What each imported session was made from."""

from django.db import models

from .sessions import Session


class ImportDigest(models.Model):
    """The digest of one request, reply, dump or file that a session was imported from.

    With these, a later upload of the same thing is recognised. See `services.debugger.duplicates`.
    """

    session = models.ForeignKey(Session, models.CASCADE, related_name="import_digests")
    digest = models.CharField(max_length=32, db_index=True)
