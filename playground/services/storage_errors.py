"""A database's failure in words for the person who meets it."""

import errno

from django.db import Error, IntegrityError

_DISK_FULL = "The server's disk is full or failing, so this was not saved. Free some space and try again."
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_CAUSES = {
    ("disk is full", "no space left", "could not extend", "disk i/o error"): _DISK_FULL,
    ("is locked", "lock timeout"): (
        "Another program holds the database locked, so this was not saved. Close that program and try again."
    ),
    ("readonly database", "unable to open database"): (
        "The database cannot be written. Check the permissions of the data folder."
    ),
    ("not a database", "malformed"): "The database file is damaged. Restore it from a backup.",
    ("connect", "shutting down", "starting up", "terminating"): (
        "The database cannot be reached, so this was not saved. Try again when it is back."
    ),
}


def is_storage_failure(error: BaseException | None) -> bool:
    """Whether the database or the disk failed, and not the code that used them."""
    if isinstance(error, OSError):
        return error.errno in _NO_ROOM or "No usable temporary directory" in str(error)
    return isinstance(error, Error) and not isinstance(error, IntegrityError)


def explain(error: BaseException) -> str:
    if isinstance(error, OSError):
        return _DISK_FULL
    text = str(error).lower()
    known = (cause for signs, cause in _CAUSES.items() if any(sign in text for sign in signs))
    return next(known, f"The database failed ({type(error).__name__}), so this was not saved. Try again.")
