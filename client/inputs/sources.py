"""Bytes from files, folders and pipes, decompressed, with a warning before every wait."""

from __future__ import annotations

import enum
import os
import select
import sys
import time
import zlib
from collections.abc import Iterator, Sequence
from itertools import chain
from pathlib import Path
from typing import BinaryIO

from cascadeparse.models.errors import InputError

STDIN = "-"
BLOCK_BYTES = 32_000
IDLE_SECONDS = 0.25
# Long enough for a busy writer to refill the pipe, too short for a person to notice.
_GRACE_SECONDS = 0.002
_GZIP_MAGIC = b"\x1f\x8b"
_LONGEST_MARK = 4


class Pause(enum.Enum):
    WAITING = "the next read may block"
    IDLE = "the input has kept the reader waiting for a while"


Blocks = Iterator[bytes | Pause]


def name_of(path: str) -> str:
    return "<stdin>" if path == STDIN else os.fsencode(path).decode("utf-8", "replace")


def find_files(paths: Sequence[str]) -> list[str]:
    """The files that `paths` name, all known to be readable. A folder gives its visible files, sorted."""
    files = []
    for path in paths or [STDIN]:
        try:
            files += _files_under(path) if path != STDIN and path and Path(path).is_dir() else [path]
        except OSError as error:
            raise InputError(f"cannot read {name_of(error.filename or path)}: {error.strerror}") from None
    for path in files:
        if path != STDIN and not os.access(path, os.R_OK):
            reason = "permission denied" if path and Path(path).exists() else "no such file or folder"
            raise InputError(f"cannot read {name_of(path)}: {reason}")
    return files


def _files_under(folder: str) -> list[str]:
    def fail(error: OSError) -> None:
        raise error

    files: list[Path] = []
    for parent, folders, names in os.walk(folder, onerror=fail):
        folders[:] = [name for name in folders if not name.startswith(".")]
        files += [Path(parent, name) for name in names if not name.startswith(".")]
    files = [file for file in files if file.is_file()]
    if not files:
        raise InputError(f"the folder {name_of(folder)} holds no files")
    return [str(file) for file in sorted(files)]


def read_blocks(path: str) -> Blocks:
    """The content in blocks of at most `BLOCK_BYTES`. The first is long enough to show a byte-order mark."""
    blocks = _with_whole_mark(_read_raw(path))
    for first in blocks:
        if isinstance(first, bytes) and first.startswith(_GZIP_MAGIC):
            yield from _with_whole_mark(_gunzip(chain([first], blocks), name_of(path)))
            return
        yield first
        if isinstance(first, bytes):
            yield from blocks


def _read_raw(path: str) -> Blocks:
    try:
        if path == STDIN:
            if sys.stdin is None:
                raise InputError("standard input is closed: name a file to read")
            yield from _read_stream(sys.stdin.buffer)
        else:
            if not Path(path).is_file():
                yield Pause.WAITING  # Opening a named pipe waits for its writer.
            with Path(path).open("rb") as stream:
                yield from _read_stream(stream)
    except OSError as error:
        raise InputError(f"cannot read {name_of(path)}: {error.strerror or error}") from None


def _read_stream(stream: BinaryIO) -> Blocks:
    try:
        descriptor = stream.fileno()
    except OSError:
        # Standard input was replaced by an object in memory.
        yield from iter(lambda: stream.read(BLOCK_BYTES), b"")
        return
    # The clock runs on across short waits, or a steady trickle would never count as idle.
    idle_at: float | None = None
    while True:
        if not _is_ready(descriptor, _GRACE_SECONDS):
            idle_at = idle_at or time.monotonic() + IDLE_SECONDS
            yield Pause.WAITING
            if not _is_ready(descriptor, max(idle_at - time.monotonic(), 0)):
                idle_at = None
                yield Pause.IDLE
                _is_ready(descriptor, None)
        block = os.read(descriptor, BLOCK_BYTES)
        if not block:
            return
        yield block


def _is_ready(descriptor: int, timeout: float | None) -> bool:
    return bool(select.select([descriptor], [], [], timeout)[0])


def _with_whole_mark(blocks: Blocks) -> Blocks:
    head = b""
    for block in blocks:
        if isinstance(block, Pause):
            yield block
            continue
        head += block
        if len(head) >= _LONGEST_MARK or b"\n" in head:
            break
    if head:
        yield head
    yield from blocks


def _gunzip(blocks: Blocks, name: str) -> Blocks:
    member = zlib.decompressobj(wbits=31)
    for block in blocks:
        if isinstance(block, Pause):
            yield block
            continue
        while True:
            if member.eof:
                # Another member may follow, or the padding that tape formats add.
                block = block.lstrip(b"\0")
                if not block:
                    break
                member = zlib.decompressobj(wbits=31)
            try:
                data = member.decompress(block, BLOCK_BYTES)
            except zlib.error as error:
                raise InputError(f"{name}: the gzip data is damaged ({error})") from None
            block = member.unused_data if member.eof else member.unconsumed_tail
            if data:
                yield data
            elif not block:
                break
    if not member.eof:
        raise InputError(f"{name}: the gzip data ends early; the file was cut short")
