"""The recorder's queue: a folder with one file for each call that is not yet stored.

All the processes of a machine share the folder. Any of them adds calls, and the one that holds `storing_lock`
moves them into the database. The system releases a lock when its process dies, so a kill leaves none behind.

    NAME.call      A call, as `call_files` writes it. Names sort by the time when the call was made.
    NAME.running   It is locked for as long as the call's reply is being relayed.
    NAME.failed    A call that could not be stored. It is kept until a person decides on it.
    ID.unchecked   A branch whose findings are older than its last stored call.
    traces.unbuilt Some trace has spans that its session lacks. The database says which.

A batch of spans from a trace URL is queued as a call is.
"""

import contextlib
import os
import re
import secrets
import time
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import BinaryIO

from django.conf import settings
from django.core.files import locks
from django.db import connections

from playground.models import Recorder

_NAME = re.compile(r"(\d{19})-(\d+)-(\d+)-[0-9a-f]+(?:-[0-9a-f]+)?")
_NO_RECORDER = 0  # A batch of spans has this in place of a recorder's id.


def folder() -> Path:
    """Each database has its own queue, since a call names its member and provider by their ids there."""
    database = connections.settings["default"]
    if database["ENGINE"].endswith("sqlite3"):
        return Path(f"{database['NAME']}-queue")
    return Path(settings.DATA_DIR, f"{database['NAME']}.postgresql-queue")


def open_for_locking(name: str) -> BinaryIO:
    """Opens a file of the queue, and creates both if need be. Closing it releases its lock."""
    folder().mkdir(mode=0o700, exist_ok=True)
    return open(folder() / name, "a+b", buffering=0)


@dataclass(frozen=True, order=True)
class QueuedCall:
    """A call in the queue. Its name says when it was made and by whom, so listing the queue opens no file."""

    started_ns: int
    member_id: int
    recorder_id: int
    name: str

    @classmethod
    def new(cls, recorder: Recorder, run_id: str = "") -> "QueuedCall":
        return cls._new(recorder.member_id, recorder.pk, run_id)

    @classmethod
    def new_batch(cls, member_id: int) -> "QueuedCall":
        return cls._new(member_id, _NO_RECORDER)

    @classmethod
    def _new(cls, member_id: int, recorder_id: int, run_id: str = "") -> "QueuedCall":
        now = time.time_ns()
        name = f"{now:019}-{member_id}-{recorder_id}-{secrets.token_hex(6)}"
        if run_id:
            name += f"-{run_id}"
        return cls(now, member_id, recorder_id, name)

    @property
    def holds_spans(self) -> bool:
        return self.recorder_id == _NO_RECORDER

    @property
    def run_id(self) -> str:
        """The run of a program that made the call, or "". See `ProxyCall.run_id`."""
        return "".join(self.name.split("-")[4:])

    @property
    def started(self) -> datetime:
        return datetime.fromtimestamp(self.started_ns / 1e9, UTC)

    @property
    def age_seconds(self) -> float:
        return (time.time_ns() - self.started_ns) / 1e9

    def path(self, suffix: str = ".call") -> Path:
        return folder() / f"{self.name}{suffix}"

    def is_running(self) -> bool:
        """Returns whether more may yet be written, which it cannot once the relaying process has died."""
        try:
            with open(self.path(".running"), "rb") as marker:
                return not locks.lock(marker, locks.LOCK_SH | locks.LOCK_NB)
        except FileNotFoundError:
            return False

    @contextlib.contextmanager
    def writing(self) -> Iterator[BinaryIO]:
        """Creates the call's file. The marker comes first, or a new call could be taken for a dead one."""
        with open_for_locking(f"{self.name}.running") as marker:
            try:
                locks.lock(marker, locks.LOCK_EX)
                with open(self.path(), "xb", buffering=0) as file:
                    yield file
            finally:
                self.path(".running").unlink(missing_ok=True)

    def remove(self) -> None:
        for suffix in (".running", ".call", ".failed"):
            self.path(suffix).unlink(missing_ok=True)

    def set_aside(self) -> None:
        self.path().rename(self.path(".failed"))

    def put_back(self) -> None:
        with contextlib.suppress(FileNotFoundError):  # Someone else was quicker.
            self.path(".failed").rename(self.path())


def _names_ending_in(suffix: str) -> list[str]:
    try:
        return [name.removesuffix(suffix) for name in os.listdir(folder()) if name.endswith(suffix)]
    except (FileNotFoundError, NotADirectoryError):
        return []


def _calls_ending_in(suffix: str) -> list[QueuedCall]:
    matches = (_NAME.fullmatch(name) for name in sorted(_names_ending_in(suffix)))
    return [QueuedCall(int(match[1]), int(match[2]), int(match[3]), match[0]) for match in matches if match]


def waiting() -> list[QueuedCall]:
    """Returns the calls that are not yet stored whole, the oldest first."""
    began = time.time_ns()
    calls = _calls_ending_in(".call")
    ended = time.time_ns()
    # Of the files that appear while a folder is read, a later one may be listed without an earlier one.
    return [call for call in calls if not began <= call.started_ns <= ended]


def ended() -> list[QueuedCall]:
    """Returns the waiting calls whose reply is no longer being relayed."""
    calls = waiting()
    marked = set(_names_ending_in(".running"))
    return [call for call in calls if call.name not in marked or not call.is_running()]


def failed() -> list[QueuedCall]:
    return _calls_ending_in(".failed")


def holds(name: str) -> bool:
    return (folder() / f"{name}.call").exists()


def _unchecked_marker(branch_id: int) -> Path:
    return folder() / f"{branch_id}.unchecked"


def mark_unchecked(branch_id: int) -> None:
    with contextlib.suppress(FileExistsError):  # It keeps its place in the line.
        _unchecked_marker(branch_id).touch(exist_ok=False)


def mark_checked(branch_id: int) -> None:
    _unchecked_marker(branch_id).unlink(missing_ok=True)


def unchecked_branch_ids() -> list[int]:
    return [int(name) for name in _names_ending_in(".unchecked") if name.isdecimal()]


def longest_unchecked_branch_id() -> int | None:
    """Only the holder of `storing_lock` may call this, since markers could vanish under anyone else."""
    branch_ids = unchecked_branch_ids()
    return min(branch_ids, key=lambda pk: _unchecked_marker(pk).stat().st_mtime_ns, default=None)


def mark_traces_unbuilt() -> None:
    open_for_locking("traces.unbuilt").close()


def mark_traces_built() -> None:
    (folder() / "traces.unbuilt").unlink(missing_ok=True)


def has_unbuilt_traces() -> bool:
    return (folder() / "traces.unbuilt").exists()


def has_work() -> bool:
    return bool(waiting() or unchecked_branch_ids()) or has_unbuilt_traces()


@contextlib.contextmanager
def storing_lock() -> Iterator[bool]:
    """Yields whether this process may store the queue. It may not while another one is doing so."""
    with open_for_locking("storing.lock") as file:
        yield locks.lock(file, locks.LOCK_EX | locks.LOCK_NB)


def identity() -> str:
    """Names this queue among those of other machines. A restart keeps the name, and a copy gets another."""
    with open_for_locking("identity") as file:
        locks.lock(file, locks.LOCK_EX)
        if not os.fstat(file.fileno()).st_size:
            file.write(secrets.token_hex(8).encode())
        file.seek(0)
        return f"{file.read(16).hex()}-{os.fstat(file.fileno()).st_ino}"
