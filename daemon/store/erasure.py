"""Making deleted text leave the files, in steps between which other writes go on, as they could not in a VACUUM.

Under `secure_delete`, SQLite zeroes the rows and pages that it frees. Three places still remember: the full-text index
until its segments are merged, the unused part of any page from which a row was once moved, and the write-ahead log.
"""

from __future__ import annotations

import re
import secrets
import sqlite3
import time
from collections.abc import Iterator

from sqlite_utils import Database

from cascadeparse.daemon.store.connection import empty_log, note, noted

_PAGES_PER_STEP = 200
_ROWS_PER_STEP = 2000
_LOG_SECONDS = 5


def is_owed(db: Database) -> bool:
    return noted(db, "unerased") is not None


def erase(db: Database) -> Iterator[None]:
    """It stays owed if it is cut short, or if a reader in another program holds on to the log."""
    if noted(db, "unerased") == "pages":
        yield from _merge_index(db)
        for table in ("texts_fts_data", "texts_fts_idx", "streams", "files"):
            _rewrite(db, table)
            yield
        for table in ("texts", "statements"):
            yield from _renew(db, table)
        note(db, "unerased", "log")
    deadline = time.monotonic() + _LOG_SECONDS
    while is_owed(db) and time.monotonic() < deadline:
        if empty_log(db, seconds=0.02):
            note(db, "unerased", None)
        yield


def _merge_index(db: Database) -> Iterator[None]:
    """A negative number of pages begins a merge of all segments, and a positive one carries it on."""
    pages = -_PAGES_PER_STEP
    while True:
        before = db.conn.total_changes
        db.execute("INSERT INTO texts_fts (texts_fts, rank) VALUES ('merge', ?)", [pages])
        if pages > 0 and db.conn.total_changes - before < 2:
            return
        pages = _PAGES_PER_STEP
        yield


def _rewrite(db: Database, table: str) -> None:
    """Free all of a table's pages and fill new ones, in one step.

    A temporary table would be in memory. So would the journal of a statement that could be undone by itself.
    """
    try:
        with db.atomic():
            db.execute(f"CREATE TABLE kept AS SELECT * FROM {table} LIMIT 0")
            db.execute(f"INSERT OR FAIL INTO kept SELECT * FROM {table}")
            db.execute(f"DELETE FROM {table}")
            db.execute(f"INSERT OR FAIL INTO {table} SELECT * FROM kept")
            db.execute("DELETE FROM kept")
            db.execute("DROP TABLE kept")
    except sqlite3.OperationalError as error:
        # A build of SQLite in defensive mode lets only FTS5 itself write its tables.
        if "may not be modified" not in str(error):
            raise


def _renew(db: Database, table: str) -> Iterator[None]:
    """For a table that is too large for one step. Meanwhile it only grows, as no other chore runs."""
    fresh, spent = f"{table}_fresh", f"{table}_spent"
    yield from _discard(db, spent)
    yield from _discard(db, fresh)
    definitions = "SELECT name, sql FROM sqlite_master WHERE tbl_name = ? AND sql NOT NULL ORDER BY type DESC"
    for name, definition in db.execute(definitions, [table]).fetchall():
        # An index cannot be renamed, so each copy needs a name of its own.
        index = f"INDEX {re.sub('_[0-9a-f]{8}$', '', name)}_{secrets.token_hex(4)} ON"
        db.execute(f"CREATE {'TABLE' if name == table else index} {fresh} ({definition.partition('(')[2]}")
    copy = f"""INSERT INTO {fresh} SELECT * FROM {table}
        WHERE id > (SELECT coalesce(max(id), 0) FROM {fresh}) ORDER BY id LIMIT ?"""
    try:
        while db.execute(copy, [_ROWS_PER_STEP]).rowcount == _ROWS_PER_STEP:
            yield
    except sqlite3.Error:
        # If the copy filled the disk, new sentences need its pages more.
        empty_log(db, seconds=1)
        yield from _discard(db, fresh)
        raise
    # Views and references must go on naming the table, and not follow the old one.
    db.execute("PRAGMA legacy_alter_table = ON")
    try:
        with db.atomic():
            db.execute("DELETE FROM sqlite_sequence WHERE name = ?", [fresh])
            db.execute("INSERT INTO sqlite_sequence SELECT ?, seq FROM sqlite_sequence WHERE name = ?", [fresh, table])
            db.execute(f"ALTER TABLE {table} RENAME TO {spent}")
            db.execute(f"ALTER TABLE {fresh} RENAME TO {table}")
    finally:
        db.execute("PRAGMA legacy_alter_table = OFF")
    yield from _discard(db, spent)


def _discard(db: Database, table: str) -> Iterator[None]:
    if db[table].exists():
        oldest = f"DELETE FROM {table} WHERE id IN (SELECT id FROM {table} ORDER BY id LIMIT ?)"
        while db.execute(oldest, [_ROWS_PER_STEP]).rowcount:
            yield
        db.execute(f"DROP TABLE {table}")
