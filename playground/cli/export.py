"""`toolstep export`: print a stored session."""

import argparse
import sys

from playground.transcript.session_file import write_session

from . import EXIT_FINE, database


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("id", metavar="ID", help="the session, as `toolstep sessions` lists it")
    parser.add_argument(
        "--format",
        choices=["session", "html"],
        default="session",
        help="a session file (the default), or one HTML page that opens offline",
    )


def run(arguments: argparse.Namespace) -> int:
    actor = database.connect()
    from playground.services import access, snapshots

    _, session = access.open_session(actor.user_id, arguments.id, access.Need.READ)
    sys.stdout.write(write_session(snapshots.capture(session)))
    return EXIT_FINE
