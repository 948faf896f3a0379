"""What a home remembers outside its database, so that it notices when an older copy is put in that file's place.

SQLite replays whatever write-ahead log lies beside a database, even another's. So each run of the daemon writes a
mark of its own into the database's header and into a file beside the log. A log whose mark differs is set aside.
"""

from __future__ import annotations

import os
import time
from contextlib import suppress
from pathlib import Path

from cascadeparse.client.protocol.home import Home

# A run's mark is positive. This one says that the database is a copy, which no daemon has served yet.
BACKUP_MARK = -1
_USER_VERSION = slice(60, 64)


def set_aside_foreign_log(home: Home) -> Path | None:
    """Where the log went, if it was another database's. Hold the home's lock, and have no connection open."""
    try:
        owner = int(home.log_owner.read_bytes())
        with home.database.open("rb") as database:
            mark = int.from_bytes(database.read(_USER_VERSION.stop)[_USER_VERSION], signed=True)
        if mark == owner or not home.write_ahead_log.stat().st_size:
            return None
    except (FileNotFoundError, ValueError):
        return None
    aside = home.path / f"foreign-{time.strftime('%Y%m%d-%H%M%S')}.wal"
    home.shared_memory.unlink(missing_ok=True)
    return home.write_ahead_log.replace(aside)


def last_id(home: Home) -> int:
    """The highest sentence id that was ever given out in this home, or 0 if it does not say."""
    try:
        return int(home.last_id.read_bytes())
    except (FileNotFoundError, ValueError):
        return 0


def record_last_id(home: Home, id: int) -> None:
    """In place and at one width, so that a kill or a full disk cannot leave less than was there."""
    with suppress(OSError):
        descriptor = os.open(home.last_id, os.O_WRONLY | os.O_CREAT, 0o600)
        try:
            os.write(descriptor, b"%19d\n" % id)
        finally:
            os.close(descriptor)
