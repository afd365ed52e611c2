"""A database's or a disk's failure in words for the person who meets it."""

import errno

from django.db import Error, IntegrityError

_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_DISK_FULL = ("The server's disk is full or failing", "Free some space and try again.")
_CAUSES = {
    ("disk is full", "no space left", "could not extend", "disk i/o error"): _DISK_FULL,
    ("is locked", "lock timeout"): (
        "Another program holds the database locked",
        "Close that program and try again.",
    ),
    ("readonly database", "unable to open database"): (
        "The database cannot be written",
        "Check the permissions of the data folder, and the space on its disk.",
    ),
    ("not a database", "malformed"): ("The database file is damaged", "Restore it from a backup."),
    ("connect", "shutting down", "starting up", "terminating"): (
        "The database cannot be reached",
        "Try again when it is back.",
    ),
}


def is_storage_failure(error: BaseException) -> bool:
    """Whether the database or the disk failed, and not the code that used them."""
    if isinstance(error, OSError):
        return error.errno in _NO_ROOM or "No usable temporary directory" in str(error)
    return isinstance(error, Error) and not isinstance(error, IntegrityError)


def _cause_and_remedy(error: BaseException) -> tuple[str, str]:
    if isinstance(error, OSError):
        return _DISK_FULL if is_storage_failure(error) else (str(error.strerror), "Mend that and try again.")
    text = str(error).lower()
    known = (words for signs, words in _CAUSES.items() if any(sign in text for sign in signs))
    return next(known, (f"The database failed ({type(error).__name__})", "Try again."))


def explain(error: BaseException) -> str:
    cause, remedy = _cause_and_remedy(error)
    return f"{cause}, so this was not saved. {remedy}"


def explain_wait(error: BaseException) -> str:
    return f"{_cause_and_remedy(error)[0]}. Replies are held, and will be saved as soon as that is over."
