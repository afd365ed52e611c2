from django.db import models

from .sessions import Session


class SearchTerm(models.Model):
    """A word that occurs in a session: an index that works alike on every database."""

    session = models.ForeignKey(Session, models.CASCADE, related_name="terms", db_index=False)
    # Hexadecimal UTF-8, so that a prefix is a plain range under any collation.
    term = models.CharField(max_length=100)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["session", "term"], name="one_term")]
        indexes = [models.Index(fields=["term", "session"], name="term_lookup")]
