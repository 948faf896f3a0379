"""Room that is kept for deleting. SQLite logs every change first, so on a full disk it could not even delete."""

from __future__ import annotations

import os
import shutil
import sqlite3
from collections.abc import Callable, Generator
from contextlib import suppress
from typing import Any, TypeVar

from sqlite_utils import Database

from cascadeparse.client.protocol.errors import StorageError
from cascadeparse.client.protocol.home import Home
from cascadeparse.daemon.store.connection import empty_log, scalar

Value = TypeVar("Value")

# The log must first be moved into the database, which may grow by as much.
_MOST_BYTES, _BLOCK_BYTES = 32 << 20, 1 << 20


def keep(db: Database, home: Home) -> Generator[None, None, None]:
    """Step by step, grow the reserve to the size of the database, while the disk has plenty."""
    wanted = min(scalar(db, "PRAGMA page_count") * scalar(db, "PRAGMA page_size"), _MOST_BYTES)
    with suppress(OSError), home.reserve.open("ab", buffering=0) as file:
        while file.tell() < wanted and shutil.disk_usage(home.path).free > wanted:
            # A file system that compresses would keep no room for zeros.
            file.write(os.urandom(_BLOCK_BYTES))
            yield


def release(home: Home) -> None:
    with suppress(OSError):
        home.reserve.unlink()


def is_full(error: sqlite3.Error) -> bool:
    """A quota, or a limit on a file's size, comes as a failed write."""
    return getattr(error, "sqlite_errorcode", 0) & 0xFF in (sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR)


def drawing_on(
    db: Database, home: Home, steps: Callable[[], Generator[Any, None, Value]]
) -> Generator[Any, None, Value]:
    """Take the steps of a deletion. If the disk is full, begin them again in the reserve's room, with a short log."""
    try:
        return (yield from steps())
    except sqlite3.Error as error:
        if not is_full(error):
            raise
    release(home)
    again = steps()
    try:
        while True:
            empty_log(db, seconds=1)
            yield next(again)
    except StopIteration as end:
        result: Value = end.value
        return result
    except sqlite3.Error as error:
        if not is_full(error):
            raise
        raise StorageError(
            f"the disk of {home.path} is too full even to delete, or is failing ({error}). Free {_MOST_BYTES >> 20} MB "
            "on it, such as old daemon.log files or `replaced-…` folders in the home, and run this again. "
            "Never delete the database's -wal file"
        ) from error
