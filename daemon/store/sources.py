"""Which stored sentences came from a file or a folder, and whether a file is stored as it now is.

A sentence has its source's name as it was typed. `files` adds the absolute path, so that any spelling finds it.
"""

from __future__ import annotations

import posixpath
from collections import Counter
from collections.abc import Iterable

import msgspec
from sqlite_utils import Database

from cascadeparse.client.protocol.messages import File, Standing
from cascadeparse.daemon.store.connection import scalar

# The last condition lets SQLite use the partial index.
_TEXTS = "FROM texts WHERE stream = ? AND source_name > ''"


def names_under(db: Database, stream: int, name: str, path: str | None) -> Counter[str]:
    """The stored sources that are this file, or lie in this folder or archive, and how many sentences each has."""
    plain = posixpath.normpath(name)
    spellings = {name.rstrip("/") or name, plain, posixpath.join(".", plain)}
    if path:
        sql = "SELECT name FROM files WHERE stream = ? AND path >= ? AND path < ?"
        spellings |= {path, *(known for span in _spans(path) for (known,) in db.execute(sql, [stream, *span]))}
    sql = f"SELECT source_name, count(*) {_TEXTS} AND source_name >= ? AND source_name < ? GROUP BY 1"
    spans = [span for spelling in spellings for span in _spans(spelling)]
    return Counter(dict(row for span in spans for row in db.execute(sql, [stream, *span])))


def _spans(name: str) -> list[tuple[str, str]]:
    """The range of texts that holds just this name, and the one of all that begin with it and a slash."""
    return [(name, f"{name}\x01"), (f"{name}/", f"{name}0")]


def names_like(db: Database, stream: int, pattern: str) -> Counter[str]:
    """Only `*` is a wildcard here, as names do hold brackets and question marks."""
    glob = pattern.rstrip("/").replace("[", "[[]").replace("?", "[?]")
    sql = f"SELECT source_name, count(*) {_TEXTS} AND source_name || '/' GLOB ? GROUP BY 1"
    return Counter(dict(db.execute(sql, [stream, f"{glob}/*"]).fetchall()))


def sentences_of(db: Database, stream: int, names: Iterable[str]) -> list[int]:
    sql = f"SELECT json_group_array(id) {_TEXTS} AND source_name = ?"
    return sorted(id for name in names for id in msgspec.json.decode(scalar(db, sql, stream, name)))


def standing(db: Database, stream: int, file: File) -> Standing:
    stored = names_under(db, stream, file.name, file.path).total()
    sql = "SELECT path, digest, sentences FROM files WHERE stream = ?1 AND (name = ?2 OR path = ?3)"
    noted = db.execute(sql, [stream, file.name, file.path]).fetchall() if stored else []
    # Pruning, or a second `parse`, leaves a file that is not stored as it is.
    is_unchanged = any(file.digest and known[1:] == (file.digest, stored) for known in noted)
    return Standing(stored, is_unchanged, next((path for path, *_ in noted if path != file.path), None))


def note_file(db: Database, stream: int, file: File) -> None:
    """Remember a file whose sentences have just been stored."""
    if stored := names_under(db, stream, file.name, file.path).total():
        db.execute("UPDATE files SET digest = NULL WHERE stream = ? AND path = ?", [stream, file.path])
        db.execute(
            "REPLACE INTO files (stream, path, name, digest, sentences) VALUES (?, ?, ?, ?, ?)",
            [stream, file.path, file.name, file.digest, stored],
        )


def delete_emptied_files(db: Database, stream: int) -> None:
    """A name can tell as much as a text."""
    some = "EXISTS (SELECT 1 FROM texts t WHERE t.stream = files.stream AND source_name > '' AND source_name {})"
    tests = some.format("= name"), some.format("BETWEEN name || '/' AND name || '0'")
    db.execute(f"DELETE FROM files WHERE stream = ? AND NOT ({' OR '.join(tests)})", [stream])
