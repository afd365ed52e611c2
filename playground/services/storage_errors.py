"""A database's failure in words for the person who meets it."""

_CAUSES = {
    ("disk is full", "no space left", "could not extend", "disk i/o error"): (
        "The server's disk is full or failing, so this was not saved. Free some space and try again."
    ),
    ("is locked",): (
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


def explain(error: Exception) -> str:
    text = str(error).lower()
    known = (cause for signs, cause in _CAUSES.items() if any(sign in text for sign in signs))
    return next(known, f"The database failed ({type(error).__name__}), so this was not saved. Try again.")
