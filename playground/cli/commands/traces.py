"""`toolstep traces` prints the URL that takes a program's OpenTelemetry traces, or revokes it."""

import argparse
import sys

from playground.cli import database, exit_codes, terminal


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--revoke", action="store_true", help="make the URL stop working, and print nothing")


def run(arguments: argparse.Namespace) -> int:
    actor = database.connect()
    from playground.services.tracing import receivers

    if arguments.revoke:
        receivers.revoke(actor)
        return exit_codes.OK
    print(receivers.url_of(receivers.ensure(actor)))
    if sys.stdout.isatty():  # Whoever captures the URL knows what it is for.
        terminal.warn(
            f"set {receivers.ENDPOINT_VARIABLE} to this URL, and have `toolstep serve` running. "
            "It takes OTLP over HTTP, not gRPC."
        )
    return exit_codes.OK
